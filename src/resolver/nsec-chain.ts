// The cached part of one zone's NSEC or NSEC3 chain, in order, so that the record which covers a
// name can be found.
import type { Rrset } from '../validator/rrset.js';

/** A proven RRset in the aggressive NSEC cache. Times are seconds since 1970. */
export interface CachedRrset {
  rrset: Rrset;
  /** The question whose reply brought it, as text. */
  question: string;
  storedAt: number;
  expires: number;
  /** Roughly the memory that it takes. */
  bytes: number;
}

/** An NSEC or NSEC3 record. Its owner and next name, or their hashes, are written to sort as text. */
export interface NsecRange extends CachedRrset {
  owner: string;
  next: string;
}

function isInTime({ storedAt, expires }: CachedRrset, now: number): boolean {
  // If the clock has gone back, the record would seem to have more than its TTL left.
  return storedAt <= now && now < expires;
}

function covers({ owner, next }: NsecRange, position: string): boolean {
  // The last record of a chain wraps round to the first.
  return owner < next ? owner < position && position < next : owner < position || position < next;
}

function overlap(a: NsecRange, b: NsecRange): boolean {
  return a.owner === b.owner || covers(a, b.owner) || covers(b, a.owner);
}

/** How many ranges of the chain start at or before `position`. */
function countUpTo(chain: readonly NsecRange[], position: string): number {
  let low = 0;
  let high = chain.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (chain[middle].owner <= position) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function chainBytes(chain: readonly NsecRange[]): number {
  return chain.reduce((sum, { bytes }) => sum + bytes, 0);
}

/**
 * The chain with a new range in it. Older ranges that overlap it are from an earlier version of the
 * zone, and are dropped. So are the oldest ranges, while the chain takes more than `maxBytes`.
 */
export function withRange(
  chain: readonly NsecRange[],
  range: NsecRange,
  maxBytes: number,
): NsecRange[] {
  const ranges = chain.filter((older) => !overlap(older, range));
  while (ranges.length > 0 && chainBytes(ranges) + range.bytes > maxBytes) {
    const oldest = ranges.reduce((a, b) => (a.storedAt <= b.storedAt ? a : b));
    ranges.splice(ranges.indexOf(oldest), 1);
  }
  ranges.splice(countUpTo(ranges, range.owner), 0, range);
  return ranges;
}

/** The last range that starts at or before `position`, or else the one that may wrap round. */
function rangeBefore(
  chain: readonly NsecRange[],
  position: string,
  now: number,
): NsecRange | undefined {
  const range = chain.at(countUpTo(chain, position) - 1);
  return range && isInTime(range, now) ? range : undefined;
}

export function findCovering(
  chain: readonly NsecRange[],
  position: string,
  now: number,
): NsecRange | undefined {
  const range = rangeBefore(chain, position, now);
  return range && covers(range, position) ? range : undefined;
}

export function findMatching(
  chain: readonly NsecRange[],
  position: string,
  now: number,
): NsecRange | undefined {
  const range = rangeBefore(chain, position, now);
  return range?.owner === position ? range : undefined;
}
