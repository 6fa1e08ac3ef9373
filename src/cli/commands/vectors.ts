// The command `vectors`, and its JUnit XML report for CI servers.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type VectorOptions, type VectorResult, runVector } from '../../index.js';
import { type Command, Exit, type Flags, UsageError, expectOperands } from '../command.js';
import { readWhole, withFile } from '../files.js';
import { complain, escaped, stdout } from '../output.js';
import { field, inCommandTerms, showDetails, showTotals } from '../show.js';
import { writeAtomically } from '../write-file.js';

interface TestCase {
  file: string;
  description?: string;
  seconds: number;
  /** The kinds are JUnit's: `failure` is a wrong result, and `error` a vector that cannot be run. */
  failure?: { kind: 'failure' | 'error'; lines: string[] };
}

/** XML 1.0 cannot hold most control characters or a lone surrogate, even as references. */
function escapeXml(text: string): string {
  return escaped(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function caseXml({ file, description, seconds, failure }: TestCase): string {
  const name = escapeXml(description ? `${file}: ${description}` : file);
  const start = `    <testcase classname="realmproof.vectors" name="${name}" file="${escapeXml(file)}" time="${seconds.toFixed(3)}"`;
  if (!failure) return `${start}/>`;
  const lines = failure.lines.map(escapeXml);
  return `${start}>\n      <${failure.kind} message="${lines[0]}">${lines.join('\n')}</${failure.kind}>\n    </testcase>`;
}

function junitReport(cases: readonly TestCase[]): string {
  const count = (kind: string): number =>
    cases.filter(({ failure }) => failure?.kind === kind).length;
  const time = cases.reduce((sum, { seconds }) => sum + seconds, 0).toFixed(3);
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="${count('error')}" time="${time}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals}>`,
    `  <testsuite name="realmproof vectors" ${totals}>`,
    ...cases.map(caseXml),
    '  </testsuite>',
    '</testsuites>',
    '',
  ].join('\n');
}

const MAX_VECTOR_BYTES = 128 << 20;

function vectorFiles(path: string): string[] {
  if (path === '-' || !statSync(path).isDirectory()) return [path];
  const files = readdirSync(path, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.json$/i.test(name))
    .map((name) => join(path, name));
  if (files.length === 0) throw new UsageError(`${path}: no vectors found (no .json file)`);
  return files.sort();
}

function difference({ expected, actual }: VectorResult['mismatches'][number]): string {
  return `expected ${JSON.stringify(expected)}, actual ${JSON.stringify(actual)}`;
}

function showFailure(file: string, { description, mismatches, actual }: VectorResult): void {
  stdout.line(['red', 'FAIL'], ` ${file}: ${description}`);
  for (const mismatch of mismatches) field(stdout, mismatch.field, difference(mismatch));
  showDetails(stdout, { reason: actual.reason });
}

async function runFile(file: string, { crypto, json }: Flags): Promise<TestCase> {
  const began = performance.now();
  const result = await withFile(file, async () =>
    runVector(await readWhole(file, MAX_VECTOR_BYTES), { crypto } as VectorOptions),
  );
  const seconds = (performance.now() - began) / 1000;
  const { description, passed, mismatches } = result;
  const actual = inCommandTerms(result.actual);
  if (json) stdout.json({ file, ...result, actual });
  else if (!passed) showFailure(file, result);
  if (passed) return { file, description, seconds };
  const lines = mismatches.map((mismatch) => `${mismatch.field}: ${difference(mismatch)}`);
  if (actual.reason) lines.push(`reason: [${actual.reason.code}] ${actual.reason.message}`);
  return { file, description, seconds, failure: { kind: 'failure', lines } };
}

function unreadable(file: string, error: unknown): TestCase {
  if (!(error instanceof UsageError)) throw error;
  complain(error.message);
  return { file, seconds: 0, failure: { kind: 'error', lines: [error.message] } };
}

export const vectors: Command = {
  usage: 'PATH...',
  examples: ['test-vectors --junit report.xml'],
  summary: 'run test vectors, from files or folders',
  commonFlags: ['junit', 'json', 'crypto'],
  async run({ flags, operands }) {
    expectOperands(operands, 1, Infinity, 'vectors PATH...');
    if (flags.crypto && !['node', 'web', 'portable'].includes(flags.crypto))
      throw new UsageError('--crypto must be node, web or portable');
    const cases: TestCase[] = [];
    for (const path of operands) {
      const files = await withFile(path, () => vectorFiles(path)).catch((error: unknown) => {
        // A report must be written even so, or CI would show the last run's.
        if (flags.junit === undefined) throw error;
        cases.push(unreadable(path, error));
        return [];
      });
      for (const file of files)
        cases.push(await runFile(file, flags).catch((error: unknown) => unreadable(file, error)));
    }
    const failed = cases.filter(({ failure }) => failure);
    showTotals(flags, `${cases.length - failed.length} passed, ${failed.length} failed`);
    if (flags.junit !== undefined) writeAtomically(flags.junit, junitReport(cases));
    if (failed.some(({ failure }) => failure?.kind === 'error')) return Exit.usage;
    return failed.length > 0 ? Exit.checkFailed : Exit.ok;
  },
};
