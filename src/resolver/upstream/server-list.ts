// The servers that a resolver may ask, and what it has learnt about each. Times are those of its clock.
import { badOption } from '../../errors.js';
import type { Channel } from '../../transport/channel.js';
import { type ServerAddress, parseServer } from '../../transport/server-address.js';
import type { Name } from '../../wire/name.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';
import { type CongestionWindow, createWindow } from './window.js';

/** Stands for the servers that the system is set up with, whatever those are at the time. */
export const SYSTEM = 'system';

/** Stands for the authoritative servers, found by following referrals from the root. */
export const ROOT_SERVER = 'root';

/** One protocol to a server, and how it has been doing. */
export interface ChannelState {
  channel: Channel;
  lastReplyAt: number;
  /** When the newest query that it has answered was sent. */
  newestAnsweredSentAt: number;
  /** How many connections it may use at once. */
  connections: number;
  /** When it was last given new connections. */
  renewedAt: number;
  /** How often it was given new connections since its last reply. */
  renewals: number;
}

export interface Server {
  /**
   * - `recursive`: one that the user or the system has listed.
   * - `tcp`: such a server over TCP alone, to get round a middlebox on its UDP path.
   * - `root`: the word `root`. It has no channel of its own.
   * - `authoritative`: a server of `zone`, which `root` has been referred to.
   */
  kind: 'recursive' | 'tcp' | 'root' | 'authoritative';
  zone?: Name;
  /** As the user listed it. The option `transport` has no name. */
  name: string | undefined;
  encrypted: boolean;
  /** The usual channel, and then its fallback if it has one: TCP for UDP, or POST for GET. */
  channels: ChannelState[];
  window: CongestionWindow;
  /** Until then, queries start on the fallback channel. */
  fallbackUntil: number;
  /** Until then, other servers are asked first. */
  demotedUntil: number;
  /** Since when it has been unreachable or has refused every query. Otherwise infinite. */
  downSince: number;
  /** Until then it counts as dead, having long been silent on every query. Any reply ends that. */
  deadUntil: number;
  /** For a server that is asked over UDP, the same server with the kind `tcp`. */
  overTcp?: Server;
  /** The server whose reply last validated in place of this one's, until this one sends a proof again. */
  correctedBy?: Server;
}

export interface ServerList {
  /** In the user's order of preference. */
  current(): Server[];
  /** The plain servers that are listed after an encrypted one, and so are never asked. */
  excluded: string[];
  close(): void;
}

export function createServer(
  clock: Clock,
  kind: Server['kind'],
  channels: Channel[],
  name?: string,
): Server {
  return {
    kind,
    name,
    encrypted: false,
    channels: channels.map((channel) => ({
      channel,
      lastReplyAt: -Infinity,
      newestAnsweredSentAt: -Infinity,
      connections: 1,
      renewedAt: -Infinity,
      renewals: 0,
    })),
    window: createWindow(clock),
    fallbackUntil: -Infinity,
    demotedUntil: -Infinity,
    downSince: Infinity,
    deadUntil: -Infinity,
  };
}

function closeServer({ channels }: Server): void {
  for (const { channel } of channels) channel.close();
}

/** Puts a server behind the others for a while, because `better` has done what it did not. */
export function demote(clock: Clock, server: Server, better?: Server): void {
  // `root` is a last resort, and never takes the place of a listed server.
  if (better?.kind === 'root' && server.kind !== 'tcp') return;
  server.demotedUntil = clock.now() + TIMING.demotionMs;
}

/** The servers in the order in which to ask them: as listed, with the demoted ones last. */
export function inOrderOfAsking(clock: Clock, servers: readonly Server[]): readonly Server[] {
  if (servers.length === 1) return servers;
  const now = clock.now();
  return servers.toSorted((a, b) => Math.max(now, a.demotedUntil) - Math.max(now, b.demotedUntil));
}

/** The list for the option `transport`. */
export function singleServer(clock: Clock, channel: Channel): ServerList {
  const server = createServer(clock, 'recursive', [channel]);
  return { current: () => [server], excluded: [], close: () => closeServer(server) };
}

/** The list for the option `servers`. */
export function listServers(
  clock: Clock,
  listed: readonly string[],
  systemServers: () => string[],
  channelsTo: (address: ServerAddress) => Channel[],
): ServerList {
  const known = new Map<string | undefined, Server>();
  function serverFor(text: string): Server {
    const existing = known.get(text);
    if (existing) return existing;
    if (text === ROOT_SERVER) return createServer(clock, 'root', [], text);
    const address = parseServer(text);
    const channels = channelsTo(address);
    const server = createServer(clock, 'recursive', channels, text);
    server.encrypted = address.scheme === 'tls' || address.scheme === 'https';
    if (address.scheme === 'udp')
      server.overTcp = createServer(clock, 'tcp', channels.slice(1), `${text} over TCP`);
    return server;
  }

  const entries = [...new Set(listed.map((text) => text.trim()))];
  for (const text of entries) if (text !== SYSTEM) known.set(text, serverFor(text));
  // Whoever can block an encrypted server must not get to read the queries instead.
  const firstEncrypted = entries.findIndex((text) => known.get(text)?.encrypted);
  const excluded = entries.filter(
    (text, i) => firstEncrypted >= 0 && i > firstEncrypted && !known.get(text)?.encrypted,
  );
  const allowed = entries.filter((text) => !excluded.includes(text));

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
    close: () => servers.forEach(closeServer),
  };
  if (list.current().length === 0)
    throw badOption('there is no server to ask: give servers or a transport');
  return list;
}
