// Proofs from NSEC3 records (RFC 5155 section 8).
import type { CryptoBackend } from '../crypto/backend.js';
import { compareBytes, concat, toLatin1, u16 } from '../wire/bytes.js';
import type { Question } from '../wire/message.js';
import {
  type Name,
  labelCount,
  labelsOf,
  lowerCase,
  nameKey,
  namesBetween,
  parentOf,
  sameName,
  suffixOf,
  wildcardOf,
} from '../wire/name.js';
import { splitRdata } from '../wire/rdata.js';
import { fromBase32Hex } from '../wire/text/encodings.js';
import { nameToText } from '../wire/text/names.js';
import { Type, hasType, isTypeBitmap } from '../wire/types.js';
import { type Context, digestOf } from './context.js';
import { spend } from './limits.js';
import {
  type Proof,
  type ProofResult,
  type Prover,
  type TypeList,
  type Unproven,
  deniedAtName,
  deniedAtWildcard,
  hidesDescendants,
  isDelegation,
  unproven,
} from './proof.js';
import type { Rrset } from './rrset.js';

const SHA1 = 1;
const SHA1_BYTES = 20;
const OPT_OUT = 1;

export interface Nsec3 extends TypeList {
  optOut: boolean;
  iterations: number;
  salt: Uint8Array;
  /** Iterations and salt, as part of a map key. */
  parameters: string;
  owner: Uint8Array;
  next: Uint8Array;
}

export function readNsec3(rrset: Rrset, zone: Name): Nsec3 | undefined {
  const fields = splitRdata(Type.NSEC3, rrset.rdatas[0]);
  if (!fields || rrset.name.length === 1 || !sameName(parentOf(rrset.name), zone)) return undefined;
  const [[algorithm], [flags], iterations, salt, next, bitmap] = fields;
  // Sections 8.1 and 8.2: records with an unknown hash or flag are ignored.
  if (algorithm !== SHA1 || flags > OPT_OUT) return undefined;
  const owner = fromBase32Hex(toLatin1(labelsOf(rrset.name)[0]));
  if (!isTypeBitmap(bitmap) || owner?.length !== SHA1_BYTES || next[0] !== SHA1_BYTES)
    return undefined;
  return {
    optOut: flags === OPT_OUT,
    iterations: u16(iterations, 0),
    salt: salt.slice(1),
    parameters: toLatin1(iterations) + toLatin1(salt),
    owner,
    next: next.slice(1),
    bitmap,
    rrset,
  };
}

/** Section 5. */
export async function hashName(
  crypto: CryptoBackend,
  name: Name,
  { salt, iterations }: Pick<Nsec3, 'salt' | 'iterations'>,
): Promise<Uint8Array> {
  const subject = { name, type: Type.NSEC3 };
  let digest = await digestOf({ crypto }, 'sha1', concat([lowerCase(name), salt]), subject);
  const salted = concat([digest, salt]);
  for (let i = 0; i < iterations; i++) {
    salted.set(digest);
    digest = await digestOf({ crypto }, 'sha1', salted, subject);
  }
  return digest;
}

function hashKey(name: Name, { parameters }: Nsec3): string {
  return parameters + nameKey(name);
}

/** `hashName` within a lookup, which is charged for each hash and computes it once. */
export async function nsec3Hash(context: Context, name: Name, record: Nsec3): Promise<Uint8Array> {
  const key = hashKey(name, record);
  const known = context.nsec3Hashes.get(key);
  if (known) return known;
  spend(context.budget, 'nsec3Hashes', { name, type: Type.NSEC3 });
  const digest = await hashName(context.crypto, name, record);
  context.nsec3Hashes.set(key, digest);
  return digest;
}

function covers({ owner, next }: Nsec3, hashed: Uint8Array): boolean {
  const afterOwner = compareBytes(owner, hashed) < 0;
  const beforeNext = compareBytes(hashed, next) < 0;
  // The last record wraps round to the first.
  return compareBytes(owner, next) < 0 ? afterOwner && beforeNext : afterOwner || beforeNext;
}

/** A record that matches `name` and one that covers it, going by the hashes that the lookup has already. */
export function conflictOver(
  { nsec3Hashes }: Context,
  records: readonly Nsec3[],
  name: Name,
): [matching: Nsec3, covering: Nsec3] | undefined {
  const find = (test: (record: Nsec3, hashed: Uint8Array) => boolean): Nsec3 | undefined =>
    records.find((record) => {
      const hashed = nsec3Hashes.get(hashKey(name, record));
      return hashed !== undefined && test(record, hashed);
    });
  const matching = find(({ owner }, hashed) => compareBytes(owner, hashed) === 0);
  const covering = find(covers);
  return matching && covering && [matching, covering];
}

/** The parent's record at a cut with no DS: whatever is at or below it is unsigned. */
function unsignedCut(record: Nsec3, result: Proof['result']): Proof | undefined {
  if (!isDelegation(record) || hasType(record.bitmap, Type.DS)) return undefined;
  return { result, uses: [record.rrset], insecure: 'unsigned-delegation' };
}

/** The records with one salt and one iteration count. A zone that changes those has two chains. */
interface Nsec3Chain {
  records: Nsec3[];
  byOwner: Map<string, Nsec3>;
}

function chainsOf(records: readonly Nsec3[]): Nsec3Chain[] {
  const chains = new Map<string, Nsec3Chain>();
  for (const record of records) {
    const chain: Nsec3Chain = chains.get(record.parameters) ?? { records: [], byOwner: new Map() };
    chain.records.push(record);
    chain.byOwner.set(toLatin1(record.owner), record);
    chains.set(record.parameters, chain);
  }
  return [...chains.values()];
}

/** The prover for records whose iterations are within the policy's limit. */
function hashingProver(context: Context, records: readonly Nsec3[], zone: Name): Prover {
  const chains = chainsOf(records);
  async function find(
    name: Name,
    pick: (chain: Nsec3Chain, hashed: Uint8Array) => Nsec3 | undefined,
  ): Promise<Nsec3 | undefined> {
    for (const chain of chains) {
      const record = pick(chain, await nsec3Hash(context, name, chain.records[0]));
      if (record) return record;
    }
    return undefined;
  }
  const matching = (name: Name): Promise<Nsec3 | undefined> =>
    find(name, ({ byOwner }, hashed) => byOwner.get(toLatin1(hashed)));
  const covering = (name: Name): Promise<Nsec3 | undefined> =>
    find(name, (chain, hashed) => chain.records.find((record) => covers(record, hashed)));

  /** Section 9.2: an opt-out span may hide an unsigned delegation, so it proves nothing securely. */
  async function absent(name: Name): Promise<ProofResult> {
    const record = await covering(name);
    if (!record) return unproven(`no NSEC3 record covers ${nameToText(name)}`);
    const insecure = record.optOut ? 'opt-out' : undefined;
    return { result: 'nxdomain', uses: [record.rrset], insecure };
  }

  /** Section 8.3. There is no encloser if the name turns out to lie in an unsigned zone. */
  async function closestEncloser(
    name: Name,
    result: Proof['result'],
  ): Promise<(Proof & { encloser?: Name }) | Unproven> {
    for (const nextCloser of namesBetween(zone, name).reverse()) {
      const encloser = parentOf(nextCloser);
      const record = await matching(encloser);
      if (!record) continue;
      if (hidesDescendants(record)) {
        return (
          unsignedCut(record, result) ??
          unproven(`${nameToText(encloser)} is a zone cut or a DNAME`)
        );
      }
      const proof = await absent(nextCloser);
      return proof.result === 'unproven'
        ? proof
        : { ...proof, result, uses: [record.rrset, ...proof.uses], encloser };
    }
    return unproven(`no NSEC3 record matches an ancestor of ${nameToText(name)}`);
  }

  return {
    /** Section 8.4. */
    async nxdomain(name: Name): Promise<ProofResult> {
      const noName = await closestEncloser(name, 'nxdomain');
      if (noName.result === 'unproven' || !noName.encloser) return noName;
      const noWildcard = await absent(wildcardOf(noName.encloser));
      if (noWildcard.result === 'unproven') return noWildcard;
      return { ...noName, uses: [...noName.uses, ...noWildcard.uses], existing: noName.encloser };
    },

    /** Sections 8.5 to 8.7. */
    async nodata(question: Question): Promise<ProofResult> {
      const own = await matching(question.name);
      if (own)
        return (
          (question.type !== Type.DS && unsignedCut(own, 'nodata')) || deniedAtName(own, question)
        );
      const noName = await closestEncloser(question.name, 'nodata');
      if (noName.result === 'unproven' || !noName.encloser) return noName;
      // Section 8.6: for DS the opt-out span is the whole proof, whatever a wildcard holds.
      if (question.type === Type.DS && noName.insecure) return noName;
      const wildcard = wildcardOf(noName.encloser);
      const atWildcard = await matching(wildcard);
      if (atWildcard) return deniedAtWildcard(atWildcard, question, noName, wildcard);
      // An unsigned delegation has no record in an opt-out span, nor has an empty non-terminal
      // that leads only to such (erratum 3441).
      return noName.insecure
        ? noName
        : unproven(`no NSEC3 record matches the name or ${nameToText(wildcard)}`);
    },

    /** Section 8.8. */
    expansion: (name: Name, encloser: Name): Promise<ProofResult> =>
      absent(suffixOf(name, labelCount(encloser) + 1)),
  };
}

/** `rrsets` are NSEC3 RRsets with signatures by `zone`. */
export function nsec3Prover(context: Context, rrsets: readonly Rrset[], zone: Name): Prover {
  const records = rrsets
    .map((rrset) => readNsec3(rrset, zone))
    .filter((record) => record !== undefined);
  const cheap = records.filter(({ iterations }) => iterations <= context.policy.maxNsec3Iterations);
  if (cheap.length > 0 || records.length === 0) return hashingProver(context, cheap, zone);
  // RFC 9276 section 3.2: too costly to hash, and Insecure once the signature has been checked.
  const tooCostly = (result: Proof['result']) => (): Proof => ({
    result,
    uses: [records[0].rrset],
    insecure: 'nsec3-iterations',
  });
  return {
    nxdomain: tooCostly('nxdomain'),
    nodata: tooCostly('nodata'),
    expansion: tooCostly('nxdomain'),
  };
}
