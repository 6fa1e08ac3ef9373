// The queries that the server `root` sends for hosted domains, beside those of an iterating
// libunbound. This file is started again as a program, in a private namespace.
import { fileURLToPath } from 'node:url';
import { type Tree, startTree } from '../test/support/tree.js';
import { BATCH, CHAIN, type Hosted, serversOf, zonesOf } from './hosting.js';
import { runIsolated } from './isolated.js';
import { timeLibunbound } from './libunbound.js';
import { ALONE, QUICK, median, note, sideBySide, target, times } from './measure.js';
import { timeRealmproof } from './realmproof.js';
import type { Workload } from './workloads.js';

type Contender = (work: Workload) => Promise<number[]>;

const THIS_FILE = fileURLToPath(import.meta.url);
const ROWS: Record<string, Hosted> = { chain: CHAIN, domains: BATCH };
/** A delay takes a process for each server, and starting those would be most of a quick run. */
const DELAY_MS = QUICK ? 0 : 20;
/**
 * The servers have only IPv4. With IPv6, libunbound would ask for every name server's AAAA RRset in
 * vain, and those queries would excuse as many needless ones of realmproof's.
 */
const LIBUNBOUND = { 'qname-minimisation': 'yes', 'do-ip6': 'no' };

function contendersOn(tree: Tree): Record<string, Contender> {
  const { anchors, rootHints } = tree;
  return {
    ...(!ALONE && { libunbound: (work) => timeLibunbound(tree, tree, work, LIBUNBOUND) }),
    realmproof: (work) => timeRealmproof({ servers: ['root'], anchors, rootHints }, work),
  };
}

/** A median, since each resolver picks among a zone's servers at random. */
async function countQueries(tree: Tree, contender: Contender, work: Workload): Promise<number> {
  const totals = [tree.queries()];
  while (totals.length <= times(7)) {
    await contender({ ...work, bare: true });
    totals.push(tree.queries());
  }
  return median(totals.slice(1).map((total, i) => total - totals[i]));
}

async function measure(hosted: Hosted): Promise<void> {
  const tree = await startTree(zonesOf(hosted), serversOf(hosted), { delayMs: DELAY_MS });
  // Queries are counted in untimed turns, which also let the compiler see the code.
  const queries: Record<string, number> = {};
  const turns: Record<string, () => Promise<number[]>> = {};
  for (const [name, contender] of Object.entries(contendersOn(tree))) {
    queries[name] = await countQueries(tree, contender, hosted.work);
    turns[name] = () => contender(hosted.work);
  }
  const ms = await sideBySide(5, turns);
  for (const [name, value] of Object.entries(ms))
    note(name, value, `ms (NSD saw ${queries[name]} queries)`);
  if (ALONE) return;
  note('time, realmproof / libunbound', ms.realmproof / ms.libunbound, '×');
  target('queries, realmproof / libunbound', queries.realmproof / queries.libunbound, 1);
}

export const chain = (): Promise<void> => runIsolated(THIS_FILE, 'chain');
export const domains = (): Promise<void> => runIsolated(THIS_FILE, 'domains');

if (process.argv[1] === THIS_FILE) await measure(ROWS[process.argv[2]]);
