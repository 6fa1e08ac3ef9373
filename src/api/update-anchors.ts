// Follows key rollovers (RFC 5011): the old state in, the new state and its changes out.
import { type Transition, applyRrset, examineKeys } from '../anchors/rollover.js';
import { keyLine, readState, startState, writeState } from '../anchors/state-file.js';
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
} from '../anchors/trust-point.js';
import { badOption } from '../errors.js';
import { toReason } from '../reason-text.js';
import { type Reason, type ReasonFields, type Status, reasonOf } from '../reason.js';
import type { Configuration } from '../validator/context.js';
import { recoverable } from '../validator/errors.js';
import { createBudget } from '../validator/limits.js';
import { findRrset, readResponse } from '../validator/response.js';
import { anchorCut } from '../validator/trust-anchor.js';
import { readMessage } from '../wire/read-message.js';
import { decodeText } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { checkOptions, fileContent } from './checks.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  RESOLVER_CHECKS,
  type ResolverOptions,
  clockFrom,
  configurationFrom,
} from './options.js';
import { type Platform, buildResolver } from './resolver.js';
import type { Explained } from './results.js';

/** What `updateAnchors` found for one anchored zone. */
export interface ZoneUpdate extends Explained {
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

/** What `updateAnchors` gives: the new state, and what happened in each anchored zone. */
export interface AnchorUpdate {
  /** In Unbound's auto-trust format: for the option `anchors`, and for the next update. */
  state: string;
  /** Whether `state` needs storing. It can be so after a failure, since a revocation counts. */
  changed: boolean;
  zones: ZoneUpdate[];
  /** The earliest of the zones' times. */
  nextUpdate: string;
}

interface FetchedKeys extends Explained {
  status: Status;
  reason?: ReasonFields;
  /** What the verdict rests on. */
  responses: Uint8Array[];
  /** The other replies that were received. They can revoke a key, and do nothing else. */
  others: Uint8Array[];
}

interface UpdateContext {
  platform: Platform;
  options: ResolverOptions;
  lookupOptions: LookupOptions;
  configuration: Configuration;
  /** The revoked keys of all zones in the state. */
  revoked: KeyEntry[];
  now: () => number;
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

async function fetchKeys(context: UpdateContext, point: TrustPoint): Promise<FetchedKeys> {
  const end = verdictOfAnchors(context, point);
  if (end) return { ...end, responses: [], others: [] };
  const lines = [...point.keys.filter(isTrusted), ...context.revoked].map(keyLine);
  const options = { ...context.options, anchors: lines.join('\n') };
  const { resolver, call } = buildResolver(options, context.platform);
  try {
    const fetched = await call(context.lookupOptions, async (ask) => {
      const { verdict, responses, unused } = await ask({ name: point.zone, type: Type.DNSKEY });
      const reason = 'reason' in verdict ? verdict.reason : undefined;
      return { status: verdict.status, reason, responses, others: unused };
    });
    // These come last, so that a replay rests its verdict on the same response.
    for (const bytes of fetched.others) context.lookupOptions.onResponse?.(bytes.slice());
    return fetched;
  } finally {
    resolver.close();
  }
}

/** Each RRset is judged afresh: a lookup also accepts one that only a zone-signing key has signed. */
async function applyResponses(
  { configuration, now: clock }: UpdateContext,
  point: TrustPoint,
  { status, responses, others }: FetchedKeys,
): Promise<Transition> {
  const now = clock();
  let transition: Transition = { point, validated: false, unsupported: [] };
  // Revocations come first, so that a key which one reply revokes cannot validate another.
  for (const bytes of [...others, ...responses]) {
    const { answer } = readResponse(readMessage(bytes));
    const rrset = findRrset(answer, { name: point.zone, type: Type.DNSKEY });
    if (!rrset) continue;
    const context = { ...configuration, anchors: [], now, budget: createBudget() };
    const secure = status === 'secure' && responses.includes(bytes);
    const published = await examineKeys(context, transition.point.keys, rrset);
    const next = applyRrset(transition.point, published, context, secure);
    transition = next.validated ? next : { ...transition, point: next.point };
  }
  return transition;
}

async function updateZone(
  context: UpdateContext,
  before: TrustPoint,
): Promise<[TrustPoint, ZoneUpdate]> {
  const fetched = await fetchKeys(context, before);
  const { point, validated, stale, unsupported } = await applyResponses(context, before, fetched);
  const zone = nameToText(point.zone);
  let { status, reason } = fetched;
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
    ...(fetched.chain && { chain: fetched.chain }),
  };
  return [point, update];
}

export async function updateAnchorsOn(
  platform: Platform,
  state: string | Uint8Array | undefined,
  options: ResolverOptions,
  lookupOptions: LookupOptions,
): Promise<AnchorUpdate> {
  if (state !== undefined && !fileContent[0](state))
    throw badOption('the state must be text or bytes, or undefined for the first update');
  checkOptions(options, RESOLVER_CHECKS);
  checkOptions(lookupOptions, LOOKUP_CHECKS);
  const now = clockFrom(options);
  const old = state === undefined ? undefined : decodeText(state);
  // With a state, the starting anchors play no part, so they cannot bring a revoked key back.
  const anchors = old === undefined ? options.anchors : [];
  const configuration = configurationFrom({ ...options, anchors }, platform.createCrypto());
  const before = old === undefined ? startState(configuration.anchors, now()) : readState(old);
  const revoked = before.flatMap(({ keys }) => keys.filter((key) => key.state === 'revoked'));
  const context = { platform, options, lookupOptions, configuration, revoked, now };
  const results = await Promise.all(before.map((point) => updateZone(context, point)));
  const written = writeState(results.map(([point]) => point));
  const changed = written !== writeState(before);
  const zones = results.map(([, update]) => update);
  const [nextUpdate] = zones.map((zone) => zone.nextUpdate).sort();
  return { state: changed ? written : (old ?? written), changed, zones, nextUpdate };
}
