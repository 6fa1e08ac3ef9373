// What a capture lacks. That starts with the question that the validator could not get answered. The
// rest of each chain of trust is looked for too, so that one more visit to the network is enough.
import type { Configuration } from '../validator/context.js';
import { findRrset, isChainQuestion, looseMarkOf, nameInZoneOf } from '../validator/response.js';
import { rrsetsOf, signersOf } from '../validator/rrset.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import type { Verdict } from '../validator/validate.js';
import { type Message, type Question, questionKey } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, lowerCase, parentOf } from '../wire/name.js';
import { whyUnusable } from '../wire/reply.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';

type RepliesTo = (question: Question) => Promise<Message[]> | Message[];

const MAX_LISTED = 24;

/** The signers that the capture shows for an RRset. They only steer the list, and prove nothing. */
function signersIn(replies: readonly Message[], question: Question): Name[] | 'denied' | 'lacking' {
  const usable = replies.filter((message) => !whyUnusable(message));
  const rrsets = usable.flatMap(({ answer }) => findRrset(rrsetsOf(answer), question) ?? []);
  if (rrsets.length > 0) return signersOf(rrsets);
  return usable.some((message) => !looseMarkOf(message) && message.edns?.dnssecOk)
    ? 'denied'
    : 'lacking';
}

/** The DS and DNSKEY questions from `start` up to its trust anchor that have no response. */
async function lackingAbove(
  configuration: Configuration,
  start: Name,
  repliesTo: RepliesTo,
): Promise<Question[]> {
  const find = async (question: Question): Promise<ReturnType<typeof signersIn>> =>
    signersIn(await repliesTo(question), question);
  const anchor = closestAnchor(configuration, start);
  const lacking: Question[] = [];
  for (let name = start; anchor && isAtOrBelow(name, anchor);) {
    const ds = { name, type: Type.DS };
    const keys = { name, type: Type.DNSKEY };
    const isAnchor = name.length === anchor.length;
    const dsSigners = isAnchor ? [] : await find(ds);
    if (dsSigners === 'lacking') lacking.push(ds);
    if (dsSigners !== 'denied' && (await find(keys)) === 'lacking') lacking.push(keys);
    if (isAnchor) break;
    const signer = Array.isArray(dsSigners)
      ? dsSigners.find((zone) => isBelow(ds.name, zone))
      : undefined;
    name = signer ?? parentOf(name);
  }
  return lacking;
}

/** Gives a `capture-incomplete` verdict its `missing` questions. Any other is returned as it is. */
export async function withMissing(
  configuration: Configuration,
  asked: Question,
  verdict: Verdict,
  chains: readonly Name[],
  source: { repliesTo: RepliesTo },
): Promise<Verdict> {
  if (!('failure' in verdict) || verdict.reason.code !== 'capture-incomplete') return verdict;
  const { subject } = verdict.failure;
  const questions = [subject];
  // An answer that was asked for without DO has no signatures, so that question is to be repeated.
  if ((await source.repliesTo(asked)).every(({ edns }) => !edns?.dnssecOk)) questions.push(asked);
  for (const start of isChainQuestion(subject) && chains.length > 0
    ? chains
    : [nameInZoneOf(subject)])
    questions.push(...(await lackingAbove(configuration, start, source.repliesTo)));

  const missing = [
    ...new Map(questions.map((question) => [questionKey(question), question])).values(),
  ]
    .slice(0, MAX_LISTED)
    .map(({ name, type }) => ({ name: nameToText(lowerCase(name)), type: typeToText(type) }));
  return { ...verdict, reason: { ...verdict.reason, missing } };
}
