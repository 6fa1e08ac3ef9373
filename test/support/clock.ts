// Virtual time, so that a test can wait out a timeout at once, and a busy machine causes none.
import type { Clock } from '../../src/resolver/clock.js';

/**
 * Time moves only after this many turns of the event loop in which nothing has used the clock.
 * Loopback delivers at once, so by then all that was sent has been read. The longest exchange that
 * does not touch the clock, a TLS handshake with the start of HTTP/2, takes about a dozen turns.
 */
const IDLE_TURNS = 100;

interface Timer {
  dueAt: number;
  action: () => void;
}

const timers = new Set<Timer>();
let time = 0;
let idleTurns = 0;
let openWork = 0;
let isTurnScheduled = false;

function scheduleTurn(): void {
  if (isTurnScheduled || timers.size === 0 || openWork > 0) return;
  isTurnScheduled = true;
  setImmediate(onTurn);
}

/** Fires at most one timer, so that the promises which it settles run before the next one. */
function onTurn(): void {
  isTurnScheduled = false;
  scheduleTurn();
  if (timers.size === 0 || openWork > 0 || ++idleTurns < IDLE_TURNS) return;
  const next = [...timers].reduce((first, timer) => (timer.dueAt < first.dueAt ? timer : first));
  timers.delete(next);
  time = next.dueAt;
  next.action();
  const isAnotherDue = [...timers].some(({ dueAt }) => dueAt === time);
  idleTurns = isAnotherDue ? IDLE_TURNS : 0;
}

/** The one clock of a test process. It stands still while there is work, and then jumps to its next timer. */
export const clock: Clock = {
  now() {
    idleTurns = 0;
    return time;
  },
  setTimer(ms, action) {
    // As in Node, a timer takes a whole number of milliseconds, and at least one.
    const timer = { dueAt: clock.now() + Math.max(1, Math.ceil(ms)), action };
    timers.add(timer);
    scheduleTurn();
    return () => {
      timers.delete(timer);
    };
  },
};

export function sleep(ms: number): Promise<void> {
  return new Promise((resolve) => clock.setTimer(ms, resolve));
}

/** Stops the clock during work that the event loop cannot see, such as that of the thread pool. */
export function inNoTime<Value>(work: Promise<Value>): Promise<Value> {
  openWork++;
  return work.finally(() => {
    openWork--;
    idleTurns = 0;
    scheduleTurn();
  });
}
