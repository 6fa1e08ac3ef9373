// A reply as the validator reads it. The additional section and the AD bit are left behind.
import { type Question, Rcode } from '../../wire/message.js';
import { type Name, isAtOrBelow, isBelow, parentOf, sameName } from '../../wire/name.js';
import type { Reply } from '../../wire/reply.js';
import { Type } from '../../wire/types.js';
import { type Rrset, rrsetsOf } from './rrset.js';

export interface Response {
  answer: Rrset[];
  authority: Rrset[];
  nxdomain: boolean;
  /** Whether the sender says that it included DNSSEC records (RFC 3225). */
  dnssecOk: boolean;
  loose: boolean;
  /** It was not read from wire form, and may hold all the denial records of a zone. */
  isAssembled: boolean;
  bytes: Uint8Array;
}

export function readResponse({ message, loose = false }: Reply): Response {
  return {
    answer: rrsetsOf(message.answer),
    authority: rrsetsOf(message.authority),
    nxdomain: message.rcode === Rcode.NXDOMAIN,
    dnssecOk: message.edns?.dnssecOk === true,
    loose,
    isAssembled: message.expandedBytes === 0,
    bytes: message.bytes,
  };
}

/** The name whose zone holds the answer. A DS set lives in the parent (RFC 4034 section 5). */
export function homeOf({ name, type }: Question): Name {
  return type === Type.DS ? parentOf(name) : name;
}

export function findRrset(sets: readonly Rrset[], { name, type }: Question): Rrset | undefined {
  return sets.find((set) => set.type === type && sameName(set.name, name));
}

/**
 * The set that answers the question or redirects it, wherever it stands in the section.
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
