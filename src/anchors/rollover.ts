// The rules of RFC 5011. `examineKeys` finds what the signatures on a DNSKEY RRset prove about each
// key, and `applyRrset` turns that into the next state of the trust point.
import { type Policy, supportedAlgorithm } from '../validator/algorithms.js';
import type { Context } from '../validator/context.js';
import { type Key, KeyFlag, isDs, readKey, sameKeyId } from '../validator/dnskey.js';
import { identifiesKey, zoneOf } from '../validator/ds.js';
import { ValidationFailure } from '../validator/errors.js';
import { extend } from '../validator/link.js';
import { type Rrset, type Signature, saneTtl } from '../validator/rrset.js';
import { periodOf, verifyRrset } from '../validator/rrsig.js';
import {
  DAY,
  HOUR,
  type Standing,
  type Tracked,
  type TrustPoint,
  holdDownEnd,
  isTrusted,
  keyAnchor,
  sameSecret,
  track,
  withRevokeFlag,
} from './trust-point.js';

/** A key of the set. */
export interface Published {
  key: Key;
  /** The entries that stand for it, with or without its REVOKE flag. */
  entries: Tracked[];
  /** Its valid signatures on the set. They are checked only if it is trusted or flagged. */
  signatures: Signature[];
}

export function isFlagged({ flags }: Key): boolean {
  return (flags & KeyFlag.REVOKE) !== 0;
}

/** A check that fails, or that the work limits forbid, proves nothing. */
function unproven(error: unknown): false {
  if (error instanceof ValidationFailure) return false;
  throw error;
}

async function signaturesBy(checker: Context, rrset: Rrset, key: Key): Promise<Signature[]> {
  // The one thing that a revoked key may sign is its revocation (RFC 5011 section 2.1).
  const signer = { ...key, flags: key.flags & ~KeyFlag.REVOKE };
  const zone = zoneOf([signer], extend(undefined, rrset, { detail: '', expires: Infinity }));
  const valid: Signature[] = [];
  for (const signature of rrset.signatures.filter((one) => sameKeyId(one, key))) {
    const alone = { ...rrset, signatures: [signature] };
    if (await verifyRrset(checker, alone, zone).catch(unproven)) valid.push(signature);
  }
  return valid;
}

export async function examine(
  checker: Context,
  tracked: readonly Tracked[],
  rrset: Rrset,
): Promise<Published[]> {
  const published: Published[] = [];
  for (const key of rrset.rdatas.map(readKey)) {
    const plain = withRevokeFlag(key, false);
    const entries: Tracked[] = [];
    for (const entry of tracked) {
      const isSame =
        (isFlagged(key) && sameSecret(entry, key)) ||
        (await identifiesKey(checker, entry.anchor.entryPoint, rrset.name, plain).catch(unproven));
      if (isSame) entries.push(entry);
    }
    published.push({ key, entries, signatures: [] });
  }
  // Strangers come last, so that they cannot use up the work limits.
  const known = published.filter(({ key, entries }) =>
    isFlagged(key) ? entries.length > 0 : entries.some(isTrusted),
  );
  const strangers = published.filter(({ key, entries }) => isFlagged(key) && entries.length === 0);
  for (const one of [...known, ...strangers])
    one.signatures = await signaturesBy(checker, rrset, one.key);
  return published;
}

/** Unbound keeps the count in a byte. */
const MAX_COUNT = 250;

export interface Occasion {
  now: number;
  policy: Policy;
  /** Whether the lookup found the set Secure. If not, only revocations count. */
  secure: boolean;
}

export interface Step {
  point: TrustPoint;
  /** Whether a key that is still trusted signed the set. */
  validated: boolean;
  /** Why a validated set could take trust away, but add none. */
  stale?: 'clock-went-back' | 'older-set';
  /** Key-signing keys that cannot be used, and so are never trusted. */
  unsupported: Key[];
}

function canSign(key: Key, policy: Policy): boolean {
  const parsed = supportedAlgorithm(key.algorithm, policy)?.readKey(key.publicKey, policy);
  return typeof parsed === 'object' && key.protocol === 3 && (key.flags & KeyFlag.ZONE) !== 0;
}

function isRevoked(keys: readonly Tracked[], key: Key): boolean {
  return keys.some((entry) => entry.standing === 'revoked' && sameSecret(entry, key));
}

function isSep({ flags }: Key): boolean {
  return (flags & KeyFlag.SEP) !== 0;
}

/** Removes the entries of some keys, and the pending keys that only those have validated. */
function without(keys: readonly Tracked[], isEnded: (entry: Tracked) => boolean): Tracked[] {
  const ended = keys.filter((entry) => entry.standing !== 'revoked' && isEnded(entry));
  const tags = ended.filter(isTrusted).map(({ anchor }) => anchor.entryPoint.keyTag);
  const rest: Tracked[] = [];
  for (const entry of keys) {
    if (ended.includes(entry)) continue;
    const vouchers = entry.vouchers.filter((tag) => !tags.includes(tag));
    // Section 2.2: a thief may have added it. Where its vouchers are unknown, that is assumed.
    if (entry.standing === 'pending' && tags.length > 0 && vouchers.length === 0) continue;
    rest.push({ ...entry, vouchers });
  }
  return rest;
}

function standsFor({ anchor }: Tracked, { entries }: Published): boolean {
  return entries.some((entry) => entry.anchor === anchor);
}

/** The key of an entry. That of a DS record is known only if the RRset holds it. */
function keyOf(entry: Tracked, published: readonly Published[]): Key | undefined {
  const { entryPoint } = entry.anchor;
  return isDs(entryPoint) ? published.find((one) => standsFor(entry, one))?.key : entryPoint;
}

/** Section 2.1: a key's own signature revokes it, whoever else has signed. */
function revoke(point: TrustPoint, revocations: readonly Published[], now: number): TrustPoint {
  let { keys } = point;
  for (const revocation of revocations) {
    const { key } = revocation;
    keys = without(keys, (entry) => standsFor(entry, revocation) || sameSecret(entry, key));
    if (!isRevoked(keys, key)) keys = [...keys, track(keyAnchor(point.zone, key), 'revoked', now)];
  }
  return keys === point.keys ? point : { ...point, keys };
}

function moved(entry: Tracked, standing: Standing, now: number): Tracked {
  const isSettled = entry.standing === standing && entry.since > 0;
  return isSettled ? entry : track(entry.anchor, standing, now);
}

/** Section 2.3, where `part` is 2 for the query interval and 10 for the retry time. */
function interval(most: number, part: number, ttl: number, lifeLeft: number): number {
  return Math.max(HOUR, Math.floor(Math.min(most, ttl / part, lifeLeft / part)));
}

export function applySet(
  before: TrustPoint,
  published: readonly Published[],
  { now, policy, secure }: Occasion,
): Step {
  const signed = published.filter(({ signatures }) => signatures.length > 0);
  const revocations = signed.filter(({ key }) => isFlagged(key));
  const ofTracked = revocations.filter(({ entries }) => entries.length > 0);
  const rest = revoke(before, ofTracked, now);
  const signers = signed.filter(({ key }) => !isFlagged(key) && !isRevoked(rest.keys, key));
  if (!secure || signers.length === 0) return { point: rest, validated: false, unsupported: [] };

  // A stranger's revocation is kept as well, now that the zone is known to have published it.
  const strangers = revocations.filter(({ entries }) => entries.length === 0);
  const point = revoke(rest, strangers, now);
  const live = published.filter(({ key }) => !isFlagged(key) && !isRevoked(point.keys, key));
  const unsupported = live
    .filter(({ key, entries }) => entries.length === 0 && isSep(key))
    .map(({ key }) => key)
    .filter((key) => !canSign(key, policy));
  const holderOf = (entry: Tracked): Published | undefined =>
    live.find((one) => standsFor(entry, one));
  // First anchors may include a zone-signing key, or an anchor for a key that is already revoked.
  // Neither would ever be revoked again, so it would stay an anchor for ever.
  const sepSigners = signers.filter(({ key }) => isSep(key));
  const anchors = without(point.keys, (entry) => {
    const key = keyOf(entry, published);
    if (!key) return false;
    return isRevoked(point.keys, key) || (sepSigners.length > 0 && !isSep(key));
  });
  // Even an older set ends a wait. Otherwise a thief who signs later than the owner would win.
  const kept = anchors.filter((entry) => entry.standing !== 'pending' || holderOf(entry));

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
  const vouchers = validators.map(({ key }) => key.keyTag);
  function advance({ key }: Published): Tracked | [] {
    const entries = kept.filter((entry) => holderOf(entry)?.key === key);
    const anchor = keyAnchor(point.zone, key);
    // A DS record gives way to its key, which is what a revocation will name.
    const trusted = entries.find(isTrusted);
    if (trusted) return moved({ ...trusted, anchor }, 'trusted', now);
    const [pending] = entries;
    if (!canSign(key, policy)) return pending ?? [];
    if (!pending)
      return isSep(key)
        ? { ...track(anchor, 'pending', now), count: 1, vouchers, firstTtl: ttl }
        : [];
    // Unbound and earlier releases store no TTL. The first one that is seen here stands in for it.
    const waiting = { ...pending, firstTtl: pending.firstTtl ?? ttl };
    if (now >= holdDownEnd(waiting)) return moved(waiting, 'trusted', now);
    return { ...waiting, count: Math.min(pending.count + 1, MAX_COUNT) };
  }
  const absent = kept
    .filter((entry) => !holderOf(entry))
    .map((entry) => (isTrusted(entry) ? moved(entry, 'missing', now) : entry));

  const lifeLeft = Math.min(...periods.map(({ until }) => until)) - now;
  const queryInterval = interval(15 * DAY, 2, ttl, lifeLeft);
  const next = {
    zone: point.zone,
    keys: [...live.flatMap(advance), ...absent],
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
