// Works out which DS and DNSKEY RRsets a proof is likely to need, so that they can be asked for along
// with the question, and with the call's likely next questions. A wrong prefetch costs a packet: the
// validator never sees a reply that it has not asked for.
import type { Context } from '../validator/context.js';
import { validatingAnchor } from '../validator/trust-anchor.js';
import type { Verdict } from '../validator/validate.js';
import type { Question } from '../wire/message.js';
import {
  type Name,
  ROOT,
  isAtOrBelow,
  labelCount,
  nameKey,
  namesBetween,
  parentOf,
  sameName,
} from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Cache } from './cache.js';

/** Zones are rarely more labels than this below the last known one, except in the reverse trees. */
const PREFETCH_DEPTH = 6;
/** For a whole call. Past this, queries are sent only as they are needed. */
export const MAX_PREFETCHES = 48;
/** Past this many, the rest are kept for chains of trust, and the call's likely questions get none. */
export const MAX_PREFETCHES_FOR_LIKELY = 18;

/** The DS and DNSKEY questions from the closest zone with known keys down toward `name`. */
export function questionsToPrefetch(context: Context, name: Name): Question[] {
  const { memos, now } = context;
  const anchor = validatingAnchor(context, name);
  if (!anchor) return [];

  const possibleCuts: Name[] = [];
  const questions: Question[] = [];
  for (let step = name; ; step = parentOf(step)) {
    const key = nameKey(step);
    if (memos.zones.get(key, now)) break;
    const cut = memos.cuts.get(key, now);
    if (cut?.kind === 'insecure') return [];
    if (cut?.kind === 'signed' || step.length === anchor.length) {
      questions.push({ name: step, type: Type.DNSKEY });
      break;
    }
    if (!cut) possibleCuts.unshift(step);
  }
  for (const step of possibleCuts.slice(0, PREFETCH_DEPTH))
    questions.push({ name: step, type: Type.DS }, { name: step, type: Type.DNSKEY });
  return questions;
}

/** Whether the prefetches for `earlier` have already reached `name`. */
export function isPrefetched(name: Name, earlier: Name): boolean {
  return labelCount(name) <= PREFETCH_DEPTH ? isAtOrBelow(earlier, name) : sameName(earlier, name);
}

/** Whether the resolver has the keys of a zone that holds `name`, below a top-level domain. */
export function isInKnownZone({ memos, now }: Context, name: Name): boolean {
  return namesBetween(ROOT, name)
    .slice(1)
    .some((zone) => memos.zones.get(nameKey(zone), now));
}

/** For a name, the zone that was last seen to answer for its children. */
export type ZoneCutHints = Cache<Name>;

/** Where a name's siblings were no zone cuts, it probably is none either, and needs no prefetch. */
export function likelyZone(hints: ZoneCutHints, name: Name, now: number): Name {
  return hints.get(nameKey(parentOf(name)), now) ?? name;
}

export function noteZone(
  hints: ZoneCutHints,
  name: Name,
  { steps: [first] }: Verdict,
  now: number,
): void {
  // The children of the root and of a top-level domain are mostly zones.
  if (!first?.zone || labelCount(first.zone) < 2) return;
  const key = nameKey(sameName(name, first.zone) ? name : parentOf(name));
  if (!hints.get(key, now)) hints.set(key, first.zone, now, first.link.expires, first.zone.length);
}
