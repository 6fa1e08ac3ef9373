// Tells which unsigned sets among loose records are a parent's copies. The NS set at a zone cut and
// its glue are never signed (RFC 4035 section 2.2), so they are no sign of forgery.
import { type Question, type ResourceRecord, questionKey } from '../wire/message.js';
import { type Name, ROOT, nameEnd, nameKey, namesBetween, parentOf } from '../wire/name.js';
import { signerOf } from '../wire/rrsig.js';
import { Type, hasType } from '../wire/types.js';

type Records = readonly ResourceRecord[];

export function isSignature({ type }: ResourceRecord): boolean {
  return type === Type.RRSIG;
}

export interface Delegations {
  /** Whether a parent may hold a copy of this set. */
  isCopied(question: Question): boolean;
  /** Whether the name is below a cut in a zone file, where old records may have been left. */
  isOccluded(name: Name): boolean;
}

export function findDelegations(sets: ReadonlyMap<string, Records>): Delegations {
  const nameServers = new Set<string>();
  const signers = new Set<string>();
  for (const set of sets.values()) {
    for (const record of set) {
      if (record.type === Type.NS) nameServers.add(nameKey(record.rdata));
      if (isSignature(record)) signers.add(nameKey(signerOf(record)));
    }
  }
  const at = (name: Name, type: number): Records => sets.get(questionKey({ name, type })) ?? [];
  const has = (name: Name, type: number): boolean => at(name, type).length > 0;

  function isCut(name: Name): boolean {
    if (has(name, Type.DS)) return true;
    if (
      name.length === 1 ||
      has(name, Type.SOA) ||
      !has(name, Type.NS) ||
      at(name, Type.NS).some(isSignature)
    )
      return false;
    // An NSEC that lists no NS shows that the set was added.
    const nsecs = at(name, Type.NSEC).filter((record) => !isSignature(record));
    return nsecs.every(({ rdata }) => hasType(rdata.subarray(nameEnd(rdata, 0)), Type.NS));
  }

  /** The closest name at or above `name` where the records show that a zone starts. */
  function zoneOf(name: Name): Name | undefined {
    return [ROOT, ...namesBetween(ROOT, name)].findLast(
      (above) => has(above, Type.SOA) || isCut(above),
    );
  }

  return {
    isCopied({ name, type }) {
      // A resolver's list of root servers may come from its hints.
      if (type === Type.NS) return isCut(name) || (name.length === 1 && !has(name, Type.SOA));
      if ((type !== Type.A && type !== Type.AAAA) || !nameServers.has(nameKey(name))) return false;
      const zone = zoneOf(name);
      return !zone || isCut(zone);
    },
    isOccluded(name) {
      const zone = zoneOf(name);
      const parent = zone && isCut(zone) && !signers.has(nameKey(zone)) && zoneOf(parentOf(zone));
      return Boolean(parent && has(parent, Type.SOA));
    },
  };
}
