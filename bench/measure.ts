// Timing, and the table that the benchmarks print.
import { run } from '../test/support/command.js';

/** With --quick the counts are tiny. That shows only that the benchmarks run. */
export const QUICK = process.argv.includes('--quick');
export const times = (count) => (QUICK ? Math.ceil(count / 200) : count);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export function check(holds, what) {
  if (!holds) throw new Error(`wrong result: ${what}`);
}

export async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

export async function samples(count, action) {
  const taken = [];
  for (let i = 0; i < count; i++) taken.push(await timed(action));
  return taken;
}

/** Lets the contenders take turns, so that a change in the machine's load hits them all. */
export async function sideBySide(rounds, contenders) {
  const taken = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = 0; round < times(rounds); round++) {
    for (const [name, sample] of Object.entries(contenders))
      taken[name].push(...[await sample()].flat());
  }
  return Object.fromEntries(Object.entries(taken).map(([name, values]) => [name, median(values)]));
}

/** Times a whole process, which must succeed and print something that matches. */
export function timedProcess(program, args, expected) {
  return timed(async () => {
    const { status, stdout, stderr } = await run(program, args);
    check(status === 0 && expected.test(stdout), `${program}: ${stdout.slice(-300)}${stderr}`);
  });
}

const figure = (value) => String(Number(value.toPrecision(3)));

export function note(what, value, unit = 'ms') {
  console.log(`  ${what.padEnd(52)} ${figure(value).padStart(8)} ${unit}`);
}

export function target(what, value, most, unit = '×') {
  note(what, value, `${unit}, target ${most}${QUICK ? '' : value <= most ? ': met' : ': MISSED'}`);
}
