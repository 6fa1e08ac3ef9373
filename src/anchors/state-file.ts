// Trust points to and from Unbound's auto-trust format. Unbound takes the fields that are ours,
// `last_inception`, `first_ttl` and `vouchers`, for comments.
import { type Anchor, KeyFlag, isDs } from '../validator/dnskey.js';
import { RealmproofError, badText, located, quote } from '../errors.js';
import { type Name, ROOT, lowerCase, nameKey } from '../wire/name.js';
import { rdataToText } from '../wire/rdata.js';
import { LINE_END } from '../wire/text/files.js';
import { nameFromText, nameToText } from '../wire/text/names.js';
import { LATEST_SECOND, isoTime } from '../wire/text/numbers.js';
import { createLexer } from '../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../wire/text/zone-text.js';
import { Type, typeToText } from '../wire/types.js';
import { anchorOf } from './read.js';
import {
  type Standing,
  type Tracked,
  type TrustPoint,
  keyAnchor,
  newTrustPoint,
  track,
  withRevokeFlag,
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

/** By Unbound's numbers, of which 0 is Start and 5 is Removed. */
const STANDINGS = [undefined, 'pending', 'trusted', 'missing', 'revoked', 'revoked'] as const;
const LABELS: Record<Standing, string> = {
  pending: ' ADDPEND ',
  trusted: '  VALID  ',
  missing: ' MISSING ',
  revoked: ' REVOKED ',
};

function numberFrom(name: string, text: string, most = LATEST_SECOND): number {
  if (/^\d+$/.test(text) && Number(text) <= most) return Number(text);
  throw badText(`${name} must be a number from 0 to ${most}, not ${quote(text)}`);
}

function readTracked(anchor: Anchor, comment: string): Tracked | undefined {
  const field = (name: string): string | undefined =>
    new RegExp(`;;${name}=(\\S*)`).exec(comment)?.[1];
  const stated = STANDINGS[numberFrom('state', field('state') ?? '2', STANDINGS.length - 1)];
  const since = numberFrom('lastchange', field('lastchange') ?? '0');
  const { zone, entryPoint } = anchor;
  if (!isDs(entryPoint) && entryPoint.flags & KeyFlag.REVOKE)
    return track(keyAnchor(zone, entryPoint), 'revoked', since);
  if (isDs(entryPoint) && stated !== 'trusted' && stated !== 'missing')
    throw badText('a DS record can only be in state 2 or 3');
  // A wait with no start must not count as served. It starts when the key is next seen.
  if (!stated || (stated === 'pending' && since === 0)) return undefined;
  const tags = field('vouchers')?.split(',') ?? [];
  const firstTtl = field('first_ttl');
  return {
    ...track(anchor, stated, since),
    ...(firstTtl !== undefined && { firstTtl: numberFrom('first_ttl', firstTtl, 2 ** 31 - 1) }),
    count: numberFrom('count', field('count') ?? '0'),
    vouchers: tags.map((tag) => numberFrom('vouchers', tag, 0xffff)),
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
    const isRevoked = !isDs(entryPoint) && (anchor.revoked || entryPoint.flags & KeyFlag.REVOKE);
    const { keys } = pointFor(points, zone);
    if (isRevoked) keys.push(track(keyAnchor(zone, entryPoint), 'revoked', 0));
    else if (anchor.validFrom <= now && now < anchor.validUntil)
      keys.push(track({ ...anchor, validUntil: Infinity }, 'trusted', 0));
  }
  for (const { zone, keys } of points.values()) {
    if (keys.length > 0) continue;
    const message = `no trust anchor for ${nameToText(zone)} is valid at ${isoTime(now)}`;
    throw new RealmproofError('bad-anchors', message);
  }
  return [...points.values()];
}

/** As in Unbound, a DS or DNSKEY line with no state is trusted. */
export function readState(text: string): TrustPoint[] {
  const points = new Map<string, TrustPoint>();
  const lexer = createLexer();
  const zone: ZoneState = { origin: ROOT };
  let current: TrustPoint | undefined;
  try {
    for (const line of text.split(LINE_END)) {
      const entry = lexer.read(line.replace(/^\ufeff/, ''));
      const [, name = '', value = ''] = /^;;(\w+): *(\S*)/.exec(line) ?? [];
      const field = FIELDS.get(name);
      if (name === 'id') current = pointFor(points, nameFromText(value));
      if (field && !current) throw badText(`${name} comes before any ;;id line`);
      if (field && current) current[field] = numberFrom(name, value);

      const record = entry && readEntry(ignoringIndent(entry), zone);
      // The output of dig +dnssec has signatures, which are of no use once they have expired.
      if (!entry || !record || record.type === Type.RRSIG) continue;
      // The file is written anew, so anything else in it would be lost.
      if (record.type !== Type.DS && record.type !== Type.DNSKEY)
        throw badText('the state can hold only DS and DNSKEY records');
      const anchor = anchorOf(record.name, record.type, toRecord(record).rdata);
      const tracked = readTracked(anchor, entry.comment);
      const { keys } = pointFor(points, anchor.zone);
      if (tracked) keys.push(tracked);
    }
    lexer.end();
  } catch (error) {
    throw located(error, 'bad-anchors', `line ${lexer.line}`);
  }
  if ([...points.values()].some(({ keys }) => keys.length > 0)) return [...points.values()];
  throw new RealmproofError('bad-anchors', 'the state holds no DS or DNSKEY record');
}

function recordLine({ zone, type, rdata }: Anchor): string {
  return `${nameToText(zone)} IN ${typeToText(type)} ${rdataToText(type, rdata)}`;
}

export function keyLine({ anchor, standing, since, count, firstTtl, vouchers }: Tracked): string {
  const rdata = standing === 'revoked' ? withRevokeFlag(anchor, true).rdata : anchor.rdata;
  return [
    recordLine({ ...anchor, rdata }),
    `;{id = ${anchor.entryPoint.keyTag}}`,
    `;;state=${STANDINGS.indexOf(standing)} [${LABELS[standing]}]`,
    `;;count=${count}`,
    `;;lastchange=${since} ;;${isoTime(since)}`,
    ...(firstTtl === undefined ? [] : [`;;first_ttl=${firstTtl}`]),
    ...(vouchers.length > 0 ? [`;;vouchers=${vouchers.join(',')}`] : []),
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
