// Runs a resolver's calls. Each question is answered from the cache of verdicts, or else by a lookup
// within the call's deadline.
import { RealmproofError } from '../errors.js';
import type { ReasonFields } from '../reason.js';
import {
  type Configuration,
  type Context,
  type Memos,
  createContext,
} from '../validator/context.js';
import type { Evidence } from '../validator/evidence.js';
import { createBudget, createTally } from '../validator/limits.js';
import { type Verdict, searchUnsignedDelegation } from '../validator/validate.js';
import { type Question, questionKey } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { CACHE_SHARES, type Cache, createCache, createMemos } from './cache.js';
import type { Clock } from './clock.js';
import {
  type ConcurrencyLimit,
  type Deadline,
  createConcurrencyLimit,
  startDeadline,
} from './deadline.js';
import { Holder } from './in-flight.js';
import {
  type Backend,
  type CallState,
  type LikelyQuestions,
  type Validation,
  lookUp,
  lookUpUnsignedDelegation,
  responsesIn,
} from './lookup.js';
import { TIMING } from './timing.js';

export interface EngineOptions {
  configuration: Configuration;
  /** Those of another engine with the same configuration. */
  memos?: Memos;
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
  if (!('outcome' in verdict)) return size;
  for (const rdata of verdict.outcome.rdatas)
    size += RECORD_OVERHEAD_BYTES + rdata.length + roomForText(rdata);
  for (const { message } of verdict.outcome.warnings)
    size += RECORD_OVERHEAD_BYTES + 2 * message.length;
  return size;
}

/** Whether the signature at fault became valid between two times. Some signers do not backdate. */
function becameValid({ verdict }: Validation, from: number, until: number): boolean {
  const validFrom = 'failure' in verdict ? Date.parse(verdict.reason.validFrom ?? '') / 1000 : NaN;
  return from < validFrom && validFrom <= until;
}

const NO_EVIDENCE: Evidence = { received: new Map() };

const closedError = (): Error => new RealmproofError('closed', 'the resolver is closed');

export class Engine {
  private readonly memos: Memos;
  private readonly answers: Cache<Validation>;
  private readonly limit: ConcurrencyLimit;
  private readonly deadlines = new Set<Deadline>();
  private isClosed = false;

  constructor(private readonly options: EngineOptions) {
    const { cacheBytes, clock, backend } = options;
    this.memos = options.memos ?? createMemos(cacheBytes);
    this.answers = createCache(cacheBytes * CACHE_SHARES.answers, { entryBytes: 768 });
    this.limit = createConcurrencyLimit(clock, () => backend.isBacklogged?.() ?? false);
  }

  async call<T>(
    signal: AbortSignal | undefined,
    task: Task<T>,
    likelyQuestions?: LikelyQuestions,
  ): Promise<T> {
    /** Made at the first question that is not cached. */
    let state: CallState | undefined;
    let latestTime = 0;
    const readTime = (): number => {
      const time = this.options.now();
      latestTime = Math.max(latestTime, time);
      return time;
    };
    const ask = (question: Question): Validation | Promise<Validation> => {
      this.throwIfEnded(signal);
      const cached = this.answers.get(questionKey(question), readTime());
      if (cached) return cached;
      state ??= this.startCall(signal, likelyQuestions);
      return this.lookUpAndCache(question, state, readTime);
    };
    try {
      // TTLs count from the latest time that the call has seen, so a clock that goes back adds nothing.
      const result = await task(ask, () => Math.max(readTime(), latestTime));
      if (state) this.throwIfEnded(signal);
      return result;
    } finally {
      if (state) this.endCall(state);
    }
  }

  cachedVerdict(question: Question): Verdict | undefined {
    return this.answers.get(questionKey(question), this.options.now())?.verdict;
  }

  /** What the cache alone shows: the `reason` why a name is unsigned, or the DS questions that are open. */
  knownDelegations(name: Name): ReturnType<typeof searchUnsignedDelegation> {
    return searchUnsignedDelegation(this.contextAt(this.options.now()), name, NO_EVIDENCE);
  }

  /** Gives the reason, if the name can be proven to lie at or below an unsigned delegation. */
  async proveUnsigned(name: Name, signal: AbortSignal): Promise<ReasonFields | undefined> {
    this.throwIfEnded(signal);
    const state = this.startCall(signal);
    try {
      await state.deadline.started;
      const context = this.contextAt(this.options.now(), state);
      const source = this.options.backend.open(context, { name, type: Type.A }, state);
      return await lookUpUnsignedDelegation(context, name, source, state.deadline);
    } finally {
      this.endCall(state);
    }
  }

  close(): void {
    this.isClosed = true;
    for (const deadline of this.deadlines) deadline.abort(closedError());
    this.options.backend.close?.();
  }

  private throwIfEnded(signal: AbortSignal | undefined): void {
    if (this.isClosed) throw closedError();
    signal?.throwIfAborted();
  }

  private startCall(signal: AbortSignal | undefined, likelyQuestions?: LikelyQuestions): CallState {
    const deadline = startDeadline(this.options.clock, this.limit, this.options.timeoutMs, signal);
    this.deadlines.add(deadline);
    return {
      deadline,
      spent: createTally(),
      prefetches: 0,
      likelyQuestions,
      holder: new Holder(),
      rootWork: { queries: 0, addressLookups: 0 },
    };
  }

  private endCall({ holder, deadline }: CallState): void {
    holder.release();
    this.deadlines.delete(deadline);
    deadline.end();
  }

  private contextAt(time: number, state?: CallState): Context {
    const { configuration, backend } = this.options;
    return createContext(
      configuration,
      this.memos,
      time,
      createBudget(state?.spent, backend.limits),
    );
  }

  private async lookUpAndCache(
    question: Question,
    state: CallState,
    readTime: () => number,
  ): Promise<Validation> {
    const { backend, now } = this.options;
    const { deadline } = state;
    await deadline.started;
    const key = questionKey(question);
    const time = readTime();
    // Another call may have got the answer while this one waited to start.
    const cached = this.answers.get(key, time);
    if (cached) return cached;

    const context = this.contextAt(time, state);
    const validation = await lookUp(
      context,
      question,
      backend.open(context, question, state),
      deadline,
    );
    if (becameValid(validation, time, now()) && !deadline.isOver)
      return this.lookUpAndCache(question, state, readTime);
    this.cache(key, validation, time);
    return validation;
  }

  private cache(key: string, validation: Validation, time: number): void {
    const { verdict, synthesized, hadOutage, unused } = validation;
    // What the NSEC cache gave is cheap to give again, and a flood of such names must evict nothing.
    if (synthesized && verdict.steps.length === 1) return;
    // The `expires` of a failure is the time of its lookup, so that is not kept unless it is raised here.
    const isBogus = verdict.status === 'bogus' && !hadOutage;
    const expires = isBogus ? this.options.now() + TIMING.bogusSeconds : validation.expires;
    const responses = [...responsesIn(validation), ...unused];
    this.answers.set(key, validation, time, expires, sizeOf(verdict), responses);
  }
}
