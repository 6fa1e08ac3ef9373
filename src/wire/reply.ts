// The transport's type, and the check that a response is worth validating.
import { Flag, type Message, Rcode, extendedErrors, rcodeToText } from './message.js';
import { Type } from './types.js';

/** Sends one DNS query and resolves to its response. It should stop when `signal` aborts. */
export type Transport = (query: Uint8Array, signal: AbortSignal) => Promise<Uint8Array>;

/** What `replay` resolves to for loose records. A server can copy their mark, but not this class. */
export class ReplayedBytes extends Uint8Array {}

/** RFC 2308 section 2.2. For DS, the parent's referral does hold the proof that is wanted. */
function isReferral({ flags, questions, answer, authority }: Message): boolean {
  const holds = (wanted: number): boolean => authority.some(({ type }) => type === wanted);
  const mayRefer = !(flags & (Flag.RA | Flag.AA)) && questions[0]?.type !== Type.DS;
  return mayRefer && answer.length === 0 && holds(Type.NS) && !holds(Type.SOA);
}

/** Says what the server did instead of answering. Returns nothing if the response is usable. */
export function whyUnusable(message: Message): string | undefined {
  const { flags, rcode } = message;
  if (flags & Flag.TC) return 'sent a truncated reply';
  if (rcode === Rcode.NXDOMAIN) return undefined;
  if (rcode === Rcode.NOERROR)
    return isReferral(message) ? 'sent a referral: it does not recurse' : undefined;
  const details = [rcodeToText(rcode), ...extendedErrors(message).map(({ text }) => text)].join(
    ', ',
  );
  if (rcode === Rcode.REFUSED) return `refused the query (${details})`;
  const rejectsEdns =
    rcode === Rcode.BADVERS ||
    ((rcode === Rcode.FORMERR || rcode === Rcode.NOTIMP) && !message.edns);
  return rejectsEdns ? `rejects EDNS, which DNSSEC needs (${details})` : `failed (${details})`;
}
