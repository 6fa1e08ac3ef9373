// Checks a record set against the keys of one zone (RFC 4035 section 5.3).
import { NO_BYTES, concat, equalBytes, toLatin1 } from '../wire/bytes.js';
import { questionToText } from '../wire/message.js';
import { type Name, isWildcard, labelCount, sameName, suffixOf, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { writeRecords } from '../wire/write-message.js';
import { type Key, KeyFlag, type Signer } from './dnskey.js';
import { type Rrset, type Signature, saneTtl } from './rrset.js';
import { ValidationFailure } from './failure.js';
import { LIMITS, spend } from './limits.js';
import type { Flaw } from '../reason.js';
import type { Check, Run } from './context.js';
import type { Zone } from './steps.js';
import { algorithmToText, supportedAlgorithm, unsupportedToText } from './algorithms.js';
import { periodOf, untimely } from './validity.js';

/** What it takes to check a signature. */
export type Checker = Pick<Run, 'crypto' | 'policy' | 'now' | 'budget' | 'checks'>;

interface Verified {
  expires: number;
  /** Set if the signature is on this name's wildcard. The set then needs a proof of that as well. */
  encloser: Name | undefined;
  signature: Signature;
}

/** The types that hold a chain of trust together. Many lookups share each of their signatures. */
const STRUCTURAL = new Set<number>([Type.DS, Type.DNSKEY, Type.NSEC, Type.NSEC3, Type.SOA]);

/** The wildcard's parent, if the Labels field shows an expansion (RFC 4035 section 5.3.2). */
export function encloserOf(name: Name, { labels }: Signature): Name | undefined {
  return labels < labelCount(name) - (isWildcard(name) ? 1 : 0)
    ? suffixOf(name, labels)
    : undefined;
}

/** The checks of RFC 4035 section 5.3.1 that need no key. */
function flawInSignature(run: Checker, rrset: Rrset, signature: Signature): Flaw | undefined {
  const { labels, algorithm, signer } = signature;
  if (!supportedAlgorithm(algorithm, run.policy)) {
    return { code: 'key-unusable', problem: `uses ${unsupportedToText(algorithm)}` };
  }
  // Too few labels would put the wildcard above the zone.
  if (labels > labelCount(rrset.name) || labels < labelCount(signer)) {
    return { code: 'signature-invalid', problem: `has an impossible label count, ${labels}` };
  }
  // An expanded NSEC could deny any name (CVE-2017-15105). See also RFC 4592 section 4.
  const isExpandable = !STRUCTURAL.has(rrset.type) && rrset.type !== Type.DNAME;
  if (!isExpandable && encloserOf(rrset.name, signature)) {
    const problem = 'is on a wildcard, which cannot stand in for this type';
    return { code: 'signature-invalid', problem };
  }
  return untimely(periodOf(signature, run.now), run.now);
}

function importKey(run: Checker, key: Key): Signer | Flaw {
  const unusable = (problem: string): Flaw => ({
    code: 'key-unusable',
    problem: `is by a key that ${problem}`,
  });
  // RFC 4034 sections 2.1.1 and 2.1.2, and RFC 5011 section 2.1.
  if (!(key.flags & KeyFlag.ZONE))
    return { ...unusable('is no zone key'), code: 'key-not-zone-key' };
  if (key.protocol !== 3) return unusable(`has protocol ${key.protocol} instead of 3`);
  if (key.flags & KeyFlag.REVOKE) return unusable('is revoked');
  const publicKey = supportedAlgorithm(key.algorithm, run.policy)?.readKey(
    key.publicKey,
    run.policy,
  );
  if (typeof publicKey !== 'object') return unusable(String(publicKey));
  return { signatureBytes: publicKey.signatureBytes, verify: run.crypto.importKey(publicKey) };
}

/** RFC 4034 section 3.1.8.1. */
function signedData({ name, type, rdatas }: Rrset, signature: Signature): Uint8Array {
  const ttl = signature.originalTtl;
  const records = rdatas.map((rdata) => ({ name, type, class: CLASS_IN, ttl, rdata }));
  return writeRecords(concat([signature.head, signature.signer]), records);
}

function holds(
  run: Checker,
  rrset: Rrset,
  signature: Signature,
  key: Key,
  { signatureBytes, verify }: Signer,
): Check['valid'] {
  const { value } = signature;
  if (value.length !== signatureBytes) return false;
  const encloser = encloserOf(rrset.name, signature);
  const signed = encloser ? { ...rrset, name: wildcardOf(encloser) } : rrset;
  const data = signedData(signed, signature);
  // A wildcard's signature is the same for every name under it.
  const id = (STRUCTURAL.has(rrset.type) || encloser) && toLatin1(value);
  const earlier = id && run.checks.get(id, run.now);
  if (earlier && equalBytes(earlier.key, key.rdata) && equalBytes(earlier.data, data))
    return earlier.valid;

  spend(run.budget, 'signatureChecks', rrset, Math.ceil(data.length / LIMITS.bytesPerCheck));
  const valid = verify(data, value);
  if (!id) return valid;
  const check = { key: key.rdata, data, valid };
  run.checks.set(id, check, run.now, Infinity, data.length, [key.rdata]);
  // A check that could not be made is tried again the next time.
  if (typeof valid === 'object') void valid.then((result) => result ?? (check.data = NO_BYTES));
  return valid;
}

function verified(run: Checker, rrset: Rrset, signature: Signature): Verified {
  // RFC 4035 section 5.3.3.
  const ttl = Math.min(rrset.ttl, signature.ttl, saneTtl(signature.originalTtl));
  return {
    expires: Math.min(run.now + ttl, periodOf(signature, run.now).until),
    encloser: encloserOf(rrset.name, signature),
    signature,
  };
}

export function signedBy({ keyTag, signer, algorithm }: Signature): string {
  return `signed by key ${keyTag} of ${nameToText(signer)} with ${algorithmToText(algorithm)}`;
}

function failure(rrset: Rrset, zone: Zone, signature: Signature, flaw: Flaw): ValidationFailure {
  const message = `the signature on ${questionToText(rrset)} by key ${signature.keyTag} of ${nameToText(zone.name)} ${flaw.problem}`;
  const failed = new ValidationFailure(flaw.code, message, rrset, zone.link);
  Object.assign(failed.reason, flaw.period);
  return failed;
}

const NO_SUCH_KEY: Flaw = {
  code: 'key-missing',
  problem: 'names a key that is not among the proven ones',
};
const MISMATCH: Flaw = { code: 'signature-invalid', problem: 'does not verify' };
const NO_MEANS: Flaw = {
  code: 'crypto-unavailable',
  problem: 'cannot be checked: this runtime lacks the algorithm, and the code for it did not load',
};
const TOO_MANY_KEYS: Flaw = {
  code: 'limit-keys-per-tag',
  problem: `fits none of the first ${LIMITS.keysPerTag} keys with that tag`,
};
const TOO_MANY_FAILURES: Flaw = {
  code: 'limit-failed-checks',
  problem: `was not tried, since ${LIMITS.failedChecksPerRrset} checks of that set had failed`,
};

/** One valid signature is enough (RFC 6840 section 5.4). Throws the most telling flaw if none is. */
export async function verifyRrset(run: Checker, rrset: Rrset, zone: Zone): Promise<Verified> {
  let worst: [Signature, Flaw] | undefined;
  let failedChecks = 0;
  for (const signature of rrset.signatures) {
    if (!sameName(signature.signer, zone.name)) continue;
    const keys = zone.keysWith(signature);
    const flaw = keys.length === 0 ? NO_SUCH_KEY : flawInSignature(run, rrset, signature);
    if (flaw) {
      if (!worst || worst[1] === NO_SUCH_KEY) worst = [signature, flaw];
      continue;
    }
    for (let tried = 0; tried < keys.length; tried++) {
      const key = keys[tried];
      if (tried === LIMITS.keysPerTag) throw failure(rrset, zone, signature, TOO_MANY_KEYS);
      if (failedChecks === LIMITS.failedChecksPerRrset)
        throw failure(rrset, zone, signature, TOO_MANY_FAILURES);
      const signer = (key.signer ??= importKey(run, key));
      const checked = 'verify' in signer && holds(run, rrset, signature, key, signer);
      const valid = typeof checked === 'object' ? await checked : checked;
      if (valid) return verified(run, rrset, signature);
      if (valid === undefined) throw failure(rrset, zone, signature, NO_MEANS);
      failedChecks++;
      worst = [signature, 'verify' in signer ? MISMATCH : signer];
    }
  }
  if (worst) throw failure(rrset, zone, ...worst);
  const message = `${questionToText(rrset)} has no signature by ${nameToText(zone.name)}`;
  throw new ValidationFailure('signature-missing', message, rrset, zone.link);
}
