import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type VectorOptions, type VectorResult, runVector } from '../../index.js';
import { expectOperands } from '../arguments.js';
import { type Command, Exit, UsageError } from '../command.js';
import { readWhole, withFile } from '../files.js';
import { complain, stderr, stdout } from '../output.js';
import { field, showDetails } from '../show.js';

const MAX_VECTOR_BYTES = 128 << 20;

function vectorFiles(path: string): string[] {
  if (path === '-' || !statSync(path).isDirectory()) return [path];
  const files = readdirSync(path, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.json$/i.test(name))
    .map((name) => join(path, name));
  if (files.length === 0) throw new UsageError(`${path}: no vectors found (no .json file)`);
  return files.sort();
}

function showFailure(file: string, { description, mismatches, actual }: VectorResult): void {
  stdout.line(['red', 'FAIL'], ` ${file}: ${description}`);
  for (const mismatch of mismatches) {
    field(
      stdout,
      mismatch.field,
      `expected ${JSON.stringify(mismatch.expected)}, actual ${JSON.stringify(mismatch.actual)}`,
    );
  }
  showDetails(stdout, { reason: actual.reason });
}

export const vectors: Command = {
  usage: 'PATH...',
  summary: 'run test vectors, from files or folders',
  flags: ['crypto', 'json'],
  async run({ flags, operands }) {
    expectOperands(operands, 1, Infinity, 'vectors PATH...');
    const crypto = flags.crypto as VectorOptions['crypto'];
    if (crypto && !['node', 'web', 'portable'].includes(crypto))
      throw new UsageError('--crypto must be node, web or portable');
    const files = (
      await Promise.all(operands.map((path) => withFile(path, () => vectorFiles(path))))
    ).flat();

    let passed = 0;
    let unreadable = false;
    for (const file of files) {
      try {
        const result = await withFile(file, async () =>
          runVector(await readWhole(file, MAX_VECTOR_BYTES), { crypto }),
        );
        if (result.passed) passed++;
        if (flags.json) stdout.json({ file, ...result });
        else if (!result.passed) showFailure(file, result);
      } catch (error) {
        if (!(error instanceof UsageError)) throw error;
        complain(error.message);
        unreadable = true;
      }
    }
    stdout.flush();
    (flags.json ? stderr : stdout).line(`${passed} passed, ${files.length - passed} failed`);
    return unreadable ? Exit.usage : passed < files.length ? Exit.problems : Exit.ok;
  },
};
