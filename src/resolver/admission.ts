// Lets a bounded number of calls use the network at once. Thousands together would overflow the
// server's receive buffer, and then all time out.
import { POLICY } from './timing.js';

export interface Admission {
  /**
   * Calls `admit` when there is room, with the time from which the call's deadline runs. Waiting
   * behind calls that succeed is not held against it. Returns a function that gives up the place.
   */
  enter(admit: (since: number) => void): (timedOut: boolean) => void;
}

export function createAdmission(isBacklogged = (): boolean => false): Admission {
  const waiting = new Set<() => void>();
  /** With the time at which each started, oldest first. */
  const running = new Map<() => void, number>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let lastProgress = 0;

  function fill(): void {
    clearTimeout(timer);
    for (const start of waiting) {
      if (running.size >= POLICY.runningCalls) {
        const [[oldest, since]] = running;
        // A call that is slow is waiting and not sending, so it makes room for another.
        const left = since + POLICY.patienceMs - performance.now();
        if (left > 0) return void (timer = setTimeout(fill, left));
        if (isBacklogged()) return void (timer = setTimeout(fill, POLICY.patienceMs));
        running.delete(oldest);
      }
      waiting.delete(start);
      running.set(start, performance.now());
      start();
    }
  }

  return {
    enter(admit) {
      const arrived = performance.now();
      const start = (): void => admit(Math.max(arrived, lastProgress));
      waiting.add(start);
      fill();
      return (timedOut) => {
        if (!timedOut) lastProgress = performance.now();
        waiting.delete(start);
        running.delete(start);
        fill();
      };
    },
  };
}
