// One question on a list of routes. The first is tried at once, and the next as well when one fails
// or lets an RTO pass. The first complete NOERROR or NXDOMAIN reply ends the query. Whether it
// validates is not known here.
import { type Question, questionKey } from '../../wire/message.js';
import type { Clock } from '../clock.js';
import { ServerExchange } from './exchange.js';
import { PROBE_FOR_ANSWERS, haveAllFailed } from './last-resort.js';
import {
  type Exchange,
  type ExchangeListener,
  type QueryRequest,
  type Reply,
  type Route,
  demote,
  inOrderOfAsking,
  isRoot,
  isToRoot,
} from './route.js';

const UNHEEDED: ExchangeListener = { attemptFailed: () => undefined, reply: () => undefined };

function startExchange(
  clock: Clock,
  route: Route,
  request: QueryRequest,
  listener: ExchangeListener,
): Exchange {
  const { upstream } = route;
  return isRoot(upstream)
    ? upstream.iterate(route, request, listener)
    : new ServerExchange(clock, upstream, route, request, listener);
}

/** The same for two queries only if they have the same question and go the same way. */
export function queryKey(
  question: Question,
  routes: readonly Route[],
  rejected: readonly Reply[] = [],
): string {
  let key = questionKey(question);
  for (const { upstream, isTcpOnly } of routes)
    key += ` ${upstream.name}${isTcpOnly ? '/tcp' : ''}`;
  for (const { sender, isOverTcp } of rejected)
    key += ` not ${sender.name}${isOverTcp ? '/tcp' : ''}`;
  return key;
}

export class Query {
  /** It never rejects. It gives nothing when every route has failed. */
  readonly reply: Promise<Reply | undefined>;
  /** One for each route that has been tried so far. */
  readonly exchanges: Exchange[] = [];
  private resolve!: (reply: Reply | undefined) => void;
  private readonly waiting: Route[];
  private readonly failed = new Set<Route>();
  private readonly probes: Exchange[] = [];
  /** Set if it is time for the next route, but none may be tried yet. */
  private isNextDue = false;
  private cancelTimer: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly routes: readonly Route[],
    private readonly request: QueryRequest,
  ) {
    this.reply = new Promise((resolve) => (this.resolve = resolve));
    this.waiting = inOrderOfAsking(clock, routes);
    this.tryNextRoute();
  }

  /** Turns a prefetch into a needed query. */
  promote(): void {
    if (!this.request.isPrefetch) return;
    this.request.isPrefetch = false;
    for (const exchange of this.exchanges) exchange.promote();
    if (this.isNextDue) this.tryNextRoute();
  }

  cancel(): void {
    this.cancelTimer?.();
    this.isNextDue = false;
    for (const exchange of [...this.exchanges, ...this.probes]) exchange.cancel();
  }

  private mayTry(route: Route): boolean {
    const { failed, waiting } = this;
    // A prefetch stays with its first server, so that one which is never needed tells no other.
    if (this.request.isPrefetch)
      return this.exchanges.length === 0 && route === waiting[0] && !isToRoot(route);
    return !isToRoot(route) || haveAllFailed(this.routes, { failed, waiting }, this.clock.now());
  }

  /** A server that is only slow on this name answers another question, and so does not count as dead. */
  private probeSilentServers(): void {
    const probe = { ...this.request, question: PROBE_FOR_ANSWERS };
    for (const { route, report } of this.exchanges) {
      const isSilent = !route.isTcpOnly && !report.hasReplied && !this.failed.has(route);
      if (isSilent && !this.probes.some((other) => other.route === route))
        this.probes.push(startExchange(this.clock, route, probe, UNHEEDED));
    }
  }

  private tryNextRoute(): void {
    const { waiting, request } = this;
    this.cancelTimer?.();
    if (!request.isPrefetch && waiting.some(isToRoot)) this.probeSilentServers();
    const next = waiting.findIndex((route) => this.mayTry(route));
    this.isNextDue = next < 0 && waiting.length > 0;
    if (next >= 0) this.tryRoute(waiting.splice(next, 1)[0]);
    if (waiting.length === 0 && this.failed.size === this.exchanges.length) this.resolve(undefined);
    if (waiting.length > 0 && !(this.isNextDue && request.isPrefetch))
      this.cancelTimer = this.clock.setTimer(request.rtoMs, () => this.tryNextRoute());
  }

  private tryRoute(route: Route): void {
    const { clock, exchanges } = this;
    const index = exchanges.length;
    const listener: ExchangeListener = {
      attemptFailed: (isLast) => {
        if (isLast) this.failed.add(route);
        if (index === exchanges.length - 1 || this.isNextDue || this.waiting.length === 0)
          this.tryNextRoute();
      },
      reply: (reply) => {
        // A server is demoted only when another does better, since the name itself may be broken.
        for (const earlier of exchanges.slice(0, index))
          if (earlier.noteOvertaken()) demote(clock, earlier.route, route);
        this.cancel();
        this.resolve(reply);
      },
    };
    exchanges.push(startExchange(clock, route, this.request, listener));
  }
}
