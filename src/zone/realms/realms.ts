// What a client that asks the zone would get: the TXT records that answer for a name, and their realms.
import { firstString } from '../../kerberos/kerberos-txt.js';
import { readRecords } from '../../krb1/describe.js';
import { isDomainStyle } from '../../krb1/syntax.js';
import { MAX_NAME_BYTES, nameKey } from '../../wire/name.js';
import { type ZoneModel, type ZoneNode, nameOf, parentKey, rdataOf } from '../model.js';

/** The realms that one name's TXT RRset gives, memoised for the names that depend on it. */
export interface PublishedRealms {
  /** Absent if the RRset has no v=krb1 record. */
  realms: Set<string> | undefined;
  /** The same as text, for messages and for comparing. */
  text: string;
  /** Whether a record with no realm tag says that there is no Kerberos. */
  deniesKerberos: boolean;
}

export interface IndexedZone extends ZoneModel {
  apexKey: string;
  realmsByNode: Map<ZoneNode, PublishedRealms>;
  /** The keys of the names that have names below them. These exist even if they own no record. */
  parents: Set<string>;
  /** The wildcards that give TXT records, by the key of the wildcard's parent. */
  wildcards: Map<string, ZoneNode>;
}

export const NO_REALMS: PublishedRealms = {
  realms: undefined,
  text: 'no realm',
  deniesKerberos: false,
};
export const WILDCARD_LABEL = '\x01*';
export const KERBEROS_LABEL = '\x09_kerberos';

const MAX_ALIAS_LINKS = 16;
const MAX_REALMS_SHOWN = 8;

/** The node whose records a client gets. Returns nothing for an alias that leaves the zone. */
export function followAliases({ nodes }: ZoneModel, start: ZoneNode): ZoneNode | undefined {
  let node: ZoneNode | undefined = start;
  for (let links = 0; node?.alias && links < MAX_ALIAS_LINKS; links++) node = nodes.get(node.alias);
  return node;
}

export function indexZone(model: ZoneModel): IndexedZone {
  const parents = new Set<string>();
  const wildcards = new Map<string, ZoneNode>();
  for (const node of model.nodes.values()) {
    for (let key = parentKey(node.key); key && !parents.has(key); key = parentKey(key))
      parents.add(key);
    if (node.key.startsWith(WILDCARD_LABEL) && followAliases(model, node)?.txt)
      wildcards.set(parentKey(node.key), node);
  }
  return { ...model, apexKey: nameKey(model.apex), realmsByNode: new Map(), parents, wildcards };
}

export function realmsAt(zone: IndexedZone, node: ZoneNode | undefined): PublishedRealms {
  if (!node?.txt) return NO_REALMS;
  const known = zone.realmsByNode.get(node);
  if (known) return known;
  const { records } = readRecords(node.txt.map(rdataOf), nameOf(node), new Map());
  const realms = new Set(records.flatMap(({ description }) => description.realms).sort());
  const text = [...realms].slice(0, MAX_REALMS_SHOWN).join(', ') || NO_REALMS.text;
  const deniesKerberos = records.some((record) => record.deniesKerberos);
  const published = records.length === 0 ? NO_REALMS : { realms, text, deniesKerberos };
  zone.realmsByNode.set(node, published);
  return published;
}

export function apexRealms(zone: IndexedZone): PublishedRealms {
  return realmsAt(zone, zone.nodes.get(zone.apexKey));
}

/**
 * What keeps the zone from answering for a name with that name's own records: the highest delegation
 * at or above it, or DNAME above it (RFC 6672 section 2.4), or that it is outside the zone.
 */
export function obstacleFor(zone: IndexedZone, start: string): ZoneNode | 'outside' | undefined {
  let highest: ZoneNode | undefined;
  for (let key = start; key; key = parentKey(key)) {
    const node = zone.nodes.get(key);
    const isApex = key === zone.apexKey;
    if ((node?.hasNs && !isApex) || (node?.dname && key !== start)) highest = node;
    if (isApex) return highest;
  }
  return 'outside';
}

/** Where a query for TXT ends (RFC 1034 section 4.3.2). */
export interface TxtAnswer {
  /** `other-zone`: an alias leads out of the zone. `unusable`: an alias loops, or is too long. */
  result: 'answer' | 'nodata' | 'nxdomain' | 'other-zone' | 'unusable';
  /** The key of the name at the end of the alias chain. */
  key: string;
  /** With `answer`: the node that owns the records, which may be a wildcard. */
  node?: ZoneNode;
  /** Whether a wildcard stood in for any name of the chain. */
  usesWildcard: boolean;
}

export function answerFor(zone: IndexedZone, start: string): TxtAnswer {
  const { nodes, parents, apexKey } = zone;
  const exists = (key: string): boolean => nodes.has(key) || parents.has(key);
  let key = start;
  let usesWildcard = false;
  for (let links = 0; links <= MAX_ALIAS_LINKS && key.length <= MAX_NAME_BYTES; links++) {
    const obstacle = obstacleFor(zone, key);
    if (obstacle === 'outside' || (obstacle?.hasNs && obstacle.key !== apexKey))
      return { result: 'other-zone', key, usesWildcard };
    if (obstacle) {
      key = key.slice(0, -obstacle.key.length) + obstacle.dname;
      continue;
    }
    let encloser = key;
    while (encloser !== apexKey && !exists(encloser)) encloser = parentKey(encloser);
    const source = encloser === key ? key : WILDCARD_LABEL + encloser;
    if (!exists(source)) return { result: 'nxdomain', key, usesWildcard };
    usesWildcard ||= source.startsWith(WILDCARD_LABEL);
    const node = nodes.get(source);
    if (node?.alias) key = node.alias;
    else if (node?.txt) return { result: 'answer', key, node, usesWildcard };
    else return { result: 'nodata', key, usesWildcard };
  }
  return { result: 'unusable', key, usesWildcard };
}

/** The `_kerberos` RRset that the method `kerberos-txt` would end at. */
export interface KerberosTxt {
  /** The node that answers for the `_kerberos` name, or its alias. */
  node: ZoneNode;
  /** The key of the name that `_kerberos` was put before. */
  subject: string;
  realms: string[];
}

/** Gives a function that climbs from a name in the zone to the apex, as the method does. */
export function kerberosTxtFinder(zone: IndexedZone): (key: string) => KerberosTxt | undefined {
  const byParent = new Map<string, KerberosTxt | undefined>();
  function climb(subject: string): KerberosTxt | undefined {
    const key = KERBEROS_LABEL + subject;
    // Only a name with names below it can have a `_kerberos` name, or a wildcard that answers for it.
    if (zone.parents.has(subject) && key.length <= MAX_NAME_BYTES) {
      const { result, node } = answerFor(zone, key);
      if (node?.txt) {
        const texts = new Set(node.txt.map((txt) => firstString(rdataOf(txt))));
        const realms = [...texts].filter(isDomainStyle).sort();
        return realms.length > 0
          ? { node: zone.nodes.get(key) ?? node, subject, realms }
          : undefined;
      }
      if (result === 'other-zone' || result === 'unusable') return undefined;
    }
    if (subject === zone.apexKey) return undefined;
    const parent = parentKey(subject);
    if (!byParent.has(parent)) byParent.set(parent, climb(parent));
    return byParent.get(parent);
  }
  return climb;
}
