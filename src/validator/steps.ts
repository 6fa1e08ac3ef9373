// What each step of a proof can establish. What it cannot is thrown as a `ValidationFailure`.
import type { Reason } from '../reason.js';
import type { Question } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import type { EntryPoint, Key, KeyId } from './dnskey.js';
import type { Insecure, Link } from './link.js';
import type { Rrset, Signature } from './rrset.js';

/** An anchor, or an authenticated DS set: a zone starts here, and it is signed. */
export interface SignedCut {
  kind: 'signed';
  name: Name;
  entryPoints: EntryPoint[];
  link: Link;
}

/** No zone starts at this name. If it is `absent`, no zone starts below it either. */
export interface NoCut {
  kind: 'none' | 'absent';
  link: Link;
}

/** What a DS query proves about a name. */
export type Cut = SignedCut | NoCut | Insecure;

/** A zone with its authenticated keys. */
export interface Zone {
  kind: 'zone';
  name: Name;
  keyCount: number;
  keysWith: (id: KeyId) => readonly Key[];
  link: Link;
}

/** An RRset with the signature that verified. It may serve another question until it `expires`. */
export interface ProvenRrset {
  rrset: Rrset;
  signature: Signature;
  expires: number;
}

/** What a Secure answer or denial shows about its zone, beyond the question that was asked. */
export interface Proven {
  zone: Name;
  /** The longest name that it shows to exist. */
  existing: Name;
  /** The NSEC, NSEC3, SOA and wildcard RRsets that it rests on. */
  rrsets: ProvenRrset[];
}

/** One name of an alias chain. */
export interface CnameStep {
  name: Name;
  link: Link;
  /** The signer, if Secure. */
  zone?: Name;
  proven?: Proven;
  /** Why not, if Insecure. */
  reason?: Reason;
}

/** What stands at the end of the alias chain. */
export interface Outcome {
  result: 'answer' | 'nodata' | 'nxdomain';
  name: Name;
  rdatas: Uint8Array[];
  wildcard: boolean;
}

/** How far one response takes a question. `hearsay` is a denial that only the sender vouches for. */
export type Leg =
  | { kind: 'unfinished'; question: Question }
  | { kind: 'answered'; outcome: Outcome }
  | { kind: 'denied' | 'hearsay'; outcome: Outcome; hop: CnameStep };

export type Step = Cut | Zone | Leg;
