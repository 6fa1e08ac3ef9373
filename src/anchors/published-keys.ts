// Finds what the signatures on a DNSKEY RRset prove about each of its keys. A lookup stops at the
// first good signature and ignores revoked keys, but an update needs them all (RFC 5011).
import { type Policy, supportedAlgorithm } from '../validator/algorithms.js';
import { type Key, KeyFlag, byKeyId, isDs, readKey } from '../validator/dnskey.js';
import { identifiesKey } from '../validator/ds.js';
import { ValidationFailure } from '../validator/errors.js';
import { REVOCATION_LIMITS, createBudget, createTally } from '../validator/limits.js';
import type { Rrset, Signature } from '../validator/rrset.js';
import { type SignatureContext, keysForRevocation, verifyRrset } from '../validator/rrsig.js';
import {
  type KeyEntry,
  hasRevokeBit,
  isTrusted,
  publicKeyOf,
  withRevokeBit,
} from './trust-point.js';

export interface PublishedKey {
  key: Key;
  /** The entries of the trust point that name it, with or without its REVOKE bit. */
  entries: KeyEntry[];
  /** Its valid signatures on the RRset, where they were checked. For a revocation, one is enough. */
  signatures: Signature[];
}

export interface Examination {
  published: PublishedKey[];
  /** Why some check could not be made. The signatures that are listed are valid all the same. */
  failure?: ValidationFailure;
}

export function canSign(key: Key, policy: Policy): boolean {
  const parsed = supportedAlgorithm(key.algorithm, policy)?.readKey(key.publicKey, policy);
  return typeof parsed === 'object' && key.protocol === 3 && (key.flags & KeyFlag.ZONE) !== 0;
}

/** For `catch`: a Bogus signature proves nothing. One that could not be checked is thrown again. */
function invalid(error: unknown): false {
  if (error instanceof ValidationFailure && error.status === 'bogus') return false;
  throw error;
}

/** For `catch`: returns why a check could not be made, and throws any other error again. */
function unchecked(error: unknown): ValidationFailure {
  if (error instanceof ValidationFailure) return error;
  throw error;
}

/** Fills in `entries`. The trust point is indexed, since it and the RRset can both be long. */
async function findEntries(
  context: SignatureContext,
  tracked: readonly KeyEntry[],
  { name }: Rrset,
  published: readonly PublishedKey[],
): Promise<void> {
  const withId = byKeyId(tracked.map((entry) => ({ ...entry.anchor.entryPoint, entry })));
  const withPublicKey = new Map<string, KeyEntry[]>();
  for (const entry of tracked) {
    const { entryPoint } = entry.anchor;
    if (isDs(entryPoint)) continue;
    const id = publicKeyOf(entryPoint);
    withPublicKey.set(id, [...(withPublicKey.get(id) ?? []), entry]);
  }
  for (const { key, entries } of published) {
    if (hasRevokeBit(key)) entries.push(...(withPublicKey.get(publicKeyOf(key)) ?? []));
    const plain = withRevokeBit(key, false);
    for (const { entry } of withId(plain))
      if (
        !entries.includes(entry) &&
        (await identifiesKey(context, entry.anchor.entryPoint, name, plain))
      )
        entries.push(entry);
  }
}

/** Fills in `signatures`. Each is checked alone, so that false ones do not end the search. */
async function findSignatures(
  context: SignatureContext,
  rrset: Rrset,
  { key, signatures }: PublishedKey,
): Promise<void> {
  const signer = keysForRevocation(rrset.name, [key]);
  for (const signature of rrset.signatures) {
    if (!(await verifyRrset(context, { ...rrset, signatures: [signature] }, signer).catch(invalid)))
      continue;
    signatures.push(signature);
    if (hasRevokeBit(key)) return;
  }
}

/** One key whose signatures cannot be checked does not keep the others from being tried. */
async function checkSigners(
  context: SignatureContext,
  rrset: Rrset,
  signers: readonly PublishedKey[],
): Promise<ValidationFailure | void> {
  const signaturesBy = byKeyId(rrset.signatures);
  let first: ValidationFailure | void = undefined;
  for (const signer of signers) {
    const signatures = [...signaturesBy(signer.key)];
    if (signatures.length === 0 || !canSign(signer.key, context.policy)) continue;
    const failure = await findSignatures(context, { ...rrset, signatures }, signer).catch(
      unchecked,
    );
    first ??= failure;
  }
  return first;
}

function revokesTrackedKey({ key, entries }: PublishedKey): boolean {
  return hasRevokeBit(key) && entries.some(({ state }) => state !== 'revoked');
}

function countsIfSecure({ key, entries }: PublishedKey): boolean {
  return hasRevokeBit(key) ? entries.length === 0 : entries.some(isTrusted);
}

/**
 * Any reply can revoke a tracked key, so those signatures are checked first, under limits that no
 * flood in one reply can reach. A forger's own keys cost no check: the other signatures matter only
 * if the lookup found the RRset `secure`, and they get the usual limits.
 */
export async function examineKeys(
  settings: Omit<SignatureContext, 'budget'>,
  tracked: readonly KeyEntry[],
  rrset: Rrset,
  secure: boolean,
): Promise<Examination> {
  const published = rrset.rdatas.map((rdata): PublishedKey => ({
    key: readKey(rdata),
    entries: [],
    signatures: [],
  }));
  const ample = { ...settings, budget: createBudget(createTally(), REVOCATION_LIMITS) };
  const unmatched = await findEntries(ample, tracked, rrset, published).catch(unchecked);
  const unrevoked = await checkSigners(ample, rrset, published.filter(revokesTrackedKey));
  let failure = unmatched ?? unrevoked;
  if (secure && !failure) {
    const usual = { ...settings, budget: createBudget() };
    failure = await checkSigners(usual, rrset, published.filter(countsIfSecure));
  }
  return { published, ...(failure && { failure }) };
}
