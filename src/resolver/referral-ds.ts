// A referral from a signed zone holds the child's DS RRset, or the proof that there is none
// (RFC 4035 section 3.1.4). Taking those records out proves nothing: the validator still checks them.
import { Flag, type Message, type ResourceRecord } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, sameName } from '../wire/name.js';
import { referralIn } from '../wire/reply.js';
import { rrsetTypeOf, signerOf } from '../wire/rrsig.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { startMessage, writeMessage } from '../wire/write-message.js';
import { RealmproofError, attempt } from '../errors.js';

/**
 * The response that the parent would give to the child's DS question. There is none unless the message
 * is a referral with such records, signed by a zone above the child. `zone` is as for `referralIn`.
 */
export function dsResponseInReferral(message: Message, zone?: Name): Message | undefined {
  const { questions, authority } = message;
  const [question, another] = questions;
  const child = referralIn(message, zone);
  if (!child || another || question.class !== CLASS_IN || !isAtOrBelow(question.name, child))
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
    ...startMessage({ name: child, type: Type.DS }, Flag.QR | Flag.AA),
    answer: ds,
    authority: denial,
  };
  // Without compression, a hostile referral's records may not fit in a message.
  const bytes = attempt(() => writeMessage(content));
  if (bytes instanceof RealmproofError) return undefined;
  return { ...content, bytes, expandedBytes: message.expandedBytes };
}
