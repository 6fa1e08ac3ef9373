// Trust points to and from Unbound's auto-trust format. Unbound takes the fields that are ours,
// `last_inception`, `first_ttl` and `vouchers`, for comments.
import { badText, quote } from '../errors.js';
import { type Anchor, isDs } from '../validator/dnskey.js';
import { isInForce } from '../validator/trust-anchor.js';
import { type Name, lowerCase, nameKey } from '../wire/name.js';
import { LINE_END } from '../wire/text/files.js';
import { readLines } from '../wire/text/lines.js';
import { nameFromText, nameToText } from '../wire/text/names.js';
import { LATEST_SECOND, isoTime } from '../wire/text/numbers.js';
import { type TextRecord, toRecord } from '../wire/text/zone-text.js';
import { Type } from '../wire/types.js';
import { anchorOf, anchorToText, badAnchors } from './read.js';
import {
  type KeyEntry,
  type KeyState,
  type TrustPoint,
  hasRevokeBit,
  keyAnchor,
  newEntry,
  newTrustPoint,
  withRevokeBit,
} from './trust-point.js';

const TIMES = {
  last_queried: 'lastQueried',
  last_success: 'lastSuccess',
  last_inception: 'lastInception',
  next_probe_time: 'nextProbe',
} as const;
const AMOUNTS = {
  query_failed: 'queryFailed',
  query_interval: 'queryInterval',
  retry_time: 'retryTime',
} as const;
const FIELDS = new Map(Object.entries({ ...TIMES, ...AMOUNTS }));

/** The index is Unbound's number for the state, of which 0 is Start and 5 is Removed. */
const STATES = [undefined, 'pending', 'trusted', 'missing', 'revoked', 'revoked'] as const;
const LABELS: Record<KeyState, string> = {
  pending: ' ADDPEND ',
  trusted: '  VALID  ',
  missing: ' MISSING ',
  revoked: ' REVOKED ',
};

function numberFrom(name: string, text: string, most = LATEST_SECOND): number {
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw badText(`${name} must be a number from 0 to ${most}, not ${quote(text)}`);
}

function readKeyEntry(anchor: Anchor, comment: string): KeyEntry | undefined {
  const field = (name: string): string | undefined =>
    new RegExp(`;;${name}=(\\S*)`).exec(comment)?.[1];
  const stated = STATES[numberFrom('state', field('state') ?? '2', STATES.length - 1)];
  const since = numberFrom('lastchange', field('lastchange') ?? '0');
  const { zone, entryPoint } = anchor;
  if (!isDs(entryPoint) && hasRevokeBit(entryPoint))
    return newEntry(keyAnchor(zone, entryPoint), 'revoked', since);
  if (isDs(entryPoint) && stated !== 'trusted' && stated !== 'missing')
    throw badText('a DS record can only be in state 2 or 3');
  // A pending key with no start time is left out, so that its hold-down starts when it is next seen.
  if (!stated || (stated === 'pending' && since === 0)) return undefined;
  const tags = field('vouchers')?.split(',') ?? [];
  const firstTtl = field('first_ttl');
  return {
    ...newEntry(anchor, stated, since),
    ...(firstTtl !== undefined && { firstTtl: numberFrom('first_ttl', firstTtl, 2 ** 31 - 1) }),
    count: numberFrom('count', field('count') ?? '0'),
    validatingKeys: tags.map((tag) => numberFrom('vouchers', tag, 0xffff)),
  };
}

function pointFor(points: Map<string, TrustPoint>, name: Name): TrustPoint {
  const zone = lowerCase(name);
  const point = points.get(nameKey(zone)) ?? newTrustPoint(zone);
  points.set(nameKey(zone), point);
  return point;
}

/** The first state, in which every anchor is trusted that is not marked as revoked. */
export function startState(anchors: readonly Anchor[], now: number): TrustPoint[] {
  const points = new Map<string, TrustPoint>();
  for (const anchor of anchors) {
    const { zone, entryPoint } = anchor;
    const isRevoked = !isDs(entryPoint) && (anchor.revoked || hasRevokeBit(entryPoint));
    const { keys } = pointFor(points, zone);
    if (isRevoked) keys.push(newEntry(keyAnchor(zone, entryPoint), 'revoked', 0));
    else if (isInForce(anchor, now))
      keys.push(newEntry({ ...anchor, validUntil: Infinity }, 'trusted', 0));
  }
  for (const { zone, keys } of points.values()) {
    if (keys.length === 0)
      throw badAnchors(`no trust anchor for ${nameToText(zone)} is valid at ${isoTime(now)}`);
  }
  return [...points.values()];
}

/** As in Unbound, a DS or DNSKEY line with no state is trusted. */
export function readState(text: string): TrustPoint[] {
  const points = new Map<string, TrustPoint>();
  let current: TrustPoint | undefined;
  function visit(record: TextRecord | undefined, line: string, comment: string): void {
    const [, name = '', value = ''] = /^;;(\w+): *(\S*)/.exec(line) ?? [];
    const field = FIELDS.get(name);
    if (name === 'id') current = pointFor(points, nameFromText(value));
    if (field && !current) throw badText(`${name} comes before any ;;id line`);
    if (field && current) current[field] = numberFrom(name, value);

    // The output of dig +dnssec has signatures, which are of no use once they have expired.
    if (!record || record.type === Type.RRSIG) return;
    // The file is written anew, so anything else in it would be lost.
    if (record.type !== Type.DS && record.type !== Type.DNSKEY)
      throw badText('the state can hold only DS and DNSKEY records');
    const anchor = anchorOf(record.name, record.type, toRecord(record).rdata);
    const entry = readKeyEntry(anchor, comment);
    const { keys } = pointFor(points, anchor.zone);
    if (entry) keys.push(entry);
  }
  readLines(text.split(LINE_END), { visit, refuse: badAnchors, mayBePasted: true });
  if ([...points.values()].some(({ keys }) => keys.length > 0)) return [...points.values()];
  throw badAnchors('the state holds no DS or DNSKEY record');
}

export function keyLine({
  anchor,
  state,
  since,
  count,
  firstTtl,
  validatingKeys,
}: KeyEntry): string {
  const rdata = state === 'revoked' ? withRevokeBit(anchor, true).rdata : anchor.rdata;
  return [
    anchorToText({ ...anchor, rdata }),
    `;{id = ${anchor.entryPoint.keyTag}}`,
    `;;state=${STATES.indexOf(state)} [${LABELS[state]}]`,
    `;;count=${count}`,
    `;;lastchange=${since} ;;${isoTime(since)}`,
    ...(firstTtl === undefined ? [] : [`;;first_ttl=${firstTtl}`]),
    ...(validatingKeys.length > 0 ? [`;;vouchers=${validatingKeys.join(',')}`] : []),
  ].join(' ');
}

export function writeState(points: readonly TrustPoint[]): string {
  const lines = points.flatMap((point) => [
    `;;id: ${nameToText(point.zone)} 1`,
    ...Object.entries(TIMES).map(
      ([name, field]) => `;;${name}: ${point[field]} ;;${isoTime(point[field])}`,
    ),
    ...Object.entries(AMOUNTS).map(([name, field]) => `;;${name}: ${point[field]}`),
    ...point.keys.map(keyLine),
  ]);
  return ['; autotrust trust anchor file', ...lines, ''].join('\n');
}
