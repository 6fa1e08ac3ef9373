// Where a question can be sent: to a recursive server, to such a server over TCP alone, or to `root`,
// which follows referrals. Each of them takes the same request, and gives a reply or a report.
import type { ReasonFields } from '../../reason.js';
import type { Budget } from '../../validator/limits.js';
import type { Message, Question } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import type { Clock } from '../clock.js';
import type { Holder } from '../in-flight.js';
import { TIMING } from '../timing.js';
import type { Server } from './server.js';

/** Stands for the authoritative servers, found by following referrals from the root. */
export const ROOT_SERVER = 'root';

export interface Root {
  name: typeof ROOT_SERVER;
  demotedUntil: number;
  iterate: (route: Route, request: QueryRequest, listener: ExchangeListener) => Exchange;
}

/** An entry in the option `servers`. */
export type Upstream = Server | Root;

export interface Route {
  upstream: Upstream;
  isTcpOnly?: boolean;
}

/** What the iterations of one call have spent. */
export interface RootWork {
  queries: number;
  addressLookups: number;
}

export interface QueryRequest {
  question: Question;
  /** A prefetch gives way to needed queries. After a failed attempt it waits until it is needed. */
  isPrefetch: boolean;
  /** The retransmission timeout. */
  rtoMs: number;
  /** When the user made the call that this query is for. */
  calledAt: number;
  /** That of the lookup which started the query. Large replies are charged to it. */
  budget: Budget;
  /** The earlier replies of `root` to this question, which did not validate. */
  rejected: readonly Reply[];
  rootWork: RootWork;
  /** Whether an anchor covers the zone, and `insecureZones` does not. */
  isValidated: (zone: Name) => boolean;
  /** Gives the lookup as a holder, if it lacks the keys of `zone` and wants them prefetched. */
  holderForKeys: (zone: Name) => Holder | undefined;
}

export interface Reply {
  message: Message;
  route: Route;
  /** The recursive server, or under `root` the authoritative one. */
  sender: Pick<Server, 'name' | 'fallbackUntil' | 'demotedUntil'>;
  /** Set if it was asked for over TCP alone. */
  isOverTcp: boolean;
  /** Under `root`: the zone that the sender was asked about. */
  zone?: Name;
}

export interface ExchangeListener {
  reply(reply: Reply): void;
  /** An attempt has failed. Unless that was the last, another will follow. */
  attemptFailed(isLast: boolean): void;
}

/** How a route has done on one question so far. */
export interface Report {
  /** Phrased to follow the server's name: "did not answer". */
  detail: string;
  /** Whether what it has done is a reason to advise the user to list another server. */
  isUnfit: boolean;
  /** Whether it has sent any reply, usable or not. */
  hasReplied: boolean;
  /** What the option `transport` last rejected with. */
  error?: unknown;
  /** Set if a reply was left unread, since it would have passed a work limit. */
  limit?: ReasonFields;
  /** Set if `root` has stopped at a limit that other questions of the call had drawn on. */
  isCutShort?: boolean;
}

/** One question on one route. */
export interface Exchange {
  route: Route;
  readonly report: Report;
  /** To be called when a prefetch has become a needed query. */
  promote(): void;
  /** Whether the query has yet to be out for one RTO. It may still be waiting for a slot in the window. */
  isWithinFirstRto(): boolean;
  /** To be called when a later route has answered first. Returns whether this one is to be demoted. */
  noteOvertaken(): boolean;
  cancel(): void;
}

export function isRoot(upstream: Upstream): upstream is Root {
  return 'iterate' in upstream;
}

export function isToRoot({ upstream }: Route): boolean {
  return isRoot(upstream);
}

export function sameRoute(a: Route, b: Route): boolean {
  return a.upstream === b.upstream && Boolean(a.isTcpOnly) === Boolean(b.isTcpOnly);
}

export function hasSignatures({ message: { answer, authority } }: Pick<Reply, 'message'>): boolean {
  return [answer, authority].some((section) => section.some(({ type }) => type === Type.RRSIG));
}

/** A server's TCP path is demoted apart from the server. */
function standingOf({ upstream, isTcpOnly }: Route): { demotedUntil: number } {
  return (isTcpOnly && !isRoot(upstream) && upstream.overTcp) || upstream;
}

/** Puts a route behind the others for a while, because `better` has done what it did not. */
export function demote(clock: Clock, route: Route, better?: Route): void {
  // `root` is a last resort, and never takes the place of a listed server.
  if (better && isToRoot(better) && !route.isTcpOnly) return;
  standingOf(route).demotedUntil = clock.now() + TIMING.demotionMs;
}

/** The routes in the order in which to try them: as listed, with the demoted ones last. */
export function inOrderOfAsking(clock: Clock, routes: readonly Route[]): Route[] {
  const now = clock.now();
  const dueAt = (route: Route): number => Math.max(now, standingOf(route).demotedUntil);
  return routes.toSorted((a, b) => dueAt(a) - dueAt(b));
}
