// Each back end by itself. The validator's checks of form and size do not stand before it here.
import { constants, hash, privateEncrypt } from 'node:crypto';
import { ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js';
import { p256, p384 } from '@noble/curves/nist.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createNodeCrypto, createPooledCrypto } from '../../../src/crypto/node.js';
import { portableCrypto } from '../../../src/crypto/portable.js';
import { createWebCrypto } from '../../../src/crypto/web.js';
import { ALGORITHMS } from '../../../src/validator/algorithms.js';
import { newKey, range } from '../../support/signer.js';

const DATA = Buffer.from('data');
const HASHES = ['sha1', 'sha256', 'sha384', 'sha512'];
const BACKENDS = {
  node: createNodeCrypto,
  pooled: createPooledCrypto,
  web: createWebCrypto,
  portable: () => portableCrypto,
};

const hex = (text) => Buffer.from(text, 'hex');
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).toString('hex')}`);
const toBytes = (number, length) => hex(number.toString(16).padStart(2 * length, '0'));

function keyPair(algorithm, bits?) {
  const pair = newKey(algorithm, 256, bits);
  return { ...pair, key: ALGORITHMS.get(algorithm).readKey(pair.bytes, { minRsaBits: 512 }) };
}

const PAIRS = [5, 8, 10, 13, 14, 15, 16].map((algorithm) => keyPair(algorithm));
const pairOf = (wanted) => PAIRS.find(({ algorithm }) => algorithm === wanted);
/** Its modulus leaves two bits of its first byte free, so a signature plus the modulus still fits. */
const ROOMY = keyPair(8, 1030);

const SHA256_INFO = Buffer.concat([
  hex('3031300d060960864801650304020105000420'),
  hash('sha256', DATA, 'buffer'),
]);

/** Signs a block as it is. Bytes of 0xff between `head` and `tail` bring it to the key's length. */
function signBlock({ key, privateKey }, head, ...tail) {
  const block = Buffer.alloc(key.modulus.length, 0xff);
  const end = Buffer.concat(tail);
  block.set(head);
  block.set(end, block.length - end.length);
  return privateEncrypt({ key: privateKey, padding: constants.RSA_NO_PADDING }, block);
}

for (const [name, create] of Object.entries(BACKENDS)) {
  const verify = (key, signature, data = DATA) => create().importKey(key)(data, signature);

  test(`${name}: a signature holds for its own data only`, async () => {
    for (const { algorithm, key, signBytes } of PAIRS) {
      const signature = signBytes(DATA);
      assert.is(await verify(key, signature), true, `algorithm ${algorithm}`);
      assert.is(await verify(key, signature, Buffer.from('date')), false, `algorithm ${algorithm}`);
    }
  });

  test(`${name}: every byte of an RSA block counts, and not only its DigestInfo`, async () => {
    const pair = pairOf(8);
    const [start, separator] = [hex('0001'), hex('00')];
    assert.is(await verify(pair.key, signBlock(pair, start, separator, SHA256_INFO)), true);
    for (const [fault, parts] of Object.entries({
      'the first byte is not zero': [hex('0101'), separator, SHA256_INFO],
      'the block type is that of encryption': [hex('0002'), separator, SHA256_INFO],
      'the padding starts with another byte': [hex('0001fe'), separator, SHA256_INFO],
      'the padding ends with another byte': [start, hex('fe00'), SHA256_INFO],
      'no zero ends the padding': [start, SHA256_INFO],
      // With a small exponent, room for free bytes lets anyone forge a signature (CVE-2006-4339).
      'bytes follow the digest': [start, separator, SHA256_INFO, Buffer.alloc(32, 7)],
      'the digest has no DigestInfo': [start, separator, SHA256_INFO.subarray(-32)],
    }))
      assert.is(await verify(pair.key, signBlock(pair, ...parts)), false, fault);
  });

  test(`${name}: an RSA signature must be less than the modulus`, async () => {
    const { key, signBytes } = ROOMY;
    const signature = signBytes(DATA);
    const above = toBytes(toNumber(signature) + toNumber(key.modulus), signature.length);
    assert.is(above.length, key.signatureBytes);
    assert.is(await verify(key, signature), true);
    assert.is(await verify(key, above), false);
  });

  test(`${name}: an ECDSA signature may have a high s or a low one`, async () => {
    for (const [{ key, signBytes }, curve] of [
      [pairOf(13), p256],
      [pairOf(14), p384],
    ]) {
      const signature = signBytes(DATA);
      const half = signature.length / 2;
      const otherS = toBytes(curve.Point.Fn.ORDER - toNumber(signature.subarray(half)), half);
      assert.is(await verify(key, signature), true);
      assert.is(await verify(key, Buffer.concat([signature.subarray(0, half), otherS])), true);
    }
  });

  test(`${name}: bytes that are no point verify nothing`, async () => {
    for (const { algorithm, key, signBytes } of [13, 14, 15, 16].map(pairOf)) {
      const point = Buffer.alloc(key.point.length, 0xff);
      assert.is(await verify({ ...key, point }, signBytes(DATA)), false, `algorithm ${algorithm}`);
    }
  });

  test(`${name}: digests are those of OpenSSL`, async () => {
    for (const kind of HASHES)
      assert.is(Buffer.from(await create().digest(kind, DATA)).toString('hex'), hash(kind, DATA));
  });
}

/** Gives the names of the methods of the portable back end that `work` calls. */
async function callsToNoble(work) {
  const original = { ...portableCrypto };
  const calls = [];
  for (const method of Object.keys(original))
    portableCrypto[method] = (...args) => {
      calls.push(method);
      return original[method](...args);
    };
  try {
    await work();
  } finally {
    Object.assign(portableCrypto, original);
  }
  return calls;
}

// noble takes over from a back end that fails, so a fault there would otherwise not show.
for (const name of ['node', 'pooled', 'web']) {
  test(`${name}: the runtime gives the answers, and noble is not asked`, async () => {
    const backend = BACKENDS[name]();
    // Not every WebCrypto has Ed448.
    const pairs = PAIRS.filter(({ algorithm }) => name !== 'web' || algorithm !== 16);
    const calls = await callsToNoble(async () => {
      for (const { key, signBytes } of pairs) {
        const verify = backend.importKey(key);
        assert.is(await verify(DATA, signBytes(DATA)), true);
        assert.is(await verify(Buffer.from('date'), signBytes(DATA)), false);
      }
      for (const kind of HASHES) await backend.digest(kind, DATA);
    });
    assert.equal(calls, []);
  });
}

test('web: without WebCrypto, noble makes the digests and the checks', async () => {
  const { key, signBytes } = pairOf(8);
  Object.defineProperty(crypto, 'subtle', { value: undefined, configurable: true });
  try {
    const backend = createWebCrypto();
    const calls = await callsToNoble(async () => {
      const digest = await backend.digest('sha256', DATA);
      assert.is(Buffer.from(digest).toString('hex'), hash('sha256', DATA));
      assert.is(await backend.importKey(key)(DATA, signBytes(DATA)), true);
      assert.is(await backend.importKey(key)(Buffer.from('date'), signBytes(DATA)), false);
    });
    assert.equal(calls, ['digest', 'importKey', 'importKey']);
  } finally {
    delete crypto.subtle;
  }
});

test('node: a batch of checks leaves the calling thread, and the next turn starts afresh', async () => {
  const { key, signBytes } = pairOf(15);
  const signature = signBytes(DATA);
  const backend = createNodeCrypto();
  const shared = backend.importKey(key);
  const fresh = () => backend.importKey(key);
  for (const [verifiers, expected] of [
    [range(20).map(fresh), 16],
    [[...range(5).map(() => shared), fresh()], 4],
    [[fresh(), ...range(5).map(() => shared)], 5],
  ]) {
    const answers = verifiers.map((verify) => verify(DATA, signature));
    assert.is(answers.filter((answer) => answer === true).length, expected);
    assert.equal(await Promise.all(answers), Array(answers.length).fill(true));
    await new Promise(setImmediate);
  }
});

test('portable: an error inside noble is a bad signature', () => {
  for (const { algorithm, key, signBytes } of [13, 14, 15, 16].map(pairOf)) {
    const short = signBytes(DATA).subarray(1);
    assert.is(portableCrypto.importKey(key)(DATA, short), false, `algorithm ${algorithm}`);
  }
});

test('portable: EdDSA does not follow the lax rules of ZIP 215', () => {
  // The key and R are the neutral element and S is 0. Those rules accept that for any data.
  const point = hex(ED25519_TORSION_SUBGROUP[0]);
  const verify = portableCrypto.importKey({ ...pairOf(15).key, point });
  assert.is(verify(DATA, Buffer.concat([point, Buffer.alloc(32)])), false);
});

test.run();
