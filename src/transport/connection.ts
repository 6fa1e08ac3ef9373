// What the channels that keep a connection share.

/** How long a connection is kept with nothing to do. */
export const IDLE_MS = 10_000;
/** How many connections may end on a query without having answered anything. */
export const MAX_FRUITLESS_CONNECTIONS = 3;

const FIRST_STALL_MS = 2000;
const LONGEST_STALL_MS = 8000;

export interface Watchdog {
  sent(): void;
  answered(): void;
  stop(): void;
}

/**
 * Calls `onStall` when a query has gone out and nothing at all has been answered for a while. That
 * is how a connection looks after a change of network. The wait doubles, in case it is just slow.
 */
export function createWatchdog(onStall: () => void): Watchdog {
  let timer: NodeJS.Timeout | undefined;
  let waitMs = FIRST_STALL_MS;
  function stop(): void {
    clearTimeout(timer);
    timer = undefined;
  }
  return {
    stop,
    sent() {
      timer ??= setTimeout(() => {
        stop();
        waitMs = Math.min(2 * waitMs, LONGEST_STALL_MS);
        onStall();
      }, waitMs).unref();
    },
    answered() {
      stop();
      waitMs = FIRST_STALL_MS;
    },
  };
}
