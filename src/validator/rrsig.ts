// Checks an RRset's signatures against the keys of one zone (RFC 4035 section 5.3).
import type { Verifier } from '../crypto/backend.js';
import { concat, equalLists, toLatin1 } from '../wire/bytes.js';
import { questionToText } from '../wire/message.js';
import { type Name, isWildcard, labelCount, sameName, suffixOf, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { recordSize, writeRecords } from '../wire/write-message.js';
import {
  algorithmToText,
  hintsOnUnsupported,
  supportedAlgorithm,
  unsupportedToText,
} from './algorithms.js';
import type { Context, Memos } from './context.js';
import {
  type ImportedKey,
  type Key,
  KeyFlag,
  type SignatureRejection,
  byKeyId,
  isRevokedIn,
} from './dnskey.js';
import { ValidationFailure } from './errors.js';
import { LIMITS, spend } from './limits.js';
import type { Link, Period, ProvenRrset, Zone } from './link.js';
import { type Rrset, type Signature, saneTtl } from './rrset.js';

/** What it takes to check a signature. A lookup's context is one. */
export interface SignatureContext extends Pick<
  Context,
  'crypto' | 'policy' | 'anchors' | 'now' | 'budget'
> {
  memos?: Pick<Memos, 'signatureChecks'>;
}

/** The keys that may sign for a zone. They have a `link` if a chain of trust has led to them. */
export interface SigningKeys extends Pick<Zone, 'name' | 'keysWith'> {
  link?: Link;
}

/** Makes revoked keys usable. They may sign one thing, their revocation (RFC 5011 section 2.1). */
export function keysForRevocation(name: Name, keys: readonly Key[]): SigningKeys {
  const usable = keys.map((key) => ({ ...key, flags: key.flags & ~KeyFlag.REVOKE }));
  return { name, keysWith: byKeyId(usable) };
}

/** The types that hold a chain of trust together. Many lookups share each of their signatures. */
const PROOF_TYPES = new Set<number>([Type.DS, Type.DNSKEY, Type.NSEC, Type.NSEC3, Type.SOA]);

/** The wildcard's parent, if the Labels field shows an expansion (RFC 4035 section 5.3.2). */
export function encloserOf(name: Name, { labels }: Signature): Name | undefined {
  return labels < labelCount(name) - (isWildcard(name) ? 1 : 0)
    ? suffixOf(name, labels)
    : undefined;
}

/**
 * A signature's validity period, in seconds since 1970. Its times wrap in 2106, so they are read as
 * the serial numbers nearest to `now` (RFC 4034 section 3.1.5, RFC 1982).
 */
export function periodOf({ inception, expiration }: Signature, now: number): Period {
  const from = now + ((inception - now) | 0);
  return { from, until: from + ((expiration - inception) | 0) };
}

/** When the signatures of all these RRsets hold. */
export function sharedPeriod(rrsets: readonly ProvenRrset[], now: number): Period {
  const periods = rrsets.map(({ signature }) => periodOf(signature, now));
  return {
    from: Math.max(...periods.map(({ from }) => from)),
    until: Math.min(...periods.map(({ until }) => until)),
  };
}

const TIME_UNITS = [
  ['day', 86400],
  ['hour', 3600],
  ['minute', 60],
] as const;

function durationToText(seconds: number): string {
  const [unit, size] = TIME_UNITS.find(([, length]) => seconds >= 2 * length) ?? ['second', 1];
  const count = Math.floor(seconds / size);
  return `${count} ${unit}${count === 1 ? '' : 's'}`;
}

/** Both ends of the period are inside it (RFC 4035 section 5.3.1). */
export function checkPeriod(
  signature: Signature,
  now: number,
): (SignatureRejection & { code: 'signature-expired' | 'signature-not-yet-valid' }) | undefined {
  const { from, until } = periodOf(signature, now);
  if (from <= now && now <= until) return undefined;
  const validFrom = isoTime(from);
  const validUntil = isoTime(until);
  const when =
    now < from
      ? `is not yet valid: it starts at ${validFrom}, ${durationToText(from - now)} after`
      : `expired at ${validUntil}, ${durationToText(now - until)} before`;
  const code = now < from ? 'signature-not-yet-valid' : 'signature-expired';
  return { code, detail: `${when} the validation time, ${isoTime(now)}`, validFrom, validUntil };
}

/** The checks of RFC 4035 section 5.3.1 that need no key. */
function checkFields(
  { policy, now }: SignatureContext,
  rrset: Rrset,
  signature: Signature,
): SignatureRejection | undefined {
  const { labels, algorithm, signer } = signature;
  if (!supportedAlgorithm(algorithm, policy)) {
    const hints = hintsOnUnsupported(algorithm);
    return {
      code: 'key-unusable',
      detail: `uses ${unsupportedToText(algorithm)}`,
      ...(hints && { hints }),
    };
  }
  // Too few labels would put the wildcard above the zone.
  if (labels > labelCount(rrset.name) || labels < labelCount(signer))
    return { code: 'signature-invalid', detail: `has an impossible label count, ${labels}` };
  // An expanded NSEC could deny any name (CVE-2017-15105). See also RFC 4592 section 4.
  const isExpandable = !PROOF_TYPES.has(rrset.type) && rrset.type !== Type.DNAME;
  if (!isExpandable && encloserOf(rrset.name, signature))
    return {
      code: 'signature-invalid',
      detail: 'is on a wildcard, which cannot stand in for this type',
    };
  return checkPeriod(signature, now);
}

function importKey(
  { anchors, policy, crypto }: SignatureContext,
  key: Key,
): ImportedKey | SignatureRejection {
  const unusable = (why: string): SignatureRejection => ({
    code: 'key-unusable',
    detail: `is by a key that ${why}`,
  });
  // RFC 4034 sections 2.1.1 and 2.1.2, and RFC 5011 section 2.1.
  if (!(key.flags & KeyFlag.ZONE))
    return { ...unusable('is no zone key'), code: 'key-not-zone-key' };
  if (key.protocol !== 3) return unusable(`has protocol ${key.protocol} instead of 3`);
  // An older RRset that is replayed holds a revoked key without its REVOKE bit.
  if (key.flags & KeyFlag.REVOKE || isRevokedIn(anchors, key)) return unusable('is revoked');
  const publicKey = supportedAlgorithm(key.algorithm, policy)?.readKey(key.publicKey, policy);
  if (typeof publicKey !== 'object') return unusable(String(publicKey));
  return { signatureBytes: publicKey.signatureBytes, verify: crypto.importKey(publicKey) };
}

/** RFC 4034 section 3.1.8.1. */
function signedData(name: Name, { type, rdatas }: Rrset, signature: Signature): Uint8Array {
  const ttl = signature.originalTtl;
  const records = rdatas.map((rdata) => ({ name, type, class: CLASS_IN, ttl, rdata }));
  return writeRecords(concat([signature.head, signature.signer]), records);
}

/** The length of `signedData`, found without building it. */
function signedSize(name: Name, { rdatas }: Rrset, { head, signer }: Signature): number {
  return rdatas.reduce(
    (sum, rdata) => sum + recordSize({ name, rdata }),
    head.length + signer.length,
  );
}

/** Enough of a signature to tell honest ones apart. An entry that is found is compared in full. */
const MEMO_KEY_BYTES = 12;

/** Does the cryptography, unless the memo has the result for the same key, data and signature. */
function checkSignature(
  context: SignatureContext,
  rrset: Rrset,
  signature: Signature,
  key: Key,
  { signatureBytes, verify }: ImportedKey,
): ReturnType<Verifier> {
  const { memos, budget, now } = context;
  const { head, signer, value } = signature;
  if (value.length !== signatureBytes) return false;
  const encloser = encloserOf(rrset.name, signature);
  const owner = encloser ? wildcardOf(encloser) : rrset.name;
  // Comparing with the memo is charged by size alone. Cryptography rounds that up to whole checks.
  const checks = (key.rdata.length + signedSize(owner, rrset, signature)) / LIMITS.bytesPerCheck;
  spend(budget, 'signatureChecks', rrset, checks);
  // Only signatures that come again are worth remembering. A wildcard's serves every name under it.
  const memoKey =
    memos && (PROOF_TYPES.has(rrset.type) || encloser) && toLatin1(value.slice(0, MEMO_KEY_BYTES));
  // The RRSIG's fields in `head` include the type and the original TTL, so this is all that is signed.
  const inputs = [key.rdata, value, head, signer, owner, ...rrset.rdatas];
  const earlier = memoKey && memos.signatureChecks.get(memoKey, now);
  if (earlier && equalLists(earlier.inputs, inputs)) return earlier.valid;

  spend(budget, 'signatureChecks', rrset, Math.ceil(checks) - checks);
  const valid = verify(signedData(owner, rrset, signature), value);
  if (!memoKey) return valid;
  // Copies, so that the memo does not keep the whole reply alive.
  const check = { inputs: inputs.map((bytes) => bytes.slice()), valid };
  memos.signatureChecks.set(memoKey, check, now);
  // If the check could not be made, the entry must match nothing, so that it is tried again.
  if (typeof valid === 'object')
    void valid.then((result) => {
      if (result === undefined) check.inputs = [];
    });
  return valid;
}

/** RFC 4035 section 5.3.3. */
function expiryOf(rrset: Rrset, signature: Signature, now: number): number {
  const ttl = Math.min(rrset.ttl, signature.ttl, saneTtl(signature.originalTtl));
  return Math.min(now + ttl, periodOf(signature, now).until);
}

export function signedBy({ keyTag, signer, algorithm }: Signature): string {
  return `signed by key ${keyTag} of ${nameToText(signer)} with ${algorithmToText(algorithm)}`;
}

const NO_SUCH_KEY: SignatureRejection = {
  code: 'key-missing',
  detail: 'names a key that is not among the proven ones',
};
const MISMATCH: SignatureRejection = { code: 'signature-invalid', detail: 'does not verify' };
const NO_CRYPTO: SignatureRejection = {
  code: 'crypto-unavailable',
  detail: 'cannot be checked: this runtime lacks the algorithm, and the code for it did not load',
};
const TOO_MANY_KEYS: SignatureRejection = {
  code: 'limit-keys-per-tag',
  detail: `fits none of the first ${LIMITS.keysPerTag} keys with that tag`,
};
const TOO_MANY_FAILURES: SignatureRejection = {
  code: 'limit-failed-checks',
  detail: `was not tried, since ${LIMITS.failedChecksPerRrset} checks of that RRset had failed`,
};

/**
 * One valid signature is enough (RFC 6840 section 5.4). If there is none, this throws the failure
 * that got furthest. A signature on a wildcard also needs the proof that `proveRrset` asks for.
 */
export async function verifyRrset(
  context: SignatureContext,
  rrset: Rrset,
  zone: SigningKeys,
): Promise<ProvenRrset> {
  function failed(
    { keyTag }: Signature,
    { code, detail, ...more }: SignatureRejection,
  ): ValidationFailure {
    const subject = `the signature on ${questionToText(rrset)} by key ${keyTag} of ${nameToText(zone.name)}`;
    // A signature that holds further up vouches for the clock. None stands above an anchor's keys.
    if (more.validFrom && !zone.link?.parent) more.hints = [{ code: 'check-clock' }];
    return new ValidationFailure(code, `${subject} ${detail}`, rrset, zone.link, more);
  }

  let furthest: { signature: Signature; failure: SignatureRejection } | undefined;
  let failedChecks = 0;
  for (const signature of rrset.signatures) {
    if (!sameName(signature.signer, zone.name)) continue;
    const keys = zone.keysWith(signature);
    const failure = keys.length === 0 ? NO_SUCH_KEY : checkFields(context, rrset, signature);
    if (failure) {
      if (!furthest || furthest.failure === NO_SUCH_KEY) furthest = { signature, failure };
      continue;
    }
    for (const [tried, key] of keys.entries()) {
      if (tried === LIMITS.keysPerTag) throw failed(signature, TOO_MANY_KEYS);
      if (failedChecks === LIMITS.failedChecksPerRrset) throw failed(signature, TOO_MANY_FAILURES);
      const imported = (key.imported ??= importKey(context, key));
      const valid =
        'verify' in imported && (await checkSignature(context, rrset, signature, key, imported));
      if (valid) return { rrset, signature, expires: expiryOf(rrset, signature, context.now) };
      if (valid === undefined) throw failed(signature, NO_CRYPTO);
      failedChecks++;
      furthest = { signature, failure: 'verify' in imported ? MISMATCH : imported };
    }
  }
  if (furthest) throw failed(furthest.signature, furthest.failure);
  const detail = `${questionToText(rrset)} has no signature by ${nameToText(zone.name)}`;
  throw new ValidationFailure('signature-missing', detail, rrset, zone.link);
}
