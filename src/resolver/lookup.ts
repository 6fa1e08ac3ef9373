// The loop round the validator: validate, fetch what it still needs, and validate again. Live lookups
// and captures run this same loop, each with its own source of responses.
import { type ReasonFields, reasonOf } from '../reason.js';
import type { Context } from '../validator/context.js';
import type { Evidence } from '../validator/evidence.js';
import type { Budget, Tally } from '../validator/limits.js';
import type { Secure } from '../validator/link.js';
import { type Response, isChainQuestion, nameInZoneOf } from '../validator/response.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import {
  type Validated,
  type Verdict,
  searchUnsignedDelegation,
  validate,
} from '../validator/validate.js';
import { type Question, questionKey, questionToText, sameQuestion } from '../wire/message.js';
import { type Name, isAtOrBelow } from '../wire/name.js';
import type { Transport } from '../wire/reply.js';
import type { Deadline } from './deadline.js';
import type { Holder } from './in-flight.js';
import { withMissing } from './missing.js';
import type { SynthesizedResponse } from './nsec-cache.js';
import type { RootWork } from './upstream/route.js';

/** A verdict with its evidence. It is shared through the cache, so nothing may change it. */
export interface Validation {
  verdict: Verdict;
  /** When the whole proof stops holding, in seconds since 1970. */
  expires: number;
  /** The responses that the verdict rests on. */
  responses: Uint8Array[];
  /** Other responses to the question itself. An anchor update looks in them for a revocation. */
  unused: Uint8Array[];
  /** Set if the last step of the verdict was answered by the aggressive NSEC cache. */
  synthesized?: Pick<SynthesizedResponse, 'cachedFrom' | 'write'>;
  /** Whether some query got no reply from any server. A Bogus verdict may then be the network's fault. */
  hadOutage: boolean;
}

/** Where one lookup gets its responses: from servers, or from a capture. */
export interface Source {
  /** What has been received so far. Only `fetch` and `reviseEvidence` change it. */
  evidence: Evidence;
  /**
   * Adds to the evidence, starting with the first of `needs`. `chainEnds` are the names whose chain of
   * trust the validator has begun to follow.
   */
  fetch(needs: readonly Question[], chainEnds: readonly Name[]): Promise<void> | void;
  /**
   * Called when the validator has a verdict. It may wait for an overdue reply, or take a response
   * back. Returns true if it has changed the evidence, so that the validator must run again.
   */
  reviseEvidence?(result: Validated): Promise<boolean> | boolean;
  /** Called in place of that, with the responses that have proven a delegation unsigned. */
  noteProof?(responses: readonly Uint8Array[]): void;
  /** Adds what only the source knows, such as which server sent a Bogus reply. */
  conclude(validation: Validation, facts: readonly Secure[]): Validation;
  /** The responses to a further question. It is called only after `capture-incomplete`, to list the rest. */
  responsesTo(question: Question): Promise<readonly Response[]> | readonly Response[];
  /** Stops the queries that are still open. */
  close?(): void;
}

/** What a resolver looks things up in: its servers, or the captures given to `replay`. */
export interface Backend {
  open(context: Context, question: Question, call: CallState): Source;
  /** In place of the usual work limits. */
  limits?: Budget['limits'];
  /** Whether queries are queued, so that more calls at once would gain nothing. */
  isBacklogged?(): boolean;
  close?(): void;
}

/** For a name that may be the apex of a zone, the questions there that a call may go on to ask. */
export type LikelyQuestions = (name: Name) => Question[];

/** What the questions of one call have in common. */
export interface CallState {
  deadline: Deadline;
  spent: Tally;
  prefetches: number;
  likelyQuestions: LikelyQuestions | undefined;
  /** Holds the prefetches of those questions, since they outlast the lookup that sends them. */
  holder: Holder;
  rootWork: RootWork;
}

/** What `replay` returns. A resolver that is given one reads its captures directly. */
export interface ReplayTransport extends Transport {
  backend: Backend;
}

export function isReplay(transport: Transport): transport is ReplayTransport {
  return typeof (transport as Partial<ReplayTransport>).backend?.open === 'function';
}

export async function lookUp(
  context: Context,
  question: Question,
  source: Source,
  deadline?: Deadline,
): Promise<Validation> {
  const chainEnds: Name[] = [];
  const hasAnchor = closestAnchor(context, nameInZoneOf(question)) !== undefined;
  try {
    // A pass over no evidence would only say that it needs the question itself.
    if (hasAnchor && !source.evidence.onlyResponse) await source.fetch([question], chainEnds);
    for (;;) {
      const pass = validate(context, question, source.evidence);
      const result = await (deadline ? deadline.wait(pass) : pass);
      if (!result) return notCheckedInTime(question, context.now);
      if ('needs' in result) {
        noteChainEnds(chainEnds, question, result.needs);
        await source.fetch(result.needs, chainEnds);
      } else if (!(await source.reviseEvidence?.(result))) {
        const verdict = await withMissing(context, question, result.verdict, chainEnds, source);
        const validation = validationOf(context, question, source, verdict, result.responses);
        return source.conclude(validation, result.facts);
      }
    }
  } finally {
    source.close?.();
  }
}

/** The same loop for the proof that a name lies below an unsigned delegation. It gives the proof's reason. */
export async function lookUpUnsignedDelegation(
  context: Context,
  name: Name,
  source: Source,
  deadline: Deadline,
): Promise<ReasonFields | undefined> {
  try {
    for (;;) {
      const result = await deadline.wait(searchUnsignedDelegation(context, name, source.evidence));
      if (result?.reason) source.noteProof?.([...context.used.values()]);
      if (!result?.needs) return result?.reason;
      await source.fetch(result.needs, [name]);
    }
  } finally {
    source.close?.();
  }
}

/**
 * Notes the names whose chain of trust the validator is following. One is that of its first need.
 * A search for an unsigned delegation lists its DS questions from the top down, and ends at the last.
 */
function noteChainEnds(chainEnds: Name[], question: Question, needs: readonly Question[]): void {
  for (const need of [needs[needs.length - 1], needs[0]]) {
    const isNew =
      !sameQuestion(need, question) && !chainEnds.some((name) => isAtOrBelow(name, need.name));
    if (isNew && isChainQuestion(need)) chainEnds.push(need.name);
  }
}

function validationOf(
  { now }: Context,
  question: Question,
  { evidence }: Source,
  verdict: Verdict,
  responses: Uint8Array[],
): Validation {
  const received = evidence.received.get(questionKey(question));
  const all = received && 'responses' in received ? received.responses : [];
  return {
    verdict,
    expires:
      'failure' in verdict ? now : Math.min(...verdict.steps.map(({ link }) => link.expires)),
    responses,
    unused: all.map(({ bytes }) => bytes).filter((bytes) => !responses.includes(bytes)),
    hadOutage: false,
  };
}

/** Signatures are checked on threads that the program may be keeping busy. */
function notCheckedInTime(question: Question, now: number): Validation {
  const reason = reasonOf(
    'timeout',
    `the signatures for ${questionToText(question)} could not be checked in time`,
  );
  const failure = { subject: question, after: undefined, atFault: undefined };
  const verdict: Verdict = { status: 'indeterminate', steps: [], reason, failure };
  return { verdict, expires: now, responses: [], unused: [], hadOutage: true };
}

/** Every response that a result rests on, in wire form. */
export function responsesIn({ responses, synthesized }: Validation): Uint8Array[] {
  return synthesized ? [synthesized.write(), ...responses] : responses;
}
