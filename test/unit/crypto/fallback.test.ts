import { createHash, verify } from 'node:crypto';
import { ED25519_TORSION_SUBGROUP, ed25519 } from '@noble/curves/ed25519.js';
import { bytesToNumberLE, numberToBytesLE } from '@noble/curves/utils.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../../src/api/node.js';
import { createNodeCrypto } from '../../../src/crypto/node.js';
import { buildResolver } from '../../../src/api/resolver.js';
import { withFallback } from '../../../src/crypto/fallback.js';
import { portableCrypto } from '../../../src/crypto/portable.js';
import { ALGORITHMS } from '../../../src/validator/algorithms.js';
import { newKey } from '../../support/signer.js';
import { createWorld, spoil, verdict } from '../../support/world.js';

const DATA = Buffer.from('data');
const world = createWorld([
  { name: '.', algorithm: 8 },
  { name: 'z.', algorithm: 16, records: ['h A 192.0.2.1', 'forged A 192.0.2.2'] },
]);

function resolverOn(importKey) {
  const transport = async (query) => world.reply(query, { 'forged.z. A': spoil('A') });
  const crypto = { ...createNodeCrypto(), importKey };
  return buildResolver(
    { ...world.base, transport },
    { ...nodePlatform, createCrypto: () => crypto },
  ).resolver;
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

const KEYS = [5, 8, 10, 13, 14, 15, 16].map((algorithm) => {
  const { bytes, signBytes } = newKey(algorithm);
  const key = ALGORITHMS.get(algorithm).readKey(bytes, { minRsaBits: 1024 });
  return { algorithm, key, signature: signBytes(DATA) };
});

test('a platform that passes the known answer has the last word, and is tested once', async () => {
  for (const { algorithm, key, signature } of KEYS) {
    let probes = 0;
    // It rejects a signature that noble would accept, and knows all other keys.
    const importKey = withFallback((imported) => {
      if (imported === key) return () => false;
      probes++;
      return portableCrypto.importKey(imported);
    });
    for (let i = 0; i < 2; i++)
      assert.is(await importKey(key)(DATA, signature), false, `algorithm ${algorithm}`);
    assert.is(probes, 1);
  }
});

test('an RSA key with a long exponent is not held to what the known answer shows', async () => {
  const { key, signature } = KEYS[1];
  const long = { ...key, exponent: Uint8Array.of(0, 0, ...key.exponent) };
  const importKey = withFallback((imported) =>
    imported === long ? () => false : portableCrypto.importKey(imported),
  );
  assert.is(await importKey(long)(DATA, signature), true);
});

test('a signature on which OpenSSL and noble differ gets one answer, first and later', async () => {
  // R has a part of order 8, which only a cofactored check ignores (RFC 8032 section 5.1.7).
  const { Point } = ed25519;
  const [secret, nonce] = [7n, 11n];
  const point = Point.BASE.multiply(secret).toBytes();
  const R = Point.BASE.multiply(nonce).add(Point.fromHex(ED25519_TORSION_SUBGROUP[1])).toBytes();
  const challenge = bytesToNumberLE(
    createHash('sha512').update(R).update(point).update(DATA).digest(),
  );
  const signature = Buffer.concat([
    R,
    numberToBytesLE((nonce + challenge * secret) % Point.Fn.ORDER, 32),
  ]);
  const key = { kind: 'eddsa', curve: 'Ed25519', point, signatureBytes: 64 };
  assert.is(portableCrypto.importKey(key)(DATA, signature), true);

  const importKey = withFallback(({ point: x }) => (data, bytes) => {
    const jwk = { kty: 'OKP', crv: 'Ed25519', x: Buffer.from(x).toString('base64url') };
    return verify(null, data, { key: jwk, format: 'jwk' }, bytes);
  });
  const honest = KEYS.find(({ algorithm }) => algorithm === 15);
  assert.is(await importKey(key)(DATA, signature), false);
  assert.is(await importKey(honest.key)(DATA, honest.signature), true);
  assert.is(await importKey(key)(DATA, signature), false);
});

test('with no means to check, the verdict is Indeterminate, and is not kept', async () => {
  let loaded = false;
  const resolver = resolverOn(
    (key) =>
      async (...args) =>
        loaded ? createNodeCrypto().importKey(key)(...args) : undefined,
  );
  assert.is(verdict(await resolver.resolve('h.z')), 'indeterminate crypto-unavailable');
  loaded = true;
  assert.is(verdict(await resolver.resolve('h.z')), 'secure answer');
});

test.run();
