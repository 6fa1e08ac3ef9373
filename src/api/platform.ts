// Puts a resolver's engine together from its options, on the runtime's own crypto, sockets and clock.
import type { CryptoBackend } from '../crypto/backend.js';
import { badOption } from '../errors.js';
import type { Clock } from '../resolver/clock.js';
import { Engine } from '../resolver/engine.js';
import { liveBackend } from '../resolver/live-source.js';
import { type Backend, isReplay } from '../resolver/lookup.js';
import type { RootOptions } from '../resolver/root/root.js';
import { TIMING } from '../resolver/timing.js';
import { type Root, isRoot } from '../resolver/upstream/route.js';
import {
  SYSTEM,
  type ServerList,
  isEncrypted,
  listServers,
  singleServer,
} from '../resolver/upstream/server-list.js';
import type { Channel } from '../transport/channel.js';
import { functionChannel } from '../transport/function-channel.js';
import type { ServerAddress } from '../transport/server-address.js';
import type { Configuration, Memos } from '../validator/context.js';
import type { HeapGauge } from '../zone/memory.js';
import { checkOptions } from './checks.js';
import {
  DEFAULT_CACHE_BYTES,
  RESOLVER_CHECKS,
  type ResolverOptions,
  clockFrom,
  configurationFrom,
} from './options.js';

/** What differs between Node and a browser. */
export interface Platform {
  /** Makes the back end of one resolver. */
  createCrypto: () => CryptoBackend;
  /** Makes the back end for a whole capture or zone, whose signatures can be checked on every core. */
  createBulkCrypto: () => CryptoBackend;
  heap: HeapGauge;
  channels(options: ResolverOptions): (server: ServerAddress) => Channel[];
  defaultServers: () => string[];
  clock: Clock;
  /** Whether it has UDP and TCP, which the server `root` needs. */
  hasSockets: () => boolean;
  /** A browser leaves this out, and so does not load it. Without `text`, the hints are the built-in ones. */
  root?: {
    readHints: (text: ResolverOptions['rootHints']) => Uint8Array[];
    create: (options: RootOptions) => Root;
  };
}

/** A function that takes a platform first, as users call it: with the platform already given. */
export type Bound<F> = F extends (platform: Platform, ...args: infer Args) => infer Result
  ? (...args: Args) => Result
  : never;

/** What an engine may take from others with the same anchors and policy. */
export interface Shared {
  configuration?: Configuration;
  /** The keys and cuts that are proven. */
  memos?: Memos;
  /** The options whose servers are asked for DS and DNSKEY too, unless the engine's own are encrypted. */
  chainFrom?: ResolverOptions;
}

export function serverListFrom(options: ResolverOptions, platform: Platform): ServerList {
  const { servers = [SYSTEM], transport, rootHints, cacheBytes = DEFAULT_CACHE_BYTES } = options;
  const { clock, root, defaultServers } = platform;
  if (transport) return singleServer(clock, functionChannel(transport));
  const channelsTo = platform.channels(options);
  const ownHints = rootHints ? root?.readHints(rootHints) : undefined;
  function createRoot(): Root {
    if (!root || !platform.hasSockets())
      throw badOption('the server root needs UDP and TCP, which this runtime lacks');
    return root.create({
      clock,
      channelsTo,
      cacheBytes,
      hints: ownHints ?? root.readHints(rootHints),
    });
  }
  return listServers(servers, { clock, channelsTo, createRoot, systemServers: defaultServers });
}

function backendFrom(
  options: ResolverOptions & { timeoutMs: number; cacheBytes: number },
  platform: Platform,
  { chainFrom }: Shared,
): Backend {
  const { transport, timeoutMs, cacheBytes, prefetch = true, aggressiveNsec = true } = options;
  if (options.servers && transport) throw badOption('give servers or a transport, and not both');
  if (transport && isReplay(transport)) return transport.backend;
  const serverList = serverListFrom(options, platform);
  const listed = serverList.current();
  const isPrivate = listed.some(isEncrypted);
  return liveBackend({
    clock: platform.clock,
    timeoutMs,
    cacheBytes,
    serverList,
    chainServers: chainFrom && !isPrivate ? serverListFrom(chainFrom, platform) : undefined,
    suggestsRoot: !transport && platform.hasSockets() && !isPrivate && !listed.some(isRoot),
    prefetches: prefetch,
    aggressiveNsec,
  });
}

export function engineFrom(
  options: ResolverOptions,
  platform: Platform,
  shared: Shared = {},
): Engine {
  checkOptions(options, RESOLVER_CHECKS);
  const { timeoutMs = TIMING.timeoutMs, cacheBytes = DEFAULT_CACHE_BYTES } = options;
  return new Engine({
    now: clockFrom(options),
    configuration: shared.configuration ?? configurationFrom(options, platform.createCrypto()),
    memos: shared.memos,
    backend: backendFrom({ ...options, timeoutMs, cacheBytes }, platform, shared),
    clock: platform.clock,
    timeoutMs,
    cacheBytes,
  });
}
