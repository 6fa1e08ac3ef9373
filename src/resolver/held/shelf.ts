// Keeps proven sets in sorted rows, so that the range before any name can be found.
import type { Rrset } from '../../validator/records/rrset.js';
import type { ProvenSet } from '../../validator/state/run.js';
import { MAX_LIFETIME } from '../cache.js';

export interface Held {
  /** The ends of its range, in a form that sorts as text. Empty for a set that is no range. */
  from: string;
  to: string;
  rrset: Rrset;
  /** The question whose reply brought it. */
  origin: string;
  stored: number;
  expires: number;
}

export interface Shelf {
  put(row: string, held: Held): void;
  /** The unexpired set that `fits`, out of the last at or before `point` (or else the row's last). */
  find(row: string, point: string, now: number, fits?: (held: Held) => boolean): Held | undefined;
}

/** A copy with buffers of its own, so that it does not keep the whole reply alive. */
export function detached({ rrset, signature, key }: ProvenSet): Rrset {
  const { type, ttl } = rrset;
  const [name, rdatas] = [rrset.name.slice(), rrset.rdatas.map((rdata) => rdata.slice())];
  const own = {
    ...signature,
    value: signature.value.slice(),
    signer: signature.signer.slice(),
    proven: { key: key.slice(), name, type, rdatas },
  };
  return { name, type, ttl, rdatas, signatures: [own] };
}

/** The objects round a set, and round each of its records. */
const [SET_OVERHEAD, RECORD_OVERHEAD] = [1280, 192];

function sizeOf({ from, to, origin, rrset: { rdatas, signatures } }: Held): number {
  const [{ value, proven }] = signatures;
  return rdatas.reduce(
    (sum, { length }) => sum + length + RECORD_OVERHEAD,
    SET_OVERHEAD + 3 * (from + to + origin).length + value.length + (proven?.key.length ?? 0),
  );
}

/** How many of the row start at or before `point`. */
function countUpTo(row: readonly Held[], point: string): number {
  let [low, high] = [0, row.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (row[middle].from <= point) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** It takes about `maxBytes`, in two generations: when the young one is full the old one goes. */
export function createShelf(maxBytes: number): Shelf {
  let generations = [new Map<string, Held[]>()];
  let youngBytes = 0;
  return {
    put(name, held) {
      const size = sizeOf(held) + name.length;
      if (size > maxBytes / 2) return;
      if (youngBytes + size > maxBytes / 2)
        [generations, youngBytes] = [[new Map(), generations[0]], 0];
      const row = generations[0].get(name) ?? [];
      generations[0].set(name, row);
      const at = countUpTo(row, held.from);
      const replaced = row[at - 1]?.from === held.from ? 1 : 0;
      youngBytes += size - (replaced && sizeOf(row[at - 1]) + name.length);
      row.splice(at - replaced, replaced, held);
    },
    find(name, point, now, fits) {
      for (const generation of generations) {
        const row = generation.get(name);
        const held = row?.at(countUpTo(row, point) - 1);
        if (!held) continue;
        const isLive =
          held.stored <= now && now < Math.min(held.expires, held.stored + MAX_LIFETIME);
        if (isLive && (!fits || fits(held))) return held;
      }
      return undefined;
    },
  };
}
