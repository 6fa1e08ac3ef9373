// The rules of RFC 5011: turns what is proven about the keys of a DNSKEY RRset into the next state of
// the trust point.
import type { Policy } from '../validator/algorithms.js';
import { type Anchor, type Key, KeyFlag, isDs } from '../validator/dnskey.js';
import { saneTtl } from '../validator/rrset.js';
import { periodOf } from '../validator/rrsig.js';
import { type PublishedKey, canSign } from './published-keys.js';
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
  publicKeyOf,
} from './trust-point.js';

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

/** Gives a test of whether these entries have a key as revoked, under any flags. */
function revokedIn(keys: readonly KeyEntry[]): (key: Key) => boolean {
  const revoked = keys
    .filter(({ state }) => state === 'revoked')
    .map(({ anchor }) => anchor.entryPoint);
  const publicKeys = new Set(revoked.map((key) => !isDs(key) && publicKeyOf(key)));
  return (key) => publicKeys.has(publicKeyOf(key));
}

export function isSep({ flags }: Key): boolean {
  return (flags & KeyFlag.SEP) !== 0;
}

/** Removes the entries of some keys, and the pending keys that only those have validated. */
function without(keys: readonly KeyEntry[], isEnded: (entry: KeyEntry) => boolean): KeyEntry[] {
  const ended = new Set(keys.filter((entry) => entry.state !== 'revoked' && isEnded(entry)));
  const tags = [...ended].filter(isTrusted).map(({ anchor }) => anchor.entryPoint.keyTag);
  const rest: KeyEntry[] = [];
  for (const entry of keys) {
    if (ended.has(entry)) continue;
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

/** For the anchor of each entry, the first of these keys that it names. */
function byAnchor(published: readonly PublishedKey[]): Map<Anchor, Key> {
  return new Map(
    published
      .toReversed()
      .flatMap(({ key, entries }) => entries.map(({ anchor }) => [anchor, key])),
  );
}

/** Section 2.1: a key's own signature revokes it, whoever else has signed. */
function revoke(point: TrustPoint, revocations: readonly PublishedKey[], now: number): TrustPoint {
  let { keys } = point;
  for (const revocation of revocations) {
    const { key } = revocation;
    keys = without(keys, (entry) => isEntryFor(entry, revocation) || hasPublicKey(entry, key));
    if (!keys.some((entry) => hasPublicKey(entry, key)))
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
  { now, policy }: { now: number; policy: Policy },
  secure: boolean,
): Transition {
  const signed = published.filter(({ signatures }) => signatures.length > 0);
  const revocations = signed.filter(({ key }) => hasRevokeBit(key));
  const ofTracked = revocations.filter(({ entries }) => entries.length > 0);
  const rest = revoke(before, ofTracked, now);
  const wasRevoked = revokedIn(rest.keys);
  const signers = signed.filter(({ key }) => !hasRevokeBit(key) && !wasRevoked(key));
  if (!secure || signers.length === 0) return { point: rest, validated: false, unsupported: [] };

  // The revocation of an untracked key is kept too, now that the zone is known to have published it.
  const point = revoke(rest, revocations, now);
  const isRevoked = revokedIn(point.keys);
  const live = published.filter(({ key }) => !hasRevokeBit(key) && !isRevoked(key));
  const unsupported = live
    .filter(({ key, entries }) => entries.length === 0 && isSep(key))
    .map(({ key }) => key)
    .filter((key) => !canSign(key, policy));
  const [publishedKeys, liveKeys] = [byAnchor(published), byAnchor(live)];
  // First anchors may include a zone-signing key, or an anchor for a key that is already revoked.
  // Neither would ever be revoked again, so it would stay an anchor for ever.
  const sepSigners = signers.filter(({ key }) => isSep(key));
  const anchors = without(point.keys, ({ anchor }) => {
    // The key of a DS record is known only if the RRset holds it.
    const key = isDs(anchor.entryPoint) ? publishedKeys.get(anchor) : anchor.entryPoint;
    if (!key) return false;
    return isRevoked(key) || (sepSigners.length > 0 && !isSep(key));
  });
  // Even an older RRset drops a pending key that it lacks. Otherwise the owner could not cancel a
  // key that an attacker added under a later signature.
  const kept = anchors.filter((entry) => entry.state !== 'pending' || liveKeys.has(entry.anchor));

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
  const keptByAnchor = new Map(kept.map((entry) => [entry.anchor, entry]));
  function advance({ key, entries: named }: PublishedKey): KeyEntry | undefined {
    const entries = named.flatMap(({ anchor }) => keptByAnchor.get(anchor) ?? []);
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
    .filter((entry) => !liveKeys.has(entry.anchor))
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
