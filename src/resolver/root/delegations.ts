// The zone cuts that referrals have shown, with the name servers of each. None of this is
// authenticated: it only says where to ask.
import { saneTtl } from '../../validator/rrset.js';
import type { Message, ResourceRecord } from '../../wire/message.js';
import {
  type Name,
  ROOT,
  isAtOrBelow,
  nameKey,
  namesBetween,
  parentOf,
  sameName,
} from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { type Cache, MAX_LIFETIME } from '../cache.js';
import type { Clock } from '../clock.js';
import { dsResponseInReferral } from '../referral-ds.js';
import type { Reply } from '../upstream/route.js';
import { addressesOf, nameServersOf } from './hints.js';
import { type AuthoritativeServers, addressToText } from './servers.js';

export interface NameServer {
  host: Name;
  /** Its addresses that came with the referral, and may be asked. */
  glue: string[];
}

/** Times are milliseconds of the resolver's clock. */
export interface Delegation {
  zone: Name;
  nameServers: NameServer[];
  /** Whether the referral held a DS RRset. */
  isSigned: boolean;
  /** The response to the zone's DS question that the referral held, and who sent it. */
  ds?: { bytes: Uint8Array } & Pick<Reply, 'sender' | 'isOverTcp' | 'zone'>;
  receivedAt: number;
  expiresAt: number;
  /** Set if the parent gave it again because its servers had failed. */
  isConfirmed?: boolean;
  /** Set once the parent has been found to delegate the zone elsewhere, or not at all. */
  isWithdrawn?: boolean;
}

/** Of a referral's name servers, this many are used, as in BIND. A long list of false ones then costs little. */
const MAX_NAME_SERVERS = 13;
/** The same for the addresses of one name server. */
export const MAX_ADDRESSES = 8;
/** The memory of a name server's objects, and of an address. */
const NAME_SERVER_BYTES = 256;
const ADDRESS_BYTES = 48;

/** Spreads the load, and keeps one dead server from being everyone's first. */
function shuffled<T>(items: readonly T[]): T[] {
  return items
    .map((item) => ({ item, rank: Math.random() }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ item }) => item);
}

/** Hosts in one domain tend to fail together, so the domains take turns. */
function alternatingDomains(hosts: readonly Name[]): Name[] {
  const counts = new Map<string, number>();
  const turnOf = (host: Name): number => {
    const domain = nameKey(parentOf(host));
    counts.set(domain, (counts.get(domain) ?? 0) + 1);
    return counts.get(domain) as number;
  };
  return hosts
    .map((host) => ({ host, turn: turnOf(host) }))
    .sort((a, b) => a.turn - b.turn)
    .map(({ host }) => host);
}

/** Indexes the records by name, since a referral can hold thousands, with long names that are alike. */
function glueIn(records: readonly ResourceRecord[]): (host: Name) => ResourceRecord[] {
  const byName = new Map<string, ResourceRecord[]>();
  for (const record of records) {
    if (record.type !== Type.A && record.type !== Type.AAAA) continue;
    const key = nameKey(record.name);
    const group = byName.get(key);
    if (group) group.push(record);
    else byName.set(key, [record]);
  }
  return (host) => byName.get(nameKey(host)) ?? [];
}

/** The name servers that are to be used, in the order in which to try them. Those with glue come first. */
function chooseHosts(listed: readonly Name[], hasGlue: (host: Name) => boolean): Name[] {
  const hosts = [...new Map(listed.map((host) => [nameKey(host), host])).values()];
  return alternatingDomains(shuffled(hosts))
    .sort((a, b) => Number(hasGlue(b)) - Number(hasGlue(a)))
    .slice(0, MAX_NAME_SERVERS);
}

export function leastTtl(records: readonly ResourceRecord[]): number {
  return records.reduce((least, { ttl }) => Math.min(least, saneTtl(ttl)), Infinity);
}

function sizeOf({ nameServers, ds }: Delegation): number {
  return nameServers.reduce(
    (sum, { host, glue }) => sum + NAME_SERVER_BYTES + host.length + glue.length * ADDRESS_BYTES,
    ds ? NAME_SERVER_BYTES + ds.bytes.length : 0,
  );
}

/** Whether `latest` has nothing to ask that `old` lacks. */
export function offersNoMore(latest: Delegation, old: Delegation): boolean {
  return latest.nameServers.every(({ host, glue }) =>
    old.nameServers.some(
      (known) => sameName(known.host, host) && glue.every((one) => known.glue.includes(one)),
    ),
  );
}

export class DelegationCache {
  private readonly root: Delegation;

  constructor(
    private readonly clock: Clock,
    private readonly cache: Cache<Delegation>,
    private readonly servers: AuthoritativeServers,
    hints: readonly Uint8Array[],
  ) {
    const nameServers = [{ host: ROOT, glue: shuffled(hints).map(addressToText) }];
    this.root = { zone: ROOT, nameServers, isSigned: true, receivedAt: 0, expiresAt: Infinity };
  }

  /** The deepest known delegation at or above `name`. */
  closest(name: Name): Delegation {
    for (const zone of namesBetween(ROOT, name).reverse()) {
      const known = this.cache.get(nameKey(zone), this.clock.now() / 1000);
      if (known && !known.isWithdrawn) return known;
    }
    return this.root;
  }

  /** Takes the delegation of `cut` from a referral by a server of `parent`. */
  add({ message, sender, isOverTcp }: Reply, parent: Delegation, cut: Name): Delegation {
    const { nameServers, ttl } = this.nameServersIn(message, parent.zone, cut);
    const inReferral = dsResponseInReferral(message, parent.zone);
    const receivedAt = this.clock.now();
    const delegation: Delegation = {
      zone: cut.slice(),
      nameServers,
      isSigned: Boolean(inReferral?.answer.length),
      ds: inReferral && { bytes: inReferral.bytes, sender, isOverTcp, zone: parent.zone },
      receivedAt,
      // A zone that outlived its parent's delegation could keep a withdrawn domain alive for ever.
      expiresAt: Math.min(receivedAt + 1000 * Math.min(ttl, MAX_LIFETIME), parent.expiresAt),
    };
    const { expiresAt } = delegation;
    this.cache.set(
      nameKey(cut),
      delegation,
      receivedAt / 1000,
      expiresAt / 1000,
      sizeOf(delegation),
    );
    return delegation;
  }

  private nameServersIn(
    { answer, authority, additional }: Message,
    parent: Name,
    cut: Name,
  ): { nameServers: NameServer[]; ttl: number } {
    // Some parents put the NS RRset or glue in the answer section, if that is what was asked for.
    const ns = [...answer, ...authority].filter(
      ({ name, type }) => type === Type.NS && sameName(name, cut),
    );
    // Glue counts only within the sender's own zone (RFC 2181 section 5.4.1).
    const glueOf = glueIn(
      [...answer, ...additional].filter(({ name }) => isAtOrBelow(name, parent)),
    );
    const hosts = chooseHosts(nameServersOf(ns, cut), (host) => glueOf(host).length > 0);
    const nameServers = hosts.map((host) => ({
      host: host.slice(),
      glue: this.servers.allowed(addressesOf(glueOf(host), host).slice(0, MAX_ADDRESSES)),
    }));
    return { nameServers, ttl: leastTtl([...ns, ...hosts.flatMap(glueOf)]) };
  }
}
