// npm run bench [-- NAME... --quick --alone]: realmproof and its peers, side by side on the lab.
// A NAME is a row or a group. To profile realmproof's side of a row of `libunbound`, build, and run:
// node --cpu-prof --import tsx bench/run.ts wildcard --alone
import { cpus } from 'node:os';
import { type Lab, startLab } from '../test/support/lab.js';
import { LAB_ZONES } from '../test/support/lab-zones.js';
import * as bulk from './bulk.js';
import * as hostile from './hostile.js';
import * as iteration from './iteration.js';
import * as lookups from './lookups.js';
import * as register from './register.js';
import { underLoad } from './http-client.js';
import * as root from './root.js';
import { signedZone } from './signed-zone.js';
import * as versus from './versus.js';
import { DISTINCT_ZONE } from './workloads.js';

type Row = [title: string, measure: (lab: Lab) => Promise<void>];

const GROUPS: Record<string, Record<string, Row>> = {
  libunbound: {
    cached: ['One name, cached', versus.cached],
    udp: ['New resolver and one lookup over UDP', versus.udp],
    distinct: ['5,000 names, each with its own P-256 signature', versus.distinct],
    wildcard: ['5,000 names under one wildcard', versus.wildcard],
    missing: ['5,000 missing names in an NSEC zone', versus.missing],
  },
  lookup: {
    memory: ['New resolver and one lookup, responses from memory', lookups.memory],
    delay: ['New resolver and one lookup, with 50 ms of delay', lookups.delay],
    apex: ['New resolver and a realm at the apex, with 50 ms of delay', lookups.apex],
    root: ['New resolver and one lookup from the root, with 20 ms to each server', root.cold],
    chain: [
      'New resolver and four CNAMEs from the root, with 20 ms to each server',
      iteration.chain,
    ],
    domains: [
      'New resolver and 200 domains from the root, with 20 ms to each server',
      iteration.domains,
    ],
    process: ['Whole process', lookups.wholeProcess],
  },
  register: {
    flag: ['The start of a program under realmproof/register', register.startUp],
    installed: ['dns.lookup of one name, again and again', register.repeatedLookup],
    http: ['An HTTP client that opens a connection for each request', underLoad],
  },
  bulk: {
    verify: ['verify on distinct signed responses', bulk.verify],
    stream: ['verify on ten times as many', bulk.stream],
    names: ['One resolver, distinct names', bulk.names],
    zone: ['check on a large zone', bulk.zone],
    signed: ['check on a large signed zone', signedZone],
  },
  worst: {
    hostile: ['The worst replies', hostile.replies],
    cache: ['What a cache of 16 MiB keeps alive', hostile.cache],
  },
};
const ROWS = Object.fromEntries(Object.values(GROUPS).flatMap((rows) => Object.entries(rows)));

function rowsOf(name: string): string[] {
  if (Object.hasOwn(GROUPS, name)) return Object.keys(GROUPS[name]);
  if (Object.hasOwn(ROWS, name)) return [name];
  throw new Error(`${name} is not one of ${Object.keys({ ...GROUPS, ...ROWS }).join(', ')}`);
}

const asked = process.argv.slice(2).filter((word) => !['--quick', '--alone'].includes(word));
const chosen = asked.length > 0 ? asked.flatMap(rowsOf) : Object.keys(ROWS);

const lab = await startLab(
  [
    ...LAB_ZONES.filter(({ name }) => ['.', 'com.', 'example.com.'].includes(name)),
    ...(chosen.includes('distinct') ? [DISTINCT_ZONE] : []),
  ],
  { counted: true },
);
console.log(
  `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}. Times are medians.`,
);
for (const name of chosen) {
  const [title, measure] = ROWS[name];
  console.log(`\n${title} (${name})`);
  await measure(lab);
}
