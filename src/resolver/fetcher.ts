// Sends the questions that the validator needs in one lookup, and keeps track of what has come of each.
//
// A question that is needed for the first time goes to the servers in order. If it is needed again,
// the replies so far did not validate, and it goes to the servers that may do better. A slow query
// that the proof may be able to do without is reported as unanswered, so that the validator looks for
// another way. It stays open, and a late reply still counts.
import type { Response } from '../validator/response.js';
import { type Question, questionKey } from '../wire/message.js';
import { Type } from '../wire/types.js';
import type { Clock } from './clock.js';
import type { Deadline } from './deadline.js';
import type { Queries } from './prefetch.js';
import { retryWaitMs } from './timing.js';
import { PROBE_FOR_ANSWERS, PROBE_FOR_DENIALS, type Query, type Reply } from './upstream/query.js';
import type { Server } from './upstream/servers.js';

/** How one question has fared. */
export interface Fetched {
  question: Question;
  /** The servers that it may go to. */
  servers: readonly Server[];
  /** In the order of their arrival. */
  replies: Reply[];
  /** The `replies`, as the validator reads them. */
  responses: Response[];
  /** The latest query for it, unless that has brought a reply. */
  query: Query | undefined;
  /**
   * - `waiting`: a query is open.
   * - `overdue`: it is open, but has passed its RTO, so the validator is to look for a way round it.
   * - `optional`: it is open and overdue, and a Bogus verdict no longer waits for it.
   * - `replied`: there is a reply, and no open query.
   * - `failed`: the servers that were asked last gave no reply.
   */
  state: 'waiting' | 'overdue' | 'optional' | 'replied' | 'failed';
  /** Set once `root` is not to be asked again. */
  isRootRuledOut?: boolean;
  cancelTimer?: () => void;
}

export interface Fetcher {
  queries: Queries;
  /** By `questionKey`. */
  fetched: ReadonlyMap<string, Fetched>;
  /** Asks a question for the first time, or for another reply if it has one. */
  need: (question: Question) => void;
  /** Drops the replies to a question, and puts it to this server alone. */
  askOnly: (question: Question, server: Server) => void;
  /** Whether something has happened that `awaitNews` has not yet given. */
  hasNews(): boolean;
  /** Waits until some query has news or the time is up. Gives the questions that have news. */
  awaitNews(): Promise<Fetched[]>;
  /** Whether another reply to this question may be had, with no query open for it. */
  canRetry(entry: Fetched): boolean;
  /** Finds out whether the sender of an unsigned reply strips signatures. */
  strips: (unsigned: Reply) => Promise<boolean>;
  close(): void;
}

/** This many of a zone's servers are tried through `root`, when their replies do not validate. */
const MAX_REPLIES_FROM_ROOT = 3;

export function hasSignatures({ message: { answer, authority } }: Reply): boolean {
  return [answer, authority].some((section) => section.some(({ type }) => type === Type.RRSIG));
}

function isDenial({ message }: Reply): boolean {
  return message.answer.length === 0;
}

function isOpen({ state }: Fetched): boolean {
  return state !== 'replied' && state !== 'failed';
}

export function createFetcher(
  clock: Clock,
  timeoutMs: number,
  deadline: Deadline,
  queries: Queries,
): Fetcher {
  const { rtoMs } = queries;
  const fetched = new Map<string, Fetched>();
  const news = new Set<Fetched>();
  let onNews: (() => void) | undefined;
  /** The servers of the kind `tcp` that have given no signature in this lookup. */
  const uselessTcp = new Set<Server>();

  function setState(entry: Fetched, state: Fetched['state']): void {
    entry.cancelTimer?.();
    entry.state = state;
    news.add(entry);
    onNews?.();
  }

  /** Makes the query overdue after an RTO. If `isOptional`, a Bogus verdict later stops waiting for it. */
  function startOverdueTimer(entry: Fetched, isOptional: boolean): void {
    entry.cancelTimer = clock.setTimer(rtoMs, () => {
      // Time in our own queue is not the server's silence.
      if (entry.query?.exchanges[0]?.isWithinFirstRto())
        return startOverdueTimer(entry, isOptional);
      setState(entry, 'overdue');
      const leftMs = Math.max(retryWaitMs(timeoutMs, rtoMs) - rtoMs, 0);
      if (isOptional) entry.cancelTimer = clock.setTimer(leftMs, () => setState(entry, 'optional'));
    });
  }

  /** The replies from the servers that are listed before `root`. */
  function repliesBefore(root: Server, { servers, replies }: Fetched): Reply[] {
    const earlier = servers.slice(0, servers.indexOf(root));
    return replies.filter(({ server }) =>
      earlier.some((one) => one === server || one.overTcp === server),
    );
  }

  /** The servers that may do better than the replies so far. */
  function serversLeft(entry: Fetched): Server[] {
    const { servers, replies, isRootRuledOut } = entry;
    const repliesFrom = (server: Server): Reply[] =>
      replies.filter((reply) => reply.server === server);
    const overTcp = replies
      .map((reply) => (hasSignatures(reply) ? undefined : reply.server.overTcp))
      .filter((tcp) => tcp !== undefined)
      .filter((tcp) => !uselessTcp.has(tcp) && repliesFrom(tcp).length === 0);
    const others = servers.filter((server) =>
      server.kind === 'root'
        ? !isRootRuledOut &&
          repliesFrom(server).length < MAX_REPLIES_FROM_ROOT &&
          !repliesBefore(server, entry).some(hasSignatures)
        : repliesFrom(server).length === 0,
    );
    return [...overTcp, ...others];
  }

  /**
   * Whether the sender of an unsigned reply passes no signatures on replies of that kind at all. If it
   * does pass some, the name is probably an internal one, and must not go out to the root.
   */
  async function strips(unsigned: Reply): Promise<boolean> {
    const isCounterexample = (reply: Reply): boolean =>
      reply.server === unsigned.server &&
      isDenial(reply) === isDenial(unsigned) &&
      hasSignatures(reply);
    if ([...fetched.values()].some(({ replies }) => replies.some(isCounterexample))) return false;
    const probe = async (question: Question): Promise<Reply | undefined> =>
      queries.need(question, [unsigned.server])?.reply;
    // A server may refuse the odd question for a denial, and that shows nothing. But no proof can come
    // from one that does not give the root's keys.
    const reply =
      (isDenial(unsigned) && (await probe(PROBE_FOR_DENIALS))) || (await probe(PROBE_FOR_ANSWERS));
    return !reply || !hasSignatures(reply);
  }

  /** Sends the question again. `root` is left out unless the servers before it strip signatures. */
  async function retry(entry: Fetched): Promise<void> {
    const root = serversLeft(entry).find(({ kind }) => kind === 'root');
    if (root && !entry.replies.some(({ server }) => server === root)) {
      entry.state = 'waiting';
      startOverdueTimer(entry, true);
      const unsigned = repliesBefore(root, entry).filter(({ server }) => server.kind !== 'tcp');
      entry.isRootRuledOut = !(await Promise.all(unsigned.map(strips))).every(Boolean);
      if (!isOpen(entry)) return;
    }
    if (serversLeft(entry).length > 0) send(entry);
    else setState(entry, 'replied');
  }

  function send(entry: Fetched): void {
    const { question, replies } = entry;
    const servers = serversLeft(entry);
    const avoid = replies.map(({ sender }) => sender).filter((sender) => sender !== undefined);
    const query = queries.need(question, servers, avoid);
    entry.query = query;
    if (!query) return setState(entry, 'failed');
    // After a slow probe, the validator has been told to go on. Now it is to wait again.
    if (entry.state === 'overdue' || entry.state === 'optional') setState(entry, 'waiting');
    entry.cancelTimer?.();
    entry.state = 'waiting';

    // TCP, and a zone's other servers, are second chances. If they fail, no server has failed.
    const isSecondChance = servers.every(
      (server) => server.kind === 'tcp' || replies.some((reply) => reply.server === server),
    );
    void query.reply.then((reply) => {
      if (!isOpen(entry) || entry.query !== query) return;
      for (const server of servers)
        if (server.kind === 'tcp' && !(reply?.server === server && hasSignatures(reply)))
          uselessTcp.add(server);
      if (!reply && !isSecondChance) return setState(entry, 'failed');
      entry.query = undefined;
      if (reply) replies.push(reply);
      else entry.isRootRuledOut = true;
      setState(entry, 'replied');
    });

    const isRetry = replies.length > 0;
    // The signatures may have been stripped. The whole chain of trust then has to come from elsewhere.
    const lacksSignedReply = isRetry && !replies.some(hasSignatures);
    if (lacksSignedReply) queries.prefetchAgain(servers);
    // A proof may do without a DS query, or without a further reply. But there is nothing to do but
    // wait for a first reply, and for another server's where the signatures may have been stripped.
    const mustWait = !isRetry || (lacksSignedReply && !isSecondChance);
    if (question.type === Type.DS || !mustWait) startOverdueTimer(entry, isRetry);
  }

  function start(question: Question, servers: readonly Server[]): void {
    const entry: Fetched = {
      question,
      servers,
      replies: [],
      responses: [],
      query: undefined,
      state: 'waiting',
    };
    fetched.set(questionKey(question), entry);
    send(entry);
  }

  return {
    queries,
    fetched,
    need(question) {
      const known = fetched.get(questionKey(question));
      if (!known) start(question, queries.servers);
      else if (known.state === 'replied' && !news.has(known)) void retry(known);
    },
    askOnly(question, server) {
      const old = fetched.get(questionKey(question));
      if (old) {
        setState(old, 'replied');
        news.delete(old);
      }
      start(question, [server]);
    },
    strips,
    hasNews: () => news.size > 0,
    async awaitNews() {
      if (news.size === 0 && !deadline.isOver)
        await deadline.wait(new Promise<void>((resolve) => (onNews = resolve)));
      if (deadline.isOver)
        for (const entry of fetched.values()) if (isOpen(entry)) setState(entry, 'failed');
      const entries = [...news];
      news.clear();
      return entries;
    },
    canRetry: (entry) => entry.state === 'replied' && serversLeft(entry).length > 0,
    close() {
      for (const entry of fetched.values()) {
        entry.cancelTimer?.();
        if (isOpen(entry)) entry.state = 'failed';
      }
      queries.cancelAll();
    },
  };
}
