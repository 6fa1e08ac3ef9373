// Reads the reply of an authoritative server, which may speak only for its own zone.
import { RealmproofError, attempt } from '../../errors.js';
import {
  Flag,
  type Message,
  type MessageContent,
  type Question,
  Rcode,
  type ResourceRecord,
} from '../../wire/message.js';
import { type Name, ROOT, isAtOrBelow, isBelow, lowerCase, sameName } from '../../wire/name.js';
import { readMessage } from '../../wire/read-message.js';
import { whyUnusable } from '../../wire/reply.js';
import { rrsetTypeOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type } from '../../wire/types.js';
import { writeMessage } from '../../wire/write-message.js';

/** The zone that a reply refers to, if that lies below the sender's `zone` and holds the name asked for. */
export function referralIn(
  { flags, rcode, questions, answer, authority }: Message,
  zone: Name,
): Name | undefined {
  if (flags & Flag.AA || rcode !== Rcode.NOERROR || answer.length > 0) return undefined;
  const leadsDown = ({ name, type }: ResourceRecord): boolean =>
    type === Type.NS && isBelow(name, zone) && isAtOrBelow(questions[0].name, name);
  const cut = authority.find(leadsDown)?.name;
  return cut && lowerCase(cut);
}

/** What a server of `zone` did instead of answering or referring downward, if anything. */
export function whyLame(message: Message, zone: Name): string | undefined {
  const { flags, rcode } = message;
  if (flags & Flag.TC || (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN))
    return whyUnusable(message);
  if (flags & Flag.AA) return undefined;
  // No root server offers recursion, so this referral is from the cache of some other server.
  const isImpostor = flags & Flag.RA && sameName(zone, ROOT);
  if (!isImpostor && referralIn(message, zone)) return undefined;
  return flags & Flag.RA ? 'answered as a recursive server' : 'is not authoritative for that zone';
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

/**
 * Drops what a server of `zone` says about other zones. The validator would believe such records in
 * an unsigned zone. Without them it asks for the CNAME's target, and that goes to the right servers.
 */
export function withinZone(message: Message, zone: Name): Message | undefined {
  const isInZone = ({ name }: { name: Name }): boolean => isAtOrBelow(name, zone);
  const answer = message.answer.filter(isInZone);
  const leavesZone = answer.some(
    ({ type, rdata }) => (type === Type.CNAME || type === Type.DNAME) && !isInZone({ name: rdata }),
  );
  // The RCODE and the SOA are about the end of the CNAME chain (RFC 6604).
  const rcode = leavesZone ? Rcode.NOERROR : message.rcode;
  const authority = message.authority.filter(
    (record) => isInZone(record) && !(leavesZone && rrsetTypeOf(record) === Type.SOA),
  );
  const isWhole =
    rcode === message.rcode &&
    answer.length === message.answer.length &&
    authority.length === message.authority.length;
  return isWhole ? message : rewritten(message, { rcode, answer, authority });
}
