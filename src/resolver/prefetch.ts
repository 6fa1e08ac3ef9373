// Guesses which DS and DNSKEY sets a proof will need, so that they can be asked for along with
// the question. A wrong guess costs a packet. It is never waited for, and never affects a verdict.
import { closestAnchor } from '../validator/trust-anchor.js';
import type { Setup, Store } from '../validator/context.js';
import type { Verdict } from '../validator/validate.js';
import type { Question } from '../wire/message.js';
import { type Name, labelCount, nameKey, parentOf, sameName } from '../wire/name.js';
import { Type } from '../wire/types.js';
import { createStore } from './cache.js';

/** Zones are rarely deeper than this below the last known one, except in the reverse trees. */
export const GUESS_DEPTH = 6;

/** The sets between `name` and its closest cached ancestor, from the top down. */
export function uncachedChain(setup: Setup, name: Name, now: number): Question[] {
  const anchor = closestAnchor(setup, name);
  if (!anchor || setup.insecureZones.some((zone) => sameName(zone, anchor))) return [];

  const unknown: Name[] = [];
  const questions: Question[] = [];
  for (let step = name; ; step = parentOf(step)) {
    const key = nameKey(step);
    if (setup.zones.get(key, now)) break;
    const cut = setup.cuts.get(key, now);
    if (cut?.kind === 'insecure') return [];
    if (cut?.kind === 'signed' || step.length === anchor.length) {
      questions.push({ name: step, type: Type.DNSKEY });
      break;
    }
    if (!cut) unknown.unshift(step);
  }
  for (const step of unknown.slice(0, GUESS_DEPTH)) {
    questions.push({ name: step, type: Type.DS }, { name: step, type: Type.DNSKEY });
  }
  return questions;
}

/** For a name, the zone that was last seen to answer for its children. */
export type Neighbours = Store<Name>;

export function createNeighbours(cacheBytes: number): Neighbours {
  return createStore(cacheBytes / 16, 384);
}

/** Where a name's siblings were ordinary names, it probably is one too, and no zone of its own. */
export function likelyZone(neighbours: Neighbours, name: Name, now: number): Name {
  return neighbours.get(nameKey(parentOf(name)), now) ?? name;
}

export function noteNeighbours(
  neighbours: Neighbours,
  name: Name,
  { steps: [first] }: Verdict,
  now: number,
): void {
  // The children of the root and of a top-level domain are mostly zones.
  if (!first?.zone || labelCount(first.zone) < 2) return;
  const key = nameKey(sameName(name, first.zone) ? name : parentOf(name));
  if (!neighbours.get(key, now))
    neighbours.set(key, first.zone, now, first.link.expires, first.zone.length);
}
