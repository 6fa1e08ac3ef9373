// The order in which to look for an unsigned delegation.
import { Failure } from '../validator/state/failure.js';
import type { Source } from '../validator/state/run.js';
import type { Cut } from '../validator/state/steps.js';
import { type Name, isAtOrBelow } from '../wire/name.js';
import { Type } from '../wire/types.js';

function firstInsecureOrAll(probes: Promise<Cut | Failure>[]): Promise<(Cut | Failure)[]> {
  return new Promise((resolve, reject) => {
    const watched = probes.map(async (probe) => {
      const cut = await probe;
      if (isInsecure(cut)) resolve([cut]);
      return cut;
    });
    Promise.all(watched).then(resolve, reject);
  });
}

function isInsecure(cut: Cut | Failure): boolean {
  return 'kind' in cut && cut.kind === 'insecure';
}

/**
 * Makes a source that searches from the top down, `width` names at a time, so that one which hangs
 * does not hold up the others. `onChain` is told each name whose chain of trust is being followed.
 */
export function searching(
  ask: Source['ask'],
  width: number,
  onChain: (name: Name) => void,
): Source {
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
    async search(names, probe) {
      follow(names.at(-1));
      const cuts: (Cut | Failure)[] = [];
      for (let at = 0; at < names.length; at += width) {
        const found = await firstInsecureOrAll(names.slice(at, at + width).map(probe));
        if (isInsecure(found[0])) return found;
        cuts.push(...found);
      }
      return cuts;
    },
  };
}
