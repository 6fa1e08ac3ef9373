// The command `verify`.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSummary } from '../../../src/cli/commands/verify.js';
import { FALLBACK, asDig, asJson, responseTo } from '../../support/captures.js';
import { jsonLines } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { TRUST, capture, fallback, file, world } from '../../support/live-command.js';
import { spoil, stripped } from '../../support/world.js';

const sound = [...FALLBACK, 'guest.example.com. DS', 'www.example.com. DS'].map((question) =>
  responseTo(world, question),
);

const mixed = file(
  'mixed.json',
  asJson([
    ...sound,
    responseTo(world, 'www.guest.example.com. A'),
    responseTo(world, 'www.example.com. TXT', spoil('TXT')),
    responseTo(world, 'www.example.com. A', spoil('A')),
    responseTo(world, 'www.example.com. A', stripped),
    responseTo(world, 'example.com. SOA', stripped),
  ]),
);

test('verify prints a line for each response and the totals, from a pipe too', async () => {
  const input = asDig([responseTo(world, 'example.com. TXT', spoil('TXT')), ...fallback]);
  const text = await inProcess(['verify', '-', ...TRUST], { input });
  assert.match(
    text.stdout,
    /^bogus +line 4: example\.com\. TXT: .*\n(secure .*\n){7}8 responses: 7 secure, 0 insecure, 1 bogus, 0 indeterminate\n$/,
  );
  assert.is(text.status, 5);
  const json = await inProcess(['verify', capture, '--json', ...TRUST]);
  assert.equal([jsonLines(json.stdout).length, json.status], [7, 0]);
});

test('verify --summary counts by zone and cause, the worst first', async () => {
  const json = await inProcess(['verify', mixed, '--summary', '--json', ...TRUST]);
  assert.equal(
    jsonLines(json.stdout).map(({ count, zone, code }) => `${count} ${zone} ${code}`),
    [
      '2 example.com. signature-invalid',
      '2 example.com. signature-missing',
      '1 guest.example.com. unsigned-delegation',
    ],
  );
  const text = await inProcess(['verify', mixed, '--summary', ...TRUST]);
  assert.match(
    text.stdout,
    /^bogus +2 {2}example\.com\. \[signature-invalid\] .*\nbogus .*\ninsecure .*\n14 responses: .*\n$/,
  );
  assert.equal([json.status, text.status], [5, 5]);
});

test('a summary keeps a bounded number of groups, and loses no count and no cause', () => {
  const summary = createSummary();
  const add = (status, code, zone) =>
    summary.add({ file: '', place: '', status, zone, reason: { code, message: '', ede: 0 } });
  for (let i = 0; i < 10_500; i++) add('insecure', 'opt-out', `z${i}.`);
  add('bogus', 'key-missing', 'late.');
  const [[bogus], insecure] = summary.byReason();
  assert.equal([bogus.zone, insecure.length, insecure.at(-1).count], ['late.', 10_001, 500]);
});

test.run();
