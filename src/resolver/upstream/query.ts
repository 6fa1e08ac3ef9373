// One question to a list of servers. The first is asked at once, and the next as well when one fails
// or lets an RTO pass. The first complete NOERROR or NXDOMAIN reply ends the query. Whether it
// validates is not known here.
import { type Message, type Question, questionKey } from '../../wire/message.js';
import { ROOT } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';
import { type Exchange, type QueryRequest, type StartExchange, startExchange } from './exchange.js';
import { type Server, demote, inOrderOfAsking } from './servers.js';

/** Questions that the signed root answers with records, and with a denial. They give away no name. */
export const PROBE_FOR_ANSWERS = { name: ROOT, type: Type.DNSKEY };
export const PROBE_FOR_DENIALS = { name: ROOT, type: Type.TXT };

export interface Reply {
  message: Message;
  server: Server;
  /** If `server` is `root`: the authoritative server that sent it. */
  sender?: Server;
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

function startQuery(
  clock: Clock,
  startExchangeWith: StartExchange,
  servers: readonly Server[],
  request: QueryRequest,
): Query {
  const waiting = [...inOrderOfAsking(clock, servers)];
  const exchanges: Exchange[] = [];
  const failed = new Set<Server>();
  const probes = new Map<Server, Exchange>();
  /** Set if it is time for the next server, but none may be asked yet. */
  let isNextDue = false;
  let cancelTimer: (() => void) | undefined;
  let resolve: (reply: Reply | undefined) => void;
  const reply = new Promise<Reply | undefined>((settle) => (resolve = settle));

  function cancel(): void {
    cancelTimer?.();
    isNextDue = false;
    for (const exchange of [...exchanges, ...probes.values()]) exchange.cancel();
  }

  function mayAsk(server: Server): boolean {
    // A prefetch stays with its first server, so that one which is never needed tells no other.
    if (request.isPrefetch)
      return exchanges.length === 0 && server === waiting[0] && server.kind !== 'root';
    if (server.kind !== 'root') return true;
    // An internal name must not go out to the root just because the server that knows it is slow.
    const hasFailed = (earlier: Server): boolean =>
      earlier.kind === 'tcp' ||
      failed.has(earlier) ||
      (clock.now() < earlier.deadUntil && !waiting.includes(earlier));
    return servers.slice(0, servers.indexOf(server)).every(hasFailed);
  }

  /** A server that is only slow on this name answers another question, and so does not count as dead. */
  function probeSilentServers(): void {
    const probe = { ...request, question: PROBE_FOR_ANSWERS };
    const listener = { attemptFailed: () => undefined, reply: () => undefined };
    for (const { server, hasReplied } of exchanges)
      if (server.kind === 'recursive' && !hasReplied && !failed.has(server) && !probes.has(server))
        probes.set(server, startExchangeWith(server, probe, listener));
  }

  function askNextServer(): void {
    cancelTimer?.();
    if (!request.isPrefetch && waiting.some(({ kind }) => kind === 'root')) probeSilentServers();
    const isIterative = waiting[0]?.kind === 'authoritative';
    if (isIterative && !request.iteration?.mayQuery()) waiting.length = 0;
    const server = waiting.find(mayAsk);
    isNextDue = !server && waiting.length > 0;
    if (server) {
      if (isIterative) request.iteration?.countQuery();
      waiting.splice(waiting.indexOf(server), 1);
      ask(server);
    }
    if (waiting.length === 0 && failed.size === exchanges.length) resolve(undefined);
    if (waiting.length > 0 && !(isNextDue && request.isPrefetch))
      cancelTimer = clock.setTimer(request.rtoMs, askNextServer);
  }

  function ask(server: Server): void {
    const index = exchanges.length;
    const exchange = startExchangeWith(server, request, {
      attemptFailed(isLast) {
        if (isLast) failed.add(server);
        if (index === exchanges.length - 1 || isNextDue || waiting.length === 0) askNextServer();
      },
      reply(message, sender) {
        // A server is demoted only when another does better, since the name itself may be broken.
        for (const earlier of exchanges.slice(0, index)) demote(clock, earlier.server, server);
        cancel();
        resolve({ message, server, sender });
      },
    });
    exchanges.push(exchange);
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
export function queryKey(
  question: Question,
  servers: readonly Server[],
  avoid: readonly Server[] = [],
): string {
  return [...servers, ...avoid].reduce((key, { name }) => `${key} ${name}`, questionKey(question));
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
export function createQueryStarter(clock: Clock, askRoot?: StartExchange): StartQuery {
  const startExchangeWith: StartExchange = (server, request, listener) =>
    server.kind === 'root' && askRoot
      ? askRoot(server, request, listener)
      : startExchange(clock, server, request, listener);
  const joinable = new Map<string, SharedQuery>();

  function forget(key: string, shared: SharedQuery): void {
    if (joinable.get(key) === shared) joinable.delete(key);
  }

  function start(key: string, servers: readonly Server[], request: QueryRequest): SharedQuery {
    const query = startQuery(clock, startExchangeWith, servers, request);
    const shared = { query, startedAt: clock.now(), users: 0, hasEnded: false };
    joinable.set(key, shared);
    void query.reply.then((reply) => {
      shared.hasEnded = true;
      if (!reply) forget(key, shared);
    });
    return shared;
  }

  return (servers, request) => {
    const key = queryKey(request.question, servers, request.avoid);
    const known = joinable.get(key);
    const isRecent = known && clock.now() - known.startedAt < TIMING.sharedQueryMs;
    const shared = isRecent ? known : start(key, servers, request);
    const { reply, exchanges } = shared.query;
    let isUsed = false;
    function promote(): void {
      isUsed = true;
      shared.query.promote();
    }
    if (!request.isPrefetch) promote();
    shared.users++;
    function cancel(): void {
      shared.users--;
      if (shared.users === 0) shared.query.cancel();
      if (shared.users === 0 || (shared.hasEnded && isUsed)) forget(key, shared);
    }
    return { reply, exchanges, promote, cancel };
  };
}
