// Runs one suite. uvu exits 0 when a hook throws or no test ran, and hangs on a live timer, so
// this checks the counts, sets a time limit, and prints the closing line.
import { spawn, spawnSync } from 'node:child_process';
import { BUNDLES, bundleProperties, fuzzJobs, replayCommand } from './fuzz-jobs.js';

const C8 = 'node_modules/c8/bin/c8.js';
const COVERED = ['src/wire', 'src/validator', 'src/krb1'];

const SUITES = {
  unit: { folder: 'test/unit', minutes: 10, coverage: true },
  interop: { folder: 'test/interop', minutes: 20, isolated: true },
  browser: { folder: 'test/browser', minutes: 5 },
  runtimes: { folder: 'test/runtimes', minutes: 10 },
  package: { folder: 'test/package', minutes: 10 },
  fuzz: { folder: BUNDLES, minutes: 120, fuzzes: true },
};

const [name, only] = process.argv.slice(2);
const { folder, minutes, coverage: covers, fuzzes, isolated } = SUITES[name];
const coverage = covers && !only;
const jobs = fuzzes ? fuzzJobs(process.env) : [{}];
const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;

function runUvu(env) {
  // The fuzzer's many short-lived resolvers are cheapest to collect while they are young.
  const flags = fuzzes ? ['--max-semi-space-size=64'] : ['--import', 'tsx'];
  const uvu = [...flags, 'node_modules/uvu/bin.js', folder, ...(only ? [only] : [])];
  const args = coverage ? [C8, '--reporter=none', process.execPath, ...uvu] : uvu;
  // A process group of its own, so that the servers which the tests start end with it.
  const [program, ...rest] = [
    ...(isolated ? ['bash', 'scripts/isolated.sh'] : []),
    process.execPath,
    ...args,
  ];
  const child = spawn(program, rest, {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, ...env, NO_COLOR: '1' },
    detached: true,
  });
  let running = true;
  const stop = (why) => {
    console.error(why);
    if (running) process.kill(-Number(child.pid), 'SIGKILL');
  };
  const timer = setTimeout(stop, minutes * 60_000, `The tests took more than ${minutes} minutes.`);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop(signal));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    if (jobs.length === 1) process.stdout.write(text);
  });
  return new Promise((resolve) =>
    child.on('close', (status) => {
      running = false;
      clearTimeout(timer);
      // Whole, so that the reports of several processes do not mix.
      if (jobs.length > 1) process.stdout.write(output);
      resolve({ status, output });
    }),
  );
}

async function runJob(env) {
  if (fuzzes) console.log(`Starting ${replayCommand(env)}`);
  const { status, output } = await runUvu(env);
  const count = (label) => Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0);
  const passed = count('Passed');
  let failed = count('Total') - passed + count('Skipped');
  if (failed === 0 && (status !== 0 || passed === 0)) failed = 1;
  if (fuzzes && failed > 0) console.log(`To replay the failure: ${replayCommand(env, output)}`);
  return { passed, failed, tampered: count('Tampered') };
}

if (!node('scripts/build.js')) process.exit(1);
if (fuzzes) await bundleProperties();
const results = await Promise.all(jobs.map(runJob));
const total = (key) => results.reduce((sum, result) => sum + result[key], 0);
const passed = total('passed');
let failed = total('failed');
if (fuzzes) console.log(`Tampered with ${total('tampered')} lookups.`);

if (coverage && failed === 0) {
  const check = (path) => {
    console.log(`Coverage of ${path}:`);
    return node(
      C8,
      'report',
      '--reporter=text-summary',
      `--include=${path}/**`,
      '--check-coverage',
      '--branches=95',
      '--lines=95',
    );
  };
  failed += COVERED.filter((path) => !check(path)).length;
}
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
