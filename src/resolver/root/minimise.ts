// How much of a name each zone is told (RFC 9156).
import type { Question } from '../../wire/message.js';
import { type Name, labelCount, suffixOf } from '../../wire/name.js';
import { Type } from '../../wire/types.js';

/** Below a zone, this many labels are revealed one at a time before the whole name is sent. */
const MAX_MINIMISED_LABELS = 3;

/**
 * The root and the top-level domains are told one label more than their own name. Deeper zones get the
 * whole name: they mostly hold it, so more steps would cost round trips for nothing.
 */
export function firstLabels(zone: Name): number {
  return labelCount(zone) < 2 ? 1 : Infinity;
}

/** The question with so many labels below the zone, unless that is the whole name. */
export function minimised({ name }: Question, zone: Name, labels: number): Question | undefined {
  const count = labelCount(zone) + labels;
  return labels <= MAX_MINIMISED_LABELS && count < labelCount(name)
    ? { name: suffixOf(name, count), type: Type.A }
    : undefined;
}
