// The clock that every wait of a live lookup runs on. It stands still while the process is suspended,
// as by Ctrl-Z, a debugger or a frozen container, so that no server and no deadline is charged for that.

/** Measures waits, and is replaced in tests. The validation time is apart: it is the option `now`. */
export interface Clock {
  /** Milliseconds from any starting point. It never goes back. */
  now(): number;
  /** Calls `action` after `ms` milliseconds. Returns a function that cancels the timer. */
  setTimer(ms: number, action: () => void): () => void;
}

/** The runtime's own time and timers. */
export interface RuntimeClock extends Clock {
  /** Calls `action` once the event loop has read what is waiting in its sockets. */
  afterReading(action: () => void): void;
}

/** An open timer wakes at least this often, so a much longer gap shows that the process did not run. */
const WAKE_MS = 100;
/** A gap that is longer than this is a pause. */
const MIN_PAUSE_MS = 300;
/** No timer fires for this long after a pause, since a backlog of replies takes several reads. */
const CATCH_UP_MS = 100;
/**
 * A program that blocks its event loop looks just like one that is suspended. Its lookups must still
 * end, so only this many pauses are left out in each period of the clock's own time.
 */
const MAX_PAUSES = 3;
const PERIOD_MS = 10_000;
/** Past that number, a pause is still left out if it is this many times as long as the others. */
const OUTLIER_FACTOR = 4;

/**
 * Timers share no ticker, since in workerd a timer belongs to the request that has set it. Time in
 * which no timer is open counts in full.
 */
export function withoutPauses(runtime: RuntimeClock): Clock {
  let openTimers = 0;
  /** The runtime's time when the process was last seen to run. */
  let lastSeenAt = 0;
  let pausedMs = 0;
  /** The pauses that were left out in the latest period, oldest first. */
  let pauses: { at: number; ms: number }[] = [];

  function now(): number {
    const gapMs = runtime.now() - lastSeenAt;
    if (openTimers > 0 && gapMs > MIN_PAUSE_MS) leaveOut(gapMs);
    lastSeenAt += gapMs;
    return lastSeenAt - pausedMs;
  }

  function leaveOut(gapMs: number): void {
    const startedAt = lastSeenAt - pausedMs;
    pauses = pauses.filter(({ at }) => at > startedAt - PERIOD_MS);
    const isOutlier = pauses.every(({ ms }) => gapMs > OUTLIER_FACTOR * ms);
    if (pauses.length >= MAX_PAUSES && !isOutlier) return;
    pauses.push({ at: startedAt, ms: gapMs });
    pausedMs += gapMs;
  }

  function msUntil(dueAt: number): number {
    const time = now();
    return Math.max(dueAt, (pauses.at(-1)?.at ?? -Infinity) + CATCH_UP_MS) - time;
  }

  function setTimer(ms: number, action: () => void): () => void {
    const dueAt = now() + ms;
    let cancelWake = runtime.setTimer(Math.min(ms, WAKE_MS), wake);
    let isOpen = true;
    openTimers++;

    function wake(hasRead = false): void {
      if (!isOpen) return;
      const leftMs = msUntil(dueAt);
      if (leftMs > 0) {
        cancelWake = runtime.setTimer(Math.min(Math.ceil(leftMs), WAKE_MS), wake);
      } else if (hasRead) {
        cancel();
        action();
      } else {
        // An event loop that was held up runs its timers before it looks at its sockets.
        runtime.afterReading(() => wake(true));
      }
    }

    function cancel(): void {
      if (!isOpen) return;
      // A pause that has just ended is noticed only while a timer is open.
      now();
      isOpen = false;
      openTimers--;
      cancelWake();
    }
    return cancel;
  }

  return { now, setTimer };
}

export const systemClock: Clock = withoutPauses({
  now: () => performance.now(),
  setTimer(ms, action) {
    const timer = setTimeout(() => action(), ms);
    return () => clearTimeout(timer);
  },
  afterReading(action) {
    if (typeof setImmediate === 'function') setImmediate(action);
    else setTimeout(action, 0);
  },
});
