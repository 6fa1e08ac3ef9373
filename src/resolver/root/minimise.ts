// How much of a name each zone is told (RFC 9156).
import type { Question } from '../../wire/message.js';
import { type Name, labelCount, sameName, suffixOf } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import type { Reply } from '../upstream/route.js';
import { deniesSubtree } from './replies.js';

/** Below a zone, this many labels are revealed one at a time before the whole name is sent. */
const MAX_MINIMISED_LABELS = 3;
/** After this many denials of an ancestor that did not validate, the zone is at fault and not a server. */
const MAX_REJECTED_DENIALS = 2;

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

/**
 * Whether the reply to a minimised question is to stand for the whole name, which then need not be sent.
 * Some top-level domains wrongly deny their empty non-terminals. So where such a denial has failed to
 * validate before, from this server or from several, the zone is told another label.
 */
export function standsForWholeName(reply: Reply, zone: Name, rejected: readonly Reply[]): boolean {
  const denials = rejected.filter(
    (one) => one.isForAncestor && one.zone && sameName(one.zone, zone),
  );
  const isDisproved =
    denials.length >= MAX_REJECTED_DENIALS ||
    denials.some(({ sender }) => sender.name === reply.sender.name);
  return deniesSubtree(reply.message) && !(isDisproved && labelCount(zone) > 0);
}
