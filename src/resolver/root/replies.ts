// Reads the reply of an authoritative server. It is strict about whose records count, and lenient
// about the server's manners: the content says what a reply is, since many servers get the flags wrong.
import { RealmproofError, attempt } from '../../errors.js';
import {
  Flag,
  type Message,
  type MessageContent,
  type Question,
  Rcode,
  type ResourceRecord,
  rcodeToText,
} from '../../wire/message.js';
import { type Name, ROOT, isAtOrBelow, isBelow, nameEnd, sameName } from '../../wire/name.js';
import { readMessage } from '../../wire/read-message.js';
import { referralIn, whyUnusable } from '../../wire/reply.js';
import { rrsetKey, rrsetTypeOf, signerOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type } from '../../wire/types.js';
import { writeMessage } from '../../wire/write-message.js';

/** A reply that will not do. A `lame` server lacks the zone, and an `error` may be for this query alone. */
export interface UnusableReply {
  kind: 'truncated' | 'rejects-edns' | 'lame' | 'error';
  detail: string;
}

/** An `answer` is records or a denial. A `doubtful` one may come from a cache, or mean nothing. */
export type ReplyType =
  { kind: 'answer' | 'doubtful' } | { kind: 'referral'; cut: Name } | UnusableReply;

const REJECTIONS_OF_EDNS = new Set<number>([Rcode.FORMERR, Rcode.NOTIMP, Rcode.BADVERS]);

/** Says what a reply from a server of `zone` is. */
export function classify(message: Message, zone: Name): ReplyType {
  const { flags, rcode, questions, answer, authority } = message;
  if (flags & Flag.TC) return { kind: 'truncated', detail: 'sent a truncated reply' };
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN) {
    const detail = whyUnusable(message) ?? rcodeToText(rcode);
    return { kind: REJECTIONS_OF_EDNS.has(rcode) ? 'rejects-edns' : 'error', detail };
  }
  const isRoot = sameName(zone, ROOT);
  const isFromCache = (flags & (Flag.AA | Flag.RA)) === Flag.RA;
  // No root server offers recursion, so something else has answered in its place.
  if (isFromCache && isRoot) return { kind: 'lame', detail: 'answered as a recursive server' };
  const lame = { kind: 'lame', detail: 'is not authoritative for that zone' } as const;
  const [{ name }] = questions;
  const cut = referralIn(message, zone);
  if (cut) return isBelow(cut, zone) && isAtOrBelow(name, cut) ? { kind: 'referral', cut } : lame;

  const isAboutName = (record: ResourceRecord): boolean =>
    record.class === CLASS_IN && isAtOrBelow(name, record.name) && isAtOrBelow(record.name, zone);
  const hasContent =
    answer.some(isAboutName) ||
    authority.some((record) => record.type === Type.SOA && isAboutName(record));
  // With AA, a denial needs no SOA (RFC 2308 section 2). But the records of another zone are not that.
  const isBare = answer.length === 0 && !authority.some(({ type }) => type === Type.SOA);
  if (hasContent ? !isFromCache : flags & Flag.AA && isBare) return { kind: 'answer' };
  return isRoot ? lame : { kind: 'doubtful' };
}

/** The same message with other content, or nothing if that does not fit in one. */
function rewritten(message: Message, changes: Partial<MessageContent>): Message | undefined {
  const changed = attempt(() =>
    readMessage(writeMessage({ ...message, additional: [], ...changes })),
  );
  return changed instanceof RealmproofError ? undefined : changed;
}

/** The same response, as one to `question`. */
export function withQuestion(message: Message, { name, type }: Question): Message | undefined {
  return rewritten(message, { questions: [{ name, type, class: CLASS_IN }] });
}

/** The DS RRset is the parent's, so a referral with no word of it means that there is none. */
export function asNoData(referral: Message): Message | undefined {
  return rewritten(referral, { flags: referral.flags | Flag.AA, answer: [], authority: [] });
}

function isAliasFor({ name, type }: Question, record: ResourceRecord): boolean {
  if (record.type === Type.DNAME) return isBelow(name, record.name);
  return record.type === Type.CNAME && type !== Type.CNAME && sameName(name, record.name);
}

/** By `rrsetKey`, the RRsets that the zone of an alias has signed. */
function signedLike(alias: ResourceRecord, answer: readonly ResourceRecord[]): Set<string> {
  const signatures = answer.filter(({ type }) => type === Type.RRSIG);
  const own = signatures.find((record) => rrsetKey(record) === rrsetKey(alias));
  const signer = own && signerOf(own);
  return new Set(
    signatures.filter((record) => signer && sameName(signerOf(record), signer)).map(rrsetKey),
  );
}

/**
 * Keeps what a server of `zone` is authoritative for. The validator would believe anything else in an
 * unsigned zone. An alias may lead out of the zone, or into a delegated child, so only its own RRset
 * counts (RFC 2181 section 5.4.1), with those that the same zone has signed. The RCODE and the SOA are
 * about the end of the CNAME chain (RFC 6604). Without them, the target is asked of the right servers.
 */
export function withinZone(message: Message, zone: Name): Message | undefined {
  const [question] = message.questions;
  const isInZone = ({ name }: ResourceRecord): boolean => isAtOrBelow(name, zone);
  let answer = message.answer.filter(isInZone);
  let authority = message.authority.filter(isInZone);
  const alias = answer.find((record) => isAliasFor(question, record));
  if (alias) {
    const signed = signedLike(alias, answer);
    answer = answer.filter(
      (record) =>
        sameName(record.name, question.name) ||
        (rrsetTypeOf(record) === Type.DNAME && isBelow(question.name, record.name)) ||
        signed.has(rrsetKey(record)),
    );
    // These prove an alias that was made from a wildcard.
    authority = authority.filter((record) =>
      [Type.NSEC, Type.NSEC3].some((type) => type === rrsetTypeOf(record)),
    );
  }
  const rcode = alias ? Rcode.NOERROR : message.rcode;
  const isWhole =
    rcode === message.rcode &&
    answer.length === message.answer.length &&
    authority.length === message.authority.length;
  return isWhole ? message : rewritten(message, { rcode, answer, authority });
}

/** Whether a denial claims to prove that its name, and so every name below it, does not exist (RFC 8020). */
export function deniesSubtree({ rcode, questions, answer, authority }: Message): boolean {
  // Under opt-out, a name that only leads to unsigned delegations need have no record (RFC 5155 section 7.1).
  const isOptOut = ({ type, rdata }: ResourceRecord): boolean =>
    type === Type.NSEC3 && (rdata[1] & 1) === 1;
  // Some servers give NXDOMAIN for an empty non-terminal, with the NSEC record that shows it to be one.
  const leadsBelow = ({ type, rdata }: ResourceRecord): boolean =>
    type === Type.NSEC && isBelow(rdata.subarray(0, nameEnd(rdata, 0)), questions[0].name);
  const isSigned = authority.some(({ type }) => type === Type.RRSIG);
  return (
    rcode === Rcode.NXDOMAIN &&
    answer.length === 0 &&
    isSigned &&
    !authority.some((record) => isOptOut(record) || leadsBelow(record))
  );
}
