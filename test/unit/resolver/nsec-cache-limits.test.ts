// What the aggressive NSEC cache must leave to a server.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createNodeCrypto } from '../../../src/crypto/node.js';
import { createMemos } from '../../../src/resolver/cache.js';
import { createNsecCache } from '../../../src/resolver/nsec-cache.js';
import { findMatching, withRange } from '../../../src/resolver/nsec-chain.js';
import { LIMITS } from '../../../src/validator/limits.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { nameFromText } from '../../../src/wire/text/names.js';
import { DAY, NOW, range } from '../../support/signer.js';
import { answersOf, contextFor, validateWith } from '../../support/validator.js';
import { createWorld, verdict } from '../../support/world.js';

test('a range is used for three hours at most, even while its chain gets newer ones', async () => {
  let now = NOW;
  const records = [`*.w ${DAY} TXT "x"`, 'm.w A 192.0.2.1'];
  const world = createWorld([{ name: '.', records, nsecTtl: DAY, keyTtl: DAY }]);
  const resolver = world.resolver({}, { now: () => now * 1000 });
  await resolver.resolve('a.w', 'TXT');
  now += 5000;
  await resolver.resolve('x.w', 'TXT');
  now = NOW + 10_800;
  resolver.asked.length = 0;
  for (const name of ['y.w', 'b.w']) await resolver.resolve(name, 'TXT');
  assert.equal(
    resolver.asked.filter((asked) => asked.endsWith('TXT')),
    ['b.w. TXT'],
  );
});

test('cached ranges give no NODATA, even where they prove it', async () => {
  // The wildcard is an empty non-terminal, so the range that covers it shows it to have no type.
  const resolver = createWorld([
    { name: '.', records: ['a.* A 192.0.2.1', 'm A 192.0.2.1'] },
  ]).resolver();
  for (const name of ['.', 'm']) await resolver.resolve(name, 'SRV');
  assert.is(verdict(await resolver.resolve('x', 'TXT')), 'secure nodata');
  assert.ok(resolver.asked.includes('x. TXT'));
});

test('a lookup that began a second earlier adds to the chain, and does not replace it', async () => {
  let now = NOW + 1;
  const world = createWorld([{ name: '.', records: ['m A 192.0.2.1'] }]);
  const resolver = world.resolver({}, { now: () => now * 1000 });
  await resolver.resolve('x');
  now = NOW;
  await resolver.resolve('a');
  now = NOW + 1;
  await resolver.resolve('y');
  assert.not(resolver.asked.includes('y. A'));
});

test('a large wildcard RRset is asked for each time', async () => {
  const long = `* TXT ${`"${'x'.repeat(255)}" `.repeat(50)}`;
  const resolver = createWorld([
    { name: '.', records: [long, ...range(50).map((i) => `* A 192.0.2.${i}`)] },
  ]).resolver();
  for (const type of ['A', 'TXT']) {
    for (const name of ['a', 'b'])
      assert.is(verdict(await resolver.resolve(name, type)), 'secure answer');
    assert.ok(resolver.asked.includes(`b. ${type}`));
  }
});

test('a synthesized response is saved with the RCODE that a server would send', async () => {
  const resolver = createWorld([{ name: '.', records: ['*.w A 192.0.2.1'] }]).resolver();
  for (const [first, second, rcode] of [
    ['a.w', 'b.w', 0],
    ['a', 'b', 3],
  ]) {
    await resolver.resolve(first);
    const saved = [];
    await resolver.resolve(second, 'A', { onResponse: (bytes) => saved.push(bytes) });
    assert.equal(
      [resolver.asked.includes(`${second}. A`), readMessage(saved[0]).rcode],
      [false, rcode],
    );
  }
});

test('a search of NSEC3 ranges gives up if hashes are short or cannot be made', async () => {
  const world = createWorld([{ name: '.', denial: 'nsec3', records: ['a A 192.0.2.1'] }]);
  const [memos, cache] = [createMemos(1 << 20), createNsecCache(1 << 20)];
  const question = { name: nameFromText('x'), type: 1 };
  const { facts } = await validateWith(world.base, 'x', answersOf(world), { memos });
  cache.add(facts[0], question, NOW);
  async function synthesizes(hashesSpent, crypto?) {
    const context = contextFor(world.base, { memos, crypto });
    context.budget.spentByCall.nsec3Hashes = hashesSpent;
    return (await cache.synthesize(context, question)) !== undefined;
  }
  const share = LIMITS.nsec3Hashes / 4;
  assert.equal([await synthesizes(share), await synthesizes(share + 1)], [true, false]);
  const digesting = (digest) => synthesizes(0, { ...createNodeCrypto(), digest });
  assert.not(await digesting(async () => undefined));
  const fault = new Error('the back end is broken');
  assert.is(await digesting(() => Promise.reject(fault)).catch((error) => error), fault);
});

test('a range replaces one with the same owner, and matches its owner alone', () => {
  const from = (owner, next, storedAt = 0) => ({ owner, next, storedAt, expires: 9, bytes: 1 });
  const chain = withRange([from('b', 'g')], from('b', 'd'), Infinity);
  assert.equal(chain, [from('b', 'd')]);
  assert.equal(
    ['b', 'c'].map((position) => findMatching(chain, position, 0)),
    [chain[0], undefined],
  );
  assert.is(findMatching(chain, 'b', 9), undefined);
  const full = [from('a', 'b', 1), from('b', 'c', 0), from('c', 'd', 2)];
  assert.equal(
    withRange(full, from('d', 'e', 3), 3).map(({ owner }) => owner),
    ['a', 'c', 'd'],
  );
});

test.run();
