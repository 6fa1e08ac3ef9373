import { concat, u16, uintBytes } from './bytes.js';
import { type Name, lowerCase, nameKey, sameName } from './name.js';
import { quoteString } from './text/encodings.js';
import { nameToText } from './text/names.js';
import { typeToText } from './types.js';

/** Among the flags of the OPT record (RFC 3225 section 3). */
export const DO_BIT = 0x8000;

export const HEADER_BYTES = 12;
export const MAX_MESSAGE_BYTES = 0xffff;
/** RFC 2181 section 8. */
export const MAX_TTL = 2 ** 31 - 1;

/** Bits of the header's second word. */
// prettier-ignore
export const Flag = {
  QR: 0x8000, OPCODE: 0x7800, AA: 0x0400, TC: 0x0200, RD: 0x0100, RA: 0x0080, AD: 0x0020, CD: 0x0010,
} as const;

// prettier-ignore
export const Rcode = {
  NOERROR: 0, FORMERR: 1, SERVFAIL: 2, NXDOMAIN: 3, NOTIMP: 4, REFUSED: 5, YXDOMAIN: 6, YXRRSET: 7,
  NXRRSET: 8, NOTAUTH: 9, NOTZONE: 10, BADVERS: 16, BADCOOKIE: 23,
} as const;

export interface Question {
  name: Name;
  type: number;
}

export interface ResourceRecord extends Question {
  class: number;
  ttl: number;
  /** With every name decompressed. */
  rdata: Uint8Array;
}

/** The OPT pseudo-record (RFC 6891). */
export interface Edns {
  udpSize: number;
  version: number;
  dnssecOk: boolean;
  options: { code: number; data: Uint8Array }[];
}

export interface MessageContent {
  id: number;
  /** The header's second word, without the RCODE. */
  flags: number;
  /** With the upper bits from EDNS. */
  rcode: number;
  questions: (Question & { class: number })[];
  answer: ResourceRecord[];
  authority: ResourceRecord[];
  additional: ResourceRecord[];
  edns?: Edns;
}

export interface Message extends MessageContent {
  /** What the message was read from. */
  bytes: Uint8Array;
  /** Roughly the memory that its records take. Compression can make that 60 times its length. */
  expandedBytes: number;
}

/** A map key. */
export function questionKey({ name, type }: Question): string {
  return keyOfQuestion(nameKey(name), type);
}

/** The same, from a `nameKey`. */
export function keyOfQuestion(key: string, type: number): string {
  return key + String.fromCharCode(type);
}

export function sameQuestion(a: Question, b: Question): boolean {
  return a.type === b.type && sameName(a.name, b.name);
}

export function questionToText({ name, type }: Question): string {
  return `${nameToText(lowerCase(name))} ${typeToText(type)}`;
}

export function rcodeToText(rcode: number): string {
  return Object.entries(Rcode).find(([, value]) => value === rcode)?.[0] ?? `RCODE${rcode}`;
}

export const EXTENDED_ERROR = 15;

/** RFC 8914 section 4, and the IANA registry. */
const ERROR_NAMES =
  `Other,Unsupported DNSKEY Algorithm,Unsupported DS Digest Type,Stale Answer,Forged Answer,
DNSSEC Indeterminate,DNSSEC Bogus,Signature Expired,Signature Not Yet Valid,DNSKEY Missing,
RRSIGs Missing,No Zone Key Bit Set,NSEC Missing,Cached Error,Not Ready,Blocked,Censored,Filtered,
Prohibited,Stale NXDOMAIN Answer,Not Authoritative,Not Supported,No Reachable Authority,
Network Error,Invalid Data`.split(/,\s*/);

/** The sender's extended errors (RFC 8914), with its own words escaped and in quotes. */
export function extendedErrors(message: Message): { code: number; text: string }[] {
  return (message.edns?.options ?? [])
    .filter(({ code, data }) => code === EXTENDED_ERROR && data.length >= 2)
    .slice(0, 3)
    .map(({ data }) => {
      const code = u16(data, 0);
      const ownWords = data.length > 2 ? quoteString(data.slice(2, 200)) : undefined;
      const words = [ERROR_NAMES[code], ownWords].filter(Boolean);
      return { code, text: `EDE ${code} ${words.join(': ')}`.trimEnd() };
    });
}

/** On a byte stream, each message follows its length (RFC 1035 section 4.2.2). */
export function frame(message: Uint8Array): Uint8Array {
  return concat([uintBytes(2, message.length), message]);
}

export interface Unframer {
  /** The bytes held for a message that is not complete yet. */
  readonly held: number;
  /** Returns the messages that this chunk completes, each in memory of its own. */
  push(chunk: Uint8Array): Uint8Array[];
}

export function createUnframer(): Unframer {
  let parts: Uint8Array[] = [];
  let needed = 2;
  const unframer = {
    held: 0,
    push(chunk: Uint8Array): Uint8Array[] {
      parts.push(chunk);
      unframer.held += chunk.length;
      // Joining only when a message is whole keeps a stream of single bytes linear.
      if (unframer.held < needed) return [];
      const bytes = concat(parts);
      const messages: Uint8Array[] = [];
      let at = 0;
      for (;;) {
        needed = at + 2 > bytes.length ? 2 : 2 + u16(bytes, at);
        if (at + needed > bytes.length) break;
        messages.push(bytes.slice(at + 2, at + needed));
        at += needed;
      }
      parts = [bytes.slice(at)];
      unframer.held = bytes.length - at;
      return messages;
    },
  };
  return unframer;
}
