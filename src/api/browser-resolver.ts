import { fetchChannel } from '../transport/doh.js';
import { portableCrypto } from '../validator/portable-crypto.js';
import { badOption } from './checks.js';
import type { ResolverOptions } from './options.js';
import { type Platform, type Resolver, buildResolver } from './resolver.js';

export const browserPlatform: Platform = {
  crypto: portableCrypto,
  channel(server, ca) {
    if (ca !== undefined)
      throw badOption('a browser cannot be given certificates through the option ca');
    return fetchChannel(server);
  },
  defaultServers: () => [],
};

/** Makes a validating resolver with a cache of its own. It needs `https://` servers or a transport. */
export function createResolver(options: ResolverOptions = {}): Resolver {
  return buildResolver(options, browserPlatform).resolver;
}
