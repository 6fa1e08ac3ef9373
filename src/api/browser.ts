// The functions that depend on the runtime, for those with no sockets. They have the same types as
// those of node.ts, so the package gives that file's declarations and doc comments for both.
// The mark PURE lets a bundler leave out each function that a page does not import.
import { createWebCrypto } from '../crypto/web.js';
import { systemClock } from '../resolver/clock.js';
import { fetchChannels } from '../transport/doh-fetch.js';
import { browserHeap } from '../zone/memory.js';
import { checkAnchorsOn } from './anchors.js';
import { checkZoneOn } from './publishing.js';
import type { Platform } from './platform.js';
import { createResolverOn } from './resolver.js';
import { updateAnchorsOn } from './update-anchors.js';
import { runVectorOn } from './vector.js';
import { verifyCapturesOn } from './verify.js';

const browserPlatform: Platform = {
  createCrypto: createWebCrypto,
  createBulkCrypto: createWebCrypto,
  heap: browserHeap,
  channels: (options) => (server) => fetchChannels(server, options),
  clock: systemClock,
  hasSockets: () => false,
  defaultServers: () => [],
};

export const createResolver = /* @__PURE__ */ createResolverOn.bind(undefined, browserPlatform);
export const runVector = /* @__PURE__ */ runVectorOn.bind(undefined, browserPlatform);
export const verifyCaptures = /* @__PURE__ */ verifyCapturesOn.bind(undefined, browserPlatform);
export const checkAnchors = /* @__PURE__ */ checkAnchorsOn.bind(undefined, browserPlatform);
export const updateAnchors = /* @__PURE__ */ updateAnchorsOn.bind(undefined, browserPlatform);
export const checkZone = /* @__PURE__ */ checkZoneOn.bind(undefined, browserPlatform);
