// The command keeps its compiled code only where no other user can change it.
import { chmodSync, chownSync, mkdirSync, readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, run, scratch } from '../support/command.js';
import { installed } from '../support/runtimes.js';

const NOBODY = 65_534;

/** Runs the command with a new home, and gives what it has left in `.cache` and in the temporary folder. */
async function filesLeft(node, prepare = (_caches) => {}, env = (_caches) => ({})) {
  const file = scratch();
  for (const name of ['.cache', 'tmp']) mkdirSync(file(name), { mode: 0o755 });
  prepare(file('.cache'));
  const { status, stdout, stderr } = await run(
    installed(`${node}/bin/node`),
    [CLI, 'realm', '--help'],
    {
      env: {
        HOME: file(),
        TMPDIR: file('tmp'),
        XDG_CACHE_HOME: undefined,
        NODE_COMPILE_CACHE: undefined,
        ...env(file('.cache')),
      },
    },
  );
  assert.equal([status, stderr], [0, '']);
  assert.match(stdout, /^Usage: realmproof realm/);
  assert.equal(readdirSync(file('tmp')), []);
  return readdirSync(file('.cache'), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath }) => parentPath.slice(file('.cache/').length).split('/')[0]);
}

test("it is kept in the user's cache folder", async () => {
  assert.equal(await filesLeft('node-22'), ['realmproof']);
  const elsewhere = (caches) => ({ HOME: '/nonexistent', XDG_CACHE_HOME: caches });
  assert.equal(await filesLeft('node-newest', undefined, elsewhere), ['realmproof']);
});

test('it is not kept in a folder that others can write to, or that is theirs', async () => {
  for (const mode of [0o775, 0o757])
    assert.equal(await filesLeft('node-newest', (caches) => chmodSync(caches, mode)), []);
  if (process.geteuid() !== 0) return;
  assert.equal(await filesLeft('node-newest', (caches) => chownSync(caches, NOBODY, NOBODY)), []);
});

test('the command runs without it', async () => {
  assert.equal(await filesLeft('node-oldest'), []);
  for (const env of [
    { HOME: '/dev/null' },
    { HOME: undefined },
    { NODE_DISABLE_COMPILE_CACHE: '1' },
  ])
    assert.equal(await filesLeft('node-newest', undefined, () => env), []);
});

test.run();
