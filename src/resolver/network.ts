// What the live lookups of one resolver share.
import type { ReasonFields } from '../reason.js';
import { CACHE_SHARES, type Cache, createCache } from './cache.js';
import type { Clock } from './clock.js';
import { InFlight } from './in-flight.js';
import { type NsecCache, createNsecCache } from './nsec-cache.js';
import type { ZoneCutHints } from './prefetch.js';
import type { Query } from './upstream/query.js';
import type { Route, Upstream } from './upstream/route.js';
import type { ServerList } from './upstream/server-list.js';

export interface NetworkOptions {
  clock: Clock;
  serverList: ServerList;
  /** Further servers, for DS and DNSKEY alone. A zone's own server refuses the chain of trust above it. */
  chainServers: ServerList | undefined;
  timeoutMs: number;
  cacheBytes: number;
  /** The option `prefetch`. */
  prefetches: boolean;
  aggressiveNsec: boolean;
  /** Whether adding `root` to the servers is something that the user could do. */
  suggestsRoot: boolean;
}

export interface Network extends NetworkOptions {
  /** By `queryKey`. */
  inFlight: InFlight<Query>;
  /** The queries that have just got no reply (RFC 9520), by `queryKey`, on the seconds of `clock`. */
  failures: Cache<ReasonFields>;
  /** For a server, the route whose reply last validated in place of its own, until it sends a proof again. */
  corrections: WeakMap<Upstream, Route>;
  zoneCutHints: ZoneCutHints;
  nsecCache: NsecCache | undefined;
}

export function createNetwork(options: NetworkOptions): Network {
  const { clock, cacheBytes, aggressiveNsec } = options;
  return {
    ...options,
    inFlight: new InFlight(clock),
    failures: createCache(cacheBytes * CACHE_SHARES.failures, { entryBytes: 256 }),
    corrections: new WeakMap(),
    zoneCutHints: createCache(cacheBytes * CACHE_SHARES.zoneCutHints, { entryBytes: 384 }),
    nsecCache: aggressiveNsec ? createNsecCache(cacheBytes * CACHE_SHARES.nsec) : undefined,
  };
}
