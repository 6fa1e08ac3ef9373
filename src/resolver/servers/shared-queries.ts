import { type Question, questionKey } from '../../wire/message.js';
import type { Query, Upstream } from './upstream.js';

/** A query that has gone unanswered for this long may be stuck, so new callers do not join it. */
const JOINABLE_MS = 2000;

interface Shared {
  startedAt: number;
  query: Query;
  holders: number;
  settled: boolean;
}

/**
 * Sends identical concurrent queries once. A query stops when its last holder cancels, so one
 * caller's abort does not fail the others. Its reply is shared until a holder is done with it.
 */
export function shareQueries(upstream: Upstream): Upstream {
  const open = new Map<string, Shared>();

  function start(key: string, question: Question, skip: readonly string[]): Shared {
    const shared = {
      query: upstream.ask(question, skip),
      startedAt: performance.now(),
      holders: 0,
      settled: false,
    };
    open.set(key, shared);
    void shared.query.reply.then((reply) => {
      shared.settled = true;
      if (!reply) forget(key, shared);
    });
    return shared;
  }

  function forget(key: string, shared: Shared): void {
    if (open.get(key) === shared) open.delete(key);
  }

  return {
    serverCount: upstream.serverCount,
    demote: upstream.demote,
    close: upstream.close,
    ask(question, skip) {
      const key = questionKey(question) + skip.join(' ');
      const known = open.get(key);
      const shared =
        known && performance.now() - known.startedAt < JOINABLE_MS
          ? known
          : start(key, question, skip);
      shared.holders++;
      const cancel = (): void => {
        if (--shared.holders === 0) shared.query.cancel();
        if (shared.holders === 0 || shared.settled) forget(key, shared);
      };
      return { reply: shared.query.reply, report: shared.query.report, cancel };
    },
  };
}
