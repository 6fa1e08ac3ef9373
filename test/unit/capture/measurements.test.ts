// The JSON of DNSViz's probe and of RIPE Atlas.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { collector } from '../../../src/capture/capture.js';
import { scanCapture } from '../../../src/capture/scan.js';
import { readCapture } from '../../../src/index.js';
import { FALLBACK, asJson, responseTo } from '../../support/captures.js';
import { collect, refuses, savedForms } from '../../support/checks.js';
import { NOW } from '../../support/signer.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld();
const responses = FALLBACK.map((question) => responseTo(world, question));
const messages = responses.map((bytes) => bytes.toString('base64'));

const probe = (list) => ({
  'example.com.': {
    analysis_start: '2026-05-31 23:59:58 UTC',
    analysis_end: '2026-06-01 00:00:00 UTC',
    queries: list.map((message) => ({ responses: { '192.0.2.1': { '192.0.2.9': { message } } } })),
  },
  '_meta._dnsviz.': { version: 1.2, names: ['example.com.'] },
});
const result = (abuf) => ({
  prb_id: 7,
  timestamp: NOW,
  dst_addr: '192.0.2.1',
  result: { abuf, answers: [] },
});
const results = messages.map(result);
const resultset = messages.map((abuf) => ({
  time: NOW,
  dst_addr: '2001:db8::1',
  result: { abuf },
}));

test('each layout gives its responses and their time, however it was saved', async () => {
  const expected = await readCapture(asJson(responses));
  for (const text of [
    JSON.stringify(probe(messages)),
    JSON.stringify(probe(messages), null, 2),
    JSON.stringify(results).replaceAll('/', '\\/'),
    JSON.stringify({ 7: results }),
    JSON.stringify({ prb_id: 7, timestamp: 1, resultset }),
    results.map((one) => JSON.stringify(one)).join('\n'),
    results.map((one) => JSON.stringify(one, null, 2)).join('\n'),
  ])
    for (const [form, content] of Object.entries(savedForms(text)))
      assert.equal(await readCapture(content), expected, `${form}: ${text}`);
});

test('a response has its place and its server', async () => {
  for (const [json, expected] of [
    [probe(messages), ['response 2', '192.0.2.1']],
    [results, ['result 2 (probe 7)', '192.0.2.1']],
    [[{ prb_id: 8, resultset }], ['result 1 (probe 8)', '2001:db8::1']],
  ]) {
    const found = [];
    const response = (_bytes, place, _time, server) => found.push([place, server]);
    await collect(scanCapture(JSON.stringify(json), [], { ...collector().sink, response }));
    assert.equal(found[1], expected);
  }
});

test('queries with no response are counted, and damage is named', async () => {
  const timeout = { prb_id: 9, error: { timeout: 5000 } };
  for (const json of [probe([null, ...messages]), [timeout, ...results]])
    assert.equal((await readCapture(JSON.stringify(json))).warnings, [
      '1 of the queries got no response',
    ]);
  for (const [text, message] of [
    [JSON.stringify([timeout]), /no "abuf"/],
    [JSON.stringify([results[0], result('AB...')]), /^result 2 \(probe 7\): .* not base64/],
    [JSON.stringify(probe([{}])), /^response 1: .* not a string/],
    [`${JSON.stringify(results[0])}\n{"prb_id": ,}`, /^line 2: the JSON is broken/],
    ['{"a.": {"queries": {"a./IN/A": {}}}}', /dnsviz grok .* dnsviz probe/],
  ])
    await refuses(() => readCapture(text), 'bad-capture', message);
});

test.run();
