// Sends the questions that the validator needs in one lookup, and keeps track of what has come of each.
//
// A question that is needed for the first time goes to the servers in order. If it is needed again,
// the replies so far did not validate, and it goes to the servers that may do better. A slow query
// that the proof may be able to do without is reported as unanswered, so that the validator looks for
// another way. It stays open, and a late reply still counts.
import type { Received } from '../validator/evidence.js';
import { readResponse } from '../validator/response.js';
import { type Question, questionKey } from '../wire/message.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import { type Fetched, isOpen, repliesOn, routesLeft } from './fetched.js';
import type { Network } from './network.js';
import type { Queries } from './queries.js';
import { noReplyReason } from './server-reports.js';
import { TIMING, retryWaitMs } from './timing.js';
import { repliesBeforeRoot, stripsSignatures } from './upstream/last-resort.js';
import { queryKey } from './upstream/query.js';
import {
  type Reply,
  type Route,
  type Upstream,
  hasSignatures,
  isToRoot,
  sameRoute,
} from './upstream/route.js';

export class Fetcher {
  /** By `questionKey`. */
  readonly fetched = new Map<string, Fetched>();
  private readonly news = new Set<Fetched>();
  private onNews: (() => void) | undefined;
  /** The servers that have given no signature over TCP either, in this lookup. */
  private readonly uselessTcp = new Set<Upstream>();

  constructor(
    private readonly network: Network,
    private readonly deadline: Deadline,
    readonly queries: Queries,
  ) {}

  /** Asks a question for the first time, or for another reply if it has one. */
  need(question: Question): Fetched {
    const known = this.fetched.get(questionKey(question));
    if (known?.state === 'replied' && !this.news.has(known)) void this.retry(known);
    return known ?? this.start(question, this.queries.routesFor(question));
  }

  /** Drops the replies to a question, and sends it on this route alone. */
  askOnly(old: Fetched, route: Route): void {
    this.setState(old, 'replied');
    this.news.delete(old);
    this.start(old.question, [route]);
  }

  /** All the replies of the lookup. */
  heard(): Reply[] {
    return [...this.fetched.values()].flatMap(({ replies }) => replies);
  }

  /** Finds out whether the sender of an unsigned reply strips signatures. */
  strips(unsigned: Reply): Promise<boolean> {
    return stripsSignatures(
      unsigned,
      this.heard(),
      (question, route) => this.queries.need(question, [route])?.reply,
    );
  }

  /** Whether something has happened that `awaitNews` has not yet given. */
  hasNews(): boolean {
    return this.news.size > 0;
  }

  /** Waits until some query has news or the time is up, and then puts the news into `received`. */
  async awaitNews(received: Map<string, Received>): Promise<void> {
    const { deadline, news } = this;
    if (news.size === 0 && !deadline.isOver)
      await deadline.wait(new Promise<void>((resolve) => (this.onNews = resolve)));
    if (deadline.isOver)
      for (const entry of this.fetched.values()) if (isOpen(entry)) this.fail(entry);
    for (const entry of news) received.set(questionKey(entry.question), this.receivedFor(entry));
    news.clear();
  }

  close(): void {
    for (const entry of this.fetched.values()) {
      entry.cancelTimer?.();
      if (isOpen(entry)) entry.state = 'failed';
    }
    this.queries.close();
  }

  private receivedFor(entry: Fetched): Received {
    const { replies, responses, state } = entry;
    if (replies.length === 0)
      return { unavailable: entry.failure ?? noReplyReason(entry, true, this.network) };
    for (const { message } of replies.slice(responses.length))
      responses.push(readResponse(message));
    const canRetry = state === 'replied' && routesLeft(entry, this.uselessTcp).length > 0;
    return { responses, isFinal: state !== 'waiting' && !canRetry };
  }

  private setState(entry: Fetched, state: Fetched['state']): void {
    entry.cancelTimer?.();
    entry.state = state;
    this.news.add(entry);
    this.onNews?.();
  }

  /** Caches the failure (RFC 9520), unless it is due to this call's own limits or short wait. */
  private fail(entry: Fetched): void {
    this.setState(entry, 'failed');
    if (entry.replies.length > 0) return;
    const { clock, failures, timeoutMs } = this.network;
    const { isOver } = this.deadline;
    const failure = noReplyReason(entry, isOver, this.network);
    entry.failure = failure;
    const hadItsTime = isOver
      ? failure.code === 'timeout' && clock.now() - entry.neededAt >= timeoutMs / 2
      : failure.code === 'server-failure';
    if (!hadItsTime || entry.query?.exchanges.some(({ report }) => report.isCutShort)) return;
    const now = clock.now() / 1000;
    const key = queryKey(entry.question, entry.routes);
    failures.set(
      key,
      failure,
      now,
      now + TIMING.failureSeconds,
      2 * JSON.stringify(failure).length,
    );
  }

  private start(question: Question, routes: readonly Route[]): Fetched {
    const { clock, failures } = this.network;
    const neededAt = clock.now();
    const entry: Fetched = {
      question,
      routes,
      replies: [],
      responses: [],
      state: 'waiting',
      neededAt,
    };
    this.fetched.set(questionKey(question), entry);
    entry.failure = failures.get(queryKey(question, routes), neededAt / 1000);
    if (entry.failure) this.setState(entry, 'failed');
    else this.send(entry, routes);
    return entry;
  }

  /** Sends the question again. `root` is left out unless the servers before it strip signatures. */
  private async retry(entry: Fetched): Promise<void> {
    const root = routesLeft(entry, this.uselessTcp).find(isToRoot);
    if (root && repliesOn(entry, root).length === 0) {
      entry.state = 'waiting';
      this.startOverdueTimer(entry, true);
      const unsigned = repliesBeforeRoot(entry.routes, entry.replies).filter(
        ({ isOverTcp }) => !isOverTcp,
      );
      const strips = await Promise.all(unsigned.map((reply) => this.strips(reply)));
      entry.isRootRuledOut = !strips.every(Boolean);
      if (!isOpen(entry)) return;
    }
    const routes = routesLeft(entry, this.uselessTcp);
    if (routes.length > 0) this.send(entry, routes);
    else this.setState(entry, 'replied');
  }

  private send(entry: Fetched, routes: readonly Route[]): void {
    const { question, replies } = entry;
    const rejected = replies.filter(({ route }) => isToRoot(route));
    const query = this.queries.need(question, routes, rejected);
    entry.query = query;
    if (!query) return this.fail(entry);
    // After a slow probe, the validator has been told to go on. Now it is to wait again.
    if (entry.state === 'overdue' || entry.state === 'optional') this.setState(entry, 'waiting');
    entry.cancelTimer?.();
    entry.state = 'waiting';

    // TCP, and a zone's other servers, are second chances. If they fail, no server has failed.
    const isSecondChance = routes.every(
      (route) => route.isTcpOnly || repliesOn(entry, route).length > 0,
    );
    void query.reply.then((reply) => {
      if (!isOpen(entry) || entry.query !== query) return;
      this.noteUselessTcp(routes, reply);
      if (!reply && !isSecondChance) return this.fail(entry);
      entry.query = undefined;
      if (reply) replies.push(reply);
      else entry.isRootRuledOut = true;
      this.setState(entry, 'replied');
    });

    const isRetry = replies.length > 0;
    // The signatures may have been stripped. The whole chain of trust then has to come from elsewhere.
    const lacksSignedReply = isRetry && !replies.some(hasSignatures);
    if (lacksSignedReply) this.queries.prefetchAgain(routes);
    // A proof may do without a DS query, or without a further reply. But there is nothing to do but
    // wait for a first reply, and for another server's where the signatures may have been stripped.
    const mustWait = !isRetry || (lacksSignedReply && !isSecondChance);
    if (question.type === Type.DS || !mustWait) this.startOverdueTimer(entry, isRetry);
  }

  private noteUselessTcp(routes: readonly Route[], reply: Reply | undefined): void {
    for (const route of routes) {
      const hasHelped = reply && sameRoute(reply.route, route) && hasSignatures(reply);
      if (route.isTcpOnly && !hasHelped) this.uselessTcp.add(route.upstream);
    }
  }

  /** Makes the query overdue after an RTO. If `isOptional`, a Bogus verdict later stops waiting for it. */
  private startOverdueTimer(entry: Fetched, isOptional: boolean): void {
    const { clock, timeoutMs } = this.network;
    const { rtoMs } = this.queries;
    entry.cancelTimer = clock.setTimer(rtoMs, () => {
      // Time in our own queue is not the server's silence.
      if (entry.query?.exchanges[0]?.isWithinFirstRto())
        return this.startOverdueTimer(entry, isOptional);
      this.setState(entry, 'overdue');
      const leftMs = Math.max(retryWaitMs(timeoutMs, rtoMs) - rtoMs, 0);
      if (isOptional)
        entry.cancelTimer = clock.setTimer(leftMs, () => this.setState(entry, 'optional'));
    });
  }
}
