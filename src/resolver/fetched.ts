// How one question of a lookup has fared, and who may still give a better reply to it.
import type { ReasonFields } from '../reason.js';
import type { Response } from '../validator/response.js';
import type { Question } from '../wire/message.js';
import { repliesBeforeRoot } from './upstream/last-resort.js';
import type { Query } from './upstream/query.js';
import {
  type Reply,
  type Route,
  type Upstream,
  hasSignatures,
  isRoot,
  isToRoot,
  sameRoute,
} from './upstream/route.js';

export interface Fetched {
  question: Question;
  /** The routes that it may take. */
  routes: readonly Route[];
  /** In the order of their arrival. */
  replies: Reply[];
  /** The `replies`, as the validator reads them. */
  responses: Response[];
  /** The latest query for it, unless that has brought a reply. */
  query?: Query;
  /**
   * - `waiting`: a query is open.
   * - `overdue`: it is open, but has passed its RTO, so the validator is to look for a way round it.
   * - `optional`: it is open and overdue, and a Bogus verdict no longer waits for it.
   * - `replied`: there is a reply, and no open query.
   * - `failed`: the servers that were asked last gave no reply.
   */
  state: 'waiting' | 'overdue' | 'optional' | 'replied' | 'failed';
  /** When the lookup first needed it. */
  neededAt: number;
  /** Set if it has failed with no reply at all, just now or for an earlier lookup. */
  failure?: ReasonFields;
  /** Set once `root` is not to be asked again. */
  isRootRuledOut?: boolean;
  cancelTimer?: () => void;
}

/** `root` is asked for this many replies that do not validate. Unbound too tries five more servers. */
const MAX_REPLIES_FROM_ROOT = 6;

export function isOpen({ state }: Fetched): boolean {
  return state !== 'replied' && state !== 'failed';
}

export function repliesOn({ replies }: Fetched, route: Route): Reply[] {
  return replies.filter((reply) => sameRoute(reply.route, route));
}

/** The routes that may do better than the replies so far. `uselessTcp` has given no signature. */
export function routesLeft(entry: Fetched, uselessTcp: ReadonlySet<Upstream>): Route[] {
  const { routes, replies, isRootRuledOut } = entry;
  const overTcp = replies
    .filter((reply) => !hasSignatures(reply))
    .map(({ route }) => route.upstream)
    .filter((upstream) => !isRoot(upstream) && upstream.overTcp && !uselessTcp.has(upstream))
    .map((upstream) => ({ upstream, isTcpOnly: true }));
  return [...overTcp, ...routes].filter((route) => {
    const { length } = repliesOn(entry, route);
    if (!isToRoot(route)) return length === 0;
    const isSignedElsewhere = repliesBeforeRoot(routes, replies).some(hasSignatures);
    return !isRootRuledOut && length < MAX_REPLIES_FROM_ROOT && !isSignedElsewhere;
  });
}
