// A reply as the validator reads it. The additional section and the AD bit are left behind.
import { type LooseMark, looseMarkOf } from '../wire/loose-mark.js';
import { type Message, type Question, Rcode, sameQuestion } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, parentOf } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { type Rrset, rrsetsOf } from './rrset.js';

export interface Response {
  answer: Rrset[];
  authority: Rrset[];
  nxdomain: boolean;
  /**
   * What the sender means by an alias chain that ends in no answer (RFC 2308 section 2). NSEC
   * records with no SOA are `unclear`: they may deny the target, or only prove a wildcard alias.
   */
  ending: 'denial' | 'unclear' | 'open';
  /** Whether the sender says that it included DNSSEC records (RFC 3225). */
  dnssecOk: boolean;
  bytes: Uint8Array;
  expandedBytes: number;
  /** Set if it was put together from records that came with no question, as those of a zone file do. */
  loose?: LooseMark;
  /** Set if it was put together from cached records (RFC 8198). */
  isSynthesized?: boolean;
}

export function rrsetsOfType(rrsets: readonly Rrset[], ...types: number[]): Rrset[] {
  return rrsets.filter(({ type }) => types.includes(type));
}

export function readResponse(message: Message): Response {
  const authority = rrsetsOf(message.authority);
  const has = (...types: number[]): boolean => rrsetsOfType(authority, ...types).length > 0;
  const nxdomain = message.rcode === Rcode.NXDOMAIN;
  return {
    answer: rrsetsOf(message.answer),
    authority,
    nxdomain,
    ending: nxdomain || has(Type.SOA) ? 'denial' : has(Type.NSEC, Type.NSEC3) ? 'unclear' : 'open',
    dnssecOk: message.edns?.dnssecOk === true,
    bytes: message.bytes,
    expandedBytes: message.expandedBytes,
    loose: looseMarkOf(message),
  };
}

/** A name in the zone that is authoritative for the answer. A DS RRset lives in the parent (RFC 4034 section 5). */
export function nameInZoneOf({ name, type }: Question): Name {
  return type === Type.DS ? parentOf(name) : name;
}

/** Whether it is for one of the two types that link a chain of trust. */
export function isChainQuestion({ type }: Question): boolean {
  return type === Type.DS || type === Type.DNSKEY;
}

export function findRrset(rrsets: readonly Rrset[], question: Question): Rrset | undefined {
  return rrsets.find((rrset) => sameQuestion(rrset, question));
}

/**
 * The RRset that answers the question or redirects it, wherever it stands in the section.
 * A DNAME comes first, since the CNAME made from it is unsigned (RFC 6672 section 5.3.1). One above
 * the anchor is passed over: an unsigned zone up there could otherwise redirect anchored names.
 */
export function findAnswer(
  { answer }: Response,
  question: Question,
  anchor: Name,
): Rrset | undefined {
  const [dname] = answer
    .filter(
      ({ name, type }) =>
        type === Type.DNAME && isBelow(question.name, name) && isAtOrBelow(name, anchor),
    )
    .sort((a, b) => a.name.length - b.name.length);
  return (
    dname ??
    findRrset(answer, question) ??
    findRrset(answer, { name: question.name, type: Type.CNAME })
  );
}

/** The likely cause of missing signatures, to add to a reason. */
export function lacksDnssec({ dnssecOk }: Response): string {
  return dnssecOk
    ? ''
    : '; the response has no DO bit, so DNSSEC records were stripped or not asked for';
}
