import { portableCrypto } from '../crypto/portable.js';
import { discover, withPrincipals } from '../krb1/find.js';
import { fetchChannels } from '../transport/doh-fetch.js';
import { badOption } from '../wire/error.js';
import type { ResolverOptions } from './options.js';
import { type Platform, type Resolver, buildResolver } from './resolver.js';

export const browserPlatform: Platform = {
  crypto: portableCrypto,
  channels(server, { ca, lookup }) {
    if (ca !== undefined || lookup)
      throw badOption('a browser cannot be given the options ca and lookup');
    return fetchChannels(server);
  },
  advice: 'try another server',
  defaultServers: () => [],
  // The draft's procedures alone, which keeps the bundle small.
  async findRealm(name, search) {
    const { procedure, methods } = search;
    if (procedure === 'srv' || methods.includes('kerberos-txt'))
      throw badOption('srv and kerberos-txt need Node');
    const result = await withPrincipals(name, procedure, search, (subject, kind) =>
      discover(subject, kind, search),
    );
    return { ...result, method: 'krb1' };
  },
};

/** Makes a validating resolver with a cache of its own. It needs `https://` servers or a transport. */
export function createResolver(options: ResolverOptions = {}): Resolver {
  return buildResolver(options, browserPlatform).resolver;
}
