// Runs a resolver's calls. Each question is answered from the cache of verdicts, or else by a lookup
// within the call's deadline.
import { RealmproofError } from '../errors.js';
import { type Configuration, createContext } from '../validator/context.js';
import { createBudget, createTally } from '../validator/limits.js';
import type { Verdict } from '../validator/validate.js';
import { type Question, questionKey } from '../wire/message.js';
import { CACHE_SHARES, createCache, createMemos } from './cache.js';
import type { Clock } from './clock.js';
import { type Deadline, createConcurrencyLimit, startDeadline } from './deadline.js';
import { Holder } from './in-flight.js';
import {
  type Backend,
  type CallState,
  type LikelyQuestions,
  type Validation,
  lookUp,
  responsesIn,
} from './lookup.js';
import { TIMING } from './timing.js';

export interface EngineOptions {
  configuration: Configuration;
  backend: Backend;
  clock: Clock;
  /** The validation time, in seconds since 1970. */
  now: () => number;
  timeoutMs: number;
  cacheBytes: number;
}

/**
 * What a call does, such as a search for a realm. It may `ask` several questions. `now` gives the time
 * to count TTLs from.
 */
export type Task<T> = (
  ask: (question: Question) => Validation | Promise<Validation>,
  now: () => number,
) => Promise<T>;

export interface Engine {
  call<T>(
    signal: AbortSignal | undefined,
    task: Task<T>,
    likelyQuestions?: LikelyQuestions,
  ): Promise<T>;
  close(): void;
}

/** The room that the cache sets aside for a record's text. It is too little only if that is mostly escapes. */
export function roomForText({ length }: Uint8Array): number {
  return 2 * length + 32;
}

/** The memory of the objects round a record's bytes and text. */
const RECORD_OVERHEAD_BYTES = 256;
/** The same for a step of the CNAME chain, with its link. */
const STEP_OVERHEAD_BYTES = 384;

/** What a verdict keeps alive, apart from its responses. */
function sizeOf(verdict: Verdict): number {
  let size = 'reason' in verdict ? 2 * JSON.stringify(verdict.reason).length : 0;
  for (const { link } of verdict.steps)
    size += STEP_OVERHEAD_BYTES + 8 * link.name.length + link.detail.length;
  if ('outcome' in verdict)
    for (const rdata of verdict.outcome.rdatas)
      size += RECORD_OVERHEAD_BYTES + rdata.length + roomForText(rdata);
  return size;
}

/** Whether the signature at fault became valid between two times. Some signers do not backdate. */
function becameValid({ verdict }: Validation, from: number, until: number): boolean {
  const validFrom = 'failure' in verdict ? Date.parse(verdict.reason.validFrom ?? '') / 1000 : NaN;
  return from < validFrom && validFrom <= until;
}

const closedError = (): Error => new RealmproofError('closed', 'the resolver is closed');

export function createEngine({
  configuration,
  backend,
  clock,
  now,
  timeoutMs,
  cacheBytes,
}: EngineOptions): Engine {
  const memos = createMemos(cacheBytes);
  const answers = createCache<Validation>(cacheBytes * CACHE_SHARES.answers, { entryBytes: 768 });
  const limit = createConcurrencyLimit(clock, () => backend.isBacklogged?.() ?? false);
  const deadlines = new Set<Deadline>();
  let isClosed = false;

  function cache(key: string, validation: Validation, time: number): void {
    const { verdict, synthesized, hadOutage, unused } = validation;
    // What the NSEC cache gave is cheap to give again, and a flood of such names must evict nothing.
    if (synthesized && verdict.steps.length === 1) return;
    // The `expires` of a failure is the time of its lookup, so that is not kept unless it is raised here.
    const expires =
      verdict.status === 'bogus' && !hadOutage ? now() + TIMING.bogusSeconds : validation.expires;
    answers.set(key, validation, time, expires, sizeOf(verdict), [
      ...responsesIn(validation),
      ...unused,
    ]);
  }

  async function lookUpAndCache(
    question: Question,
    state: CallState,
    readTime: () => number,
  ): Promise<Validation> {
    await state.deadline.started;
    const key = questionKey(question);
    const time = readTime();
    // Another call may have got the answer while this one waited to start.
    const cached = answers.get(key, time);
    if (cached) return cached;

    const context = createContext(
      configuration,
      memos,
      time,
      createBudget(state.spent, backend.limits),
    );
    const validation = await lookUp(
      context,
      question,
      backend.open(context, question, state),
      state.deadline,
    );
    if (becameValid(validation, time, now()) && !state.deadline.isOver)
      return lookUpAndCache(question, state, readTime);
    cache(key, validation, time);
    return validation;
  }

  async function call<T>(
    signal: AbortSignal | undefined,
    task: Task<T>,
    likelyQuestions?: LikelyQuestions,
  ): Promise<T> {
    /** Made at the first question that is not cached. */
    let state: CallState | undefined;
    let latestTime = 0;

    function throwIfEnded(): void {
      if (isClosed) throw closedError();
      signal?.throwIfAborted();
    }
    function readTime(): number {
      const time = now();
      latestTime = Math.max(latestTime, time);
      return time;
    }
    function ask(question: Question): Validation | Promise<Validation> {
      throwIfEnded();
      const cached = answers.get(questionKey(question), readTime());
      if (cached) return cached;
      state ??= {
        deadline: startDeadline(clock, limit, timeoutMs, signal),
        spent: createTally(),
        prefetches: 0,
        likelyQuestions,
        holder: new Holder(),
        rootWork: { queries: 0, addressLookups: 0 },
      };
      deadlines.add(state.deadline);
      return lookUpAndCache(question, state, readTime);
    }

    try {
      // TTLs count from the latest time that the call has seen, so a clock that goes back adds nothing.
      const result = await task(ask, () => Math.max(readTime(), latestTime));
      if (state) throwIfEnded();
      return result;
    } finally {
      state?.holder.release();
      if (state && deadlines.delete(state.deadline)) state.deadline.end();
    }
  }

  function close(): void {
    isClosed = true;
    for (const deadline of deadlines) deadline.abort(closedError());
    backend.close?.();
  }

  return { call, close };
}
