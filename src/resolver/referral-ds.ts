// A referral from a signed zone holds the child's DS RRset, or the proof that there is none
// (RFC 4035 section 3.1.4). Taking those records out proves nothing: the validator still checks them.
import { Flag, type Message, Rcode, type ResourceRecord } from '../wire/message.js';
import { isAtOrBelow, isBelow, lowerCase, sameName } from '../wire/name.js';
import { rrsetTypeOf, signerOf } from '../wire/rrsig.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { startMessage, writeMessage } from '../wire/write-message.js';
import { RealmproofError, attempt } from '../errors.js';

/**
 * The response that the parent would give to the child's DS question. There is none unless the message
 * is a referral with such records, signed by a zone above the child.
 */
export function dsResponseInReferral(message: Message): Message | undefined {
  const { flags, rcode, questions, answer, authority } = message;
  const [question, another] = questions;
  if (rcode !== Rcode.NOERROR || flags & (Flag.AA | Flag.TC) || answer.length > 0) return undefined;
  const child = authority.find(({ type }) => type === Type.NS)?.name;
  if (!child || !question || another || question.class !== CLASS_IN) return undefined;
  if (!isAtOrBelow(question.name, child) || authority.some(({ type }) => type === Type.SOA))
    return undefined;

  const atChild = (type: number): ResourceRecord[] =>
    authority.filter((record) => rrsetTypeOf(record) === type && sameName(record.name, child));
  const ds = atChild(Type.DS);
  const denial =
    ds.length > 0
      ? []
      : [
          ...atChild(Type.NSEC),
          ...authority.filter((record) => rrsetTypeOf(record) === Type.NSEC3),
        ];
  const isByParent = (record: ResourceRecord): boolean =>
    record.type === Type.RRSIG && isBelow(child, signerOf(record));
  if (![...ds, ...denial].some(isByParent)) return undefined;

  const content = {
    ...startMessage({ name: lowerCase(child), type: Type.DS }, Flag.QR | Flag.AA),
    answer: ds,
    authority: denial,
  };
  // Without compression, a hostile referral's records may not fit in a message.
  const bytes = attempt(() => writeMessage(content));
  if (bytes instanceof RealmproofError) return undefined;
  return { ...content, bytes, expandedBytes: message.expandedBytes };
}
