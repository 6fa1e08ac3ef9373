// What NSEC and NSEC3 proofs have in common. A prover only reasons: it names the records that its
// conclusion rests on, and denial.ts checks their signatures.
import type { Question } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { Type, hasType, typeToText } from '../wire/types.js';
import type { Rrset } from './rrset.js';

export interface Proof {
  /** For a wildcard answer, `nxdomain` says that the name itself does not exist. */
  result: 'nxdomain' | 'nodata';
  uses: Rrset[];
  /** Set if the records leave room for an unsigned zone that holds the name. */
  insecure?: 'unsigned-delegation' | 'opt-out' | 'nsec3-iterations';
  /** Set if the name is a delegation. */
  delegation?: boolean;
  /** Set if a record at the name itself says that the name is not there (RFC 9824). */
  compact?: boolean;
  /** The longest name that the proof shows to exist: the name, its wildcard or its closest encloser. */
  existing?: Name;
}

export interface Unproven {
  result: 'unproven';
  /** What the records fail to show. */
  detail: string;
}

export type ProofResult = Proof | Unproven;

export function unproven(detail: string): Unproven {
  return { result: 'unproven', detail };
}

export interface Prover {
  /** The name does not exist, and no wildcard stands in for it. */
  nxdomain(name: Name): ProofResult | Promise<ProofResult>;
  /** The name, or the wildcard that stands in for it, lacks the type. */
  nodata(question: Question): ProofResult | Promise<ProofResult>;
  /** No name exists that is closer to `name` than `encloser`, so its wildcard applies. */
  expansion(name: Name, encloser: Name): ProofResult | Promise<ProofResult>;
}

/** The part of an NSEC or NSEC3 record that lists its name's types. */
export interface TypeList {
  bitmap: Uint8Array;
  rrset: Rrset;
}

/** The parent's record at a zone cut. */
export function isDelegation({ bitmap }: Pick<TypeList, 'bitmap'>): boolean {
  return hasType(bitmap, Type.NS) && !hasType(bitmap, Type.SOA);
}

/** A cut or a DNAME takes the names below it out of the zone (RFC 6840 section 4.1). */
export function hidesDescendants(record: Pick<TypeList, 'bitmap'>): boolean {
  return isDelegation(record) || hasType(record.bitmap, Type.DNAME);
}

/** NODATA from the record at the name itself, or at its wildcard (RFC 4035 section 5.4). */
function lacksType(record: TypeList, { name, type }: Question): ProofResult {
  const { bitmap, rrset } = record;
  const kind = typeToText(rrset.type);
  if (hasType(bitmap, type)) return unproven(`its ${kind} record lists ${typeToText(type)}`);
  // RFC 6840 section 4.3: the alias has been stripped from the answer.
  if (hasType(bitmap, Type.CNAME)) return unproven(`its ${kind} record lists CNAME`);
  // RFC 6840 section 4.1: at a cut the parent speaks for DS alone, and the child for the rest.
  if (type !== Type.DS && isDelegation(record))
    return unproven(`its ${kind} record is from the parent's side of a zone cut`);
  if (type === Type.DS && hasType(bitmap, Type.SOA) && name.length > 1) {
    return unproven(`its ${kind} record is from the child's side of the zone cut`);
  }
  return { result: 'nodata', uses: [rrset] };
}

/** NODATA from the record at the name itself, which may say that the name is not there (RFC 9824). */
export function deniedAtName(record: TypeList, question: Question): ProofResult {
  const proof = lacksType(record, question);
  if (proof.result === 'unproven') return proof;
  const { uses } = proof;
  const delegation = isDelegation(record);
  return hasType(record.bitmap, Type.NXNAME)
    ? { result: 'nxdomain', uses, delegation, compact: true }
    : { result: 'nodata', uses, delegation, existing: question.name };
}

/** NODATA from a wildcard's record, given the proof that the wildcard applies. */
export function deniedAtWildcard(
  record: TypeList,
  question: Question,
  applies: Proof,
  wildcard: Name,
): ProofResult {
  const proof = lacksType(record, question);
  if (proof.result === 'unproven') return unproven(`a wildcard applies, and ${proof.detail}`);
  return {
    ...applies,
    result: 'nodata',
    uses: [...applies.uses, ...proof.uses],
    existing: wildcard,
  };
}
