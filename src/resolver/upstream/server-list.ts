// The servers that a resolver may ask, from the option `servers` or `transport`.
import { badOption } from '../../errors.js';
import type { Channel } from '../../transport/channel.js';
import { type ServerAddress, parseServer } from '../../transport/server-address.js';
import type { Clock } from '../clock.js';
import { ROOT_SERVER, type Root, type Upstream, isRoot } from './route.js';
import { type Server, createPath } from './server.js';

/** Stands for the servers that the system is set up with, whatever those are at the time. */
export const SYSTEM = 'system';

export interface ServerList {
  /** In the user's order of preference. */
  current(): Upstream[];
  /** The plain servers that are listed after an encrypted one, and so are never asked. */
  excluded: string[];
  close(): void;
}

/** How the entries of a list are reached. */
export interface ServerSources {
  clock: Clock;
  systemServers: () => string[];
  channelsTo: (address: ServerAddress) => Channel[];
  createRoot: () => Root;
}

export function recursiveServers(upstreams: Iterable<Upstream>): Server[] {
  return [...upstreams].filter((upstream): upstream is Server => !isRoot(upstream));
}

export function isEncrypted(upstream: Upstream | undefined): boolean {
  return upstream !== undefined && !isRoot(upstream) && upstream.encrypted;
}

function createServer({ clock, channelsTo }: ServerSources, name: string): Server {
  const address = parseServer(name);
  const channels = channelsTo(address);
  return {
    ...createPath(clock, channels),
    name,
    encrypted: address.scheme === 'tls' || address.scheme === 'https',
    overTcp: address.scheme === 'udp' ? createPath(clock, channels.slice(1)) : undefined,
  };
}

function closeServer({ channels }: Server): void {
  for (const { channel } of channels) channel.close();
}

/** The list for the option `transport`. */
export function singleServer(clock: Clock, channel: Channel): ServerList {
  const server = { ...createPath(clock, [channel]), name: undefined, encrypted: false };
  return { current: () => [server], excluded: [], close: () => closeServer(server) };
}

/** The list for the option `servers`. */
export function listServers(listed: readonly string[], sources: ServerSources): ServerList {
  const known = new Map<string | undefined, Upstream>();
  const serverFor = (text: string): Upstream =>
    known.get(text) ?? (text === ROOT_SERVER ? sources.createRoot() : createServer(sources, text));

  const entries = [...new Set(listed.map((text) => text.trim()))];
  for (const text of entries) if (text !== SYSTEM) known.set(text, serverFor(text));
  // Whoever can block an encrypted server must not get to read the queries instead.
  const firstEncrypted = entries.findIndex((text) => isEncrypted(known.get(text)));
  const excluded = entries.filter(
    (text, i) => firstEncrypted >= 0 && i > firstEncrypted && !isEncrypted(known.get(text)),
  );
  const allowed = entries.filter((text) => !excluded.includes(text));

  let system: string[] = [];
  const expand = (): Upstream[] =>
    [...new Set(allowed.flatMap((text) => (text === SYSTEM ? system : text)))].map(serverFor);
  let servers = expand();

  function followSystem(): void {
    const latest = sources.systemServers();
    if (latest.join() === system.join()) return;
    system = latest;
    servers = expand();
    // Queries that are open at a server which has gone are left to finish.
    for (const old of recursiveServers(known.values()))
      if (!servers.includes(old)) for (const { channel } of old.channels) channel.renew?.(1);
    known.clear();
    for (const server of servers) known.set(server.name, server);
  }

  const list: ServerList = {
    current() {
      if (allowed.includes(SYSTEM)) followSystem();
      return servers;
    },
    excluded,
    close: () => recursiveServers(servers).forEach(closeServer),
  };
  if (list.current().length === 0)
    throw badOption('there is no server to ask: give servers or a transport');
  return list;
}
