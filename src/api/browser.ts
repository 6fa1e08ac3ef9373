// The functions that depend on the runtime, for those with no sockets.
import { createWebCrypto } from '../crypto/web.js';
import type { CaptureFile } from '../offline/verify.js';
import { systemClock } from '../resolver/timing.js';
import { fetchChannels } from '../transport/doh-fetch.js';
import { type AnchorCheck, checkAnchorsOn } from './anchors.js';
import { type NodeResolver, createResolverOn } from './full-resolver.js';
import type { LookupOptions, ResolverOptions } from './options.js';
import type { Platform } from './resolver.js';
import { type AnchorUpdate, updateAnchorsOn } from './update-anchors.js';
import { type VectorOptions, type VectorResult, runVectorOn } from './vector.js';
import { type VerifyOptions, type VerifyResult, verifyCapturesOn } from './verify.js';

export const browserPlatform: Platform = {
  createCrypto: createWebCrypto,
  channels: (options) => (server) => fetchChannels(server, options),
  clock: systemClock,
  defaultServers: () => [],
};

/** Makes a validating resolver with a cache of its own. It needs `https://` servers or a transport. */
export function createResolver(options: ResolverOptions = {}): NodeResolver {
  return createResolverOn(browserPlatform, options);
}

/** Runs the content of one vector file. Rejects with `bad-vector` if it cannot be run. */
export function runVector(
  content: string | Uint8Array,
  options: VectorOptions = {},
): Promise<VectorResult> {
  return runVectorOn(browserPlatform, content, options);
}

/** Judges each response in the captures by itself, in order, so that a forged one beside a genuine one shows up. */
export function verifyCaptures(
  files: readonly CaptureFile[],
  options: VerifyOptions = {},
): AsyncGenerator<VerifyResult> {
  return verifyCapturesOn(createWebCrypto(), files, options);
}

/** Validates the key set of each anchored zone, and reports keys that are new or revoked. */
export function checkAnchors(
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorCheck[]> {
  return checkAnchorsOn(browserPlatform, options, lookupOptions);
}

/** Applies RFC 5011 to each anchored zone. With no `state` yet, it starts from `options.anchors`. */
export function updateAnchors(
  state: string | Uint8Array | undefined,
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorUpdate> {
  return updateAnchorsOn(browserPlatform, state, options, lookupOptions);
}
