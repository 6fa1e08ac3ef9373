// What a capture lacks. That starts with the question that the validator could not get answered. The
// rest of each chain of trust is looked for too, so that one more visit to the network is enough.
import type { ReasonFields } from '../reason.js';
import type { Configuration, Context } from '../validator/context.js';
import type { Evidence } from '../validator/evidence.js';
import {
  type Response,
  findRrset,
  isChainQuestion,
  nameInZoneOf,
  rrsetsOfType,
} from '../validator/response.js';
import { signersOf } from '../validator/rrset.js';
import { checkPeriod, periodOf } from '../validator/rrsig.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import type { Verdict } from '../validator/validate.js';
import { type Question, questionKey, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, isBelow, lowerCase, parentOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';

type ResponsesTo = (question: Question) => Promise<readonly Response[]> | readonly Response[];

const MAX_LISTED = 24;

/** The signers that the capture shows for an RRset. They only steer the list, and prove nothing. */
function signersIn(
  responses: readonly Response[],
  question: Question,
): Name[] | 'denied' | 'lacking' {
  const rrsets = responses.flatMap(({ answer }) => findRrset(answer, question) ?? []);
  if (rrsets.length > 0) return signersOf(rrsets);
  return responses.some(({ loose, dnssecOk }) => !loose && dnssecOk) ? 'denied' : 'lacking';
}

/** The DS and DNSKEY questions from `start` up to its trust anchor that have no response. */
async function lackingAbove(
  configuration: Configuration,
  start: Name,
  responsesTo: ResponsesTo,
): Promise<Question[]> {
  const find = async (question: Question): Promise<ReturnType<typeof signersIn>> =>
    signersIn(await responsesTo(question), question);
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

type OutOfPeriod = Pick<ReasonFields, 'outOfPeriod' | 'validFrom' | 'validUntil'>;

/** An RRset of the response that has signatures, and none in its period. It takes no key to see that. */
function outOfPeriodIn(
  { answer, authority, loose }: Response,
  now: number,
): OutOfPeriod | undefined {
  // Loose records bring every denial record of the capture along, whether it is needed or not.
  const denials = loose ? [] : rrsetsOfType(authority, Type.SOA, Type.NSEC, Type.NSEC3);
  for (const rrset of [...answer, ...denials]) {
    if (rrset.signatures.some((signature) => !checkPeriod(signature, now))) continue;
    const [latest] = rrset.signatures.toSorted(
      (a, b) => periodOf(b, now).until - periodOf(a, now).until,
    );
    const failure = latest && checkPeriod(latest, now);
    if (!failure) continue;
    const { code, validFrom, validUntil } = failure;
    const detail = `the signature on ${questionToText(rrset)} by key ${latest.keyTag} of ${nameToText(latest.signer)} ${failure.detail}`;
    return { outOfPeriod: { code, detail }, validFrom, validUntil };
  }
  return undefined;
}

/** Each list holds the responses to one question. One of them that is in its period would do. */
function firstOutOfPeriod(
  lists: readonly (readonly Response[])[],
  now: number,
): OutOfPeriod | undefined {
  for (const responses of lists) {
    if (responses.length > 0 && responses.every((response) => outOfPeriodIn(response, now)))
      return outOfPeriodIn(responses[0], now);
  }
  return undefined;
}

/** Gives a `capture-incomplete` verdict its `missing` questions. Any other is returned as it is. */
export async function withMissing(
  context: Context,
  asked: Question,
  verdict: Verdict,
  chains: readonly Name[],
  source: { responsesTo: ResponsesTo; evidence: Evidence },
): Promise<Verdict> {
  if (!('failure' in verdict) || verdict.reason.code !== 'capture-incomplete') return verdict;
  const { subject } = verdict.failure;
  const questions = [subject];
  const { onlyResponse, received } = source.evidence;
  const atHand = [...received.values()].map((one) => ('responses' in one ? one.responses : []));
  if (onlyResponse) atHand.unshift([onlyResponse]);
  const responsesTo: ResponsesTo = async (question) => {
    const responses = await source.responsesTo(question);
    atHand.push(responses);
    return responses;
  };
  // An answer that was asked for without DO has no signatures, so that question is to be repeated.
  if ((await source.responsesTo(asked)).every(({ dnssecOk }) => !dnssecOk)) questions.push(asked);
  for (const start of isChainQuestion(subject) && chains.length > 0
    ? chains
    : [nameInZoneOf(subject)])
    questions.push(...(await lackingAbove(context, start, responsesTo)));

  const missing = [
    ...new Map(questions.map((question) => [questionKey(question), question])).values(),
  ]
    .slice(0, MAX_LISTED)
    .map(({ name, type }) => ({ name: nameToText(lowerCase(name)), type: typeToText(type) }));
  return {
    ...verdict,
    reason: { ...verdict.reason, ...firstOutOfPeriod(atHand, context.now), missing },
  };
}
