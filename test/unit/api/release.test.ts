// What the releases at commits 3df1d5a, 4e7d89a and ad42dbe wrote and printed, and a program written
// against each. The files in test/release are never made anew: a later version has to fit them.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { jsonLines, run } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';

const cwd = 'test/release/files';
const RESULTS = ['results.json', 'results-4e7d89a.json', 'results-ad42dbe.json'];
const PROGRAMS = ['program', 'program-4e7d89a', 'program-ad42dbe'].map(
  (name) => `test/release/${name}.ts`,
);
/** Sentences for people, which may be put better. */
const PROSE = ['message', 'detail', 'fix'];

/** `actual` cut down to the fields that `released` has, since later versions may add others. */
function asReleased(actual, released, key) {
  if (PROSE.includes(key) && typeof actual === 'string') return released;
  if (Array.isArray(actual)) return actual.map((item, i) => asReleased(item, released?.[i]));
  if (typeof actual !== 'object' || typeof released !== 'object') return actual;
  return Object.fromEntries(
    Object.keys(released).map((name) => [name, asReleased(actual[name], released[name], name)]),
  );
}

const runs = RESULTS.flatMap((name) => JSON.parse(readFileSync(`${cwd}/${name}`, 'utf8')));
for (const { command, status, output } of runs) {
  test(`as released: ${command}`, async () => {
    const result = await inProcess(command.split(' '), { cwd });
    assert.equal(asReleased(jsonLines(result.stdout), output), output);
    assert.is(result.status, status);
  });
}

test('a program written against each release runs', async () => {
  for (const program of PROGRAMS) {
    const { stdout, stderr } = await run(process.execPath, ['--import', 'tsx', program]);
    assert.is(stderr + stdout, 'The program ran to its end.\n', program);
  }
});

test.run();
