// What is remembered about one anchored zone between updates (RFC 5011 section 4), and how its keys
// and their changes are reported.
import {
  type Anchor,
  type Key,
  KeyFlag,
  isDs,
  readKey,
  sameKeyId,
  samePublicKey,
} from '../validator/dnskey.js';
import { equalBytes } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { anchorOf, asRevoked } from './read.js';

export const HOUR = 3600;
export const DAY = 24 * HOUR;
const HOLD_DOWN = 30 * DAY;

/** AddPend, Valid, Missing and Revoked. There is no Removed: a revoked key is never forgotten. */
export type Standing = 'pending' | 'trusted' | 'missing' | 'revoked';

export interface Tracked {
  /** The key without its REVOKE flag, or a DS record until its key has been seen. */
  anchor: Anchor;
  standing: Standing;
  /** When it got that standing, in seconds since 1970. */
  since: number;
  /** How many sets have held a pending key. Unbound wants two before it trusts one. */
  count: number;
  /** Tags of the trusted keys that signed the first set to hold a pending key, where known. */
  vouchers: number[];
  /** The original TTL of the first RRset to hold a pending key, where known. */
  firstTtl?: number;
}

export interface TrustPoint {
  zone: Name;
  keys: Tracked[];
  lastQueried: number;
  lastSuccess: number;
  /** The newest signature inception among the sets that were applied. */
  lastInception: number;
  nextProbe: number;
  queryFailed: number;
  queryInterval: number;
  retryTime: number;
}

export function newTrustPoint(zone: Name): TrustPoint {
  const never = { lastQueried: 0, lastSuccess: 0, lastInception: 0, nextProbe: 0 };
  return { zone, keys: [], ...never, queryFailed: 0, queryInterval: HOUR, retryTime: HOUR };
}

export function track(anchor: Anchor, standing: Standing, since: number): Tracked {
  return { anchor, standing, since, count: 0, vouchers: [] };
}

export function isTrusted({ standing }: Tracked): boolean {
  return standing === 'trusted' || standing === 'missing';
}

/** The anchors as a lookup sees them. */
export function anchorsOf({ keys }: TrustPoint): Anchor[] {
  return keys
    .filter(({ standing }) => standing !== 'pending')
    .map((key) => (isTrusted(key) ? key.anchor : asRevoked(key.anchor)));
}

/** Revoking a key sets a flag, which changes its tag and its digest (RFC 5011 section 2.1). */
export function withRevokeFlag({ rdata }: { rdata: Uint8Array }, set: boolean): Key {
  const flag = set ? KeyFlag.REVOKE : 0;
  return readKey(rdata.map((byte, i) => (i === 1 ? (byte & ~KeyFlag.REVOKE) | flag : byte)));
}

export function keyAnchor(zone: Name, key: Key): Anchor {
  return anchorOf(zone, Type.DNSKEY, withRevokeFlag(key, false).rdata);
}

/** Whether one private key stands behind both, whatever their flags. */
export function sameSecret({ anchor }: Tracked, key: Key): boolean {
  return !isDs(anchor.entryPoint) && samePublicKey(anchor.entryPoint, key);
}

/** When the wait of a pending key ends (section 2.4.1). */
export function holdDownEnd({ since, firstTtl = 0 }: Tracked): number {
  return since + Math.max(HOLD_DOWN, firstTtl);
}

/** One key of an anchored zone. */
export interface TrackedKey {
  /** For a revoked key, the tag that it had before. */
  keyTag: number;
  algorithm: number;
  /** `trusted` and `missing` keys are anchors. An `unsupported` one is published, and not kept. */
  state: Standing | 'unsupported';
  /** For a pending key, the earliest time at which an update can trust it. */
  waitsUntil?: string;
}

/** What one update did to a key. */
export interface AnchorChange {
  keyTag: number;
  algorithm: number;
  /** Absent for a key that is new. From `pending` to `pending`, its wait has started again. */
  from?: Standing;
  /**
   * `dropped` is a pending key that went away or whose vouchers were revoked, or a first anchor that
   * has no SEP flag or is for a revoked key.
   */
  to: Standing | 'dropped';
}

function idOf({ anchor: { entryPoint } }: Tracked): { keyTag: number; algorithm: number } {
  return { keyTag: entryPoint.keyTag, algorithm: entryPoint.algorithm };
}

export function keysAfter(point: TrustPoint, unsupported: readonly Key[]): TrackedKey[] {
  return [
    ...point.keys.map((key) => ({
      ...idOf(key),
      state: key.standing,
      ...(key.standing === 'pending' && { waitsUntil: isoTime(holdDownEnd(key)) }),
    })),
    ...unsupported.map(({ keyTag, algorithm }) => ({
      keyTag,
      algorithm,
      state: 'unsupported' as const,
    })),
  ];
}

export function changesBetween(before: TrustPoint, after: TrustPoint): AnchorChange[] {
  const twinIn = ({ keys }: TrustPoint, { anchor }: Tracked): Tracked | undefined =>
    keys.find(
      (key) => key.anchor.type === anchor.type && equalBytes(key.anchor.rdata, anchor.rdata),
    );
  const gone = before.keys.filter((key) => !twinIn(after, key));
  const changes = after.keys.flatMap((key): AnchorChange | [] => {
    const old =
      twinIn(before, key) ??
      gone.find(({ anchor }) => anchor.type === Type.DS && sameKeyId(anchor.entryPoint, idOf(key)));
    const isSame =
      old?.standing === key.standing && (key.standing !== 'pending' || old.since === key.since);
    return isSame ? [] : { ...idOf(key), ...(old && { from: old.standing }), to: key.standing };
  });
  const dropped: AnchorChange[] = [];
  for (const key of gone) {
    const id = idOf(key);
    const gaveWayToKey =
      key.anchor.type === Type.DS && after.keys.some((other) => sameKeyId(idOf(other), id));
    if (!gaveWayToKey && !dropped.some((change) => sameKeyId(change, id)))
      dropped.push({ ...id, from: key.standing, to: 'dropped' });
  }
  return [...changes, ...dropped];
}
