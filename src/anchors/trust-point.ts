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
import { equalBytes, toLatin1 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { anchorOf, asRevoked } from './read.js';

export const HOUR = 3600;
export const DAY = 24 * HOUR;
const HOLD_DOWN = 30 * DAY;

/**
 * The states AddPend, Valid, Missing and Revoked of RFC 5011 section 4. There is no Removed, since a
 * revoked key is never forgotten.
 */
export type KeyState = 'pending' | 'trusted' | 'missing' | 'revoked';

export interface KeyEntry {
  /** The key without its REVOKE bit, or a DS record until its key has been seen. */
  anchor: Anchor;
  state: KeyState;
  /** When it entered that state, in seconds since 1970. */
  since: number;
  /** How many RRsets have held a pending key. Unbound wants two before it trusts one. */
  count: number;
  /** Tags of the trusted keys that signed the first RRset to hold a pending key, where known. */
  validatingKeys: number[];
  /** The original TTL of the first RRset to hold a pending key, where known. */
  firstTtl?: number;
}

export interface TrustPoint {
  zone: Name;
  keys: KeyEntry[];
  lastQueried: number;
  lastSuccess: number;
  /** The newest signature inception among the RRsets that were applied. */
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

export function newEntry(anchor: Anchor, state: KeyState, since: number): KeyEntry {
  return { anchor, state, since, count: 0, validatingKeys: [] };
}

export function isTrusted({ state }: KeyEntry): boolean {
  return state === 'trusted' || state === 'missing';
}

/** The anchors as a lookup sees them. */
export function anchorsOf({ keys }: TrustPoint): Anchor[] {
  return keys
    .filter(({ state }) => state !== 'pending')
    .map((key) => (isTrusted(key) ? key.anchor : asRevoked(key.anchor)));
}

export function hasRevokeBit({ flags }: Key): boolean {
  return (flags & KeyFlag.REVOKE) !== 0;
}

/** Revoking a key sets this bit, which changes its tag and its digest (RFC 5011 section 2.1). */
export function withRevokeBit({ rdata }: { rdata: Uint8Array }, set: boolean): Key {
  const flag = set ? KeyFlag.REVOKE : 0;
  return readKey(rdata.map((byte, i) => (i === 1 ? (byte & ~KeyFlag.REVOKE) | flag : byte)));
}

export function keyAnchor(zone: Name, key: Key): Anchor {
  return anchorOf(zone, Type.DNSKEY, withRevokeBit(key, false).rdata);
}

/** Whether the entry has the same public key as `key`, whatever their flags. */
export function hasPublicKey({ anchor }: KeyEntry, key: Key): boolean {
  return !isDs(anchor.entryPoint) && samePublicKey(anchor.entryPoint, key);
}

/** The same for two keys if one private key stands behind both. It serves as a map key. */
export function publicKeyOf({ algorithm, publicKey }: Key): string {
  return `${algorithm} ${toLatin1(publicKey)}`;
}

/** When the hold-down time of a pending key ends (RFC 5011 section 2.4.1). */
export function holdDownEnd({ since, firstTtl = 0 }: KeyEntry): number {
  return since + Math.max(HOLD_DOWN, firstTtl);
}

/** One key of an anchored zone, as `updateAnchors` leaves it. */
export interface TrackedKey {
  /** For a revoked key, the tag that it had before. */
  keyTag: number;
  algorithm: number;
  /** `trusted` and `missing` keys are anchors. An `unsupported` one is published, and not kept. */
  state: KeyState | 'unsupported';
  /** For a pending key, the earliest time at which an update can trust it. */
  waitsUntil?: string;
}

/** What one update did to a key. */
export interface AnchorChange {
  keyTag: number;
  algorithm: number;
  /** Absent for a key that is new. From `pending` to `pending`, its hold-down has restarted. */
  from?: KeyState;
  /**
   * `dropped` is a pending key that went away or whose validating keys were all revoked, or a first
   * anchor that has no SEP bit or is for a revoked key.
   */
  to: KeyState | 'dropped';
}

function idOf({ anchor: { entryPoint } }: KeyEntry): { keyTag: number; algorithm: number } {
  return { keyTag: entryPoint.keyTag, algorithm: entryPoint.algorithm };
}

export function keysAfter(point: TrustPoint, unsupported: readonly Key[]): TrackedKey[] {
  const keys: TrackedKey[] = point.keys.map((key) => ({
    ...idOf(key),
    state: key.state,
    ...(key.state === 'pending' && { waitsUntil: isoTime(holdDownEnd(key)) }),
  }));
  for (const { keyTag, algorithm } of unsupported)
    keys.push({ keyTag, algorithm, state: 'unsupported' });
  return keys;
}

function sameRecordIn({ keys }: TrustPoint, { anchor }: KeyEntry): KeyEntry | undefined {
  const { type, rdata } = anchor;
  return keys.find((key) => key.anchor.type === type && equalBytes(key.anchor.rdata, rdata));
}

/** A DS record that was replaced by its key counts as the same entry. */
export function changesBetween(before: TrustPoint, after: TrustPoint): AnchorChange[] {
  const gone = before.keys.filter((key) => !sameRecordIn(after, key));
  const isDsFor = ({ anchor }: KeyEntry, key: KeyEntry): boolean =>
    anchor.type === Type.DS && sameKeyId(anchor.entryPoint, idOf(key));
  const changes: AnchorChange[] = [];
  for (const key of after.keys) {
    const old = sameRecordIn(before, key) ?? gone.find((entry) => isDsFor(entry, key));
    if (old?.state === key.state && (key.state !== 'pending' || old.since === key.since)) continue;
    changes.push({ ...idOf(key), ...(old && { from: old.state }), to: key.state });
  }
  for (const old of gone) {
    const isListed = changes.some((one) => one.to === 'dropped' && sameKeyId(one, idOf(old)));
    if (!isListed && !after.keys.some((key) => isDsFor(old, key)))
      changes.push({ ...idOf(old), from: old.state, to: 'dropped' });
  }
  return changes;
}
