// The functions that depend on the runtime, for Node and those that imitate it.
import { createNodeCrypto, createPooledCrypto } from '../crypto/node.js';
import type { CaptureFile } from '../offline/verify.js';
import { systemClock } from '../resolver/timing.js';
import { fetchChannels, isWorkerd } from '../transport/doh-fetch.js';
import { nodeChannels } from '../transport/node-channels.js';
import { systemServers } from '../transport/system-servers.js';
import { type AnchorCheck, checkAnchorsOn } from './anchors.js';
import { connectOptionsFrom } from './connect-options.js';
import { type NodeResolver, createResolverOn } from './full-resolver.js';
import type { LookupOptions, ResolverOptions } from './options.js';
import type { Platform } from './resolver.js';
import { type AnchorUpdate, updateAnchorsOn } from './update-anchors.js';
import { type VectorOptions, type VectorResult, runVectorOn } from './vector.js';
import { type VerifyOptions, type VerifyResult, verifyCapturesOn } from './verify.js';

export const nodePlatform: Platform = {
  createCrypto: createNodeCrypto,
  channels(options) {
    const connect = connectOptionsFrom(options);
    // workerd has Node's modules, but no HTTP behind them.
    return (server) =>
      isWorkerd() && server.scheme === 'https'
        ? fetchChannels(server, connect)
        : nodeChannels(server, connect);
  },
  clock: systemClock,
  defaultServers: systemServers,
};

/** Makes a validating resolver with a cache of its own. Throws a `RealmproofError` on a bad option. */
export function createResolver(options: ResolverOptions = {}): NodeResolver {
  return createResolverOn(nodePlatform, options);
}

/** Runs the content of one vector file. Rejects with `bad-vector` if it cannot be run. */
export function runVector(
  content: string | Uint8Array,
  options: VectorOptions = {},
): Promise<VectorResult> {
  return runVectorOn(nodePlatform, content, options);
}

/** Judges each response in the captures by itself, in order, so that a forged one beside a genuine one shows up. */
export function verifyCaptures(
  files: readonly CaptureFile[],
  options: VerifyOptions = {},
): AsyncGenerator<VerifyResult> {
  return verifyCapturesOn(createPooledCrypto(), files, options);
}

/** Validates the key set of each anchored zone, and reports keys that are new or revoked. */
export function checkAnchors(
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorCheck[]> {
  return checkAnchorsOn(nodePlatform, options, lookupOptions);
}

/** Applies RFC 5011 to each anchored zone. With no `state` yet, it starts from `options.anchors`. */
export function updateAnchors(
  state: string | Uint8Array | undefined,
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorUpdate> {
  return updateAnchorsOn(nodePlatform, state, options, lookupOptions);
}
