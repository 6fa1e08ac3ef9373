// Follows DS, CDS and CDNSKEY records to a zone's keys and their signatures, as a validator would
// (RFC 4035 section 5.2).
import {
  ALGORITHMS,
  DIGESTS,
  SHA1_DIGEST,
  supportedAlgorithm,
} from '../../validator/algorithms.js';
import { type EntryPoint, type Key, byKeyId, isDs } from '../../validator/dnskey.js';
import { identifiesKey } from '../../validator/ds.js';
import { ValidationFailure } from '../../validator/errors.js';
import { LIMITS, createBudget } from '../../validator/limits.js';
import type { Signature } from '../../validator/rrset.js';
import { type SignatureContext, periodOf, verifyRrset } from '../../validator/rrsig.js';
import { type ZoneProblem, problem } from '../problem.js';
import type { ZoneRrset } from './rrsets.js';

/** A zone's DNSKEY RRset, and what it takes to check signatures with it. */
export interface ApexKeys {
  context: Omit<SignatureContext, 'budget'>;
  dnskeys: ZoneRrset;
  keys: Key[];
}

export function isImplemented(one: EntryPoint): boolean {
  return ALGORITHMS.has(one.algorithm) && (!isDs(one) || DIGESTS.has(one.digestType));
}

function preferring<T>(items: readonly T[], isPreferred: (item: T) => boolean): readonly T[] {
  return items.some(isPreferred) ? items.filter(isPreferred) : items;
}

/** Validators ignore what they do not support, and SHA-1 beside a stronger digest (RFC 4509 section 3). */
export function followed({ context }: ApexKeys, all: readonly EntryPoint[]): readonly EntryPoint[] {
  const supported = preferring(
    all.filter(isImplemented),
    ({ algorithm }) => supportedAlgorithm(algorithm, context.policy) !== undefined,
  );
  return preferring(supported, (one) => !isDs(one) || one.digestType !== SHA1_DIGEST);
}

/** Pairs each entry point with the key that it identifies, if that is among `keys`. */
export async function matchKeys(
  { context: { crypto }, dnskeys, keys }: ApexKeys,
  entryPoints: readonly EntryPoint[],
): Promise<Map<EntryPoint, Key>> {
  const keysWith = byKeyId(keys);
  const matches = new Map<EntryPoint, Key>();
  for (const one of entryPoints) {
    const context = { crypto, budget: createBudget() };
    for (const key of keysWith(one).slice(0, LIMITS.keysPerTag))
      if (await identifiesKey(context, one, dnskeys.name, key)) matches.set(one, key);
  }
  return matches;
}

export async function keysNamed(apex: ApexKeys, by: readonly EntryPoint[]): Promise<Key[]> {
  return [...new Set((await matchKeys(apex, by)).values())];
}

/** Of the valid signatures by these keys, gives the one that ends last. */
export async function lastSignature(
  { context }: ApexKeys,
  rrset: ZoneRrset,
  keys: readonly Key[],
): Promise<Signature | undefined> {
  const untilOf = (signature: Signature): number => periodOf(signature, context.now).until;
  const signatures = rrset.signatures.toSorted((a, b) => untilOf(b) - untilOf(a));
  // A zone that has only SHA-1 is reported as such, and its signatures are verified all the same.
  const policy = { ...context.policy, allowSha1: true };
  try {
    const { signature } = await verifyRrset(
      { ...context, policy, budget: createBudget() },
      { ...rrset, signatures },
      { name: rrset.name, keysWith: byKeyId(keys) },
    );
    return signature;
  } catch (error) {
    if (error instanceof ValidationFailure && error.reason.code !== 'crypto-unavailable')
      return undefined;
    throw error;
  }
}

/** Each algorithm in a DS RRset must sign the DNSKEY RRset (RFC 4035 section 2.2). */
export async function algorithmsNotSigning(
  apex: ApexKeys,
  all: readonly EntryPoint[],
): Promise<number[]> {
  const entryPoints = all.filter(isImplemented);
  const keys = await keysNamed(apex, entryPoints);
  const lacking: number[] = [];
  for (const algorithm of new Set(entryPoints.map((one) => one.algorithm))) {
    const own = keys.filter((key) => key.algorithm === algorithm);
    if (!(await lastSignature(apex, apex.dnskeys, own))) lacking.push(algorithm);
  }
  return lacking;
}

/** Restates the failure of a runtime that lacks an algorithm. Any other error is thrown again. */
export function lackOfCrypto(error: unknown, { name, place }: ZoneRrset): ZoneProblem {
  if (!(error instanceof ValidationFailure && error.reason.code === 'crypto-unavailable'))
    throw error;
  const fix = 'run the check where the runtime has this algorithm';
  return problem('crypto-unavailable', name, place, error.reason.detail, fix);
}
