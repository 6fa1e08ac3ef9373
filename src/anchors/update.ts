// One update of the trust anchors (RFC 5011): the old state in, the new state and its changes out.
// The caller looks the DNSKEY RRsets up.
import { toReason } from '../reason-text.js';
import { type Reason, type ReasonFields, type Status, reasonOf } from '../reason.js';
import type { Configuration } from '../validator/context.js';
import { type ValidationFailure, recoverable } from '../validator/errors.js';
import { findRrset, readResponse } from '../validator/response.js';
import { anchorCut } from '../validator/trust-anchor.js';
import type { Name } from '../wire/name.js';
import { readMessage } from '../wire/read-message.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { examineKeys } from './published-keys.js';
import { type Transition, applyRrset } from './rollover.js';
import { keyLine, readState, startState, writeState } from './state-file.js';
import {
  type AnchorChange,
  DAY,
  HOUR,
  type KeyEntry,
  type TrackedKey,
  type TrustPoint,
  anchorsOf,
  changesBetween,
  isTrusted,
  keysAfter,
} from './trust-point.js';

/** What an update found for one anchored zone. */
export interface ZoneOutcome {
  zone: string;
  /** The verdict on the DNSKEY RRset. Unless it is Secure, only revocations are applied. */
  status: Status;
  changes: AnchorChange[];
  /** The keys after the update. */
  keys: TrackedKey[];
  /** Why a Secure RRset was allowed to take trust away, but to add none. */
  stale?: 'clock-went-back' | 'older-set';
  /** When to update again (RFC 5011 section 2.3), in ISO 8601. */
  nextUpdate: string;
  /** Present unless Secure. */
  reason?: Reason;
}

/** What the lookup of a zone's DNSKEY RRset gave. */
export interface FetchedKeys {
  status: Status;
  reason?: ReasonFields;
  /** What the verdict rests on. */
  responses: Uint8Array[];
  /** The other replies that were received. They can revoke a key, and do nothing else. */
  others: Uint8Array[];
  /** What the option `explain` adds to the zone's outcome. */
  explained?: object;
}

interface UpdateContext {
  /** Its anchors start a state where there is none. */
  configuration: Configuration;
  now: () => number;
  /** Looks up a zone's DNSKEY RRset under `anchors`, which is the text of an anchor file. */
  lookUpKeys: (zone: Name, anchors: string) => Promise<FetchedKeys>;
}

/** The verdict that a lookup would get from these anchors alone, if they cannot start a chain. */
function verdictOfAnchors(
  { configuration, now }: UpdateContext,
  point: TrustPoint,
): Pick<FetchedKeys, 'status' | 'reason'> | undefined {
  try {
    const cut = anchorCut({ ...configuration, anchors: anchorsOf(point), now: now() }, point.zone);
    return cut.kind === 'insecure' ? { status: 'insecure', reason: cut.reason } : undefined;
  } catch (error) {
    const { status, reason } = recoverable(error);
    return { status, reason };
  }
}

/** `revoked` are the revoked keys of all zones in the state. */
async function fetchKeys(
  context: UpdateContext,
  point: TrustPoint,
  revoked: readonly KeyEntry[],
): Promise<FetchedKeys> {
  const end = verdictOfAnchors(context, point);
  if (end) return { ...end, responses: [], others: [] };
  const lines = [...point.keys.filter(isTrusted), ...revoked].map(keyLine);
  return context.lookUpKeys(point.zone, lines.join('\n'));
}

/**
 * Each RRset is judged afresh: a lookup also accepts one that only a zone-signing key has signed. After
 * a check that could not be made, which is the `failure`, only revocations count.
 */
async function applyResponses(
  { configuration, now: clock }: UpdateContext,
  point: TrustPoint,
  { status, responses, others }: FetchedKeys,
): Promise<Transition & { failure?: ValidationFailure }> {
  const settings = { ...configuration, anchors: [], now: clock() };
  let failure: ValidationFailure | undefined;
  let transition: Transition = { point, validated: false, unsupported: [] };
  // Revocations come first, so that a key which one reply revokes cannot validate another.
  for (const bytes of [...others, ...responses]) {
    const { answer } = readResponse(readMessage(bytes));
    const rrset = findRrset(answer, { name: point.zone, type: Type.DNSKEY });
    if (!rrset) continue;
    const secure = status === 'secure' && responses.includes(bytes);
    const found = await examineKeys(settings, transition.point.keys, rrset, secure);
    failure ??= found.failure;
    const next = applyRrset(transition.point, found.published, settings, secure && !failure);
    transition = next.validated ? next : { ...transition, point: next.point };
  }
  return { ...transition, failure };
}

async function updateZone(
  context: UpdateContext,
  before: TrustPoint,
  fetched: FetchedKeys,
): Promise<[TrustPoint, ZoneOutcome]> {
  const { point, validated, stale, unsupported, failure } = await applyResponses(
    context,
    before,
    fetched,
  );
  const zone = nameToText(point.zone);
  let { status, reason }: Pick<FetchedKeys, 'status' | 'reason'> = failure ?? fetched;
  if (status === 'secure' && !validated) {
    status = 'bogus';
    reason = reasonOf('key-unusable', `${zone} DNSKEY is signed by no key that is still trusted`);
  }
  // If the reply revoked the last usable anchor, that matters more than why it did not validate.
  const end = fetched.responses.length > 0 ? verdictOfAnchors(context, point)?.reason : undefined;
  if (reason && end) reason = { ...reason, detail: end.detail };
  const retry = context.now() + Math.min(Math.max(point.retryTime, HOUR), DAY);
  const update = {
    zone,
    status,
    changes: changesBetween(before, point),
    keys: keysAfter(point, unsupported),
    ...(stale && { stale }),
    nextUpdate: isoTime(validated && !stale ? point.nextProbe : retry),
    ...(reason && { reason: toReason(reason) }),
    ...fetched.explained,
  };
  return [point, update];
}

export async function updateState(
  context: UpdateContext,
  old: string | undefined,
): Promise<{ state: string; changed: boolean; zones: ZoneOutcome[]; nextUpdate: string }> {
  const before =
    old === undefined ? startState(context.configuration.anchors, context.now()) : readState(old);
  const revoked = before.flatMap(({ keys }) => keys.filter((key) => key.state === 'revoked'));
  const results = await Promise.all(
    before.map(async (point) =>
      updateZone(context, point, await fetchKeys(context, point, revoked)),
    ),
  );
  const written = writeState(results.map(([point]) => point));
  const changed = written !== writeState(before);
  const zones = results.map(([, update]) => update);
  const [nextUpdate] = zones.map((zone) => zone.nextUpdate).sort();
  return { state: changed ? written : (old ?? written), changed, zones, nextUpdate };
}
