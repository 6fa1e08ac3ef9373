// A congestion window: it limits the queries in flight to one server, shrinks when the server turns
// queries away, and grows again as it answers.
import type { AttemptFailure } from '../../transport/channel.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';

/** Waiting queries are sent in this order. */
const PRIORITIES = ['retry', 'needed', 'prefetch'] as const;

/** A query's claim to a place in the window. */
export interface Slot {
  priority: (typeof PRIORITIES)[number];
  /** Sends the query. */
  start(): void;
}

export type SlotOutcome = 'answered' | AttemptFailure['kind'];

export interface CongestionWindow {
  /** Starts the query when there is room, which may be at once. */
  enter(slot: Slot): void;
  /** Gives a prefetch that is still waiting the priority of a needed query. */
  promote(slot: Slot): void;
  /** Frees the slot. With an outcome, the window's size is adjusted to it. */
  leave(slot: Slot, outcome?: SlotOutcome): void;
  /** Goes back to the full size. */
  restore(): void;
  inFlight(): number;
  /** Whether needed queries are waiting for room. */
  isBacklogged(): boolean;
}

export function createWindow(clock: Clock): CongestionWindow {
  const waiting = { retry: new Set<Slot>(), needed: new Set<Slot>(), prefetch: new Set<Slot>() };
  /** Oldest first, each with the value of `halvings` at its start. */
  const inFlight = new Map<Slot, number>();
  let size: number = TIMING.maxWindow;
  let halvings = 0;
  let slowGrowthUntil = -Infinity;

  function startWaiting(): void {
    for (const priority of PRIORITIES) {
      for (const slot of waiting[priority]) {
        if (inFlight.size + 1 > size * (priority === 'prefetch' ? TIMING.prefetchShare : 1)) return;
        waiting[priority].delete(slot);
        inFlight.set(slot, halvings);
        slot.start();
      }
    }
  }

  function resize(slot: Slot, outcome: SlotOutcome): void {
    if (outcome === 'answered' && size < TIMING.maxWindow) {
      const step = clock.now() < slowGrowthUntil ? 1 / Math.max(size, 8) : 1;
      size = Math.min(TIMING.maxWindow, size + step);
    } else if (outcome === 'refused') {
      // A refusal comes at once, so the older queries in flight are those that the server had room for.
      const accepted = [...inFlight.keys()].indexOf(slot);
      size = Math.max(1, size / 2, Math.min(size, (accepted * 3) / 4));
      slowGrowthUntil = clock.now() + TIMING.slowGrowthMs;
    } else if (outcome === 'interrupted' || outcome === 'failed') {
      // Queries that were in flight together halve the window only once.
      if (inFlight.get(slot) !== halvings) return;
      halvings++;
      // SERVFAIL means overload with some servers, but mostly a broken name, so it has a floor.
      const floor = outcome === 'failed' ? TIMING.minWindowAfterServfail : 1;
      size = Math.max(Math.min(size, floor), size / 2);
      if (outcome === 'failed') slowGrowthUntil = clock.now() + TIMING.slowGrowthMs;
    }
  }

  return {
    enter(slot) {
      waiting[slot.priority].add(slot);
      startWaiting();
    },
    promote(slot) {
      if (!waiting.prefetch.delete(slot)) return;
      slot.priority = 'needed';
      waiting.needed.add(slot);
      startWaiting();
    },
    leave(slot, outcome) {
      waiting[slot.priority].delete(slot);
      if (!inFlight.has(slot)) return;
      if (outcome) resize(slot, outcome);
      inFlight.delete(slot);
      startWaiting();
    },
    restore() {
      size = TIMING.maxWindow;
    },
    inFlight: () => inFlight.size,
    isBacklogged: () => waiting.retry.size + waiting.needed.size > 0,
  };
}
