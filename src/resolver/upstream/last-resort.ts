// When `root` may be asked in place of the servers that are listed before it. The root and the zones'
// servers see the names that they are asked, and an internal name must not get to them by accident.
// So each of those servers must have failed the query, be dead, or strip all signatures.
import type { Question } from '../../wire/message.js';
import { ROOT } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { type Reply, type Route, hasSignatures, isRoot, isToRoot, sameRoute } from './route.js';

/** Questions that the signed root answers with records, and with a denial. They give away no name. */
export const PROBE_FOR_ANSWERS = { name: ROOT, type: Type.DNSKEY };
const PROBE_FOR_DENIALS = { name: ROOT, type: Type.TXT };

function routesBeforeRoot(routes: readonly Route[]): Route[] {
  return routes.slice(0, routes.findIndex(isToRoot)).filter(({ isTcpOnly }) => !isTcpOnly);
}

/** Whether each server before `root` has failed a query, or has been asked it and is dead. */
export function haveAllFailed(
  routes: readonly Route[],
  { failed, waiting }: { failed: ReadonlySet<Route>; waiting: readonly Route[] },
  now: number,
): boolean {
  const isDead = ({ upstream }: Route): boolean => !isRoot(upstream) && now < upstream.deadUntil;
  return routesBeforeRoot(routes).every(
    (route) => failed.has(route) || (isDead(route) && !waiting.includes(route)),
  );
}

/** The replies from the servers that are listed before `root`. */
export function repliesBeforeRoot(routes: readonly Route[], replies: readonly Reply[]): Reply[] {
  const earlier = routesBeforeRoot(routes).map(({ upstream }) => upstream);
  return replies.filter(({ route }) => earlier.includes(route.upstream));
}

function isDenial({ message }: Reply): boolean {
  return message.answer.length === 0;
}

/**
 * Whether the sender of an unsigned reply passes no signatures on replies of that kind at all. If it
 * does pass some, the name is probably an internal one. `heard` are the lookup's replies so far.
 */
export async function stripsSignatures(
  unsigned: Reply,
  heard: readonly Reply[],
  probe: (question: Question, route: Route) => Promise<Reply | undefined> | undefined,
): Promise<boolean> {
  const { route } = unsigned;
  const isCounterexample = (reply: Reply): boolean =>
    sameRoute(reply.route, route) && isDenial(reply) === isDenial(unsigned) && hasSignatures(reply);
  if (heard.some(isCounterexample)) return false;
  // A server may refuse the odd question for a denial, and that shows nothing. But no proof can come
  // from one that does not give the root's keys.
  const reply =
    (isDenial(unsigned) && (await probe(PROBE_FOR_DENIALS, route))) ||
    (await probe(PROBE_FOR_ANSWERS, route));
  return !reply || !hasSignatures(reply);
}
