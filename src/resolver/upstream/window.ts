// Limits the queries in flight to one server, and finds out how many it will take.
import type { Fault } from '../../transport/channel.js';
import { POLICY } from '../timing.js';

/** In the order in which they are served. */
const RANKS = ['again', 'needed', 'guess'] as const;

export interface Turn {
  rank: (typeof RANKS)[number];
  start(): void;
}

export interface Pacer {
  /** Starts the turn when there is room, which may be at once. */
  enter(turn: Turn): void;
  /** Moves a guess that is still waiting ahead of the others. */
  promote(turn: Turn): void;
  /** Frees the turn's place, and learns from how it ended. */
  leave(turn: Turn, ending?: 'answered' | Fault['kind']): void;
  /** Takes back all slowing down, which has turned out not to be what the server wants. */
  reset(): void;
  inFlight(): number;
  /** Whether queries that are needed have to wait. */
  isBacklogged(): boolean;
}

export function createPacer(): Pacer {
  const waiting = { again: new Set<Turn>(), needed: new Set<Turn>(), guess: new Set<Turn>() };
  /** With the round in which each started, oldest first. A round ends when the limit is halved. */
  const inFlight = new Map<Turn, number>();
  let limit: number = POLICY.inFlight;
  let round = 0;
  let cautiousUntil = 0;

  function fill(): void {
    for (const rank of RANKS) {
      for (const turn of waiting[rank]) {
        if (inFlight.size + 1 > limit * (rank === 'guess' ? POLICY.guessShare : 1)) return;
        waiting[rank].delete(turn);
        inFlight.set(turn, round);
        turn.start();
      }
    }
  }

  function learn(turn: Turn, ending: Parameters<Pacer['leave']>[1]): void {
    if (ending === 'answered' && limit < POLICY.inFlight) {
      const step = performance.now() < cautiousUntil ? 1 / Math.max(limit, 8) : 1;
      limit = Math.min(POLICY.inFlight, limit + step);
    } else if (ending === 'refused') {
      // A refusal comes at once, so the older queries are those that the server had room for.
      const held = [...inFlight.keys()].indexOf(turn);
      limit = Math.max(1, limit / 2, Math.min(limit, (held * 3) / 4));
      cautiousUntil = performance.now() + POLICY.cautionMs;
    } else if ((ending === 'interrupted' || ending === 'failed') && inFlight.get(turn) === round) {
      // SERVFAIL is overload with some servers, but mostly a broken name.
      limit = Math.max(
        Math.min(limit, ending === 'failed' ? POLICY.leastAfterFailure : 1),
        limit / 2,
      );
      if (ending === 'failed') cautiousUntil = performance.now() + POLICY.cautionMs;
      round++;
    }
  }

  return {
    enter(turn) {
      waiting[turn.rank].add(turn);
      fill();
    },
    promote(turn) {
      if (!waiting.guess.delete(turn)) return;
      waiting[(turn.rank = 'needed')].add(turn);
      fill();
    },
    leave(turn, ending) {
      waiting[turn.rank].delete(turn);
      if (!inFlight.has(turn)) return;
      learn(turn, ending);
      inFlight.delete(turn);
      fill();
    },
    reset: () => void (limit = POLICY.inFlight),
    inFlight: () => inFlight.size,
    isBacklogged: () => waiting.again.size + waiting.needed.size > 0,
  };
}
