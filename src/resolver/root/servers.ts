// What the resolver has learnt about each authoritative server's address, and which addresses it may ask.
import type { Channel } from '../../transport/channel.js';
import { type ServerAddress, parseServer } from '../../transport/server-address.js';
import { type Name, nameKey } from '../../wire/name.js';
import { ipv4ToText, ipv6ToText } from '../../wire/text/names.js';
import type { Cache } from '../cache.js';
import type { Clock } from '../clock.js';
import { TIMING } from '../timing.js';
import { scopeOf } from './hints.js';

export type Family = 4 | 6;

/** Times are those of the resolver's clock. */
export interface AuthoritativeServer {
  /** Its address. */
  name: string;
  family: Family;
  udp: Channel;
  tcp: Channel;
  /** The smoothed round-trip time, once it has replied. */
  rttMs?: number;
  /** How many queries it has left unanswered since its last reply. */
  misses: number;
  /** Set once it has answered a query without EDNS, having rejected it with EDNS. */
  lacksEdns: boolean;
  /** By `nameKey`, the zones for which its last reply was lame, an error or doubtful. */
  lameFor: Set<string>;
  /** Until then it is asked over TCP first. */
  fallbackUntil: number;
  /** Until then other servers are asked first, since its reply did not validate where another's did. */
  demotedUntil: number;
}

/** The memory of one server, with its channels. */
const SERVER_BYTES = 1536;
/** One server is remembered as lame for this many zones, the latest ones. */
const MAX_LAME_ZONES = 8;

export function addressToText(address: Uint8Array): string {
  return address.length === 4 ? ipv4ToText(address) : ipv6ToText(address);
}

export function noteLameness({ lameFor }: AuthoritativeServer, zone: Name, isLame: boolean): void {
  lameFor.delete(nameKey(zone));
  if (isLame) lameFor.add(nameKey(zone));
  if (lameFor.size > MAX_LAME_ZONES) lameFor.delete([...lameFor][0]);
}

export class AuthoritativeServers {
  /** When a server last gave an answer or a referral, which shows that port 53 is open. */
  lastAnswerAt = -Infinity;
  /** Until then every server is asked over TCP first, since only that has reached a root server. */
  tcpUntil = -Infinity;
  private readonly lastReplyAt = { 4: -Infinity, 6: -Infinity };
  private readonly allowsLocal: boolean;

  constructor(
    private readonly clock: Clock,
    private readonly cache: Cache<AuthoritativeServer>,
    private readonly channelsTo: (address: ServerAddress) => Channel[],
    hints: readonly Uint8Array[],
  ) {
    this.allowsLocal = hints.every((address) => scopeOf(address) === 'local');
  }

  /** The addresses as text, less those that may not be asked. */
  allowed(addresses: readonly Uint8Array[]): string[] {
    const isAllowed = (address: Uint8Array): boolean =>
      scopeOf(address) === 'public' || (scopeOf(address) === 'local' && this.allowsLocal);
    return addresses.filter(isAllowed).map(addressToText);
  }

  at(address: string): AuthoritativeServer {
    const now = this.clock.now() / 1000;
    const known = this.cache.get(address, now);
    if (known) return known;
    const [udp, tcp] = this.channelsTo(parseServer(address));
    const server: AuthoritativeServer = {
      name: address,
      family: address.includes(':') ? 6 : 4,
      udp,
      tcp,
      misses: 0,
      lacksEdns: false,
      lameFor: new Set(),
      fallbackUntil: -Infinity,
      demotedUntil: -Infinity,
    };
    this.cache.set(address, server, now, now + TIMING.serverRecordSeconds, SERVER_BYTES);
    return server;
  }

  /** `rttMs` is left out for TCP, where the time includes that of the connection. */
  noteReply(server: AuthoritativeServer, rttMs: number | undefined): void {
    this.lastReplyAt[server.family] = this.clock.now();
    server.misses = 0;
    if (rttMs !== undefined) server.rttMs = ((server.rttMs ?? rttMs) * 3 + rttMs) / 4;
  }

  /** IPv4, which nearly every zone has, unless only IPv6 has been getting through. */
  preferredFamily(): Family {
    const { 4: ipv4, 6: ipv6 } = this.lastReplyAt;
    return ipv6 > ipv4 + TIMING.demotionMs ? 6 : 4;
  }
}
