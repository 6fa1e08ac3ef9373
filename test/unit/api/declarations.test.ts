// The built type declarations, as a user's strict compiler sees them.
import { readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { run } from '../../support/command.js';

const programsIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.ts'))
    .map((name) => `${folder}/${name}`);

test('the programs of test/types, and those written against each release, compile', async () => {
  const flags = '--ignoreConfig --strict --noEmit --module nodenext --target es2022 --types node';
  const programs = [...programsIn('test/types'), ...programsIn('test/release')];
  const tsc = ['node_modules/typescript/bin/tsc', ...flags.split(' ')];
  const { stdout, status } = await run(process.execPath, [...tsc, ...programs]);
  assert.equal([stdout, status], ['', 0]);
});

test.run();
