// What is known of one server. Times are those of `performance.now`.
import type { Channel } from '../../transport/channel.js';
import { POLICY } from '../timing.js';
import { type Pacer, createPacer } from './window.js';

/** One protocol to a server. */
export interface Route {
  channel: Channel;
  /** When it last carried a reply. */
  heardAt: number;
  /** When the newest of the queries that it has answered was sent. */
  answeredUpTo: number;
  connections: number;
  /** When its connection last got a successor, and how often that has happened since a reply. */
  renewedAt: number;
  renewals: number;
}

export interface Server {
  /** As reasons name it. */
  name: string;
  encrypted: boolean;
  /** The usual one, and then the detour if there is one. */
  routes: Route[];
  pacer: Pacer;
  detourUntil: number;
  demotedUntil: number;
  /** Since when it has been unreachable or has refused everything. Otherwise infinite. */
  downSince: number;
}

export function createServer(name: string, encrypted: boolean, channels: Channel[]): Server {
  const routes = channels.map((channel) => ({
    channel,
    heardAt: 0,
    answeredUpTo: 0,
    connections: 1,
    renewedAt: 0,
    renewals: 0,
  }));
  return {
    name,
    encrypted,
    routes,
    pacer: createPacer(),
    detourUntil: 0,
    demotedUntil: 0,
    downSince: Infinity,
  };
}

export function preferredRoute({ routes, detourUntil }: Server): Route {
  return routes[detourUntil > 0 && performance.now() < detourUntil ? 1 : 0];
}

/** Looks after the connections of a route on which a query, sent at `sentAt`, has gone unanswered. */
export function tendConnections(
  { pacer }: Server,
  route: Route,
  sentAt: number,
  patienceMs: number,
): void {
  const now = performance.now();
  const silentMs = now - Math.max(sentAt, route.heardAt, route.renewedAt);
  const isInLine = route.heardAt > sentAt && route.answeredUpTo < sentAt;
  if (isInLine && route.connections === 1 && pacer.inFlight() >= POLICY.queuedInLine) {
    route.connections = POLICY.connections;
  } else if (silentMs >= patienceMs * POLICY.renewAfter * 2 ** Math.min(route.renewals, 2)) {
    // A connection that has gone dead looks just like one whose answer is slow. So it is not
    // dropped: it gets a successor, and the first to answer wins.
    route.renewals++;
  } else {
    return;
  }
  route.channel.renew?.(route.connections);
  route.renewedAt = now;
}
