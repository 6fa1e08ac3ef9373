// The transport's type, and the checks that a response is worth validating.
import {
  Flag,
  type Message,
  Rcode,
  type ResourceRecord,
  extendedErrors,
  rcodeToText,
} from './message.js';
import { type Name, isAtOrBelow, isBelow, lowerCase, sameName } from './name.js';
import { signerOf } from './rrsig.js';
import { Type } from './types.js';

/**
 * Sends one DNS query and resolves to its response. It should stop when `signal` aborts. If it rejects,
 * it counts as a server that cannot be reached, and the reason has the error's message.
 */
export type Transport = (query: Uint8Array, signal: AbortSignal) => Promise<Uint8Array>;

/** What `replay` resolves to for loose records. A server can copy their mark, but not this class. */
export class ReplayedBytes extends Uint8Array {}

/**
 * The zone that a response refers to, if it is a referral (RFC 2308 section 2.2). It may lie anywhere,
 * since a lame server refers upward. `zone` is the one that the sender was asked about, if that is known.
 */
export function referralIn(message: Message, zone?: Name): Name | undefined {
  const { flags, rcode, questions, answer, authority } = message;
  const asked = questions[0]?.name;
  if (rcode !== Rcode.NOERROR || !asked) return undefined;
  const leadsDown = ({ name, type }: ResourceRecord): boolean =>
    type === Type.NS && isAtOrBelow(asked, name) && (!zone || isBelow(name, zone));
  const isAnswer = ({ name }: ResourceRecord): boolean =>
    isAtOrBelow(asked, name) && (!zone || isAtOrBelow(name, zone));
  if (answer.some(isAnswer)) {
    // A parent may answer with its own copy of the child's NS RRset or glue, and that is not authoritative.
    const mayBeCopy = zone && !(flags & (Flag.AA | Flag.RA)) && questions[0].type !== Type.DS;
    const copied = mayBeCopy ? [...answer, ...authority].find(leadsDown) : undefined;
    return copied && lowerCase(copied.name);
  }

  const ns = authority.find(leadsDown) ?? authority.find(({ type }) => type === Type.NS);
  if (!ns) return undefined;
  const isDenial = ({ name, type }: ResourceRecord): boolean =>
    type === Type.SOA && !(zone && leadsDown(ns) && isBelow(ns.name, name));
  if (authority.some(isDenial)) return undefined;
  // NODATA may come with the zone's own NS RRset and no SOA. Only then do the flags decide.
  const isByParent = (record: ResourceRecord): boolean =>
    record.type === Type.RRSIG && isBelow(ns.name, signerOf(record));
  const mayBeOwn = zone ? sameName(ns.name, zone) : leadsDown(ns) && !authority.some(isByParent);
  return mayBeOwn && flags & (Flag.AA | Flag.RA) ? undefined : lowerCase(ns.name);
}

/** Says what the server did instead of answering. Returns nothing if the response is usable. */
export function whyUnusable(message: Message): string | undefined {
  const { flags, rcode } = message;
  if (flags & Flag.TC) return 'sent a truncated reply';
  if (rcode === Rcode.NXDOMAIN) return undefined;
  if (rcode === Rcode.NOERROR) {
    // For DS, the parent's referral does hold the proof that is wanted.
    const isReferral = message.questions[0]?.type !== Type.DS && referralIn(message);
    return isReferral ? 'sent a referral: it does not recurse' : undefined;
  }
  const details = [rcodeToText(rcode), ...extendedErrors(message).map(({ text }) => text)].join(
    ', ',
  );
  if (rcode === Rcode.REFUSED) return `refused the query (${details})`;
  const rejectsEdns =
    rcode === Rcode.BADVERS ||
    ((rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP) && !message.edns);
  return rejectsEdns ? `rejects EDNS, which DNSSEC needs (${details})` : `failed (${details})`;
}
