import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../../src/api/node.js';
import { buildResolver } from '../../../src/api/resolver.js';
import { withFallback } from '../../../src/crypto/fallback.js';
import { createWorld, spoil, verdict } from '../../support/world.js';

const world = createWorld([
  { name: '.', algorithm: 8 },
  { name: 'z.', algorithm: 16, records: ['h A 192.0.2.1', 'forged A 192.0.2.2'] },
]);

function resolverOn(importKey) {
  const transport = async (query) => world.reply(query, { 'forged.z. A': spoil('A') });
  const crypto = { ...nodePlatform.crypto, importKey };
  return buildResolver({ ...world.base, transport }, { ...nodePlatform, crypto }).resolver;
}

const lacking = () => assert.unreachable('no such algorithm');

for (const [how, importKey] of Object.entries({
  'throws on the key': lacking,
  'throws on the check': () => lacking,
  rejects: () => async () => lacking(),
  'says no': () => () => false,
  'says no later': () => async () => false,
})) {
  test(`where the platform ${how}, noble tells a sound signature from a forged one`, async () => {
    const resolver = resolverOn(withFallback(importKey));
    assert.is(verdict(await resolver.resolve('h.z')), 'secure answer');
    assert.is(verdict(await resolver.resolve('forged.z')), 'bogus signature-invalid');
  });
}

test('a no is believed at once from a platform that has said yes', () => {
  const answers = [true, false];
  const verify = withFallback(() => () => answers.shift())({ kind: 'eddsa', curve: 'Ed448' });
  assert.equal([verify(), verify()], [true, false]);
});

test('with no means to check, the verdict is Indeterminate, and is not kept', async () => {
  let loaded = false;
  const resolver = resolverOn(
    (key) =>
      async (...args) =>
        loaded ? nodePlatform.crypto.importKey(key)(...args) : undefined,
  );
  assert.is(verdict(await resolver.resolve('h.z')), 'indeterminate crypto-unavailable');
  loaded = true;
  assert.is(verdict(await resolver.resolve('h.z')), 'secure answer');
});

test.run();
