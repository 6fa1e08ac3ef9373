// The zone cuts that referrals have shown, with the servers of each. None of this is authenticated:
// it only says where to ask.
import type { Channel } from '../../transport/channel.js';
import { type ServerAddress, parseServer } from '../../transport/server-address.js';
import { saneTtl } from '../../validator/rrset.js';
import type { ResourceRecord } from '../../wire/message.js';
import { type Name, ROOT, isAtOrBelow, nameKey, namesBetween, sameName } from '../../wire/name.js';
import { ipv4ToText, ipv6ToText, nameToText } from '../../wire/text/names.js';
import { Type } from '../../wire/types.js';
import type { Cache } from '../cache.js';
import type { Clock } from '../clock.js';
import { dsResponseInReferral } from '../referral-ds.js';
import type { Reply } from '../upstream/query.js';
import { type Server, createServer } from '../upstream/servers.js';
import { addressesOf, nameServersOf, scopeOf } from './hints.js';

export interface Delegation {
  zone: Name;
  /** The servers whose addresses came as glue, or from the hints. */
  servers: Server[];
  /** The name servers that came with no glue. Each gets its `servers` once they have been looked up. */
  glueless: { name: Name; servers?: Server[] }[];
  /** The response to the zone's DS question that the referral held. */
  dsReply?: Reply;
  /** By the resolver's clock. */
  receivedAt: number;
  /** Set once its servers have let a lookup down, so that the next asks the parent again. */
  isStale?: boolean;
}

export interface Delegations {
  root: Delegation;
  /** The deepest known delegation at or above `name`. */
  closest(name: Name): Delegation;
  /** Takes the delegation of `cut` from a referral by a server of `parent`. */
  add(referral: Reply, parent: Name, cut: Name): Delegation;
  /** The servers of `zone` at these addresses, less those that may not be asked. */
  serversAt(addresses: readonly Uint8Array[], zone: Name): Server[];
}

/** Of a zone's addresses, this many are used, so that a long list of false ones costs little. */
const MAX_ADDRESSES = 8;
/** The same for its name servers with no glue, each of which takes a lookup of its own. */
const MAX_GLUELESS = 3;
/** A referral is searched for the glue of this many name servers. */
const MAX_NAME_SERVERS = 32;
/** The memory of one server, with its window and channels. */
const SERVER_BYTES = 2048;

/** Spreads the load, and keeps one dead server from being everyone's first. */
function shuffled<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

/** IPv4 and IPv6 take turns, so that a machine with only one of them soon finds a server. */
function alternatingFamilies(addresses: readonly Uint8Array[]): Uint8Array[] {
  const ipv4 = addresses.filter(({ length }) => length === 4);
  const ipv6 = addresses.filter(({ length }) => length === 16);
  return addresses.flatMap((_, i) => [ipv4[i], ipv6[i]]).filter((address) => address !== undefined);
}

/** Indexes the records by name, since a referral can hold thousands, with long names that are alike. */
function glueIn(records: readonly ResourceRecord[]): (host: Name) => Uint8Array[] {
  const byName = new Map<string, ResourceRecord[]>();
  for (const record of records) {
    const key = nameKey(record.name);
    const group = byName.get(key);
    if (group) group.push(record);
    else byName.set(key, [record]);
  }
  return (host) => addressesOf(byName.get(nameKey(host)) ?? [], host);
}

export function createDelegations(
  clock: Clock,
  hints: readonly Uint8Array[],
  cache: Cache<Delegation>,
  channelsTo: (address: ServerAddress) => Channel[],
): Delegations {
  const allowsLocal = hints.every((address) => scopeOf(address) === 'local');
  const isAllowed = (address: Uint8Array): boolean =>
    scopeOf(address) === 'public' || (scopeOf(address) === 'local' && allowsLocal);
  const seconds = (): number => clock.now() / 1000;

  function createServers(addresses: readonly Uint8Array[], zone: Name): Server[] {
    const texts = alternatingFamilies(shuffled(addresses)).map((address) =>
      address.length === 4 ? ipv4ToText(address) : ipv6ToText(address),
    );
    return [...new Set(texts)].slice(0, MAX_ADDRESSES).map((text) => ({
      ...createServer(
        clock,
        'authoritative',
        channelsTo(parseServer(text)),
        `${text} (for ${nameToText(zone)})`,
      ),
      zone,
    }));
  }

  const root = { zone: ROOT, servers: createServers(hints, ROOT), glueless: [], receivedAt: 0 };
  const serversAt: Delegations['serversAt'] = (addresses, zone) =>
    createServers(addresses.filter(isAllowed), zone);

  return {
    root,
    serversAt,
    closest(name) {
      for (const zone of namesBetween(ROOT, name).reverse()) {
        const known = cache.get(nameKey(zone), seconds());
        if (known && !known.isStale) return known;
      }
      return root;
    },
    add({ message, server }, parent, cut) {
      const listed = shuffled(nameServersOf(message.authority, cut)).slice(0, MAX_NAME_SERVERS);
      const names = [...new Map(listed.map((name) => [nameKey(name), name])).values()];
      // Glue counts only within the sender's own zone (RFC 2181 section 5.4.1).
      const glue = glueIn(message.additional.filter(({ name }) => isAtOrBelow(name, parent)));
      const inReferral = dsResponseInReferral(message);
      const ds = inReferral && sameName(inReferral.questions[0].name, cut) ? inReferral : undefined;
      const delegation = {
        zone: cut,
        servers: serversAt(names.flatMap(glue), cut),
        // A name server inside the zone cannot be found without glue.
        glueless: names
          .filter((name) => glue(name).length === 0 && !isAtOrBelow(name, cut))
          .slice(0, MAX_GLUELESS)
          .map((name) => ({ name: name.slice() })),
        dsReply: ds && { message: ds, server },
        receivedAt: clock.now(),
      };
      const ttls = message.authority
        .filter(({ type }) => type === Type.NS)
        .map(({ ttl }) => saneTtl(ttl));
      const servers = delegation.servers.length + delegation.glueless.length * MAX_ADDRESSES;
      const bytes = servers * SERVER_BYTES + (ds ? ds.bytes.length + ds.expandedBytes : 0);
      cache.set(nameKey(cut), delegation, seconds(), seconds() + Math.min(...ttls), bytes);
      return delegation;
    },
  };
}
