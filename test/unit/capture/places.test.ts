// Where verify says that a record stood in a text.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { verifyCaptures } from '../../../src/index.js';
import { CHAIN, asChain, asJson, asLines, responseTo } from '../../support/captures.js';
import { collect, refuses } from '../../support/checks.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld();
const responses = (...questions) => questions.map((question) => responseTo(world, question));
const keys = asJson(responses(...CHAIN));

async function verify(text) {
  const warnings = [];
  const files = Object.entries({ text, keys }).map(([name, data]) => ({ name, open: () => data }));
  const options = { ...world.base, onWarning: (warning) => warnings.push(warning) };
  const results = (await collect(verifyCaptures(files, options)))
    .filter(({ file }) => file === 'text')
    .map(({ place, type, status }) => `${place} ${type} ${status}`);
  return { results, warnings };
}

test('an RRset of record lines is placed at its first record, and one of a chain by its number', async () => {
  const two = responses('example.com. TXT', 'www.example.com. A');
  const [txt, txtSignature, address, addressSignature] = asLines(two).split('\n');
  const edited = address.replace('192.0.2.1', '(\n192.0.2.9 )');
  assert.equal(
    await verify(`; note\n${txtSignature}\n${txt}\n\n${edited}\n${addressSignature}\n`),
    {
      results: ['line 3 TXT secure', 'line 5 A bogus'],
      warnings: [],
    },
  );
  assert.equal((await verify(asChain(two))).results, ['set 1 TXT secure', 'set 2 A secure']);
});

test('a zone file is pointed to check, and a denial with its SOA is not', async () => {
  const zone = asLines(responses('example.com. SOA', 'example.com. NS'));
  assert.match((await verify(zone)).warnings.join(), /zone file.* realmproof check/);
  assert.equal((await verify(asLines(responses('plain.example.com. TXT')))).warnings, []);
  await refuses(() => verify(`${zone}$INCLUDE hosts\n`), 'bad-capture', /realmproof check/);
});

test.run();
