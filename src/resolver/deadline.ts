// When a call may start, and when it must end: the concurrency limit, the timeout and the caller's signal.
import type { Clock } from './clock.js';
import { TIMING } from './timing.js';

/**
 * Lets a bounded number of calls use the network at once. Thousands together would overflow the
 * server's receive buffer, and then all time out.
 */
export interface ConcurrencyLimit {
  /**
   * Calls `start` when there is room, with the time from which the call's deadline runs. Time spent
   * waiting behind calls that end in time does not count. Returns the function to call at the end.
   */
  enter(start: (since: number) => void): (timedOut: boolean) => void;
}

/** `isBacklogged` tells whether queries are queued, so that more calls at once would gain nothing. */
export function createConcurrencyLimit(
  clock: Clock,
  isBacklogged: () => boolean,
): ConcurrencyLimit {
  const waiting = new Set<() => void>();
  /** Oldest first, each with the time at which it started. */
  const running = new Map<() => void, number>();
  let cancelTimer: (() => void) | undefined;
  let lastInTimeAt = -Infinity;

  function startWaiting(): void {
    cancelTimer?.();
    for (const start of waiting) {
      if (running.size >= TIMING.concurrentCalls) {
        // A call that has run for an RTO is waiting and not sending, so it no longer counts.
        const [[oldest, startedAt]] = running;
        const leftMs = startedAt + TIMING.rtoMs - clock.now();
        if (leftMs > 0 || isBacklogged()) {
          cancelTimer = clock.setTimer(leftMs > 0 ? leftMs : TIMING.rtoMs, startWaiting);
          return;
        }
        running.delete(oldest);
      }
      waiting.delete(start);
      running.set(start, clock.now());
      start();
    }
  }

  return {
    enter(onStart) {
      const calledAt = clock.now();
      const start = (): void => onStart(Math.max(calledAt, lastInTimeAt));
      waiting.add(start);
      startWaiting();
      return (timedOut) => {
        if (!timedOut) lastInTimeAt = clock.now();
        waiting.delete(start);
        running.delete(start);
        startWaiting();
      };
    },
  };
}

/** Everything that a call waits for goes through this, so that no wait outlasts the call. */
export interface Deadline {
  /** Resolves when the concurrency limit lets the call start. */
  readonly started: Promise<void>;
  /** Whether the time is up, or the call has been aborted. */
  readonly isOver: boolean;
  readonly calledAt: number;
  /**
   * Gives the promise's value, or nothing if the time is up first. After that, work that needs no
   * waiting can still finish, until the next turn of the event loop. Rejects on an abort.
   */
  wait<T>(promise: Promise<T>): Promise<T | undefined>;
  abort(reason: unknown): void;
  end(): void;
}

const abortCallbacks = new WeakMap<AbortSignal, Set<() => void>>();

function runAbortCallbacks(this: AbortSignal): void {
  for (const onAbort of abortCallbacks.get(this) ?? []) onAbort();
}

/** Adds one listener for each signal, since Node warns of a leak when many calls share a signal. */
function watchSignal(signal: AbortSignal, onAbort: () => void): () => void {
  const callbacks = abortCallbacks.get(signal) ?? new Set();
  if (callbacks.size === 0) signal.addEventListener('abort', runAbortCallbacks);
  abortCallbacks.set(signal, callbacks.add(onAbort));
  return () => {
    callbacks.delete(onAbort);
    if (callbacks.size === 0) signal.removeEventListener('abort', runAbortCallbacks);
  };
}

export function startDeadline(
  clock: Clock,
  limit: ConcurrencyLimit,
  timeoutMs: number,
  signal: AbortSignal | undefined,
): Deadline {
  const waits = new Set<{ giveUp(): void; reject(reason: unknown): void }>();
  let aborted: { reason: unknown } | undefined;
  let cancelTimer: (() => void) | undefined;
  let onStart: () => void;

  function wait<T>(promise: Promise<T>): Promise<T | undefined> {
    return new Promise((resolve, reject) => {
      const entry = { giveUp: () => resolve(undefined), reject };
      waits.add(entry);
      promise.then((value) => {
        waits.delete(entry);
        resolve(value);
      }, reject);
      if (aborted) reject(aborted.reason);
      else if (deadline.isOver) clock.setTimer(0, entry.giveUp);
    });
  }

  function timeUp(): void {
    deadline.isOver = true;
    for (const entry of waits) entry.giveUp();
    waits.clear();
  }

  const deadline = {
    started: Promise.resolve(),
    isOver: false,
    calledAt: clock.now(),
    wait,
    abort(reason: unknown): void {
      aborted = { reason };
      deadline.isOver = true;
      for (const entry of waits) entry.reject(reason);
    },
    end(): void {
      cancelTimer?.();
      unwatch?.();
      leave(deadline.isOver);
      timeUp();
    },
  };

  deadline.started = wait(new Promise<void>((resolve) => (onStart = resolve)));
  const unwatch = signal && watchSignal(signal, () => deadline.abort(signal.reason));
  const leave = limit.enter((since) => {
    const leftMs = since + timeoutMs - clock.now();
    if (leftMs > 0) cancelTimer = clock.setTimer(leftMs, timeUp);
    else timeUp();
    onStart();
  });
  return deadline;
}
