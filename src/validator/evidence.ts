// The responses that the validator is given, and how it reads them. None of them is believed. Where
// one is lacking, the validator notes the question and ends its pass, and its caller gets more.
import { type FailureCode, type ReasonFields } from '../reason.js';
import { type Question, questionKey } from '../wire/message.js';
import { type Context, oncePerResponse } from './context.js';
import { ValidationFailure, isOverBudget } from './errors.js';
import { spend } from './limits.js';
import { type Response, findAnswer } from './response.js';
import type { Rrset } from './rrset.js';
import { anchorName } from './trust-anchor.js';

/** What has come back for one question. */
export type Received =
  | {
      /** In the order in which they are tried. There is at least one. */
      responses: readonly Response[];
      /** If true, the validator is to decide on these. If false, it needs another should they all fail. */
      isFinal: boolean;
      /** Set by a capture that has more than one response to a DS or DNSKEY question. */
      history?: History;
    }
  | { unavailable: ReasonFields };

/** A response in a capture, and when it was seen in relation to the one that is being judged. */
export interface Alternative {
  response: Response;
  /** `cached` is recent enough for a cache to hold it. One that was seen before and after is listed twice. */
  when: 'cached' | 'before' | 'after' | 'undated';
  /** How many seconds lie between the two. */
  away: number;
  /** The same for responses that differ only in their signatures and their SOA. */
  data: number;
}

export interface History {
  /** The cached ones come first and the undated ones last. Otherwise the nearest come first. */
  alternatives: readonly Alternative[];
  /** What had been seen by then, in the order in which it turned up. One that came back is listed again. */
  earlier: readonly Response[];
  /** Whether a limit has dropped a DS or DNSKEY response for this name or a name above it. */
  hasGaps: boolean;
}

export interface Evidence {
  /** By `questionKey`. It does not change during a pass. */
  received: ReadonlyMap<string, Received>;
  /** Set to judge this one response to the question, whatever others there are. */
  onlyResponse?: Response;
  /** Set by a capture: the names, by `nameKey`, for which it may hold a DS RRset. */
  dsAtHand?: Pick<ReadonlySet<string>, 'has'>;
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
  spend(context.budget, 'steps', question);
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
      chargeFor(context, question, response);
      const result = await authenticate(response);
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

/** Charges for a response's size, once. It must be called before the records are looked at. */
export function chargeFor(context: Context, question: Question, response: Response): void {
  oncePerResponse(context, response, 'size', () =>
    spend(context.budget, 'replyBytes', question, response.expandedBytes),
  );
}

/** `findAnswer`, done once for a response, since a padded one is slow to search in every pass. */
export function answerIn(
  context: Context,
  response: Response,
  question: Question,
): Rrset | undefined {
  return oncePerResponse(context, response, `answer ${questionKey(question)}`, () =>
    findAnswer(response, question, anchorName(context, question)),
  );
}

function needing({ needs }: Pass, question: Question): Incomplete {
  needs.set(questionKey(question), question);
  return INCOMPLETE;
}
