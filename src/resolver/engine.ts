// Joins a source of responses, the validator and the cache.
import { type Tally, createTally } from '../validator/limits.js';
import { reasonOf } from '../reason.js';
import type { Check, Setup } from '../validator/context.js';
import type { Cut, Zone } from '../validator/steps.js';
import { RealmproofError } from '../errors.js';
import { type Question, questionKey, questionToText } from '../wire/message.js';
import { createAdmission } from './admission.js';
import { createStore } from './cache.js';
import { type Deadline, startDeadline } from './deadline.js';
import { POLICY } from './timing.js';
import { type Origin, type Validation, sizeOf } from './validation.js';

export type Configuration = Pick<Setup, 'crypto' | 'policy' | 'anchors' | 'insecureZones'>;

export interface EngineOptions {
  trust: Configuration;
  origin: Origin;
  /** Seconds since 1970. */
  now: () => number;
  timeoutMs: number;
  cacheBytes: number;
}

export type Lookup = (question: Question) => Validation | Promise<Validation>;

export interface Engine {
  /** Runs one call, which may look up several questions within one deadline. */
  call<T>(
    signal: AbortSignal | undefined,
    task: (lookup: Lookup, now: () => number) => Promise<T>,
  ): Promise<T>;
  close(): void;
}

/** Keys have stores of their own, so that a flood of names cannot push them out. */
export function createSetup(
  { crypto, policy, anchors, insecureZones }: Configuration,
  bytes: number,
): Setup {
  const zones = createStore<Zone>((3 * bytes) / 16, 1024);
  const cuts = createStore<Cut>(bytes / 8, 1024);
  const checks = createStore<Check>(bytes / 16, 768);
  return { crypto, policy, anchors, insecureZones, zones, cuts, checks };
}

/** Signatures are checked on threads that the program may be keeping busy. */
function uncheckedInTime(subject: Question, now: number): Validation {
  const message = `the signatures for ${questionToText(subject)} could not be checked in time`;
  const reason = reasonOf('timeout', message);
  const verdict: Validation['verdict'] = {
    status: 'indeterminate',
    steps: [],
    reason,
    failure: { subject, after: undefined },
  };
  return { verdict, expires: now, responses: [], rejected: [], composed: [], outage: true };
}

const closedError = (): Error => new RealmproofError('closed', 'the resolver is closed');

export function createEngine({ trust, origin, now, timeoutMs, cacheBytes }: EngineOptions): Engine {
  const setup = createSetup(trust, cacheBytes);
  const answers = createStore<Validation>((3 * cacheBytes) / 8, 768);
  const admission = createAdmission(origin.isBacklogged);
  const deadlines = new Set<Deadline>();
  let isClosed = false;

  async function fetch(
    question: Question,
    deadline: Deadline,
    spentByCall: Tally,
    readClock: () => number,
  ): Promise<Validation> {
    await deadline.admitted;
    const [key, time] = [questionKey(question), readClock()];
    // Another call may have got the answer while this one waited its turn.
    const cached = answers.get(key, time);
    if (cached) return cached;

    const validation = await deadline.finish(
      origin.validate(question, { setup, now: time, spentByCall }, deadline),
    );
    if (!validation) return uncheckedInTime(question, time);
    const { verdict, responses, outage } = validation;
    // A signer that does not backdate may have signed after this lookup read the clock.
    const validFrom =
      'failure' in verdict ? Date.parse(verdict.reason.validFrom ?? '') / 1000 : NaN;
    if (validFrom > time && validFrom <= now() && !deadline.over)
      return fetch(question, deadline, spentByCall, readClock);
    // What held proofs gave is cheap to give again, and a flood of such names must evict nothing.
    if (validation.composed.length > 0 && verdict.steps.length === 1) return validation;
    const until =
      verdict.status === 'bogus' && !outage ? time + POLICY.bogusSeconds : validation.expires;
    // In wire form, these are counted, and keep no held proof alive.
    responses.push(...validation.composed.splice(0).map((write) => write()));
    answers.set(key, validation, time, until, sizeOf(validation), [
      ...responses,
      ...validation.rejected,
    ]);
    return validation;
  }

  async function call<T>(
    signal: AbortSignal | undefined,
    task: (lookup: Lookup, now: () => number) => Promise<T>,
  ): Promise<T> {
    const check = (): void => {
      if (isClosed) throw closedError();
      signal?.throwIfAborted();
    };
    let deadline: Deadline | undefined;
    let spent: Tally | undefined;
    let latest = 0;
    function readClock(): number {
      const time = now();
      latest = Math.max(latest, time);
      return time;
    }
    // TTLs count from the latest time that the call has seen, so a clock that goes back adds nothing.
    const latestTime = (): number => Math.max(readClock(), latest);
    function uncached(question: Question): Promise<Validation> {
      const spentByCall = (spent ??= createTally());
      if (!deadline) deadlines.add((deadline = startDeadline(admission, timeoutMs, signal)));
      return fetch(question, deadline, spentByCall, readClock);
    }
    try {
      const result = await task((question) => {
        check();
        return answers.get(questionKey(question), readClock()) ?? uncached(question);
      }, latestTime);
      if (deadline) check();
      return result;
    } finally {
      if (deadline && deadlines.delete(deadline)) deadline.end();
    }
  }

  function close(): void {
    isClosed = true;
    for (const deadline of deadlines) deadline.abort(closedError());
    origin.close?.();
  }

  return { call, close };
}
