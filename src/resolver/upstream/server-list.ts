// From what the user has listed to the servers that may be asked.
import type { Channel } from '../../transport/channel.js';
import { type ServerAddress, parseServer } from '../../transport/server-address.js';
import { badOption } from '../../errors.js';
import { type Server, createServer } from './server.js';

/** Stands for the servers that the system is set up with, whatever those are at the time. */
export const SYSTEM = 'system';

export interface ServerList {
  /** In order of preference. */
  current(): Server[];
  /** Those that are listed, and never asked. */
  barred: string[];
  close(): void;
}

function closeServer({ routes }: Server): void {
  for (const { channel } of routes) channel.close();
}

export function singleServer(server: Server): ServerList {
  return { current: () => [server], barred: [], close: () => closeServer(server) };
}

export function listServers(
  listed: readonly string[],
  systemServers: () => string[],
  channelsTo: (address: ServerAddress) => Channel[],
): ServerList {
  const known = new Map<string, Server>();
  function serverFor(text: string): Server {
    const address = parseServer(text);
    const encrypted = address.scheme === 'tls' || address.scheme === 'https';
    return known.get(text) ?? createServer(text, encrypted, channelsTo(address));
  }

  const entries = [...new Set(listed.map((text) => text.trim()))];
  for (const text of entries) if (text !== SYSTEM) known.set(text, serverFor(text));
  // Whoever can block an encrypted server must not get to read the queries instead.
  const firstEncrypted = entries.findIndex((text) => known.get(text)?.encrypted);
  const barred = entries.filter(
    (text, i) => firstEncrypted >= 0 && i > firstEncrypted && !known.get(text)?.encrypted,
  );
  const allowed = entries.filter((text) => !barred.includes(text));

  let system: string[] = [];
  const expand = (): Server[] =>
    [...new Set(allowed.flatMap((text) => (text === SYSTEM ? system : text)))].map(serverFor);
  let servers = expand();

  function followSystem(): void {
    const latest = systemServers();
    if (latest.join() === system.join()) return;
    system = latest;
    servers = expand();
    // Queries that are open at a server which has gone are left to finish.
    for (const old of known.values())
      if (!servers.includes(old)) for (const { channel } of old.routes) channel.renew?.(1);
    known.clear();
    for (const server of servers) known.set(server.name, server);
  }

  const list: ServerList = {
    current() {
      if (allowed.includes(SYSTEM)) followSystem();
      return servers;
    },
    barred,
    close: () => servers.forEach(closeServer),
  };
  if (list.current().length === 0)
    throw badOption('there is no server to ask: give servers or a transport');
  return list;
}
