// The rules of RFC 5011. `examineKeys` finds what the signatures on a DNSKEY RRset prove about each
// key, and `applyRrset` turns that into the next state of the trust point.
import { type Policy, supportedAlgorithm } from '../validator/algorithms.js';
import { type Key, KeyFlag, isDs, readKey, sameKeyId } from '../validator/dnskey.js';
import { identifiesKey } from '../validator/ds.js';
import { ValidationFailure } from '../validator/errors.js';
import { type Rrset, type Signature, saneTtl } from '../validator/rrset.js';
import {
  type SignatureContext,
  keysForRevocation,
  periodOf,
  verifyRrset,
} from '../validator/rrsig.js';
import {
  DAY,
  HOUR,
  type KeyEntry,
  type KeyState,
  type TrustPoint,
  hasPublicKey,
  hasRevokeBit,
  holdDownEnd,
  isTrusted,
  keyAnchor,
  newEntry,
  withRevokeBit,
} from './trust-point.js';

export interface PublishedKey {
  key: Key;
  /** The entries of the trust point that name it, with or without its REVOKE bit. */
  entries: KeyEntry[];
  /** Its valid signatures on the RRset. They are checked only if it is trusted or has the REVOKE bit. */
  signatures: Signature[];
}

/** A check that fails, or that the work limits forbid, proves nothing. */
function unproven(error: unknown): false {
  if (error instanceof ValidationFailure) return false;
  throw error;
}

async function signaturesBy(
  context: SignatureContext,
  rrset: Rrset,
  key: Key,
): Promise<Signature[]> {
  const zone = keysForRevocation(rrset.name, [key]);
  const valid: Signature[] = [];
  for (const signature of rrset.signatures.filter((one) => sameKeyId(one, key))) {
    const alone = { ...rrset, signatures: [signature] };
    if (await verifyRrset(context, alone, zone).catch(unproven)) valid.push(signature);
  }
  return valid;
}

/** A lookup stops at the first good signature and ignores revoked keys. An update needs them all. */
export async function examineKeys(
  context: SignatureContext,
  tracked: readonly KeyEntry[],
  rrset: Rrset,
): Promise<PublishedKey[]> {
  const published: PublishedKey[] = [];
  for (const key of rrset.rdatas.map(readKey)) {
    const plain = withRevokeBit(key, false);
    const entries: KeyEntry[] = [];
    for (const entry of tracked) {
      const isSame =
        (hasRevokeBit(key) && hasPublicKey(entry, key)) ||
        (await identifiesKey(context, entry.anchor.entryPoint, rrset.name, plain).catch(unproven));
      if (isSame) entries.push(entry);
    }
    published.push({ key, entries, signatures: [] });
  }
  // Untracked keys come last, so that they cannot use up the work limits.
  const known = published.filter(({ key, entries }) =>
    hasRevokeBit(key) ? entries.length > 0 : entries.some(isTrusted),
  );
  const untracked = published.filter(
    ({ key, entries }) => hasRevokeBit(key) && entries.length === 0,
  );
  for (const one of [...known, ...untracked])
    one.signatures = await signaturesBy(context, rrset, one.key);
  return published;
}

/** Unbound keeps the count in a byte. */
const MAX_COUNT = 250;

export interface Transition {
  point: TrustPoint;
  /** Whether a key that is still trusted signed the RRset. */
  validated: boolean;
  /** Why a validated RRset could take trust away, but add none. */
  stale?: 'clock-went-back' | 'older-set';
  /** Key-signing keys that cannot be used, and so are never trusted. */
  unsupported: Key[];
}

function canSign(key: Key, policy: Policy): boolean {
  const parsed = supportedAlgorithm(key.algorithm, policy)?.readKey(key.publicKey, policy);
  return typeof parsed === 'object' && key.protocol === 3 && (key.flags & KeyFlag.ZONE) !== 0;
}

function isRevoked(keys: readonly KeyEntry[], key: Key): boolean {
  return keys.some((entry) => entry.state === 'revoked' && hasPublicKey(entry, key));
}

export function isSep({ flags }: Key): boolean {
  return (flags & KeyFlag.SEP) !== 0;
}

/** Removes the entries of some keys, and the pending keys that only those have validated. */
function without(keys: readonly KeyEntry[], isEnded: (entry: KeyEntry) => boolean): KeyEntry[] {
  const ended = keys.filter((entry) => entry.state !== 'revoked' && isEnded(entry));
  const tags = ended.filter(isTrusted).map(({ anchor }) => anchor.entryPoint.keyTag);
  const rest: KeyEntry[] = [];
  for (const entry of keys) {
    if (ended.includes(entry)) continue;
    const validatingKeys = entry.validatingKeys.filter((tag) => !tags.includes(tag));
    // Section 2.2: whoever stole a removed key may have added this one. Where its validating keys
    // are unknown, that is assumed.
    if (entry.state === 'pending' && tags.length > 0 && validatingKeys.length === 0) continue;
    rest.push({ ...entry, validatingKeys });
  }
  return rest;
}

function isEntryFor({ anchor }: KeyEntry, { entries }: PublishedKey): boolean {
  return entries.some((entry) => entry.anchor === anchor);
}

/** The key of an entry. That of a DS record is known only if the RRset holds it. */
function keyOf(entry: KeyEntry, published: readonly PublishedKey[]): Key | undefined {
  const { entryPoint } = entry.anchor;
  return isDs(entryPoint) ? published.find((one) => isEntryFor(entry, one))?.key : entryPoint;
}

/** Section 2.1: a key's own signature revokes it, whoever else has signed. */
function revoke(point: TrustPoint, revocations: readonly PublishedKey[], now: number): TrustPoint {
  let { keys } = point;
  for (const revocation of revocations) {
    const { key } = revocation;
    keys = without(keys, (entry) => isEntryFor(entry, revocation) || hasPublicKey(entry, key));
    if (!isRevoked(keys, key))
      keys = [...keys, newEntry(keyAnchor(point.zone, key), 'revoked', now)];
  }
  return { ...point, keys };
}

function withState(entry: KeyEntry, state: KeyState, now: number): KeyEntry {
  // An entry that was never seen in an RRset has no time yet, and gets one now.
  const isSettled = entry.state === state && entry.since > 0;
  return isSettled ? entry : newEntry(entry.anchor, state, now);
}

/** Section 2.3, where `part` is 2 for the query interval and 10 for the retry time. */
function interval(most: number, part: number, ttl: number, lifeLeft: number): number {
  return Math.max(HOUR, Math.floor(Math.min(most, ttl / part, lifeLeft / part)));
}

/** `secure` tells whether the lookup found the RRset Secure. If not, only revocations count. */
export function applyRrset(
  before: TrustPoint,
  published: readonly PublishedKey[],
  { now, policy }: SignatureContext,
  secure: boolean,
): Transition {
  const signed = published.filter(({ signatures }) => signatures.length > 0);
  const revocations = signed.filter(({ key }) => hasRevokeBit(key));
  const ofTracked = revocations.filter(({ entries }) => entries.length > 0);
  const rest = revoke(before, ofTracked, now);
  const signers = signed.filter(({ key }) => !hasRevokeBit(key) && !isRevoked(rest.keys, key));
  if (!secure || signers.length === 0) return { point: rest, validated: false, unsupported: [] };

  // The revocation of an untracked key is kept too, now that the zone is known to have published it.
  const point = revoke(rest, revocations, now);
  const live = published.filter(({ key }) => !hasRevokeBit(key) && !isRevoked(point.keys, key));
  const unsupported = live
    .filter(({ key, entries }) => entries.length === 0 && isSep(key))
    .map(({ key }) => key)
    .filter((key) => !canSign(key, policy));
  const publishedFor = (entry: KeyEntry): PublishedKey | undefined =>
    live.find((one) => isEntryFor(entry, one));
  // First anchors may include a zone-signing key, or an anchor for a key that is already revoked.
  // Neither would ever be revoked again, so it would stay an anchor for ever.
  const sepSigners = signers.filter(({ key }) => isSep(key));
  const anchors = without(point.keys, (entry) => {
    const key = keyOf(entry, published);
    if (!key) return false;
    return isRevoked(point.keys, key) || (sepSigners.length > 0 && !isSep(key));
  });
  // Even an older RRset drops a pending key that it lacks. Otherwise the owner could not cancel a
  // key that an attacker added under a later signature.
  const kept = anchors.filter((entry) => entry.state !== 'pending' || publishedFor(entry));

  const validators = sepSigners.length > 0 ? sepSigners : signers;
  const signatures = validators.flatMap((signer) => signer.signatures);
  const periods = signatures.map((signature) => periodOf(signature, now));
  const inception = Math.max(...periods.map(({ from }) => from));
  const latest = Math.max(before.lastSuccess, ...before.keys.map(({ since }) => since));
  if (now < latest || inception < before.lastInception) {
    const stale = now < latest ? 'clock-went-back' : 'older-set';
    return { point: { ...point, keys: kept }, validated: true, stale, unsupported };
  }

  const ttl = Math.max(...signatures.map(({ originalTtl }) => saneTtl(originalTtl)));
  const validatingKeys = validators.map(({ key }) => key.keyTag);
  function advance({ key }: PublishedKey): KeyEntry | undefined {
    const entries = kept.filter((entry) => publishedFor(entry)?.key === key);
    const anchor = keyAnchor(point.zone, key);
    // A DS record is replaced by its key, since a revocation names the key.
    const trusted = entries.find(isTrusted);
    if (trusted) return withState({ ...trusted, anchor }, 'trusted', now);
    const [pending] = entries;
    if (!canSign(key, policy)) return pending;
    if (!pending && !isSep(key)) return undefined;
    if (!pending)
      return { ...newEntry(anchor, 'pending', now), count: 1, validatingKeys, firstTtl: ttl };
    // Unbound and earlier releases store no TTL. The first one that is seen here stands in for it.
    const waiting = { ...pending, firstTtl: pending.firstTtl ?? ttl };
    if (now >= holdDownEnd(waiting)) return withState(waiting, 'trusted', now);
    return { ...waiting, count: Math.min(pending.count + 1, MAX_COUNT) };
  }
  const absent = kept
    .filter((entry) => !publishedFor(entry))
    .map((entry) => (isTrusted(entry) ? withState(entry, 'missing', now) : entry));

  const lifeLeft = Math.min(...periods.map(({ until }) => until)) - now;
  const queryInterval = interval(15 * DAY, 2, ttl, lifeLeft);
  const next = {
    zone: point.zone,
    keys: [...live.map(advance).filter((entry) => entry !== undefined), ...absent],
    lastQueried: now,
    lastSuccess: now,
    lastInception: Math.max(inception, 0),
    nextProbe: now + queryInterval,
    queryFailed: 0,
    queryInterval,
    retryTime: interval(DAY, 10, ttl, lifeLeft),
  };
  return { point: next, validated: true, unsupported };
}
