// The queries of one live lookup: those that the validator needs, and the prefetches sent ahead of
// them. A needed query takes over the prefetch for the same question, with its reply if it has one.
import type { Context } from '../validator/context.js';
import type { Question } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import type { CallState } from './lookup.js';
import { MAX_PREFETCHES, isPrefetched, questionsToPrefetch } from './prefetch.js';
import { rtoFor } from './timing.js';
import { type Query, type StartQuery, queryKey } from './upstream/query.js';
import type { Server, ServerList } from './upstream/servers.js';

export interface Queries {
  /** The servers of the moment. */
  servers: readonly Server[];
  rtoMs: number;
  /** Gives nothing if there is no server to ask, or if the time is up. */
  need: (question: Question, servers: readonly Server[]) => Query | undefined;
  /** Prefetches the chain of trust down to `name`. */
  prefetch: (name: Name) => void;
  /** Sends the prefetches so far to other servers. */
  prefetchAgain: (servers: readonly Server[]) => void;
  cancelAll: () => void;
}

export function createQueries(
  { serverList, timeoutMs }: { serverList: ServerList; timeoutMs: number },
  startQuery: StartQuery,
  context: Context,
  call: CallState,
): Queries {
  const servers = serverList.current();
  const rtoMs = rtoFor(timeoutMs, servers.length);
  const sent = new Map<string, Query>();
  const prefetched: Name[] = [];

  function send(question: Question, to: readonly Server[], isPrefetch: boolean): Query | undefined {
    const key = queryKey(question, to);
    const known = sent.get(key);
    if (known || call.deadline.isOver || to.length === 0) return known;
    if (isPrefetch) call.prefetches++;
    const query = startQuery(to, { question, isPrefetch, rtoMs, calledAt: call.deadline.calledAt });
    sent.set(key, query);
    return query;
  }

  function prefetchFrom(to: readonly Server[], name: Name): void {
    for (const question of questionsToPrefetch(context, name))
      if (call.prefetches < MAX_PREFETCHES) send(question, to, true);
  }

  return {
    servers,
    rtoMs,
    need(question, to) {
      const query = send(question, to, false);
      query?.promote();
      return query;
    },
    prefetch(name) {
      if (prefetched.some((earlier) => isPrefetched(name, earlier))) return;
      prefetched.push(name);
      prefetchFrom(servers, name);
    },
    prefetchAgain: (to) => prefetched.forEach((name) => prefetchFrom(to, name)),
    cancelAll() {
      // The newest go first, or the slot that one frees would start another that is about to be cancelled.
      for (const query of [...sent.values()].reverse()) query.cancel();
    },
  };
}
