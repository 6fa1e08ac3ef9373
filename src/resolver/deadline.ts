// The lifetime of one call: its turn, its time limit, and its caller's signal.
import type { Admission } from './admission.js';

export interface Deadline {
  /** Resolves when the call may use the network. */
  readonly admitted: Promise<unknown>;
  /** Whether waiting has become pointless. */
  readonly over: boolean;
  /** When the call was made, by `performance.now`. */
  readonly arrived: number;
  /** Gives the promise's value, or nothing once time is up or `withinMs` has passed. Rejects on an abort. */
  wait<T>(promise: Promise<T>, withinMs?: number): Promise<T | undefined>;
  /** Gives the promise's value, or nothing if it is still open a moment after time is up. */
  finish<T>(promise: Promise<T>): Promise<T | undefined>;
  abort(reason: unknown): void;
  end(): void;
}

const watchers = new WeakMap<AbortSignal, Set<() => void>>();

/** One listener for each signal, since Node warns of a leak when many calls share a signal. */
function watch(signal: AbortSignal, onAbort: () => void): () => void {
  const callbacks = watchers.get(signal) ?? new Set();
  if (callbacks.size === 0) signal.addEventListener('abort', notifyWatchers);
  watchers.set(signal, callbacks.add(onAbort));
  return () => {
    callbacks.delete(onAbort);
    if (callbacks.size === 0) signal.removeEventListener('abort', notifyWatchers);
  };
}

function notifyWatchers(this: AbortSignal): void {
  for (const onAbort of watchers.get(this) ?? []) onAbort();
}

export function startDeadline(
  admission: Admission,
  timeoutMs: number,
  signal: AbortSignal | undefined,
): Deadline {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let expire: (nothing: undefined) => void;
  let reject: (reason: unknown) => void;
  let admit: (nothing: undefined) => void;
  const stopped = new Promise<undefined>((resolve, fail) => ([expire, reject] = [resolve, fail]));
  const turn = new Promise<undefined>((resolve) => (admit = resolve));

  const deadline = {
    admitted: Promise.race([turn, stopped]),
    over: false,
    arrived: performance.now(),
    wait<T>(promise: Promise<T>, withinMs?: number): Promise<T | undefined> {
      if (withinMs === undefined) return Promise.race([promise, stopped]);
      let own: typeof timer;
      const late = new Promise<undefined>(
        (resolve) => (own = setTimeout(() => resolve(undefined), withinMs)),
      );
      return Promise.race([promise, stopped, late]).finally(() => clearTimeout(own));
    },
    async finish<T>(promise: Promise<T>): Promise<T | undefined> {
      const late = (): Promise<undefined> => new Promise((resolve) => setTimeout(resolve, 0));
      return (await Promise.race([promise, stopped])) ?? Promise.race([promise, late()]);
    },
    abort(reason: unknown): void {
      deadline.over = true;
      reject(reason);
    },
    end(): void {
      clearTimeout(timer);
      unwatch?.();
      leave(deadline.over);
      timeUp();
    },
  };
  function timeUp(): void {
    deadline.over = true;
    expire(undefined);
  }

  const unwatch = signal && watch(signal, () => deadline.abort(signal.reason));
  const leave = admission.enter((since) => {
    const left = since + timeoutMs - performance.now();
    if (left > 0) timer = setTimeout(timeUp, left);
    else timeUp();
    admit(undefined);
  });
  return deadline;
}
