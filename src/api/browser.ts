// The functions that depend on the runtime, for those with no sockets. They have the same types as
// those of node.ts, so the package gives that file's declarations and doc comments for both.
import { createWebCrypto } from '../crypto/web.js';
import type { CaptureFile } from '../offline/verify.js';
import { systemClock } from '../resolver/clock.js';
import { fetchChannels } from '../transport/doh-fetch.js';
import type { Content } from '../wire/text/files.js';
import { type AnchorCheck, checkAnchorsOn } from './anchors.js';
import type { LookupOptions, ResolverOptions } from './options.js';
import { type ZoneOptions, type ZoneReport, checkZoneOn } from './publishing.js';
import type { Platform } from './platform.js';
import { type NodeResolver, createResolverOn } from './resolver.js';
import { type AnchorUpdate, updateAnchorsOn } from './update-anchors.js';
import { type VectorOptions, type VectorResult, runVectorOn } from './vector.js';
import { type VerifyOptions, type VerifyResult, verifyCapturesOn } from './verify.js';

export const browserPlatform: Platform = {
  createCrypto: createWebCrypto,
  channels: (options) => (server) => fetchChannels(server, options),
  clock: systemClock,
  hasSockets: () => false,
  defaultServers: () => [],
};

export function createResolver(options: ResolverOptions = {}): NodeResolver {
  return createResolverOn(browserPlatform, options);
}

export function runVector(
  content: string | Uint8Array,
  options: VectorOptions = {},
): Promise<VectorResult> {
  return runVectorOn(browserPlatform, content, options);
}

export function verifyCaptures(
  files: readonly CaptureFile[],
  options: VerifyOptions = {},
): AsyncGenerator<VerifyResult> {
  return verifyCapturesOn(createWebCrypto(), files, options);
}

export function checkAnchors(
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorCheck[]> {
  return checkAnchorsOn(browserPlatform, options, lookupOptions);
}

export function updateAnchors(
  state: string | Uint8Array | undefined,
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorUpdate> {
  return updateAnchorsOn(browserPlatform, state, options, lookupOptions);
}

export function checkZone(content: Content, options: ZoneOptions = {}): Promise<ZoneReport> {
  return checkZoneOn(createWebCrypto(), content, options);
}
