// Lets a bounded number of calls use the network at once. Thousands together would overflow the
// server's receive buffer, and then all time out.

const MAX_RUNNING = 64;

export interface Admission {
  /**
   * Calls `admit` when there is room, with the time from which the call's deadline runs. Waiting
   * behind calls that succeed is not held against it. Returns a function that gives up the place.
   */
  enter(admit: (since: number) => void): (timedOut: boolean) => void;
}

export function createAdmission(): Admission {
  const waiting = new Set<() => void>();
  let running = 0;
  let lastProgress = 0;

  return {
    enter(admit) {
      const arrived = performance.now();
      const start = (): void => {
        running++;
        admit(Math.max(arrived, lastProgress));
      };
      if (running < MAX_RUNNING) start();
      else waiting.add(start);

      return (timedOut) => {
        if (waiting.delete(start)) return;
        running--;
        if (!timedOut) lastProgress = performance.now();
        const [next] = waiting;
        if (waiting.delete(next)) next();
      };
    },
  };
}
