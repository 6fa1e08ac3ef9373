// The links of a chain of trust, and what each can establish.
import { type Hint, type InsecureCode, type ReasonFields, reasonOf } from '../reason.js';
import type { Question } from '../wire/message.js';
import { type Name, lowerCase } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import type { EntryPoint, Key, KeyId, ZoneKey } from './dnskey.js';
import type { Rrset, Signature } from './rrset.js';

/** When a signature holds, in seconds since 1970. Both ends are inside it. */
export interface Period {
  from: number;
  until: number;
}

/** One proven step in a chain of trust. Following `parent` leads to a trust anchor. */
export interface Link extends Question {
  status: 'secure' | 'insecure';
  /** The deepest zone that the chain has been shown to enter. */
  zone: Name;
  /** What was shown, in words, for the option `explain`. */
  detail: string;
  /** When this link or one above it stops holding, TTLs counted, in seconds since 1970. */
  expires: number;
  /** When all of its own signatures hold. A trust anchor and unsigned data have none. */
  period: Period | undefined;
  /** For a denial, when the record that matches or covers the name was signed. */
  signedAt?: number;
  /** For the answer to a DS question, another proof in the evidence, by which the name is not signed. */
  contradictedBy?: Link;
  /** For a DNSKEY RRset, its keys. */
  keys?: ZoneKey[];
  /** For a DNSKEY RRset that a trust anchor with an end has proven, that end. */
  anchorEnds?: number;
  /** The response that showed it. */
  response: Uint8Array | undefined;
  parent: Link | undefined;
}

/** A trust anchor, or an authenticated DS RRset: a zone starts here, and it is signed. */
export interface SignedCut {
  kind: 'signed';
  name: Name;
  entryPoints: EntryPoint[];
  link: Link;
  /** Where a capture spans a change: the other DS RRsets that are proven and could be in force. */
  others?: SignedCut[];
}

/** No zone starts at this name. With `absent`, nothing exists below it either. */
export interface NoCut {
  kind: 'none' | 'absent';
  /** The type of the records that showed it: NSEC, NSEC3, CNAME or DNAME. */
  provenBy: number;
  link: Link;
}

/** A proof that the chain of trust ends before it reaches the data. */
export interface Insecure {
  kind: 'insecure';
  reason: ReasonFields;
  link: Link;
}

/** What the response to a DS query proves about a name: a signed cut, no cut, or an unsigned one. */
export type Cut = SignedCut | NoCut | Insecure;

/** A zone with its authenticated keys. */
export interface Zone {
  kind: 'zone';
  name: Name;
  keyCount: number;
  keysWith: (id: KeyId) => readonly Key[];
  link: Link;
  /** Where a capture spans a change: the other DNSKEY RRsets that are proven and could be in force. */
  others?: Zone[];
  /** In a capture: why the DNSKEY response that was nearest in time is not among them. */
  rejected?: { reason: ReasonFields };
}

/** An RRset with the signature that verified. It may serve another question until it `expires`. */
export interface ProvenRrset {
  rrset: Rrset;
  signature: Signature;
  expires: number;
}

/** What a Secure answer or denial shows about its zone, beyond the question that was asked. */
export interface ZoneFacts {
  zone: Name;
  /** The longest name that it shows to exist. */
  existing: Name;
  /** The NSEC, NSEC3, SOA and wildcard RRsets that it rests on. */
  rrsets: ProvenRrset[];
}

/** An RRset or a denial that its zone's keys have proven. */
export interface Secure extends ZoneFacts {
  kind: 'secure';
  link: Link;
}

export function extend(
  parent: Link | undefined,
  { name, type }: Question,
  {
    detail,
    expires,
    period,
    response,
  }: Pick<Link, 'detail' | 'expires'> & Partial<Pick<Link, 'period' | 'response'>>,
): Link {
  return {
    name,
    type,
    status: parent?.status ?? 'secure',
    zone: parent?.zone ?? name,
    detail,
    expires: Math.min(expires, parent?.expires ?? Infinity),
    period,
    response,
    parent,
  };
}

/** Ends the chain of trust at `link`. */
export function insecureAt(
  link: Link,
  code: InsecureCode,
  detail: string,
  hints?: Hint[],
): Insecure {
  const zone = nameToText(lowerCase(link.type === Type.DS ? link.name : link.zone));
  return {
    kind: 'insecure',
    reason: reasonOf(code, detail, { zone, ...(hints && { hints }) }),
    link: {
      ...link,
      status: 'insecure',
      detail: link.detail ? `${detail} (${link.detail})` : detail,
    },
  };
}

/** From the trust anchor down to `last`. */
export function chainTo(last: Link | undefined): Link[] {
  const chain: Link[] = [];
  for (let link = last; link; link = link.parent) chain.push(link);
  return chain.reverse();
}

/** When the first signature or trust anchor of the chain expires, whatever the TTLs are. */
export function firstExpiryIn(last: Link): number {
  let first = Infinity;
  for (let link: Link | undefined = last; link; link = link.parent)
    first = Math.min(first, link.period?.until ?? Infinity, link.anchorEnds ?? Infinity);
  return first;
}

/** The responses that prove a link and those above it. */
export function responsesOf(last: Link): Uint8Array[] {
  return chainTo(last)
    .map(({ response }) => response)
    .filter((response) => response !== undefined);
}
