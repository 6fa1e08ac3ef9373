// The responses that the validator is given, and how it reads them. None of them is believed. Where
// one is lacking, the validator notes the question and ends its pass, and its caller gets more.
import { type FailureCode, type ReasonFields, reasonOf } from '../reason.js';
import { type Question, questionKey, questionToText, sameQuestion } from '../wire/message.js';
import { Type } from '../wire/types.js';
import { type Context, oncePerResponse } from './context.js';
import { ValidationFailure, isOverBudget, recoverable } from './errors.js';
import { spend } from './limits.js';
import { type Response, findAnswer, findRrset } from './response.js';
import { anchorName } from './trust-anchor.js';

/** What has come back for one question. */
export type Received =
  | {
      /** In the order in which they are tried. There is at least one. */
      responses: readonly Response[];
      /** If true, the validator is to decide on these. If false, it needs another should they all fail. */
      isFinal: boolean;
      /** Set by a capture: each of the responses could have been in force, and their order means nothing. */
      areAlternatives?: boolean;
      /** With that, for DS: the RRsets that the capture had shown before these responses. */
      superseded?: readonly Response[];
    }
  | { unavailable: ReasonFields };

export interface Evidence {
  /** By `questionKey`. It does not change during a pass. */
  received: ReadonlyMap<string, Received>;
  /** Set to judge this one response to the question, whatever others there are. */
  onlyResponse?: Response;
}

/** One run of the validator over the evidence so far. */
export interface Pass {
  context: Context;
  evidence: Evidence;
  /** The questions that lack a response, the most urgent first. */
  needs: Map<string, Question>;
  /** See `oncePerPass`. More evidence can undo a failure, so these results last only one pass. */
  results: Map<string, Promise<unknown>>;
}

/** The result of a step that cannot be taken until one of `Pass.needs` is answered. */
export const INCOMPLETE = { kind: 'incomplete' } as const;
export type Incomplete = typeof INCOMPLETE;

/** Takes a step once in a pass, however many proofs come to it. */
export function oncePerPass<T>({ results }: Pass, key: string, take: () => Promise<T>): Promise<T> {
  if (!results.has(key)) results.set(key, take());
  return results.get(key) as Promise<T>;
}

/**
 * Gives what `authenticate` makes of the first response to `question` that holds. If none does, and
 * no other can be had, it throws the first response's failure.
 */
export async function withResponse<T extends { kind: string }>(
  pass: Pass,
  question: Question,
  authenticate: (response: Response) => Promise<T>,
  only?: Response,
): Promise<T | Incomplete> {
  const { context } = pass;
  const key = questionKey(question);
  const received = only ? { responses: [only], isFinal: true } : pass.evidence.received.get(key);
  if (!received) {
    // A source may take a response back, and the verdict then no longer rests on it.
    context.used.delete(key);
    return needing(pass, question);
  }
  if (!context.charged.has(key)) spend(context.budget, 'queries', question);
  context.charged.add(key);
  if ('unavailable' in received) {
    const { code, detail = '' } = received.unavailable;
    throw new ValidationFailure(
      code as FailureCode,
      detail,
      question,
      undefined,
      received.unavailable,
    );
  }

  const failures: ValidationFailure[] = [];
  for (const response of received.responses) {
    try {
      oncePerResponse(context, response, 'size', () =>
        spend(context.budget, 'replyBytes', question, response.expandedBytes),
      );
      const result = await (response.loose
        ? withLooseRecords(context, question, response, authenticate)
        : authenticate(response));
      if (result.kind !== INCOMPLETE.kind) context.used.set(key, response.bytes);
      return result;
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      failures.push(error);
      // No other response can win back a budget that is spent.
      if (!isOverBudget(error.reason)) continue;
      context.used.set(key, response.bytes);
      error.atFault ??= question;
      throw error;
    }
  }
  if (!received.isFinal) return needing(pass, question);
  context.used.set(key, received.responses[0].bytes);
  failures[0].atFault ??= question;
  throw failures[0];
}

function needing({ needs }: Pass, question: Question): Incomplete {
  needs.set(questionKey(question), question);
  return INCOMPLETE;
}

export function notInCapture(question: Question, why = ''): ReasonFields {
  return reasonOf(
    'capture-incomplete',
    `the capture has no usable response for ${questionToText(question)}${why}`,
  );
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
  const hasAnswer = findAnswer(response, question, anchorName(context, question)) !== undefined;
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
