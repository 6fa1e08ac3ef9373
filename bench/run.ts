// npm run bench [-- NAME... --quick]: realmproof and its peers, side by side on the interop lab.
import { cpus } from 'node:os';
import { startLab } from '../test/support/lab.js';
import { LAB_ZONES } from '../test/support/lab-zones.js';
import * as bulk from './bulk.js';
import * as hostile from './hostile.js';
import * as lookups from './lookups.js';
import { peersFor } from './peers.js';

const BENCHMARKS = {
  memory: ['New resolver and one lookup, responses from memory', lookups.memory],
  udp: ['New resolver and one lookup, UDP on loopback', lookups.udp],
  delay: ['The same with 50 ms of delay', lookups.delay],
  cached: ['Cached lookup', lookups.cached],
  process: ['Whole process', lookups.wholeProcess],
  verify: ['verify on distinct signed responses', bulk.verify],
  stream: ['verify on ten times as many', bulk.stream],
  names: ['One resolver, distinct names', bulk.names],
  hostile: ['The worst replies', hostile.replies],
  cache: ['What a cache of 16 MiB keeps alive', hostile.cache],
  zone: ['check on a large zone', bulk.zone],
};

const chosen = process.argv.slice(2).filter((argument) => argument !== '--quick');
const unknown = chosen.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) throw new Error(`${unknown} is not one of ${Object.keys(BENCHMARKS).join(', ')}`);

const lab = await startLab(
  LAB_ZONES.filter(({ name }) => ['.', 'com.', 'example.com.'].includes(name)),
);
const peers = await peersFor(lab, lookups.NAME);
console.log(
  `Node ${process.version}, ${cpus().length} cores of ${cpus()[0].model}. Times are medians.`,
);
for (const name of chosen.length > 0 ? chosen : Object.keys(BENCHMARKS)) {
  const [title, measure] = BENCHMARKS[name];
  console.log(`\n${title} (${name})`);
  await measure(lab, peers);
}
