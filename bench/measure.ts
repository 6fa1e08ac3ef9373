// Timing, and the table that the benchmarks print.
import { run } from '../test/support/command.js';

/** With --quick the counts are tiny. That shows only that the benchmarks run. */
export const QUICK = process.argv.includes('--quick');
/** With --alone libunbound's rows run only realmproof, for a profile. */
export const ALONE = process.argv.includes('--alone');
export const times = (count: number): number => (QUICK ? Math.ceil(count / 200) : count);

export const median = (values: number[]): number =>
  values.toSorted((a, b) => a - b)[values.length >> 1];

export function check(holds: boolean, what: string): void {
  if (!holds) throw new Error(`wrong result: ${what}`);
}

export async function timed(action: () => unknown): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

export async function samples(count: number, action: () => unknown): Promise<number[]> {
  const taken = [];
  for (let i = 0; i < count; i++) taken.push(await timed(action));
  return taken;
}

/** Lets the contenders take turns, so that a change in the machine's load hits them all. */
export async function sideBySide(
  rounds: number,
  contenders: Record<string, () => Promise<number | number[]>>,
): Promise<Record<string, number>> {
  const taken: Record<string, number[]> = Object.fromEntries(
    Object.keys(contenders).map((name) => [name, []]),
  );
  for (let round = 0; round < times(rounds); round++) {
    for (const [name, sample] of Object.entries(contenders))
      taken[name].push(...[await sample()].flat());
  }
  return Object.fromEntries(Object.entries(taken).map(([name, values]) => [name, median(values)]));
}

/** Times a whole process, which must succeed and print something that matches. */
/** These slow the start of every Node process, and so would flatter a ratio to a bare Node. */
export const CLEAN_ENVIRONMENT = { NODE_EXTRA_CA_CERTS: undefined, NODE_OPTIONS: undefined };

export function timedProcess(program: string, args: string[], expected: RegExp): Promise<number> {
  return timed(async () => {
    const { status, stdout, stderr } = await run(program, args, { env: CLEAN_ENVIRONMENT });
    check(status === 0 && expected.test(stdout), `${program}: ${stdout.slice(-300)}${stderr}`);
  });
}

const figure = (value: number): string => String(Number(value.toPrecision(3)));

export function note(what: string, value: number, unit = 'ms'): void {
  console.log(`  ${what.padEnd(52)} ${figure(value).padStart(8)} ${unit}`);
}

export function target(what: string, value: number, most: number, unit = '×'): void {
  note(what, value, `${unit}, target ${most}${QUICK ? '' : value <= most ? ': met' : ': MISSED'}`);
}
