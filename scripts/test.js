// Runs one suite. uvu exits 0 when a hook throws or no test ran, and hangs on a live timer, so
// this checks the counts, sets a time limit, and prints the closing line.
import { spawn, spawnSync } from 'node:child_process';
import { readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve, sep } from 'node:path';
import { BUNDLES, bundleForFuzz, fuzzJobs, replayCommand } from './fuzz-jobs.js';
import { COMPILED, compileUnitTests, unitJobs } from './unit-jobs.js';

const COVERED = ['src/wire', 'src/validator', 'src/krb1'];
const MIN_COVERAGE_PERCENT = 95;
/** Where c8 looks for what V8 has counted. */
const RAW_COVERAGE = 'coverage/tmp';

const SUITES = {
  unit: { folder: `${COMPILED}/test/unit`, minutes: 10 },
  interop: { folder: 'test/interop', minutes: 20, isolated: true },
  browser: { folder: 'test/browser', minutes: 5 },
  runtimes: { folder: 'test/runtimes', minutes: 10 },
  package: { folder: 'test/package', minutes: 10 },
  fuzz: { folder: BUNDLES, minutes: 120 },
};

/** The tests' many short-lived resolvers are cheapest to collect while they are young. */
const LARGE_YOUNG_HEAP = '--max-semi-space-size=64';

const [name, only] = process.argv.slice(2);
const { folder, minutes, isolated } = SUITES[name];
const fuzzes = name === 'fuzz';
const checksCoverage = name === 'unit' && !only && process.env.COVERAGE === '1';
const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;

/** Gives the processes to run, each with its flags for Node, its files and its environment. */
async function prepareJobs() {
  if (fuzzes) {
    const flags = [LARGE_YOUNG_HEAP];
    const pattern = `^properties.*${only ?? ''}`;
    const properties = fuzzJobs(process.env).map((env) => ({ flags, pattern, env }));
    await bundleForFuzz();
    return only ? properties : [...properties, { flags, pattern: '^long', env: { LONG_TESTS: 1 } }];
  }
  if (name !== 'unit') return [{ flags: ['--import', 'tsx'], pattern: only, env: {} }];
  await compileUnitTests();
  if (checksCoverage) rmSync(RAW_COVERAGE, { recursive: true, force: true });
  return unitJobs(only).map((pattern) => ({
    flags: [LARGE_YOUNG_HEAP, '--enable-source-maps'],
    pattern,
    env: {
      // The tests trust only their own certificates, and loading others doubles the start of Node.
      NODE_EXTRA_CA_CERTS: undefined,
      ...(checksCoverage && { NODE_V8_COVERAGE: resolve(RAW_COVERAGE) }),
    },
  }));
}

const running = new Set();
let isStopped = false;

function stop(why) {
  console.error(why);
  isStopped = true;
  for (const child of running) process.kill(-Number(child.pid), 'SIGKILL');
}

function runUvu({ flags, pattern, env }, isAlone) {
  const [program, ...args] = [
    ...(isolated ? ['bash', 'scripts/isolated.sh'] : []),
    process.execPath,
    ...flags,
    'node_modules/uvu/bin.js',
    folder,
    ...(pattern ? [pattern] : []),
  ];
  const child = spawn(program, args, {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, ...env, NO_COLOR: '1' },
    // A process group of its own, so that the servers which the tests start end with it.
    detached: true,
  });
  running.add(child);
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    if (isAlone) process.stdout.write(text);
  });
  return new Promise((done) =>
    child.on('close', (status) => {
      running.delete(child);
      // Whole, so that the reports of several processes do not mix.
      if (!isAlone) process.stdout.write(output);
      done({ status, output });
    }),
  );
}

async function runJob(job, isAlone) {
  const isSeeded = 'FUZZ_SEED' in job.env;
  if (isSeeded) console.log(`Starting ${replayCommand(job.env)}`);
  const { status, output } = await runUvu(job, isAlone);
  const count = (label) => Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0);
  const passed = count('Passed');
  // Beside the long tests, uvu counts the other tests of their files as skipped.
  const skipped = job.env.LONG_TESTS ? 0 : count('Skipped');
  let failed = count('Total') - passed + skipped;
  if (failed === 0 && (status !== 0 || passed === 0)) failed = 1;
  if (isSeeded && failed > 0)
    console.log(`To replay the failure: ${replayCommand(job.env, output)}`);
  return { passed, failed, tampered: count('Tampered') };
}

/** A job that never started counts as a failure. */
async function runJobs(jobs) {
  const timer = setTimeout(stop, minutes * 60_000, `The tests took more than ${minutes} minutes.`);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop(signal));
  const results = jobs.map(() => ({ passed: 0, failed: 1, tampered: 0 }));
  let next = 0;
  async function work() {
    while (next < jobs.length && !isStopped) {
      const index = next++;
      results[index] = await runJob(jobs[index], jobs.length === 1);
    }
  }
  // One more than there are cores, since the tests of the command spend time waiting.
  const atOnce = fuzzes ? jobs.length : availableParallelism() + 1;
  await Promise.all(Array.from({ length: atOnce }, work));
  clearTimeout(timer);
  return results;
}

/** Prints the coverage of each folder, and gives the number of folders that fall short. */
function countUncovered() {
  const include = COVERED.map((path) => `--include=${COMPILED}/${path}/**`);
  if (!node('node_modules/c8/bin/c8.js', 'report', '--reporter=json-summary', ...include)) return 1;
  const summary = JSON.parse(readFileSync('coverage/coverage-summary.json', 'utf8'));
  return COVERED.filter((path) => {
    const files = Object.keys(summary).filter((file) => file.startsWith(resolve(path) + sep));
    const sum = (kind, key) => files.reduce((count, file) => count + summary[file][kind][key], 0);
    const percent = (kind) => (100 * sum(kind, 'covered')) / sum(kind, 'total');
    const [branches, lines] = ['branches', 'lines'].map(percent);
    const isEnough = Math.min(branches, lines) >= MIN_COVERAGE_PERCENT;
    console.log(
      `Coverage of ${path}: ${branches.toFixed(2)}% of branches, ${lines.toFixed(2)}% of lines`,
    );
    if (!isEnough) console.log(`  Both must be at least ${MIN_COVERAGE_PERCENT}%.`);
    return !isEnough;
  }).length;
}

if (!node('scripts/build.js')) process.exit(1);
const results = await runJobs(await prepareJobs());
const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
const passed = total('passed');
let failed = total('failed');
if (results.length === 0) {
  console.log(`No test file matches ${only}.`);
  failed = 1;
}
if (fuzzes) console.log(`Tampered with ${total('tampered')} lookups.`);
if (checksCoverage && failed === 0) failed += countUncovered();
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
