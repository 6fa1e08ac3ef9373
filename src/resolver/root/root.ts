// The server `root`, as the rest of the resolver sees it. Nothing that it brings is trusted before the
// validator has proven it.
import { type Channel, failureOf } from '../../transport/channel.js';
import type { ServerAddress } from '../../transport/server-address.js';
import { CACHE_SHARES, type Cache, createCache } from '../cache.js';
import type { Clock } from '../clock.js';
import { Holder, InFlight } from '../in-flight.js';
import {
  type Exchange,
  type ExchangeListener,
  type QueryRequest,
  ROOT_SERVER,
  type Reply,
  type Root,
  type Route,
} from '../upstream/route.js';
import { DelegationCache } from './delegations.js';
import { iterate } from './iterate.js';
import type { Iteration, RootState } from './iteration.js';
import { AuthoritativeServers } from './servers.js';

export interface RootOptions {
  clock: Clock;
  /** The addresses of the root servers. */
  hints: readonly Uint8Array[];
  channelsTo: (address: ServerAddress) => Channel[];
  cacheBytes: number;
}

function startIteration(
  state: RootState,
  route: Route,
  request: QueryRequest,
  listener: ExchangeListener,
): Exchange {
  const holder = new Holder();
  const startedAt = state.clock.now();
  const isFirstOfCall = request.rootWork.queries === 0;
  const describe: Iteration['describe'] = () => ({ detail: 'did not answer', isUnfit: false });
  const iteration: Iteration = { ...state, route, request, holder, describe };
  function end(reply?: Reply): void {
    if (holder.isReleased) return;
    holder.release();
    if (reply) listener.reply(reply);
    else listener.attemptFailed(true);
  }
  iterate(iteration).then(end, (error: unknown) => {
    iteration.describe = () => ({ detail: failureOf(error).detail, isUnfit: false });
    end();
  });
  return {
    route,
    get report() {
      const { limit, passedLimit } = iteration;
      const isCutShort = passedLimit !== undefined && !isFirstOfCall;
      return { ...iteration.describe(), limit, isCutShort, hasReplied: false };
    },
    // It is never started for a prefetch.
    promote: () => undefined,
    isWithinFirstRto: () => startedAt > state.clock.now() - request.rtoMs,
    noteOvertaken: () => true,
    cancel: () => holder.release(),
  };
}

export function createRoot({ clock, hints, channelsTo, cacheBytes }: RootOptions): Root {
  const cacheOf = <T>(share: number): Cache<T> =>
    createCache(cacheBytes * share, { entryBytes: 256 });
  const servers = new AuthoritativeServers(
    clock,
    cacheOf(CACHE_SHARES.authoritativeServers),
    channelsTo,
    hints,
  );
  const state: RootState = {
    clock,
    servers,
    delegations: new DelegationCache(clock, cacheOf(CACHE_SHARES.delegations), servers, hints),
    hostAddresses: cacheOf(CACHE_SHARES.nameServerAddresses),
    inFlight: new InFlight(clock),
  };
  return {
    name: ROOT_SERVER,
    demotedUntil: -Infinity,
    iterate: (route, request, listener) => startIteration(state, route, request, listener),
  };
}
