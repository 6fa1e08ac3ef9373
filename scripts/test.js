// Runs one suite. uvu exits 0 when a hook throws or no test ran, and hangs on a live timer, so
// this checks the counts, sets a time limit, and prints the closing line.
import { spawn, spawnSync } from 'node:child_process';

const C8 = 'node_modules/c8/bin/c8.js';
const COVERED = ['src/wire', 'src/validator', 'src/krb1'];

const SUITES = {
  unit: { folder: 'test/unit', minutes: 10, coverage: true },
  interop: { folder: 'test/interop', minutes: 20, isolated: true },
  browser: { folder: 'test/browser', minutes: 5 },
  runtimes: { folder: 'test/runtimes', minutes: 10 },
  package: { folder: 'test/package', minutes: 10 },
  fuzz: {
    folder: 'test/unit',
    pattern: 'properties',
    minutes: 120,
    env: {
      FUZZ_FACTOR: process.env.FUZZ_FACTOR ?? '40',
      FUZZ_SEED: process.env.FUZZ_SEED ?? String(Date.now() % 2 ** 31),
    },
  },
};

const [name, only] = process.argv.slice(2);
const { folder, pattern = only, minutes, coverage: covers, env, isolated } = SUITES[name];
const coverage = covers && !only;
const node = (...args) => spawnSync(process.execPath, args, { stdio: 'inherit' }).status === 0;

function runUvu() {
  const uvu = ['--import', 'tsx', 'node_modules/uvu/bin.js', folder, ...(pattern ? [pattern] : [])];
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
  const stop = (why) => {
    console.error(why);
    process.kill(-Number(child.pid), 'SIGKILL');
  };
  const timer = setTimeout(stop, minutes * 60_000, `The tests took more than ${minutes} minutes.`);
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop(signal));
  let output = '';
  child.stdout.setEncoding('utf8').on('data', (text) => {
    output += text;
    process.stdout.write(text);
  });
  return new Promise((resolve) =>
    child.on('close', (status) => {
      clearTimeout(timer);
      resolve({ status, output });
    }),
  );
}

if (!node('scripts/build.js')) process.exit(1);
if (env) console.log(`FUZZ_SEED=${env.FUZZ_SEED} FUZZ_FACTOR=${env.FUZZ_FACTOR}`);
const { status, output } = await runUvu();
const count = (label) => Number(new RegExp(`^ +${label}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0);
const passed = count('Passed');
let failed = count('Total') - passed + count('Skipped');
if (failed === 0 && (status !== 0 || passed === 0)) failed = 1;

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
