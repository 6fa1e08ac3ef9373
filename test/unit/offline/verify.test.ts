// `verifyCaptures` judges each response by itself.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { verifyCaptures } from '../../../src/index.js';
import { CHAIN, FALLBACK, asChain, asJson, asPcap, responseTo } from '../../support/captures.js';
import { collect, refuses } from '../../support/checks.js';
import { encode, servfail, spoil, standardWorld, verdict } from '../../support/world.js';

const world = standardWorld([
  'xn--bcher-kva TXT "v=krb1; realm=books"',
  'far CNAME x.pool.example.org.',
]);
const responses = (questions) => questions.map((question) => responseTo(world, question));
const fallback = responses(FALLBACK);

const verify = async (contents, options) => {
  const files = contents.map((content, i) => ({ name: `file ${i}`, open: () => content }));
  return collect(verifyCaptures(files, { ...world.base, ...options }));
};

test('verify judges each response by itself, wherever the keys are', async () => {
  const question = 'www.example.com. TXT';
  const answers = [
    responseTo(world, question, spoil('TXT')),
    responseTo(world, question),
    responseTo(world, 'example.com. DNSKEY', spoil('DNSKEY')),
    responseTo(world, question, servfail),
    responseTo(world, question).subarray(0, 60),
    Buffer.from(encode('com.', 'ANY', {})),
    responseTo(world, 'www.example.org. A'),
  ];
  const results = await verify([asPcap(answers), asJson(responses(CHAIN))]);
  assert.equal(results.map(verdict), [
    'bogus signature-invalid',
    'secure answer',
    'bogus signature-invalid',
    'indeterminate server-failure',
    'indeterminate malformed-response',
    'indeterminate unprovable-question',
    'indeterminate capture-incomplete',
    ...CHAIN.map(() => 'secure answer'),
  ]);
  assert.equal(results[1], {
    file: 'file 0',
    place: 'packet 2',
    name: 'www.example.com.',
    type: 'TXT',
    status: 'secure',
    result: 'answer',
    validUntil: '2026-07-01T00:00:00Z',
  });
});

test("verify judges loose records RRset by RRset, and can use each response's own time", async () => {
  assert.equal((await verify([asChain(fallback)])).map(verdict), Array(8).fill('secure answer'));
  const late = { now: () => Date.parse('2030-01-01') };
  assert.is((await verify([asPcap(fallback)], late))[0].status, 'bogus');
  assert.is(
    (await verify([asPcap(fallback)], { ...late, atCaptureTime: true }))[0].status,
    'secure',
  );
  await refuses(() => verify(['nonsense here']), 'bad-capture', /^file 0: line 1/);
});

test.run();
