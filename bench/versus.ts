// realmproof against libunbound at its quickest. Both ask NSD directly.
import type { Lab } from '../test/support/lab.js';
import { timeLibunbound } from './libunbound.js';
import { ALONE, note, sideBySide, target, times } from './measure.js';
import { timeRealmproof } from './realmproof.js';
import { CACHED, COLD, DISTINCT, MISSING, WILDCARD, type Workload } from './workloads.js';

const askingNsd = ({ nsdPort, anchors }: Lab) => ({ servers: [`127.0.0.1:${nsdPort}`], anchors });

async function compare(lab: Lab, work: Workload, rounds: number, most: number): Promise<void> {
  const contenders: Record<string, () => Promise<number[]>> = {
    ...(!ALONE && { libunbound: () => timeLibunbound(lab, lab.nsdPort, work) }),
    realmproof: () => timeRealmproof(askingNsd(lab), work),
  };
  // Queries are counted in an untimed turn, which also lets the compiler see the code.
  const queries: Record<string, number> = {};
  for (const [name, turn] of Object.entries(contenders)) {
    const before = lab.nsdQueries();
    await turn();
    queries[name] = lab.nsdQueries() - before;
  }
  const ms = await sideBySide(rounds, contenders);
  const lookups = work.names.length * work.repeats + 1;
  for (const name of Object.keys(contenders)) {
    const value = work.warm ? (1000 * ms[name]) / work.names.length : ms[name];
    note(
      name,
      value,
      `${work.warm ? 'µs' : 'ms'} (NSD saw ${queries[name]} queries for ${lookups} lookups)`,
    );
  }
  if (!ALONE) target('realmproof / libunbound', ms.realmproof / ms.libunbound, most);
}

export async function udp(lab: Lab): Promise<void> {
  // A turn is too short to warm the compiler.
  await timeRealmproof(askingNsd(lab), { ...COLD, repeats: times(1500) });
  await compare(lab, { ...COLD, repeats: 50 }, 15, 0.8);
}

export const cached = (lab: Lab): Promise<void> => compare(lab, CACHED, 5, 0.4);
export const distinct = (lab: Lab): Promise<void> => compare(lab, DISTINCT, 5, 0.8);
export const wildcard = (lab: Lab): Promise<void> => compare(lab, WILDCARD, 5, 0.5);
export const missing = (lab: Lab): Promise<void> => compare(lab, MISSING, 5, 1);
