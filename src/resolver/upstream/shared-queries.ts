import { type Question, questionKey } from '../../wire/message.js';
import { POLICY } from '../timing.js';
import type { Errand } from './exchange.js';
import type { Server } from './server.js';
import { type Query, startQuery } from './query.js';

interface Shared {
  startedAt: number;
  query: Query;
  holders: number;
  settled: boolean;
}

/**
 * Makes a `startQuery` that sends identical concurrent queries once. A query stops when its last
 * holder cancels, so one caller's abort does not fail the others. Its reply is shared until a holder
 * is done with it.
 */
export function shareQueries(): typeof startQuery {
  const open = new Map<string, Shared>();

  function start(key: string, servers: readonly Server[], errand: Errand): Shared {
    const shared = {
      query: startQuery(servers, errand),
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

  return (servers, errand) => {
    const key = queryKey(errand.question, servers);
    const known = open.get(key);
    const isJoinable = known && performance.now() - known.startedAt < POLICY.joinableMs;
    const shared = isJoinable ? known : start(key, servers, errand);
    const { reply, exchanges, need } = shared.query;
    if (errand.needed) need();
    shared.holders++;
    const cancel = (): void => {
      if (--shared.holders === 0) shared.query.cancel();
      if (shared.holders === 0 || shared.settled) forget(key, shared);
    };
    return { reply, exchanges, need, cancel };
  };
}

export function queryKey(question: Question, servers: readonly Server[]): string {
  return servers.reduce((key, { name }) => `${key} ${name}`, questionKey(question));
}
