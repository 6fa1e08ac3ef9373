// Which of a capture's responses to a DS or DNSKEY question could have been in force at a given time.
// This only picks responses. The validator judges each of them. Times are seconds since 1970.

/** A stretch of time in which one response was seen again and again. */
export interface Sighting {
  first: number;
  last: number;
  server: string | undefined;
}

/** One response to the question, with all that repeat it. */
export interface Seen {
  /** In order, and apart from each other. */
  sightings: Sighting[];
  /** Whether it was also seen at a time that the capture does not state. */
  isUndated: boolean;
  /** How long a cache may keep it. */
  ttl: number;
  /** Whether it has an answer, as opposed to a denial. */
  hasAnswer: boolean;
  /** The same for responses that differ only in their signatures. */
  data: string;
}

/** When a response was captured, if that is known, and the time as of which it is judged. */
export interface Moment {
  seenAt: number | undefined;
  validatedAt: number;
}

export interface InForce<T> {
  /** Each of these could have been in force. */
  current: T[];
  /** Answers that were seen before, and that only denials have since replaced. */
  superseded: T[];
}

/** A resolver asks for keys after the answer that needs them, within about this many seconds. */
const LOOKUP_SECONDS = 10;
/** A person with dig takes longer. */
const BY_HAND_SECONDS = 300;
const MAX_SIGHTINGS = 32;
/** This many answers are tried, and as many denials, so that neither can crowd the other out. */
const MAX_TRIED = 16;

function lifetimeOf({ ttl }: Seen): number {
  return Math.max(ttl, LOOKUP_SECONDS);
}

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
    if (shortest > lifetimeOf(seen) && sightings.length <= MAX_SIGHTINGS) return;
    const i = gaps.indexOf(shortest);
    sightings[i].last = sightings.splice(i + 1, 1)[0].last;
  }
}

function distance({ first, last }: Sighting, time: number): number {
  return Math.max(first - time, time - last, 0);
}

export function nearestSighting(
  { sightings }: Pick<Seen, 'sightings'>,
  time: number,
): Sighting | undefined {
  let nearest: Sighting | undefined;
  for (const sighting of sightings)
    if (!nearest || distance(sighting, time) < distance(nearest, time)) nearest = sighting;
  return nearest;
}

function nearestFirst<T extends Seen>(all: readonly T[], time: number): T[] {
  const distances = all.map((seen) => {
    const nearest = nearestSighting(seen, time);
    return { seen, away: nearest ? distance(nearest, time) : Number.MAX_SAFE_INTEGER };
  });
  return distances.sort((a, b) => a.away - b.away).map(({ seen }) => seen);
}

/**
 * Those that a cache could still hold at `time`, or else the last that were seen before it. The next to
 * be seen count too if they are nearer than the cached ones, since the change came at some time between.
 */
function around<T extends Seen>(all: readonly T[], time: number): T[] {
  const placed = all.map((seen) => {
    const before = seen.sightings.findLast(({ first }) => first <= time + LOOKUP_SECONDS);
    const after = seen.sightings.find(({ first }) => first > time + LOOKUP_SECONDS);
    return {
      seen,
      since: before ? distance(before, time) : Infinity,
      until: after ? distance(after, time) : Infinity,
    };
  });
  const least = (field: 'since' | 'until'): number => Math.min(...placed.map((one) => one[field]));
  const nearest = (field: 'since' | 'until'): T[] => {
    const limit = least(field) + LOOKUP_SECONDS;
    return placed.filter((one) => one[field] < limit).map(({ seen }) => seen);
  };
  const cached = placed
    .filter(({ seen, since }) => since <= LOOKUP_SECONDS || since < seen.ttl)
    .map(({ seen }) => seen);
  const next = nearest('until');
  if (cached.length > 0) return least('until') < least('since') ? [...cached, ...next] : cached;
  return least('until') <= Math.min(BY_HAND_SECONDS, least('since'))
    ? next
    : [...nearest('since'), ...next];
}

/** Whether `answer` turned up between the first sighting of `denial` and `time`. The denial is then a replay. */
function cameBetween(answer: Seen, denial: Seen, time: number): boolean {
  const start = denial.sightings[0]?.first ?? Infinity;
  return answer.sightings.some(({ first }) => start < first && first <= time);
}

function fewOfEachKind<T extends Seen>(all: readonly T[], pick: (ofKind: T[]) => T[]): T[] {
  if (all.length <= MAX_TRIED) return [...all];
  const kept = new Set(
    [true, false].flatMap((kind) => pick(all.filter(({ hasAnswer }) => hasAnswer === kind))),
  );
  return all.filter((seen) => kept.has(seen));
}

/** With no times to go by, the first and the last of each version of the data come before repeats. */
function spread<T extends Seen>(all: T[]): T[] {
  const lastOfEach = new Map(all.map((seen) => [seen.data, seen])).values();
  const firstOfEach = new Map(all.toReversed().map((seen) => [seen.data, seen])).values();
  return [...new Set([...lastOfEach, ...firstOfEach, ...all.toReversed()])].slice(0, MAX_TRIED);
}

export function inForce<T extends Seen>(all: readonly T[], moment: Moment | undefined): InForce<T> {
  if (moment?.seenAt === undefined) return { current: fewOfEachKind(all, spread), superseded: [] };
  const { seenAt, validatedAt } = moment;
  const chosen = new Set([...around(all, seenAt), ...all.filter(({ isUndated }) => isUndated)]);
  const denials = [...chosen].filter(({ hasAnswer }) => !hasAnswer);
  const others = all.filter((seen) => seen.hasAnswer && !chosen.has(seen));
  for (const answer of others)
    if (denials.some((denial) => cameBetween(answer, denial, seenAt))) chosen.add(answer);
  const current = nearestFirst([...chosen], seenAt);
  // At another time the signatures may have expired, while the same data was signed again.
  if (validatedAt !== seenAt)
    for (const { data } of chosen) {
      const [resigned] = nearestFirst(
        all.filter((seen) => seen.data === data),
        validatedAt,
      );
      if (!current.includes(resigned)) current.push(resigned);
    }
  const earlier = others.filter(
    (seen) => denials.length > 0 && !chosen.has(seen) && seen.sightings[0].first <= seenAt,
  );
  return {
    current: fewOfEachKind(current, (ofKind) => ofKind.slice(0, MAX_TRIED)),
    superseded: nearestFirst(earlier, seenAt).slice(0, MAX_TRIED),
  };
}
