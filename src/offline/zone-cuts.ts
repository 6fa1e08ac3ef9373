// Finds the zone cuts among records that came with no question. Nothing here is proven: it decides only
// which unsigned RRsets need no verdict.
import { type Nsec, covers } from '../validator/nsec.js';
import { type Question, type ResourceRecord, questionKey } from '../wire/message.js';
import {
  type Name,
  ROOT,
  compareNames,
  nameEnd,
  nameKey,
  namesBetween,
  parentOf,
} from '../wire/name.js';
import { signerOf } from '../wire/rrsig.js';
import { Type, hasType } from '../wire/types.js';

export type Records = readonly ResourceRecord[];

export function isSignature({ type }: ResourceRecord): boolean {
  return type === Type.RRSIG;
}

/**
 * Tells which unsigned RRsets are a parent's copies. The NS RRset at a zone cut and its glue are never
 * signed (RFC 4035 section 2.2), so they are no sign of forgery.
 */
interface ZoneCuts {
  /** Whether a parent may hold a copy of this RRset. */
  isCopied(question: Question): boolean;
  /** Whether a cut in a zone file hides the RRset, as it does old records that were left there. */
  isOccluded(question: Question): boolean;
}

type Span = Pick<Nsec, 'owner' | 'next' | 'bitmap'>;

function spansIn(sets: Iterable<Records>): Span[] {
  return [...sets]
    .flat()
    .filter(({ type }) => type === Type.NSEC)
    .map(({ name, rdata }) => {
      const end = nameEnd(rdata, 0);
      return { owner: name, next: rdata.subarray(0, end), bitmap: rdata.subarray(end) };
    })
    .sort((a, b) => compareNames(a.owner, b.owner));
}

/** Whether the last NSEC before the name shows that the name owns no records. */
function isCovered(spans: readonly Span[], name: Name): boolean {
  let [low, high] = [0, spans.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareNames(spans[middle].owner, name) < 0) low = middle + 1;
    else high = middle;
  }
  return low > 0 && covers(spans[low - 1], name);
}

export function findZoneCuts(sets: ReadonlyMap<string, Records>): ZoneCuts {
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

  let spans: Span[] | undefined;

  function isCut(name: Name): boolean {
    if (has(name, Type.DS)) return true;
    if (
      name.length === 1 ||
      has(name, Type.SOA) ||
      !has(name, Type.NS) ||
      at(name, Type.NS).some(isSignature)
    )
      return false;
    // An NSEC that covers the name, or that lists no NS at it, shows that the RRset was added.
    const nsecs = at(name, Type.NSEC).filter((record) => !isSignature(record));
    if (nsecs.length === 0) return !isCovered((spans ??= spansIn(sets.values())), name);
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
    isOccluded({ name, type }) {
      // The DS and NSEC at a cut are the parent's, which must sign them (RFC 4035 section 2.2).
      const zone = zoneOf(type === Type.DS || type === Type.NSEC ? parentOf(name) : name);
      const parent = zone && isCut(zone) && !signers.has(nameKey(zone)) && zoneOf(parentOf(zone));
      return Boolean(parent && has(parent, Type.SOA));
    },
  };
}
