// What a server that has loaded the zone would answer.
import { MAX_NAME_BYTES } from '../wire/name.js';
import { WILDCARD_LABEL, type ZoneModel, type ZoneNode, parentKey } from './model.js';

const MAX_ALIAS_LINKS = 16;

/** A name with names below it exists even if it owns no record (RFC 4592 section 2.2.2). */
export function exists({ nodes, parents }: ZoneModel, key: string): boolean {
  return nodes.get(key)?.hasData || parents.has(key);
}

/**
 * What keeps the zone from answering for a name with that name's own records: the highest delegation
 * at or above it, or DNAME above it (RFC 6672 section 2.4), or that it is outside the zone.
 */
export function obstacleFor(zone: ZoneModel, start: string): ZoneNode | 'outside' | undefined {
  let highest: ZoneNode | undefined;
  for (let key = start; key; key = parentKey(key)) {
    const node = zone.cuts.get(key);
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
  /** The key of the name at the end of the CNAME chain. */
  key: string;
  /** With `answer`: the node that owns the records, which may be a wildcard. */
  node?: ZoneNode;
  /** Whether a wildcard stood in for any name of the chain. */
  usesWildcard: boolean;
}

/** The wildcard at the closest encloser of a name that does not exist (RFC 4592 section 3.3.1). */
function sourceOfSynthesis(zone: ZoneModel, key: string): string {
  let encloser = key;
  while (encloser !== zone.apexKey && !exists(zone, encloser)) encloser = parentKey(encloser);
  return encloser === key ? key : WILDCARD_LABEL + encloser;
}

/** A caller that has the name's node gives it, since a search among millions of names is slow. */
export function answerFor(zone: ZoneModel, start: string, own = zone.nodes.get(start)): TxtAnswer {
  let key = start;
  let usesWildcard = false;
  for (let links = 0; links <= MAX_ALIAS_LINKS && key.length <= MAX_NAME_BYTES; links++) {
    const obstacle = obstacleFor(zone, key);
    if (obstacle === 'outside' || (obstacle?.hasNs && obstacle.key !== zone.apexKey))
      return { result: 'other-zone', key, usesWildcard };
    if (obstacle) {
      key = key.slice(0, -obstacle.key.length) + obstacle.dname;
      continue;
    }
    let source = key;
    let node = key === start ? own : zone.nodes.get(key);
    if (!node?.hasData) {
      source = sourceOfSynthesis(zone, key);
      if (!exists(zone, source)) return { result: 'nxdomain', key, usesWildcard };
      node = zone.nodes.get(source);
    }
    usesWildcard ||= source.startsWith(WILDCARD_LABEL);
    if (node?.alias) key = node.alias;
    else if (node?.txt) return { result: 'answer', key, node, usesWildcard };
    else return { result: 'nodata', key, usesWildcard };
  }
  return { result: 'unusable', key, usesWildcard };
}
