// Joins a source of responses, the validator and the cache.
import { shareQueries } from '../transport/shared-queries.js';
import type { Upstream } from '../transport/upstream.js';
import { type Tally, createTally } from '../validator/state/limits.js';
import type { Setup } from '../validator/state/run.js';
import { RealmproofError } from '../wire/error.js';
import { type Question, questionKey } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { createAdmission } from './admission.js';
import { createStore } from './cache.js';
import { type Deadline, startDeadline } from './deadline.js';
import { noteNeighbours } from './guess.js';
import { liveSource } from './live-source.js';
import { type Judgment, judge, sizeOf } from './validation.js';

/** Long enough to absorb a burst of retries, and short enough to get over a forged packet. */
const BOGUS_SECONDS = 5;

export type Trust = Pick<Setup, 'crypto' | 'policy' | 'anchors' | 'insecureZones'>;

/** Stands in for the network when a capture is replayed. */
export interface Offline {
  judgeOffline(setup: Setup, question: Question, now: number, spent: Tally): Promise<Judgment>;
}

export interface EngineOptions {
  trust: Trust;
  source: Upstream | Offline;
  /** Seconds since 1970. */
  now: () => number;
  timeoutMs: number;
  prefetch: boolean;
  cacheBytes: number;
}

export type Lookup = (question: Question) => Judgment | Promise<Judgment>;

export interface Engine {
  /** Runs one call, which may look up several questions within one deadline. */
  call<T>(signal: AbortSignal | undefined, task: (lookup: Lookup) => Promise<T>): Promise<T>;
  close(): void;
}

/** Keys have stores of their own, so that a flood of names cannot push them out. */
export function createSetup(
  { crypto, policy, anchors, insecureZones }: Trust,
  cacheBytes: number,
): Setup {
  return {
    crypto,
    policy,
    anchors,
    insecureZones,
    zones: createStore(cacheBytes / 4, 1024),
    cuts: createStore(cacheBytes / 8, 1024),
    checks: createStore(cacheBytes / 16, 768),
  };
}

export function createEngine({
  trust,
  source,
  now,
  timeoutMs,
  prefetch,
  cacheBytes,
}: EngineOptions): Engine {
  const setup = createSetup(trust, cacheBytes);
  const answers = createStore<Judgment>(cacheBytes / 2, 768);
  const neighbours = prefetch ? createStore<Name>(cacheBytes / 16, 384) : undefined;
  const origin = 'judgeOffline' in source ? source : shareQueries(source);
  const admission = createAdmission();
  const deadlines = new Set<Deadline>();
  let closed: RealmproofError | undefined;

  function keep(key: string, judgment: Judgment, time: number, outage: boolean): Judgment {
    const { verdict, responses } = judgment;
    const expires = verdict.status === 'bogus' && !outage ? time + BOGUS_SECONDS : judgment.expires;
    answers.set(key, judgment, time, expires, sizeOf(judgment), responses);
    return judgment;
  }

  async function fetch(
    question: Question,
    key: string,
    deadline: Deadline,
    spent: Tally,
  ): Promise<Judgment> {
    await deadline.admitted;
    const time = now();
    // Another call may have got the answer while this one waited its turn.
    const cached = answers.get(key, time);
    if (cached) return cached;
    if ('judgeOffline' in origin)
      return keep(key, await origin.judgeOffline(setup, question, time, spent), time, false);

    const live = liveSource(setup, { upstream: origin, neighbours }, deadline, time, spent);
    const judgment = await judge(setup, live, question, time, spent);
    // A signer that does not backdate may have signed after this lookup read the clock.
    const { verdict } = judgment;
    const validFrom =
      'failure' in verdict ? Date.parse(verdict.reason.validFrom ?? '') / 1000 : NaN;
    if (validFrom > time && validFrom <= now() && !deadline.over)
      return fetch(question, key, deadline, spent);
    if (neighbours) noteNeighbours(neighbours, question.name, verdict, time);
    return keep(key, judgment, time, live.outage);
  }

  async function call<T>(
    signal: AbortSignal | undefined,
    task: (lookup: Lookup) => Promise<T>,
  ): Promise<T> {
    const check = (): void => {
      if (closed) throw closed;
      signal?.throwIfAborted();
    };
    let deadline: Deadline | undefined;
    let spent: Tally | undefined;
    try {
      const result = await task((question) => {
        check();
        const key = questionKey(question);
        const cached = answers.get(key, now());
        if (cached) return cached;
        if (!deadline) deadlines.add((deadline = startDeadline(admission, timeoutMs, signal)));
        return fetch(question, key, deadline, (spent ??= createTally()));
      });
      if (deadline) check();
      return result;
    } finally {
      if (deadline && deadlines.delete(deadline)) deadline.end();
    }
  }

  function close(): void {
    closed ??= new RealmproofError('closed', 'the resolver is closed');
    for (const deadline of deadlines) deadline.abort(closed);
    if ('close' in origin) origin.close();
  }

  return { call, close };
}
