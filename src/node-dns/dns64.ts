// On an IPv6-only network, a host with only IPv4 is reached through NAT64. The AAAA records that the
// network's DNS64 makes up for it have no signature. So a validator makes them itself, from the validated
// A records (RFC 6147 section 5.5). Nothing proves the prefix.
import type { ResolverOptions } from '../api/options.js';
import { type Platform, serverListFrom } from '../api/platform.js';
import type { Clock } from '../resolver/clock.js';
import { addressesOf, scopeOf } from '../resolver/root/hints.js';
import { recursiveServers } from '../resolver/upstream/server-list.js';
import type { Channel } from '../transport/channel.js';
import { equalBytes } from '../wire/bytes.js';
import { ipv4FromText, ipv6FromText, ipv6ToText, nameFromText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';

/** It has only these A records, so its AAAA records show the prefixes (RFC 7050 section 3). */
const IPV4_ONLY = nameFromText('ipv4only.arpa');
const WELL_KNOWN_ADDRESSES = ['192.0.0.170', '192.0.0.171'].map(ipv4FromText);
/** In bytes (RFC 6052 section 2.2). */
const PREFIX_LENGTHS = [12, 8, 7, 6, 5, 4];
const WELL_KNOWN_PREFIX = ipv6FromText('64:ff9b::').subarray(0, 12);
/** This byte of an address is zero, and the IPv4 address goes round it. */
const RESERVED_BYTE = 8;

const MAX_PREFIXES = 4;
const RTO_MS = 500;
const MAX_SENDS = 3;
/** A machine may move to another network at any time, so the TTL is not trusted. */
const FOUND_FOR_MS = 60_000;
const NONE_FOR_MS = 10_000;

function embed(prefix: Uint8Array, ipv4: Uint8Array): Uint8Array {
  const bytes = [...prefix, ...ipv4];
  if (prefix.length <= RESERVED_BYTE) bytes.splice(RESERVED_BYTE, 0, 0);
  return Uint8Array.from({ length: 16 }, (_, i) => bytes[i] ?? 0);
}

export function prefixesIn(addresses: readonly Uint8Array[]): Uint8Array[] {
  const found = addresses.flatMap((address) =>
    PREFIX_LENGTHS.map((length) => address.slice(0, length)).filter((prefix) =>
      WELL_KNOWN_ADDRESSES.some((ipv4) => equalBytes(embed(prefix, ipv4), address)),
    ),
  );
  return found
    .filter((prefix, i) => found.findIndex((other) => equalBytes(other, prefix)) === i)
    .slice(0, MAX_PREFIXES);
}

/** The IPv6 addresses that stand for an IPv4 address. */
export function synthesize(prefixes: readonly Uint8Array[], address: string): string[] {
  const ipv4 = ipv4FromText(address);
  // RFC 6052 section 3.1: the well-known prefix is not for private addresses.
  return prefixes
    .filter((prefix) => scopeOf(ipv4) === 'public' || !equalBytes(prefix, WELL_KNOWN_PREFIX))
    .map((prefix) => ipv6ToText(embed(prefix, ipv4)));
}

/** Asks as a client that does not validate, since DNS64 makes up nothing for one that does. */
function askForPrefixes(clock: Clock, channel: Channel): Promise<Uint8Array[]> {
  return new Promise((resolve) => {
    let cancelTimer: () => void;
    function end(addresses: Uint8Array[] = []): void {
      cancelTimer();
      attempt.cancel();
      resolve(prefixesIn(addresses));
    }
    function wait(sends: number): void {
      cancelTimer = clock.setTimer(RTO_MS, () => {
        if (sends === MAX_SENDS) return end();
        attempt.retransmit?.();
        wait(sends + 1);
      });
    }
    const attempt = channel.send(
      { name: IPV4_ONLY, type: Type.AAAA, isWithoutEdns: true },
      {
        mayRead: () => (end(), false),
        note: () => undefined,
        reply: ({ answer }) => end(addressesOf(answer, IPV4_ONLY)),
        fail: () => end(),
      },
    );
    wait(1);
  });
}

/** The listed servers come first, and then the system's, since the prefix is the network's (RFC 8880). */
async function discover(options: ResolverOptions, platform: Platform): Promise<Uint8Array[]> {
  const lists = [serverListFrom(options, platform)];
  if (options.servers) lists.push(serverListFrom({}, platform));
  try {
    const servers = recursiveServers(lists.flatMap((list) => list.current()));
    for (const { channels } of new Map(servers.map((server) => [server.name, server])).values()) {
      const prefixes = await askForPrefixes(platform.clock, channels[0].channel);
      if (prefixes.length > 0) return prefixes;
    }
    return [];
  } finally {
    for (const list of lists) list.close();
  }
}

/** Gives a function that finds the network's NAT64 prefixes, and remembers them for a while. */
export function nat64Prefixes(
  options: ResolverOptions,
  platform: Platform,
): () => Promise<Uint8Array[]> {
  const { clock } = platform;
  let known: Promise<Uint8Array[]>;
  let knownUntil = -Infinity;
  async function refresh(): Promise<Uint8Array[]> {
    knownUntil = clock.now() + NONE_FOR_MS;
    const prefixes = await discover(options, platform);
    knownUntil = clock.now() + (prefixes.length > 0 ? FOUND_FOR_MS : NONE_FOR_MS);
    return prefixes;
  }
  return () => (clock.now() < knownUntil ? known : (known = refresh()));
}
