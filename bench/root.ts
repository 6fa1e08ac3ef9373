// The server `root` beside an iterating libunbound. Referrals lead to port 53, so the measurement runs
// in a private namespace, where this file is started again as a program.
import { fileURLToPath } from 'node:url';
import { createResolver } from 'realmproof';
import { LAB_ZONES } from '../test/support/lab-zones.js';
import { type NameServer, type Tree, startTree } from '../test/support/tree.js';
import { runIsolated } from './isolated.js';
import { timeLibunbound } from './libunbound.js';
import { ALONE, check, median, note, samples, sideBySide, times } from './measure.js';
import { COLD, NAME } from './workloads.js';

const THIS_FILE = fileURLToPath(import.meta.url);
const DELAY_MS = 20;
const REPEATS = 3;
const SERVERS: NameServer[] = [
  { host: 'ns.root-servers.', address: '127.53.0.1', zones: ['.'] },
  { host: 'ns.com.', address: '127.53.0.2', zones: ['com.'] },
  { host: 'ns.example.com.', address: '127.53.0.3', zones: ['example.com.'] },
];

async function lookUp({ anchors, rootHints }: Tree): Promise<void> {
  const resolver = createResolver({ servers: ['root'], anchors, rootHints });
  const { status, records } = await resolver.resolve(NAME, 'TXT');
  check(status === 'secure' && records.length === 1, status);
  resolver.close();
}

async function measure(): Promise<void> {
  const zones = LAB_ZONES.filter(({ name }) => SERVERS.some((one) => one.zones.includes(name)));
  const tree = await startTree(zones, SERVERS, { delayMs: DELAY_MS });
  // In a turn, each makes one untimed lookup and then the timed ones, all on new resolvers.
  const turns: Record<string, () => Promise<number[]>> = {
    ...(!ALONE && { libunbound: () => timeLibunbound(tree, tree, { ...COLD, repeats: REPEATS }) }),
    realmproof: async () => (await samples(1 + REPEATS, () => lookUp(tree))).slice(1),
  };
  // Queries are counted in untimed turns, which also let the compiler see the code.
  const queries: Record<string, number> = {};
  for (const [name, turn] of Object.entries(turns)) {
    const counts = [];
    while (counts.length < times(5)) {
      const before = tree.queries();
      await turn();
      counts.push((tree.queries() - before) / (1 + REPEATS));
    }
    queries[name] = median(counts);
  }
  const ms = await sideBySide(10, turns);
  for (const [name, value] of Object.entries(ms))
    note(name, value, `ms (NSD saw ${queries[name]} queries for each lookup)`);
  if (!ALONE) note('realmproof / libunbound', ms.realmproof / ms.libunbound, '×');
}

export const cold = (): Promise<void> => runIsolated(THIS_FILE, 'root');

if (process.argv[1] === THIS_FILE) await measure();
