// The resolver with all its methods, which are the same on every runtime.
import { findKdcs } from '../kerberos/kdc.js';
import { checkOptions } from './checks.js';
import { type FamiliarMethods, familiarMethods } from './familiar.js';
import { parseRealm } from './input.js';
import { LOOKUP_CHECKS, type LookupOptions, type ResolverOptions } from './options.js';
import { type Platform, type Resolver, buildResolver } from './resolver.js';
import { type KdcOutcome, labelled, withTtl } from './results.js';

/** What `createResolver` gives, on Node and elsewhere. */
export interface NodeResolver extends Resolver, FamiliarMethods {
  /** Lists the KDCs of a realm. */
  findKdcs(realm: string, options?: LookupOptions): Promise<KdcOutcome>;
}

export function createResolverOn(platform: Platform, options: ResolverOptions): NodeResolver {
  const { resolver, call } = buildResolver(options, platform);
  return Object.assign(resolver, familiarMethods(call), {
    async findKdcs(input: string, lookupOptions: LookupOptions = {}) {
      checkOptions(lookupOptions, LOOKUP_CHECKS);
      const realm = parseRealm(input);
      return call(lookupOptions, async (ask, now) =>
        withTtl(await findKdcs(realm, (name, type) => ask({ name, type }).then(labelled)), now()),
      ) as Promise<KdcOutcome>;
    },
  });
}
