// Lookups that are saved, and lookups that are answered from a capture.
import { readFileSync, readdirSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { asChain } from '../../support/captures.js';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import {
  TRUST,
  capture,
  fallback,
  file,
  live,
  serveDuring,
  server,
} from '../../support/live-command.js';

serveDuring(test);

test('--save and --save-vector replay to the same verdict', async () => {
  const out = scratch();
  for (const [name, status] of [
    ['plain.example.com', 0],
    ['forged.example.com', 5],
    ['down.example.com', 6],
  ]) {
    for (const target of ['saved.json', 'saved.chain']) {
      await live(['realm', name, '--save', out(target), '--save-vector', out('vector.json')]);
      assert.is(
        (
          await inProcess(['realm', name, '--capture', '-', ...TRUST], {
            input: readFileSync(out(target)),
          })
        ).status,
        status,
        `${name} ${target}`,
      );
    }
    assert.is((await inProcess(['vectors', out('vector.json')])).stdout, '1 passed, 0 failed\n');
  }
  await live([
    'resolve',
    'www.example.com',
    '--insecure-zone',
    'com',
    '--save-vector',
    out('vector.json'),
  ]);
  assert.is((await inProcess(['vectors', out('vector.json')])).status, 0);
  assert.equal(readdirSync(out()).sort(), ['saved.chain', 'saved.json', 'vector.json']);
});

test('--capture sends no packet', async () => {
  const before = server.queries.length;
  assert.is((await live(['realm', 'www.example.com', '--capture', capture])).status, 6);
  assert.is(server.queries.length, before);
});

test('when only the time is wrong, the message names a time that holds', async () => {
  const at = (path, time) =>
    inProcess([
      'realm',
      'plain.example.com',
      '--capture',
      path,
      ...TRUST.slice(0, 2),
      '--at',
      time,
    ]);
  assert.match((await at(capture, '2030-01-01')).stdout, 'the proof holds with --at capture');
  assert.is((await at(capture, 'capture')).status, 0);
  const chain = file('timeless.chain', asChain(fallback));
  for (const time of ['2030-01-01', '2020-01-01'])
    assert.is(
      (await at(chain, /holds with --at (\S+)/.exec((await at(chain, time)).stdout)[1])).status,
      0,
    );
});

test.run();
