// Lets a bounded number of calls use the network at once. Thousands together would overflow the
// server's receive buffer, and then all time out.

const MAX_RUNNING = 64;
/** A call that takes this long is waiting and not sending, so it makes room for another. */
const SLOW_MS = 500;

export interface Admission {
  /**
   * Calls `admit` when there is room, with the time from which the call's deadline runs. Waiting
   * behind calls that succeed is not held against it. Returns a function that gives up the place.
   */
  enter(admit: (since: number) => void): (timedOut: boolean) => void;
}

export function createAdmission(): Admission {
  const waiting = new Set<() => void>();
  /** With the time at which each started, oldest first. */
  const running = new Map<() => void, number>();
  let timer: ReturnType<typeof setTimeout> | undefined;
  let lastProgress = 0;

  function fill(): void {
    clearTimeout(timer);
    for (const start of waiting) {
      if (running.size >= MAX_RUNNING) {
        const [[oldest, since]] = running;
        const left = since + SLOW_MS - performance.now();
        if (left > 0) return void (timer = setTimeout(fill, left));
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
