// The order in which to look for an unsigned delegation. Some servers never answer a DS query for a
// name that is no zone, so no one query may hold up a proof that can do without it.
import { ValidationFailure } from '../validator/failure.js';
import type { Insecure } from '../validator/link.js';
import type { Source } from '../validator/context.js';
import type { Cut } from '../validator/steps.js';
import { type Name, isAtOrBelow } from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Deadline } from './deadline.js';
import { POLICY } from './timing.js';

type Probed = Cut | ValidationFailure;

/** How a live lookup waits. A capture answers at once, and is searched a name at a time. */
interface Pace {
  width: number;
  patienceMs: number;
  deadline: Deadline;
}

function kindOf(cut: Probed | undefined): Cut['kind'] | undefined {
  return cut && 'kind' in cut ? cut.kind : undefined;
}

/** Probes from the top down, and goes on to the next names when the last ones are done or slow. */
async function search(
  names: readonly Name[],
  probe: (name: Name) => Promise<Probed>,
  pace?: Pace,
): Promise<Probed[]> {
  const cuts: (Probed | undefined)[] = [];
  const open = new Set<Promise<unknown>>();
  let silences = 0;
  for (let next = 0, isSlow = false; next < names.length || open.size > 0;) {
    for (
      let room = isSlow || open.size === 0 ? (pace?.width ?? 1) : 0;
      room > 0 && next < names.length;
      room--
    ) {
      const at = next++;
      const probing: Promise<unknown> = probe(names[at]).then(
        (cut) => ((cuts[at] = cut), open.delete(probing)),
      );
      open.add(probing);
    }
    const progress = Promise.race(open);
    isSlow = !(await (pace && !pace.deadline.over
      ? pace.deadline.wait(progress, pace.patienceMs)
      : progress));
    const insecure = cuts.find((cut) => kindOf(cut) === 'insecure');
    if (insecure) return [insecure];
    // Nothing above a name that is proven signed can be unsigned, and little below one that is absent.
    if (isSlow && kindOf(cuts[names.length - 1])) break;
    if (isSlow && cuts.some((cut) => kindOf(cut) === 'absent') && ++silences >= POLICY.optionalWait)
      break;
  }
  return cuts.filter((cut) => cut !== undefined);
}

async function hedge(
  own: Promise<Probed>,
  above: () => Promise<Insecure | undefined>,
  pace?: Pace,
): Promise<Probed> {
  if (!pace) return own;
  const inTime = await pace.deadline.wait(own, pace.patienceMs);
  return inTime ?? Promise.race([own, above().then((insecure) => insecure ?? own)]);
}

/** Completes a source. `onChain` is told each name whose chain of trust is being followed. */
export function searching(ask: Source['ask'], onChain: (name: Name) => void, pace?: Pace): Source {
  const followed: Name[] = [];
  let asked = 0;
  function follow(name: Name | undefined): void {
    if (!name || followed.some((below) => isAtOrBelow(below, name))) return;
    followed.push(name);
    onChain(name);
  }
  return {
    ask(question, authenticate) {
      const { name, type } = question;
      if (asked++ > 0 && (type === Type.DS || type === Type.DNSKEY)) follow(name);
      return ask(question, authenticate);
    },
    search(names, probe) {
      follow(names.at(-1));
      return search(names, probe, pace);
    },
    either: (own, above) => hedge(own, above, pace),
  };
}
