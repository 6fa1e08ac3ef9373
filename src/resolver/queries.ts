// The queries of one live lookup: those that the validator needs, and the prefetches sent ahead of
// them. A needed query takes over the prefetch for the same question, with its reply if it has one.
import type { Context } from '../validator/context.js';
import { isChainQuestion } from '../validator/response.js';
import { validatingAnchor } from '../validator/trust-anchor.js';
import type { Question } from '../wire/message.js';
import { type Name, labelCount, nameKey } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { Holder } from './in-flight.js';
import type { CallState } from './lookup.js';
import type { Network } from './network.js';
import {
  MAX_PREFETCHES,
  MAX_PREFETCHES_FOR_LIKELY,
  isPrefetched,
  questionsToPrefetch,
} from './prefetch.js';
import { rtoFor } from './timing.js';
import { Query, queryKey } from './upstream/query.js';
import type { QueryRequest, Reply, Route } from './upstream/route.js';

export class Queries {
  /** To the servers as they were at the lookup's first query. */
  readonly routes: readonly Route[];
  /** The same for DS and DNSKEY. */
  private readonly chainRoutes: readonly Route[];
  readonly rtoMs: number;
  private readonly holder = new Holder();
  private readonly prefetched: Name[] = [];
  /** By `queryKey`, the DS questions that another lookup was asking first. */
  private readonly sharedCuts = new Set<string>();

  constructor(
    private readonly network: Network,
    private readonly context: Context,
    private readonly call: CallState,
  ) {
    this.routes = network.serverList.current().map((upstream) => ({ upstream }));
    const more = (network.chainServers?.current() ?? [])
      .filter(({ name }) => !this.routes.some(({ upstream }) => upstream.name === name))
      .map((upstream) => ({ upstream }));
    this.chainRoutes = more.length > 0 ? [...this.routes, ...more] : this.routes;
    this.rtoMs = rtoFor(network.timeoutMs, this.routes.length);
  }

  routesFor(question: Question): readonly Route[] {
    return isChainQuestion(question) ? this.chainRoutes : this.routes;
  }

  /** Gives nothing if there is no server to ask, or if the time is up. */
  need(
    question: Question,
    routes: readonly Route[],
    rejected: readonly Reply[] = [],
  ): Query | undefined {
    const { inFlight, clock } = this.network;
    const key = queryKey(question, routes, rejected);
    if (!inFlight.isHeldBy(key, this.holder) && !this.maySendOn(routes)) return undefined;
    const start = (): Query => new Query(clock, routes, this.request(question, false, rejected));
    const query = inFlight.hold(key, this.holder, true, start);
    query.promote();
    return query;
  }

  /** Prefetches the chain of trust down to `name`. */
  prefetch(name: Name): void {
    if (this.prefetched.some((earlier) => isPrefetched(name, earlier))) return;
    this.prefetched.push(name);
    this.prefetchChain(name, this.chainRoutes);
  }

  /** Sends the prefetches so far on other routes. */
  prefetchAgain(routes: readonly Route[]): void {
    for (const name of this.prefetched) this.prefetchChain(name, routes);
  }

  /** Prefetches the call's likely next questions at `name` and above it, unless those are in a known zone. */
  prefetchLikely(name: Name): void {
    const { call } = this;
    const questions = this.withinSharedCut(questionsToPrefetch(this.context, name))
      .filter(({ type }) => type === Type.DNSKEY)
      .flatMap((possibleApex) => call.likelyQuestions?.(possibleApex.name) ?? []);
    for (const question of questions)
      if (call.prefetches < MAX_PREFETCHES_FOR_LIKELY)
        this.sendPrefetch(question, this.routes, call.holder);
  }

  /** Whether an earlier lookup of the call has prefetched this question. */
  wasLikely(question: Question): boolean {
    return this.network.inFlight.isHeldBy(queryKey(question, this.routes), this.call.holder);
  }

  /** Whether another lookup was found to be asking about the same domain. */
  sharesDomain(): boolean {
    return this.sharedCuts.size > 0;
  }

  /**
   * Cuts a list of DS and DNSKEY questions, which runs from the top down, after the first domain that
   * another lookup is asking about. The two are then probably hosts in one zone, and a batch would
   * otherwise ask about each host as if it were a zone.
   */
  private withinSharedCut(questions: readonly Question[]): readonly Question[] {
    const cut = questions.find(({ name, type }) => type === Type.DS && this.isSharedCut(name));
    return cut ? questions.filter(({ name }) => name.length <= cut.name.length) : questions;
  }

  close(): void {
    this.holder.release();
  }

  private isSharedCut(name: Name): boolean {
    const { inFlight } = this.network;
    const key = queryKey({ name, type: Type.DS }, this.chainRoutes);
    if (labelCount(name) >= 2 && inFlight.isJoinable(key) && !inFlight.isHeldBy(key, this.holder))
      this.sharedCuts.add(key);
    return this.sharedCuts.has(key);
  }

  private maySendOn(routes: readonly Route[]): boolean {
    return routes.length > 0 && !this.call.deadline.isOver && !this.holder.isReleased;
  }

  private prefetchChain(name: Name, routes: readonly Route[]): void {
    for (const question of this.withinSharedCut(questionsToPrefetch(this.context, name)))
      if (this.call.prefetches < MAX_PREFETCHES) this.sendPrefetch(question, routes, this.holder);
  }

  private sendPrefetch(question: Question, routes: readonly Route[], holder: Holder): void {
    const { inFlight, clock } = this.network;
    const key = queryKey(question, routes);
    const isSent = inFlight.isHeldBy(key, this.holder) || inFlight.isHeldBy(key, holder);
    if (isSent || !this.maySendOn(routes)) return;
    this.call.prefetches++;
    inFlight.hold(key, holder, false, () => new Query(clock, routes, this.request(question, true)));
  }

  private request(
    question: Question,
    isPrefetch: boolean,
    rejected: readonly Reply[] = [],
  ): QueryRequest {
    const { rtoMs, call, context } = this;
    return {
      question,
      isPrefetch,
      rtoMs,
      calledAt: call.deadline.calledAt,
      budget: context.budget,
      rejected,
      rootWork: call.rootWork,
      isValidated: (zone) => validatingAnchor(context, zone) !== undefined,
      holderForKeys: (zone) => (this.wantsKeysOf(zone) ? this.holder : undefined),
    };
  }

  private wantsKeysOf(zone: Name): boolean {
    const { context } = this;
    const isLacking = !context.memos.zones.get(nameKey(zone), context.now);
    return isLacking && this.network.prefetches && !this.holder.isReleased;
  }
}
