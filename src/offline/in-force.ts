// When a capture's responses to a DS or DNSKEY question were seen, in relation to the response that is
// being judged. This chooses nothing: validator/captures.ts does, among those that it has proven.
// Times are seconds since 1970.
import { BY_HAND_SECONDS, LOOKUP_SECONDS } from '../validator/captures.js';
import type { Alternative } from '../validator/evidence.js';

/** A stretch of time in which one response was seen again and again. */
export interface Sighting {
  first: number;
  last: number;
  server: string | undefined;
}

/** When one response was seen, with all that repeat it. */
export interface Seen {
  /** In order, and apart from each other. */
  sightings: Sighting[];
  /** Whether it was also seen at a time that the capture does not state. */
  isUndated: boolean;
  /** How long a cache may keep it. */
  ttl: number;
}

export interface Placed<T> extends Pick<Alternative, 'when' | 'away'> {
  seen: T;
  sighting?: Sighting;
}

const MAX_SIGHTINGS = 32;

/** Notes that a response was seen at `time`. Times may come in any order. */
export function addSighting(
  seen: Seen,
  time: number | undefined,
  server: string | undefined,
): void {
  const { sightings } = seen;
  if (time === undefined) {
    seen.isUndated = true;
    return;
  }
  const at = sightings.findLastIndex(({ first }) => first <= time);
  if (at >= 0 && time <= sightings[at].last) return;
  sightings.splice(at + 1, 0, { first: time, last: time, server });
  // Neighbours are joined if a cache could have bridged the gap, or else the closest, to make room.
  while (sightings.length > 1) {
    const gaps = sightings.slice(1).map(({ first }, i) => first - sightings[i].last);
    const shortest = Math.min(...gaps);
    if (shortest > Math.max(seen.ttl, LOOKUP_SECONDS) && sightings.length <= MAX_SIGHTINGS) return;
    const i = gaps.indexOf(shortest);
    sightings[i].last = sightings.splice(i + 1, 1)[0].last;
  }
}

/** Whether the sighting had begun by the time of a response, or by the end of that response's lookup. */
export function isBy(time: number, { first }: Sighting): boolean {
  return first <= time + LOOKUP_SECONDS;
}

/** The last sighting up to `time`, and the first one after it. */
function around<T extends Seen>(seen: T, time: number): Placed<T>[] {
  const placed: Placed<T>[] = [];
  const before = seen.sightings.findLast((sighting) => isBy(time, sighting));
  if (before) {
    const away = Math.max(before.first - time, time - before.last, 0);
    const when = away <= LOOKUP_SECONDS || away < seen.ttl ? 'cached' : 'before';
    placed.push({ seen, when, away, sighting: before });
  }
  const after = seen.sightings.find((sighting) => !isBy(time, sighting));
  if (after) placed.push({ seen, when: 'after', away: after.first - time, sighting: after });
  return placed;
}

/** In the order of `History.alternatives`. With no time to count from, all are undated. */
export function placedAt<T extends Seen>(all: readonly T[], time: number | undefined): Placed<T>[] {
  const undated = (seen: T): Placed<T> => ({
    seen,
    when: 'undated',
    away: 0,
    sighting: seen.sightings[0],
  });
  if (time === undefined) return all.map(undated);
  const isCached = ({ when }: Placed<T>): number => Number(when === 'cached');
  return all
    .flatMap((seen) => around(seen, time))
    .sort((a, b) => isCached(b) - isCached(a) || a.away - b.away)
    .concat(all.filter(({ isUndated }) => isUndated).map(undated));
}

/** The same text for two times only if the validator must choose alike at both. */
export function placesToText(placed: readonly Placed<{ id: number }>[]): string {
  return placed
    .map(
      ({ seen, when, away, sighting }) =>
        `${seen.id} ${when} ${sighting?.first} ${away <= BY_HAND_SECONDS}`,
    )
    .join();
}

/** Each response that had been seen, at its first sighting and at its last. Ties keep the given order. */
export function inOrderSeen<T extends Seen>(placed: readonly Placed<T>[]): T[] {
  return placed
    .flatMap(({ seen, when, sighting }) =>
      sighting && (when === 'cached' || when === 'before')
        ? [...new Set([seen.sightings[0], sighting])].map(({ first }) => ({ seen, first }))
        : [],
    )
    .sort((a, b) => a.first - b.first)
    .map(({ seen }) => seen);
}
