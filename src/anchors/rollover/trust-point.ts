// What is remembered about one anchored zone between updates (RFC 5011 section 4).
import {
  type Anchor,
  type Key,
  KeyFlag,
  isDs,
  readKey,
  samePublicKey,
} from '../../validator/dnskey.js';
import type { Name } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { anchorOf, asRevoked } from '../anchor.js';

export const HOUR = 3600;
export const DAY = 24 * HOUR;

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
