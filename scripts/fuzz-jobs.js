// Shares a fuzz run out among the cores. FUZZ_LOOKUPS is the least number of tampered lookups in
// all, FUZZ_FACTOR multiplies each process's runs, and FUZZ_JOBS is the number of processes.
import { readFileSync, readdirSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { build } from 'esbuild';

export const BUNDLES = 'fuzz-build';

/** tsx gives each closure its name at run time, which would take a fifth of a long run. */
export function bundleForFuzz() {
  rmSync(BUNDLES, { recursive: true, force: true });
  const withLongTests = readdirSync('test/unit', { recursive: true, encoding: 'utf8' })
    .map((path) => `test/unit/${path}`)
    .filter((path) => path.endsWith('.ts') && readFileSync(path, 'utf8').includes('longTest('));
  return Promise.all([
    bundle(['test/unit/**/*properties*.ts'], `${BUNDLES}/properties`),
    bundle(withLongTests, `${BUNDLES}/long`),
  ]);
}

function bundle(entryPoints, outdir) {
  return build({
    entryPoints,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    outdir,
    logLevel: 'warning',
  });
}

/** A process takes the next seed for each round, and must not reach another's. */
const SEED_GAP = 100_000;

/** The environment of each process. */
export function fuzzJobs(env) {
  function setting(name, otherwise) {
    if (env[name] === undefined) return otherwise;
    if (/^[1-9]\d*$/.test(env[name])) return Number(env[name]);
    throw new Error(`${name} must be a whole number above 0`);
  }
  const count = setting('FUZZ_JOBS', availableParallelism());
  const seed = setting('FUZZ_SEED', (Date.now() % 2 ** 30) + 1);
  const lookups = setting('FUZZ_LOOKUPS');
  return Array.from({ length: count }, (_, i) => ({
    FUZZ_SEED: seed + i * SEED_GAP,
    FUZZ_FACTOR: setting('FUZZ_FACTOR', lookups ? 1 : 40),
    ...(lookups && { FUZZ_LOOKUPS: Math.ceil(lookups / count) }),
  }));
}

/** Runs one job again. Where its output shows that a later round failed, only that round. */
export function replayCommand(job, output = '') {
  const seeds = new Set([...output.matchAll(/\{ seed: (\d+),/g)].map(([, seed]) => seed));
  const round = job.FUZZ_LOOKUPS &&
    seeds.size === 1 && { FUZZ_SEED: [...seeds][0], FUZZ_LOOKUPS: 1 };
  const settings = Object.entries({ ...job, ...round, FUZZ_JOBS: 1 });
  return `${settings.map(([name, value]) => `${name}=${value}`).join(' ')} npm run fuzz`;
}
