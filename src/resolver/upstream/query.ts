// One question to a list of servers. The first is asked at once, and the next as well when one fails
// or lets an RTO pass. The first complete NOERROR or NXDOMAIN reply ends the query. Whether it
// validates is not known here.
import { type Message, type Question, questionKey } from '../../wire/message.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';
import { type Exchange, type QueryRequest, startExchange } from './exchange.js';
import { type Server, demote, inOrderOfAsking } from './servers.js';

export interface Reply {
  message: Message;
  server: Server;
}

export interface Query {
  /** It never rejects. It gives nothing when every server has failed. */
  reply: Promise<Reply | undefined>;
  /** One for each server that has been asked so far. */
  exchanges: readonly Exchange[];
  /** Turns a prefetch into a needed query. */
  promote: () => void;
  cancel: () => void;
}

export type StartQuery = (servers: readonly Server[], request: QueryRequest) => Query;

function startQuery(clock: Clock, servers: readonly Server[], request: QueryRequest): Query {
  const candidates = inOrderOfAsking(clock, servers);
  const exchanges: Exchange[] = [];
  let failedServers = 0;
  /** A prefetch stays with its first server. This is set if it would have gone on to the next. */
  let isNextDue = false;
  let cancelTimer: (() => void) | undefined;
  let resolve: (reply: Reply | undefined) => void;
  const reply = new Promise<Reply | undefined>((settle) => (resolve = settle));

  function cancel(): void {
    cancelTimer?.();
    isNextDue = false;
    for (const exchange of exchanges) exchange.cancel();
  }

  function askNextServer(): void {
    cancelTimer?.();
    const index = exchanges.length;
    const server = candidates[index];
    isNextDue = index > 0 && request.isPrefetch;
    if (!server || isNextDue) return;
    const exchange = startExchange(clock, server, request, {
      attemptFailed(isLast) {
        if (isLast && ++failedServers === candidates.length) resolve(undefined);
        if (index === exchanges.length - 1) askNextServer();
      },
      reply(message) {
        // A server is demoted only when another does better, since the name itself may be broken.
        for (const earlier of exchanges.slice(0, index)) demote(clock, earlier.server);
        cancel();
        resolve({ message, server });
      },
    });
    exchanges.push(exchange);
    if (exchanges.length < candidates.length)
      cancelTimer = clock.setTimer(request.rtoMs, askNextServer);
  }

  function promote(): void {
    if (!request.isPrefetch) return;
    request.isPrefetch = false;
    for (const exchange of exchanges) exchange.promote();
    if (isNextDue) askNextServer();
  }

  askNextServer();
  return { reply, exchanges, promote, cancel };
}

/** The same for two queries only if they have the same question and the same servers. */
export function queryKey(question: Question, servers: readonly Server[]): string {
  return servers.reduce((key, { name }) => `${key} ${name}`, questionKey(question));
}

interface SharedQuery {
  query: Query;
  startedAt: number;
  /** How many lookups have joined it and not yet cancelled. */
  users: number;
  hasEnded: boolean;
}

/**
 * Makes the function with which a resolver's lookups start their queries. Identical queries that are
 * open together are sent once, and stop only when every lookup has cancelled, so that one caller's
 * abort fails no other. A reply can be joined until the first lookup that used it has ended.
 */
export function createQueryStarter(clock: Clock): StartQuery {
  const joinable = new Map<string, SharedQuery>();

  function forget(key: string, shared: SharedQuery): void {
    if (joinable.get(key) === shared) joinable.delete(key);
  }

  function start(key: string, servers: readonly Server[], request: QueryRequest): SharedQuery {
    const query = startQuery(clock, servers, request);
    const shared = { query, startedAt: clock.now(), users: 0, hasEnded: false };
    joinable.set(key, shared);
    void query.reply.then((reply) => {
      shared.hasEnded = true;
      if (!reply) forget(key, shared);
    });
    return shared;
  }

  return (servers, request) => {
    const key = queryKey(request.question, servers);
    const known = joinable.get(key);
    const isRecent = known && clock.now() - known.startedAt < TIMING.sharedQueryMs;
    const shared = isRecent ? known : start(key, servers, request);
    const { reply, exchanges, promote } = shared.query;
    if (!request.isPrefetch) promote();
    shared.users++;
    function cancel(): void {
      shared.users--;
      if (shared.users === 0) shared.query.cancel();
      if (shared.users === 0 || shared.hasEnded) forget(key, shared);
    }
    return { reply, exchanges, promote, cancel };
  };
}
