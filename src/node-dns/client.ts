// The validating side of one resolver in the manner of Node's: its servers, its cache and its open calls.
import { setMaxListeners } from 'node:events';
import { type Platform, type Shared, engineFrom } from '../api/platform.js';
import { DEFAULT_CACHE_BYTES, type ResolverOptions, configurationFrom } from '../api/options.js';
import type { Audience } from '../reason-text.js';
import { createMemos } from '../resolver/cache.js';
import { SYSTEM } from '../resolver/upstream/server-list.js';
import { nat64Prefixes } from './dns64.js';
import {
  type DnsResolverOptions,
  type DnsSettings,
  serversOf,
  dnsSettingsFrom,
} from './options.js';
import type { QueryContext } from './query.js';
import { hostsIn } from './system-files.js';

/** What a client is made from. The clients of one `install` share it. */
export interface Setup extends DnsSettings {
  platform: Platform;
  audience: Audience;
  hosts: QueryContext['hosts'];
  shared: Shared & Pick<QueryContext, 'configuration'>;
}

export type Timeouts = Pick<DnsResolverOptions, 'timeout' | 'tries' | 'maxTimeout'>;

/** Checks the options. Each client of this setup has all its caches to itself. */
export function setupFrom(options: DnsResolverOptions, platform: Platform): Setup {
  const settings = dnsSettingsFrom(options);
  const configuration = configurationFrom(settings.own, platform.createCrypto());
  const hosts = hostsIn(settings.hostsFile);
  return { ...settings, platform, audience: 'library', hosts, shared: { configuration } };
}

/**
 * Lets the clients share what is proven of the chains of trust, since some programs make a `Resolver`
 * for every query. They share no answers, so a health check still finds that its server is dead.
 */
export function sharingChains(setup: Setup): Setup {
  const { own, shared } = setup;
  const memos = createMemos(own.cacheBytes ?? DEFAULT_CACHE_BYTES);
  return { ...setup, shared: { ...shared, memos, chainFrom: own } };
}

/** Every open call may listen to it. */
function newController(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

export class Client {
  private options: ResolverOptions;
  private hasOwnServers = false;
  private controller = newController();
  private current: QueryContext | undefined;

  constructor(
    private readonly setup: Setup,
    { timeout, tries, maxTimeout }: Timeouts = {},
  ) {
    const hasDeadline = (timeout ?? tries ?? maxTimeout) !== undefined;
    const { timeoutMs } = hasDeadline
      ? dnsSettingsFrom({ timeout, tries, maxTimeout }).own
      : setup.own;
    this.options = { ...setup.own, timeoutMs };
  }

  /** What a call that starts now is to use. The first one refuses bad options. */
  context(): QueryContext {
    return (this.current ??= this.contextFor(this.options, this.hasOwnServers));
  }

  getServers(): string[] {
    return serversOf(this.options, this.setup.platform.defaultServers);
  }

  /** Open calls finish at the old servers. */
  setServers(servers: readonly string[]): void {
    const options = { ...this.options, servers: [...servers], transport: undefined };
    this.current = this.contextFor(options, true);
    this.options = options;
    this.hasOwnServers = true;
  }

  cancel(): void {
    const open = this.controller;
    this.controller = newController();
    this.current &&= { ...this.current, signal: this.controller.signal };
    open.abort();
  }

  private contextFor(options: ResolverOptions, hasOwnServers: boolean): QueryContext {
    const { platform, shared, requireSecure, nodeErrorCodes, audience, hosts } = this.setup;
    const { servers = [SYSTEM], transport } = options;
    return {
      engine: engineFrom(
        options,
        platform,
        hasOwnServers ? shared : { ...shared, chainFrom: undefined },
      ),
      configuration: shared.configuration,
      startsWithSystem: !transport && servers[0].trim() === SYSTEM,
      nat64Prefixes: nat64Prefixes(options, platform),
      signal: this.controller.signal,
      requireSecure,
      nodeErrorCodes,
      audience,
      hosts,
    };
  }
}
