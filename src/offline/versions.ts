// One of a capture's responses, with all that repeat it. What is read from it here is unproven. It only
// tells repeats apart and sets the order of trying, and never says what the response is.
import { RealmproofError, attempt } from '../errors.js';
import { type Response, readResponse } from '../validator/response.js';
import { saneTtl } from '../validator/rrset.js';
import { toLatin1, u32 } from '../wire/bytes.js';
import { looseMarkOf } from '../wire/loose-mark.js';
import { Flag, type Message, Rcode, type ResourceRecord, sameQuestion } from '../wire/message.js';
import { nameKey } from '../wire/name.js';
import { readMessage } from '../wire/read-message.js';
import { whyUnusable } from '../wire/reply.js';
import { Type } from '../wire/types.js';
import type { Seen } from './in-force.js';

/** The longest TTL in common use, that of the root's keys. A forged one must not reach further. */
const MAX_TTL_BELIEVED = 2 * 86_400;
/** Honest compression saves less than this. Past it, a response's own bytes stand for its content. */
const MAX_EXPANSION = 16;

export interface Version extends Seen {
  id: number;
  bytes: Uint8Array;
  /** Where it was first seen to come from. */
  server: string | undefined;
  /** See `summaryOf`, which also sets `ttl`. */
  summary?: Summary | 'malformed';
}

export interface Summary extends Omit<Response, 'answer' | 'authority' | 'ending' | 'bytes'> {
  /** The same for responses that differ only in ID, TTLs and order. */
  content: string;
  /** The same for responses that differ only in their signatures and their SOA. */
  data: string;
  /** What the server did instead of answering. */
  unusable: string | undefined;
  /** Whether it has records of the name and type that were asked for. */
  hasRrset: boolean;
  /** Whether it has DNSSEC records, or claims to have all that there are. */
  showsDnssec: boolean;
}

export function parsed(bytes: Uint8Array): Message | undefined {
  const message = attempt(() => readMessage(bytes));
  return message instanceof RealmproofError ? undefined : message;
}

/** Every field that can hold any byte has its length, so that no two lists give the same text. */
function recordsToText(records: readonly ResourceRecord[]): string {
  const lines = records.map(
    ({ name, type, class: klass, rdata }) =>
      `${nameKey(name)}${type} ${klass} ${rdata.length} ${toLatin1(rdata)}`,
  );
  return `${lines.length} ${lines.sort().join('')}`;
}

function textsOf(message: Message): Pick<Summary, 'content' | 'data'> {
  const { bytes, expandedBytes, rcode, flags, edns, answer, authority, additional } = message;
  if (expandedBytes > MAX_EXPANSION * bytes.length) {
    const content = `bytes ${toLatin1(bytes.subarray(2))}`;
    return { content, data: content };
  }
  const mark = looseMarkOf(message)?.mayBeUnsigned;
  const header = [
    rcode,
    flags & (Flag.TC | Flag.AA | Flag.RA),
    edns?.dnssecOk,
    mark,
    additional.length,
  ];
  return {
    content: `${header.join()} ${recordsToText(answer)}${recordsToText(authority)}`,
    data:
      recordsToText(answer.filter(({ type }) => type !== Type.RRSIG)) +
      recordsToText(authority.filter(({ type }) => type === Type.NSEC || type === Type.NSEC3)),
  };
}

function signaturesIn(records: readonly ResourceRecord[]): ResourceRecord[] {
  return records.filter(({ type }) => type === Type.RRSIG);
}

/** A cache counts TTLs down, and a signature has the original. The least is no more than a genuine one's. */
function ttlOf({ answer, authority }: Message, hasRrset: boolean): number {
  const signatures = signaturesIn(hasRrset ? answer : [...answer, ...authority]);
  const ttls = signatures.map(({ rdata }) => saneTtl(u32(rdata, 4)));
  return ttls.length > 0 ? Math.min(MAX_TTL_BELIEVED, ...ttls) : 0;
}

function summarize(version: Version): Summary | 'malformed' {
  const message = parsed(version.bytes);
  if (!message) return 'malformed';
  const { questions, answer, authority, rcode, edns, expandedBytes } = message;
  const hasRrset = answer.some((record) => sameQuestion(record, questions[0]));
  const dnssecOk = edns?.dnssecOk === true;
  version.ttl = ttlOf(message, hasRrset);
  return {
    ...textsOf(message),
    unusable: whyUnusable(message),
    hasRrset,
    showsDnssec: dnssecOk || signaturesIn([...answer, ...authority]).length > 0,
    nxdomain: rcode === Rcode.NXDOMAIN,
    dnssecOk,
    expandedBytes,
    loose: looseMarkOf(message),
  };
}

/** It is made on demand, since most questions have one response, and most of those are never needed. */
export function summaryOf(version: Version): Summary | undefined {
  version.summary ??= summarize(version);
  return version.summary === 'malformed' ? undefined : version.summary;
}

/** Its records are read when they are first looked at, and the validator has charged for them by then. */
export function responseOf(
  bytes: Uint8Array,
  { nxdomain, dnssecOk, expandedBytes, loose }: Summary,
): Response {
  let whole: Response | undefined;
  const read = (): Response => (whole ??= readResponse(readMessage(bytes)));
  return {
    nxdomain,
    dnssecOk,
    expandedBytes,
    loose,
    bytes,
    get answer() {
      return read().answer;
    },
    get authority() {
      return read().authority;
    },
    get ending() {
      return read().ending;
    },
  };
}
