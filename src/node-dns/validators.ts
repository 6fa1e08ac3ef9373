// The validating side of each of Node's resolvers, after `install`.
import type { ResolverOptions as NodeOptions } from 'node:dns';
import { nodePlatform } from '../api/node.js';
import { type ResolverOptions, configurationFrom } from '../api/options.js';
import { type Call, buildResolver } from '../api/resolver.js';
import { configuredServers } from '../transport/system-servers.js';
import type { HandOverContext } from './hand-over.js';
import { hostsIn } from './lookup.js';
import { type DnsResolverOptions, serversOf, settingsFrom } from './options.js';

/** How many pairs of a server list and a deadline keep their cache for later resolvers. */
const MAX_SHARED_CACHES = 8;

export interface Validator {
  context(): HandOverContext;
  getServers(): string[];
  setServers(servers: readonly string[]): void;
  cancel(): void;
}

export type Timeouts = NodeOptions & { maxTimeout?: number };

/**
 * Checks the options, and gives a function that makes validators. Those with the same servers and
 * deadline share a cache, since some programs make a `Resolver` for every query.
 */
export function validatorsFor(options: DnsResolverOptions): (timeouts?: Timeouts) => Validator {
  const { own, requireSecure, nodeErrorCodes, hostsFile } = settingsFrom(options);
  // As in Node, `dns.setServers` moves neither `lookup` nor a new `Resolver`.
  const platform = { ...nodePlatform, defaultServers: configuredServers };
  const calls = new Map<string, Call>();

  function callFor(settings: ResolverOptions): Call {
    const key = JSON.stringify([settings.servers, settings.timeoutMs]);
    const call = calls.get(key) ?? buildResolver(settings, platform).call;
    calls.delete(key);
    calls.set(key, call);
    if (calls.size > MAX_SHARED_CACHES) calls.delete(calls.keys().next().value as string);
    return call;
  }

  // This refuses bad options, before anything else reads them.
  callFor(own);
  const configuration = configurationFrom(own, platform.createCrypto());
  const common = { requireSecure, nodeErrorCodes, configuration, hosts: hostsIn(hostsFile) };

  return ({ timeout, tries, maxTimeout } = {}) => {
    const hasDeadline = (timeout ?? tries ?? maxTimeout) !== undefined;
    const { timeoutMs } = hasDeadline ? settingsFrom({ timeout, tries, maxTimeout }).own : own;
    let settings: ResolverOptions = { ...own, timeoutMs };
    let controller = new AbortController();
    let context: HandOverContext | undefined;
    return {
      context: () =>
        (context ??= { ...common, call: callFor(settings), signal: controller.signal }),
      getServers: () => serversOf(settings, configuredServers),
      setServers(servers) {
        const changed = { ...settings, servers: [...servers], transport: undefined };
        context = { ...common, call: callFor(changed), signal: controller.signal };
        settings = changed;
      },
      cancel() {
        const open = controller;
        controller = new AbortController();
        context &&= { ...context, signal: controller.signal };
        open.abort();
      },
    };
  };
}
