// DNSKEY and DS records, and trust anchors, which are one or the other.
import type { Verifier } from '../crypto/backend.js';
import type { FailureCode, ReasonFields } from '../reason.js';
import { equalBytes, u16 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { Type } from '../wire/types.js';

export const KeyFlag = { ZONE: 0x0100, REVOKE: 0x0080, SEP: 0x0001 } as const;

/** What a DS record or an RRSIG knows of a key. Several keys can share it. */
export interface KeyId {
  keyTag: number;
  algorithm: number;
}

export interface Key extends KeyId {
  flags: number;
  protocol: number;
  publicKey: Uint8Array;
  rdata: Uint8Array;
  /** The key is read and imported once, when a signature first names it. */
  imported: ImportedKey | SignatureRejection | undefined;
}

/** Why one signature does not count. `detail` is phrased to follow "the signature by key 1234". */
export interface SignatureRejection extends Pick<
  ReasonFields,
  'hints' | 'validFrom' | 'validUntil'
> {
  code: FailureCode;
  detail: string;
}

export interface ImportedKey {
  signatureBytes: number;
  verify: Verifier;
}

export interface Ds extends KeyId {
  digestType: number;
  digest: Uint8Array;
  /** The key itself, where an anchor gives it as well. */
  rdata?: Uint8Array;
}

/** A secure entry point: a DS record, or an anchor's own key, for a key that may sign the DNSKEY RRset. */
export type EntryPoint = Ds | Key;

export interface Anchor {
  zone: Name;
  type: typeof Type.DS | typeof Type.DNSKEY;
  rdata: Uint8Array;
  entryPoint: EntryPoint;
  /** Seconds since 1970, or infinite where the file sets no bound (RFC 9718 section 2.2). */
  validFrom: number;
  validUntil: number;
  /** A key that a rollover has revoked. It is never in force, and keeps its zone from being Insecure. */
  revoked?: true;
}

/** RFC 4034 appendix B. */
function keyTagOf(rdata: Uint8Array): number {
  let sum = 0;
  for (let i = 0; i < rdata.length; i++) sum += i & 1 ? rdata[i] : rdata[i] << 8;
  return (sum + (sum >>> 16)) & 0xffff;
}

/** RFC 4034 section 2.1. Data that is cut short reads as algorithm 0, which nothing supports. */
export function readKey(rdata: Uint8Array): Key {
  return {
    keyTag: keyTagOf(rdata),
    algorithm: rdata[3] ?? 0,
    flags: u16(rdata, 0),
    protocol: rdata[2],
    publicKey: rdata.subarray(4),
    rdata,
    imported: undefined,
  };
}

/** RFC 4034 section 5.1. */
export function readDs(rdata: Uint8Array): Ds {
  return {
    keyTag: u16(rdata, 0),
    algorithm: rdata[2] ?? 0,
    digestType: rdata[3],
    digest: rdata.slice(4),
  };
}

export function isDs(entryPoint: EntryPoint): entryPoint is Ds {
  return 'digestType' in entryPoint;
}

export function sameKeyId(a: KeyId, b: KeyId): boolean {
  return a.keyTag === b.keyTag && a.algorithm === b.algorithm;
}

/** Whether one private key stands behind both, whatever their flags and key tags. */
export function samePublicKey(a: Key, b: Key): boolean {
  return a.algorithm === b.algorithm && equalBytes(a.publicKey, b.publicKey);
}

/** Whether the anchors, of whichever zone, have this key as revoked (RFC 5011 section 2.1). */
export function isRevokedIn(anchors: readonly Anchor[], key: Key): boolean {
  return anchors.some(
    ({ entryPoint, revoked }) =>
      !isDs(entryPoint) &&
      (revoked || entryPoint.flags & KeyFlag.REVOKE) &&
      samePublicKey(entryPoint, key),
  );
}

function idOf({ keyTag, algorithm }: KeyId): number {
  return (keyTag << 8) | algorithm;
}

/** Indexes keys, DS records or signatures by key tag and algorithm, since a reply can hold thousands. */
export function byKeyId<T extends KeyId>(items: readonly T[]): (wanted: KeyId) => readonly T[] {
  const groups = new Map<number, T[]>();
  for (const item of items) {
    const group = groups.get(idOf(item));
    if (group) group.push(item);
    else groups.set(idOf(item), [item]);
  }
  return (wanted) => groups.get(idOf(wanted)) ?? [];
}

export function keyTagsToText(keys: readonly { keyTag: number }[]): string {
  const tags = [...new Set(keys.map(({ keyTag }) => keyTag))];
  return `key${tags.length > 1 ? 's' : ''} ${tags.slice(0, 8).join(', ')}${tags.length > 8 ? ' and more' : ''}`;
}

/** One key of a zone, as the option `explain` lists it. */
export interface ZoneKey extends KeyId {
  /**
   * - `KSK`, `ZSK`: it has the SEP flag or lacks it, beside a key of the other kind.
   * - `CSK`: its algorithm has keys of one kind only, so it signs both the keys and the zone.
   * - `revoked`, `non-zone`: by its flags, it signs nothing.
   * - `absent`: a DS record or a trust anchor names it, but the DNSKEY RRset lacks it.
   */
  role: 'KSK' | 'ZSK' | 'CSK' | 'revoked' | 'non-zone' | 'absent';
  /** Whether a DS record or a trust anchor has its key tag and algorithm. */
  entryPoint: boolean;
}

/** A hostile zone can have thousands of keys, and the list is cached with each link. */
const MAX_KEYS_LISTED = 16;

/** The keys of a DNSKEY RRset and of its entry points, with those that are both first. */
export function listKeys(keys: readonly Key[], entryPoints: readonly EntryPoint[]): ZoneKey[] {
  const entryPointsFor = byKeyId(entryPoints);
  const keysWith = byKeyId(keys);
  const signing = keys.filter(({ flags }) => flags & KeyFlag.ZONE && !(flags & KeyFlag.REVOKE));
  const algorithmsWith = (sep: number): Set<number> =>
    new Set(
      signing
        .filter(({ flags }) => (flags & KeyFlag.SEP) === sep)
        .map(({ algorithm }) => algorithm),
    );
  const withKsk = algorithmsWith(KeyFlag.SEP);
  const withZsk = algorithmsWith(0);
  function roleOf({ flags, algorithm }: Key): ZoneKey['role'] {
    if (flags & KeyFlag.REVOKE) return 'revoked';
    if (!(flags & KeyFlag.ZONE)) return 'non-zone';
    if (!withKsk.has(algorithm) || !withZsk.has(algorithm)) return 'CSK';
    return flags & KeyFlag.SEP ? 'KSK' : 'ZSK';
  }
  const present = keys.map((key): ZoneKey => ({
    keyTag: key.keyTag,
    algorithm: key.algorithm,
    role: roleOf(key),
    entryPoint: entryPointsFor(key).length > 0,
  }));
  const absent = entryPoints
    .filter((one) => keysWith(one).length === 0 && entryPointsFor(one)[0] === one)
    .map(({ keyTag, algorithm }): ZoneKey => ({
      keyTag,
      algorithm,
      role: 'absent',
      entryPoint: true,
    }));
  present.sort((a, b) => Number(b.entryPoint) - Number(a.entryPoint));
  return [...present, ...absent].slice(0, MAX_KEYS_LISTED);
}
