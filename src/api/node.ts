import { nodeCrypto } from '../crypto/node.js';
import { findRealm } from '../kerberos/find-realm.js';
import { findKdcs } from '../kerberos/kdc.js';
import { nodeChannels } from '../transport/node-channel.js';
import { systemServers } from '../transport/system-servers.js';
import { checkOptions, oneOf } from './checks.js';
import { type FamiliarMethods, familiarMethods } from './familiar.js';
import { parseRealm } from './input.js';
import { LOOKUP_CHECKS, type LookupOptions, type ResolverOptions } from './options.js';
import { type Platform, type Resolver, buildResolver } from './resolver.js';
import { type KdcResult, labelled, withTtl } from './results.js';
import { type VectorResult, runVectorOn } from './vector.js';

/** What `createResolver` gives on Node. */
export interface NodeResolver extends Resolver, FamiliarMethods {
  /** Lists the KDCs of a realm. */
  findKdcs(realm: string, options?: LookupOptions): Promise<KdcResult>;
}

export const nodePlatform: Platform = {
  crypto: nodeCrypto,
  channels: nodeChannels,
  advice: 'try another server with --server, or the option servers',
  defaultServers: systemServers,
  findRealm,
};

/** Makes a validating resolver with a cache of its own. Throws a `RealmproofError` on a bad option. */
export function createResolver(options: ResolverOptions = {}): NodeResolver {
  const { resolver, call } = buildResolver(options, nodePlatform);
  return Object.assign(resolver, familiarMethods(call), {
    async findKdcs(input: string, lookupOptions: LookupOptions = {}) {
      checkOptions(lookupOptions, LOOKUP_CHECKS);
      const realm = parseRealm(input);
      return call(lookupOptions, async (ask, now) =>
        withTtl(await findKdcs(realm, (name, type) => ask({ name, type }).then(labelled)), now()),
      );
    },
  });
}

/** Options of `runVector`. */
export interface VectorOptions {
  /** `portable` is the back end that browsers use. Default: `node`. */
  crypto?: 'node' | 'portable';
}

/** Runs the content of one vector file. Rejects with `bad-vector` if it cannot be run. */
export async function runVector(
  content: string | Uint8Array,
  options: VectorOptions = {},
): Promise<VectorResult> {
  checkOptions(options, { crypto: oneOf('node', 'portable') });
  if (options.crypto !== 'portable') return runVectorOn(nodePlatform, content);
  const { portableCrypto } = await import('../crypto/portable.js');
  return runVectorOn({ ...nodePlatform, crypto: portableCrypto }, content);
}
