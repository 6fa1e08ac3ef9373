// What only a capture asks of the validator. With servers, each function here passes straight through.
//
// A capture can span a key change, and so hold several DS or DNSKEY RRsets for a zone. Only what has been
// proven says what a response is, and the capture's times choose among proven responses alone. Data is
// Secure if one whole chain of them leads to it. Insecure takes more: a denial of DS that another proof
// contradicts may have been replayed, to make a forgery look unsigned.
//
// A capture can also hold loose records: those that came with no question, as the lines of a zone do.
import { type ReasonFields, reasonOf } from '../reason.js';
import { type Question, questionKey, questionToText, sameQuestion } from '../wire/message.js';
import { isAtOrBelow } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { type Context, oncePerResponse } from './context.js';
import { ValidationFailure, isOverBudget, recoverable } from './errors.js';
import {
  type Alternative,
  type History,
  INCOMPLETE,
  type Incomplete,
  type Pass,
  answerIn,
  chargeFor,
  withResponse,
} from './evidence.js';
import { type Cut, type Link, type SignedCut, type Zone, chainTo } from './link.js';
import { type Response, findRrset } from './response.js';
import type { Rrset } from './rrset.js';
import { periodOf } from './rrsig.js';

/** A resolver asks for keys after the answer that needs them, within about this many seconds. */
export const LOOKUP_SECONDS = 10;
/** A person with dig takes longer. */
export const BY_HAND_SECONDS = 300;
/** So many different DNSKEY RRsets of a zone are used. DS has no such limit, since any may show a replay. */
const MAX_KEY_RRSETS = 16;

type Authenticate<T> = (response: Response) => Promise<T | Incomplete>;
type Prove<T> = (response: Response) => Promise<T | Incomplete | ValidationFailure>;

/** What the responses to one question have shown. */
interface Choice<T> {
  /** One proof for each version of the data that could have been in force. */
  proven: T[];
  /** The alternatives that gave those proofs. */
  held: Alternative[];
  failed: (Alternative & { failure: ValidationFailure })[];
}

function isIncomplete(result: object): result is Incomplete {
  return result === INCOMPLETE;
}

/** For `catch`: returns a failure that another alternative may make up for. */
function ofOneAlternative(error: unknown): ValidationFailure {
  if (error instanceof ValidationFailure && !isOverBudget(error.reason)) return error;
  throw error;
}

function isOutOfPeriod(result: object): boolean {
  return result instanceof ValidationFailure && result.reason.validFrom !== undefined;
}

function historyOf({ evidence }: Pass, question: Question): History | undefined {
  const received = evidence.received.get(questionKey(question));
  return received && 'history' in received ? received.history : undefined;
}

/** Judges each response once, however many times the capture has it. */
function proverOf<T extends { kind: string }>(
  pass: Pass,
  question: Question,
  authenticate: Authenticate<T>,
): Prove<T> {
  const results = new Map<Response, ReturnType<Prove<T>>>();
  return (response) => {
    const result =
      results.get(response) ??
      withResponse(pass, question, authenticate, response).catch(ofOneAlternative);
    results.set(response, result);
    return result;
  };
}

/** Whether `nearer`, if it is genuine, shows that `other` was not in force. */
function displaces(nearer: Alternative, other: Alternative): boolean {
  if (other.when === 'cached' || other.when === 'undated') return false;
  if (nearer.when === other.when) return nearer.away + LOOKUP_SECONDS <= other.away;
  if (nearer.when === 'cached') return other.when === 'before' || nearer.away <= other.away;
  return nearer.when === 'after' && nearer.away <= Math.min(BY_HAND_SECONDS, other.away);
}

/** At another time than the capture's, a signature may be out of its period and the same data signed again. */
async function proveOrResigned<T extends object>(
  { response, data }: Alternative,
  { alternatives }: History,
  prove: Prove<T>,
): ReturnType<Prove<T>> {
  const result = await prove(response);
  if (!isOutOfPeriod(result)) return result;
  for (const copy of alternatives.filter((other) => other.data === data)) {
    const again = await prove(copy.response);
    if (!(again instanceof ValidationFailure)) return again;
  }
  return result;
}

/** Proves the alternatives in order. Only one that has held can rule another out. */
async function proveInForce<T extends object>(
  history: History,
  prove: Prove<T>,
  most = Infinity,
): Promise<Choice<T> | Incomplete> {
  const { proven, held, failed }: Choice<T> = { proven: [], held: [], failed: [] };
  for (const one of history.alternatives) {
    const copies = held.filter(({ data }) => data === one.data);
    if (copies.some(({ when }) => when === one.when) || held.some((by) => displaces(by, one)))
      continue;
    // What would have ruled this one out may have been dropped.
    if (history.hasGaps && (one.when === 'before' || one.when === 'after')) continue;
    const result = await proveOrResigned(one, history, prove);
    if (isIncomplete(result)) return result;
    if (result instanceof ValidationFailure) {
      failed.push({ ...one, failure: result });
    } else {
      held.push(one);
      if (copies.length === 0 && proven.push(result) === most) break;
    }
  }
  return { proven, held, failed };
}

/** The failures of those that would have ruled out every proven one. */
function nearerFailures({ held, failed }: Choice<unknown>): ValidationFailure[] {
  return failed
    .filter((one) => held.every((other) => displaces(one, other)))
    .map(({ failure }) => failure);
}

/** When the choice may change: a proof in it expires, or a signature that it left out becomes valid. */
function endOf({ proven, failed }: Choice<{ link: Link }>, now: number): number {
  const inceptions = failed
    .flatMap(({ response }) => [...response.answer, ...response.authority])
    .flatMap(({ signatures }) => signatures.map((signature) => periodOf(signature, now).from));
  return [
    ...proven.map(({ link }) => link.expires),
    ...inceptions.filter((from) => from > now),
  ].reduce((a, b) => Math.min(a, b));
}

function withLink<T extends { link: Link }>(proof: T, changes: Partial<Link>): T {
  return { ...proof, link: { ...proof.link, ...changes } };
}

export function droppedFromCapture(question: Question): ReasonFields & { detail: string } {
  const detail = `stopped at ${questionToText(question)}: the capture has more DS and DNSKEY responses than can be kept, and one that was dropped may decide the verdict`;
  return reasonOf('limit-reply-bytes', detail);
}

function overLimit(question: Question): ValidationFailure {
  return new ValidationFailure('limit-reply-bytes', droppedFromCapture(question).detail, question);
}

/** Makes the first response that held, or else the first that failed, the evidence for the question. */
function restOn({ context }: Pass, question: Question, { held, failed }: Choice<unknown>): void {
  const [first] = [...held, ...failed];
  if (first) context.used.set(questionKey(question), first.response.bytes);
}

/** Gives the zone that the DNSKEY responses prove, with the `others` if several hold. */
export async function withKeyResponses(
  pass: Pass,
  question: Question,
  authenticate: Authenticate<Zone>,
): Promise<Zone | Incomplete> {
  const judge = allowingForLooseRecords(pass.context, question, authenticate);
  const history = historyOf(pass, question);
  if (!history) return withResponse(pass, question, judge);
  const choice = await proveInForce(history, proverOf(pass, question, judge), MAX_KEY_RRSETS);
  if (isIncomplete(choice)) return choice;
  restOn(pass, question, choice);
  if (choice.proven.length === 0) throw choice.failed[0]?.failure ?? overLimit(question);
  const expires = endOf(choice, pass.context.now);
  const [first, ...others] = choice.proven.map((zone) => withLink(zone, { expires }));
  const keyCount = choice.proven.reduce((sum, zone) => sum + zone.keyCount, 0);
  return { ...first, keyCount, others, rejected: nearerFailures(choice)[0] };
}

/** Gives the cut that the DS responses prove. */
export async function withDsResponses(
  pass: Pass,
  question: Question,
  authenticate: Authenticate<Cut>,
): Promise<Cut | Incomplete> {
  const judge = allowingForLooseRecords(pass.context, question, authenticate);
  const history = historyOf(pass, question);
  if (!history) return withResponse(pass, question, judge);
  const prove = proverOf(pass, question, judge);
  const choice = await proveInForce(history, prove);
  if (isIncomplete(choice)) return choice;
  const { proven, failed } = choice;
  if (history.hasGaps && !proven.some(({ kind }) => kind === 'signed')) throw overLimit(question);
  if (proven.length > 0 && proven.every(({ kind }) => kind === 'insecure')) {
    const deniedAt = Math.max(...proven.map(signedAt));
    const later = await dsAfterDenial(pass.context, question, history, deniedAt, prove);
    if (later && isIncomplete(later)) return later;
    if (later) proven.push(later);
    else refuseBesideBrokenDs(question, choice);
  }
  restOn(pass, question, choice);
  if (proven.length === 0) throw failed[0].failure;
  return strictest(proven, endOf(choice, pass.context.now));
}

/** Of cuts that disagree, those that ask for signatures count. */
function strictest(cuts: readonly Cut[], expires: number): Cut {
  const unsigned = cuts.find(({ kind }) => kind === 'insecure');
  const changes = { expires, contradictedBy: unsigned?.link };
  const [signed, ...others] = cuts
    .filter((cut): cut is SignedCut => cut.kind === 'signed')
    .map((cut) => withLink(cut, changes));
  if (signed) return { ...signed, others };
  const noCut = cuts.find(({ kind }) => kind !== 'insecure');
  return noCut ? withLink(noCut, changes) : withLink(cuts[0], { expires });
}

/**
 * A denial from another time does not stand in for a DS RRset that is out of its period. Nor does any
 * denial stand beside a loose DS RRset that fails, since one added record is enough to break that.
 */
function refuseBesideBrokenDs(question: Question, choice: Choice<Cut>): void {
  const nearer = nearerFailures(choice);
  for (const { response, failure } of choice.failed) {
    if (!findRrset(response.answer, question)?.signatures.length) continue;
    if (response.loose || (isOutOfPeriod(failure) && nearer.includes(failure))) throw failure;
  }
}

function signedAt({ link }: Cut): number {
  return link.signedAt ?? link.period?.from ?? Infinity;
}

/** The RRsets with only those signatures that were made at `time` or later, if they have any. */
function signedSince(rrsets: readonly Rrset[], time: number, now: number): Rrset[] {
  return rrsets
    .map((rrset) => ({
      ...rrset,
      signatures: rrset.signatures.filter((signature) => periodOf(signature, now).from >= time),
    }))
    .filter(({ signatures }) => signatures.length > 0);
}

/**
 * An earlier DS RRset that a denial from `deniedAt` cannot have replaced. A parent that removes a DS RRset
 * signs the denial then. So a denial is a replay if the DS was signed later, or had replaced one as new.
 */
async function dsAfterDenial(
  context: Context,
  question: Question,
  { earlier }: History,
  deniedAt: number,
  prove: Prove<Cut>,
): Promise<Cut | Incomplete | undefined> {
  let wasDenied = false;
  for (const response of earlier) {
    chargeFor(context, question, response);
    const ds = findRrset(response.answer, question);
    if (ds) {
      // An older signature beside the newer one must not be the one that is checked.
      const answer = signedSince([ds], wasDenied ? -Infinity : deniedAt + 1, context.now);
      if (answer.length === 0) continue;
      const cut = await prove(
        oncePerResponse(context, response, `ds ${wasDenied} ${deniedAt}`, () => ({
          ...response,
          answer,
          expandedBytes: 0,
        })),
      );
      if ('kind' in cut && (cut.kind === 'signed' || cut.kind === 'incomplete')) return cut;
    } else if (!wasDenied && signedSince(response.authority, deniedAt, context.now).length > 0) {
      const cut = await prove(response);
      if (isIncomplete(cut)) return cut;
      wasDenied = 'kind' in cut && cut.kind === 'insecure' && signedAt(cut) >= deniedAt;
    }
  }
  return undefined;
}

/**
 * Gives what `prove` makes of the first of a zone's DNSKEY RRsets, or a cut's DS RRsets, that will do.
 * If none does, it throws the failure with one that had the key, since that says the most.
 */
export function withAnyOf<From extends Pick<Zone, 'link' | 'rejected'> & { others?: From[] }, T>(
  { context }: Pass,
  first: From,
  prove: (from: From, index: number) => Promise<T>,
): Promise<T> {
  const { others } = first;
  if (!others) return prove(first, 0);
  async function tryEach(all: readonly From[]): Promise<T> {
    const failures: ValidationFailure[] = [];
    for (const [index, from] of all.entries()) {
      context.reused.push(from.link);
      const result = await prove(from, index).catch(ofOneAlternative);
      if (!(result instanceof ValidationFailure)) return result;
      failures.push(result);
    }
    throw (
      failures.find(({ reason }) => reason.code !== 'key-missing') ?? first.rejected ?? failures[0]
    );
  }
  return tryEach([first, ...others]);
}

/** A link above the failure that another proof contradicts. Both become part of the evidence. */
export function conflictAbove(
  { cuts, reused }: Context,
  { subject, after }: ValidationFailure,
): Link | undefined {
  // A question that has no response fails after no link.
  const above = [...cuts.values()]
    .map(({ link }) => link)
    .filter(({ name }) => isAtOrBelow(subject.name, name));
  const conflict = [after, ...above].flatMap(chainTo).find(({ contradictedBy }) => contradictedBy);
  if (conflict?.contradictedBy) reused.push(conflict, conflict.contradictedBy);
  return conflict;
}

export function notInCapture(question: Question, why = ''): ReasonFields {
  return reasonOf(
    'capture-incomplete',
    `the capture has no usable response for ${questionToText(question)}${why}`,
  );
}

/** Gives `authenticate`, made to allow for a response that was put together from loose records. */
export function allowingForLooseRecords<T extends { kind: string }>(
  context: Context,
  question: Question,
  authenticate: (response: Response) => Promise<T>,
): (response: Response) => Promise<T> {
  return (response) =>
    response.loose
      ? withLooseRecords(context, question, response, authenticate)
      : authenticate(response);
}

/**
 * Records that came with no question claim nothing. So each claim that a server could have made with
 * them is tried. If none holds, that is a lack of evidence and no sign of forgery.
 */
async function withLooseRecords<T extends { kind: string }>(
  context: Context,
  question: Question,
  response: Response,
  authenticate: (response: Response) => Promise<T>,
): Promise<T> {
  const hasAnswer = answerIn(context, response, question) !== undefined;
  function isLackOfRecords({ reason: { code }, subject }: ValidationFailure): boolean {
    if (code === 'proof-missing' && !hasAnswer) return true;
    const isUnsignedCopy = hasAnswer && subject.type !== Type.DS && response.loose?.mayBeUnsigned;
    if (code === 'signature-missing' && isUnsignedCopy) return true;
    const lacksRrset = sameQuestion(subject, question) && !findRrset(response.answer, question);
    return lacksRrset && (code === 'signature-missing' || code === 'key-missing');
  }

  const claims = oncePerResponse(context, response, 'claims', (): Response[] =>
    hasAnswer ? [{ ...response, ending: 'open' }] : [response, { ...response, authority: [] }],
  );
  for (const claim of claims) {
    const result = await authenticate(claim).catch(recoverable);
    if (result instanceof ValidationFailure) {
      if (!isLackOfRecords(result) && (hasAnswer || claim.authority.length > 0)) throw result;
    } else if (result.kind !== 'unauthenticated-denial') {
      // Such a denial is only the sender's word, and these records have no sender.
      return result;
    }
  }
  const { detail = '' } = notInCapture(question);
  throw new ValidationFailure('capture-incomplete', detail, question);
}
