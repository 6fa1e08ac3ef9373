// Signatures, keys and DS records that are genuine in all but one respect.
import { constants, hash, privateEncrypt } from 'node:crypto';
import { ED25519_TORSION_SUBGROUP } from '@noble/curves/ed25519.js';
import { ED448_TORSION_SUBGROUP } from '@noble/curves/ed448.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver as browserResolver } from '../../../src/browser.js';
import { createNodeCrypto } from '../../../src/crypto/node.js';
import { portableCrypto } from '../../../src/crypto/portable.js';
import { ALGORITHMS } from '../../../src/validator/algorithms.js';
import { virtualResolver } from '../../support/resolvers.js';
import { DAY, NOW, dsOf, newKey, restated, rr, rrsig, u16 } from '../../support/signer.js';
import { answersOf, validateWith } from '../../support/validator.js';
import { createWorld, damaged, spoil, stripped, verdict } from '../../support/world.js';

const TXT = [rr('h.z.', 'TXT', '"text"')];
const zoneWith = (spec = {}) =>
  createWorld([{ name: '.' }, { name: 'z.', records: ['h TXT "text"'], ...spec }]);
const world = zoneWith();
const { zsk, ksk } = world.zone('z.');

/** The browser's resolver uses WebCrypto, and reaches noble only for what the runtime lacks. */
const portableResolver = (options) =>
  virtualResolver(options, { createCrypto: () => portableCrypto });

/** Judges on all three back ends, which must agree. */
async function judge(tree, edits = {}, options = {}) {
  const result = await tree.resolver(edits, options).resolve('h.z', 'TXT');
  const transport = async (query) => tree.reply(query, edits);
  for (const create of [browserResolver, portableResolver])
    assert.equal(
      await create({ ...tree.base, transport, ...options }).resolve('h.z', 'TXT'),
      result,
    );
  return result;
}
const answering = (...answer) => ({ 'h.z. TXT': () => ({ answer }) });
const signedWith = (overrides, options) =>
  judge(world, answering(...TXT, rrsig(TXT, zsk, 'z.', overrides)), options);
const expect = async (pending, expected) => assert.is(verdict(await pending), expected);

for (const algorithm of [5, 7, 8, 10, 13, 14, 15, 16]) {
  test(`algorithm ${algorithm} accepts a good signature and no other`, async () => {
    const tree = zoneWith({ algorithm });
    const options = { allowSha1: true };
    const [, good] = tree.respond('h.z.', 'TXT').answer;
    const value = good.rdata.length - 21;
    await expect(judge(tree, {}, options), 'secure answer');
    for (const rdata of [
      damaged(good).rdata,
      good.rdata.subarray(0, -1),
      Buffer.concat([good.rdata, u16(0)]),
      Buffer.from(good.rdata).fill(0, 21),
      Buffer.from(good.rdata).fill(0xff, 21, 21 + value),
    ]) {
      await expect(
        judge(tree, answering(...TXT, { ...good, rdata }), options),
        'bogus signature-invalid',
      );
    }
  });
}

test('SHA-1 algorithms are unsupported by default, and cannot replace a supported one', async () => {
  const insecure = await judge(zoneWith({ algorithm: 5 }));
  assert.equal(
    [verdict(insecure), insecure.reason.ede],
    ['insecure answer unsupported-algorithm', 1],
  );
  assert.match(insecure.reason.message, 'the option allowSha1');
  const weak = newKey(7);
  const result = await judge(
    zoneWith({ extraKeys: [weak] }),
    answering(...TXT, rrsig(TXT, weak, 'z.')),
  );
  assert.is(verdict(result), 'bogus key-unusable');
  assert.match(result.reason.message, 'RSASHA1-NSEC3-SHA1');
  assert.equal(result.reason.hints[0], { code: 'allow-sha1' });
});

test('both ends of the validity period count, and the reason says by how much it is missed', async () => {
  await expect(signedWith({ inception: NOW, expiration: NOW }), 'secure answer');
  const expired = await signedWith({ expiration: NOW - 1 });
  const detail = `the signature on h.z. TXT by key ${zsk.tag} of z. expired at 2026-05-31T23:59:59Z, 1 second before the validation time, 2026-06-01T00:00:00Z`;
  assert.equal(expired.reason, {
    code: 'signature-expired',
    ede: 7,
    message: detail,
    detail,
    zone: 'z.',
    validFrom: '2026-05-02T00:00:00Z',
    validUntil: '2026-05-31T23:59:59Z',
  });
  await expect(signedWith({ inception: NOW + 1 }), 'bogus signature-not-yet-valid');
  assert.match(
    (await signedWith({ inception: NOW + 3 * DAY })).reason.message,
    /not yet valid.* 3 days after/,
  );
  await expect(
    signedWith({ inception: NOW - DAY, expiration: NOW - DAY + 2 ** 31 + 5 }),
    'bogus signature-expired',
  );
});

test('times wrap in 2106', async () => {
  const period = { inception: 2 ** 32 - DAY, expiration: DAY };
  const tree = createWorld([
    { name: '.', period },
    { name: 'z.', period, records: ['h TXT "text"'] },
  ]);
  const at = (seconds) => judge(tree, {}, { now: () => seconds * 1000 });
  await expect(at(2 ** 32 - 5), 'secure answer');
  await expect(at(2 ** 32 + 5), 'secure answer');
  await expect(at(2 ** 32 + 2 * DAY), 'bogus signature-expired');
});

test('the ttl is the least of every TTL, original TTL and expiry in the proof', async () => {
  const ttl = async (pending) => (await pending).ttl;
  const signature = rrsig(TXT, zsk, 'z.');
  assert.is(await ttl(judge(world)), 3600);
  assert.is(await ttl(signedWith({ originalTtl: 70 })), 70);
  assert.is(await ttl(signedWith({ originalTtl: 2 ** 31 })), 0);
  assert.is(await ttl(signedWith({ expiration: NOW + 60 })), 60);
  assert.is(await ttl(judge(world, answering({ ...TXT[0], ttl: 50 }, TXT[0], signature))), 50);
  assert.is(await ttl(judge(world, answering(...TXT, { ...signature, ttl: 40 }))), 40);
  assert.is(await ttl(judge(world, answering({ ...TXT[0], ttl: 2 ** 31 }, signature))), 0);
  const shorten = ({ answer }) => ({ answer: answer.map((record) => ({ ...record, ttl: 30 })) });
  for (const step of ['z. DS', 'z. DNSKEY', '. DNSKEY'])
    assert.is(await ttl(judge(world, { [step]: shorten })), 30, step);
});

test('the label count must be possible', async () => {
  await expect(signedWith({ labels: 3 }), 'bogus signature-invalid');
  const above = [rr('*.', 'TXT', '"text"')];
  await expect(
    judge(world, answering(...TXT, { ...rrsig(above, zsk, 'z.'), name: 'h.z.' })),
    'bogus signature-invalid',
  );
});

test('the key must be the one that the signature names, in the zone that it names', async () => {
  await expect(judge(world, answering(...TXT, rrsig(TXT, newKey(), 'z.'))), 'bogus key-missing');
  await expect(signedWith({ tag: (zsk.tag + 1) % 65_536 }), 'bogus key-missing');
  await expect(
    judge(world, answering(...TXT, rrsig(TXT, { ...zsk, algorithm: 13 }, 'z.'))),
    'bogus key-missing',
  );
  await expect(judge(world, answering(...TXT, rrsig(TXT, zsk, 'h.z.'))), 'bogus signer-not-zone');
  // The key of z. is valid, but this signature claims to be the root's.
  await expect(
    judge(world, answering(...TXT, rrsig(TXT, zsk, '.'), damaged(rrsig(TXT, zsk, 'z.')))),
    'bogus signature-invalid',
  );
});

test('one valid signature is enough, and otherwise the most telling failure is given', async () => {
  const noise = [
    rrsig(TXT, newKey(), 'z.'),
    rrsig(TXT, zsk, 'z.', { expiration: NOW - 1 }),
    rrsig(TXT, newKey(), 'z.'),
    rrsig(TXT, zsk, 'h.z.'),
  ];
  await expect(judge(world, answering(...TXT, ...noise, rrsig(TXT, ksk, 'z.'))), 'secure answer');
  await expect(judge(world, answering(...TXT, ...noise.slice(0, 3))), 'bogus signature-expired');
});

test('revoked keys, non-zone keys and other protocols sign nothing', async () => {
  for (const [change, code] of [
    [{ flags: 256 + 128 }, 'key-unusable'],
    [{ flags: 0 }, 'key-not-zone-key'],
    [{ protocol: 2 }, 'key-unusable'],
  ]) {
    await expect(judge(zoneWith({ zsk: restated(zsk, change) })), `bogus ${code}`);
    await expect(judge(zoneWith({ ksk: restated(ksk, change) })), `bogus ${code}`);
  }
});

test('malformed, small and huge keys sign nothing', async () => {
  const rsa = newKey(8, 256, 768);
  const modulus = rsa.bytes.subarray(4);
  const using = (key, bytes, options = { minRsaBits: 512 }) =>
    judge(zoneWith({ zsk: restated(key, { bytes: Buffer.from(bytes) }) }), {}, options);
  const why = async (pending) => (await pending).reason.message;
  await expect(using(rsa, rsa.bytes), 'secure answer');
  await expect(using(rsa, [0, 0, 3, 1, 0, 1, ...modulus]), 'secure answer');
  assert.match(await why(using(rsa, rsa.bytes, {})), 'has 768 bits, and the minimum is 1024');
  assert.match(
    await why(using(rsa, [3, 1, 0, 1, ...Buffer.alloc(64), ...modulus], {})),
    'has 768 bits',
  );
  assert.match(await why(using(rsa, [1, 3, ...Buffer.alloc(513, 255)])), 'the maximum is 4096');
  assert.match(await why(using(rsa, [1, 1, ...modulus])), 'exponent out of range');
  assert.match(
    await why(using(rsa, [9, ...Buffer.alloc(9, 1), ...modulus])),
    'exponent out of range',
  );
  assert.match(await why(using(rsa, [])), 'has 0 bits');
  for (const key of [newKey(13), newKey(15)]) {
    assert.match(await why(using(key, key.bytes.subarray(1))), 'has the wrong length');
    await expect(using(key, Buffer.alloc(key.bytes.length, 0xff)), 'bogus signature-invalid');
  }
});

test('an RSA signature above the modulus is refused, though it is the same modulo it', async () => {
  const key = newKey(8, 256, 1030);
  const number = (bytes) => BigInt(`0x${bytes.toString('hex')}`);
  const signBytes = (data) =>
    Buffer.from(
      (number(key.signBytes(data)) + number(key.bytes.subarray(4))).toString(16).padStart(258, '0'),
      'hex',
    );
  await expect(judge(zoneWith({ zsk: { ...key, signBytes } })), 'bogus signature-invalid');
});

test('the DNSKEY RRset must be signed by a key that the DS RRset names', async () => {
  const keysSignedBy = (key, ...extra) => ({
    'z. DNSKEY': () => {
      const keys = [ksk, zsk, ...extra].map(({ rdata }) => rr('z.', 'DNSKEY', rdata));
      return { answer: [...keys, rrsig(keys, key, 'z.'), damaged(rrsig(keys, ksk, 'z.'))] };
    },
  });
  const intruder = newKey(15, 257);
  await expect(judge(world, keysSignedBy(ksk)), 'secure answer');
  await expect(judge(world, keysSignedBy(zsk)), 'bogus signature-invalid');
  await expect(judge(world, keysSignedBy(intruder, intruder)), 'bogus signature-invalid');
  await expect(judge(world, { 'z. DNSKEY': stripped }), 'bogus signature-missing');
  await expect(judge(world, { 'z. DNSKEY': () => ({}) }), 'bogus key-missing');
  await expect(judge(world, { '. DNSKEY': spoil('DNSKEY') }), 'bogus signature-invalid');
  await expect(judge(world, { 'z. DS': spoil('DS') }), 'bogus signature-invalid');
});

test('DS digests: 1, 2 and 4 count, and 1 is ignored beside a stronger one', async () => {
  const withDs = (ds) => judge(zoneWith({ ds }));
  for (const type of [1, 2, 4])
    await expect(
      withDs((key) => [dsOf('z.', key, type)]),
      'secure answer',
    );
  await expect(
    withDs((key) => [damaged(dsOf('z.', key))]),
    'bogus key-missing',
  );
  await expect(
    withDs((key) => [dsOf('z.', { ...key, tag: key.tag ^ 1 })]),
    'bogus key-missing',
  );
  await expect(
    withDs((key) => [dsOf('z.', key, 1), damaged(dsOf('z.', key))]),
    'bogus key-missing',
  );
  await expect(
    withDs((key) => [
      dsOf('z.', key, 1),
      dsOf('z.', key, 3),
      dsOf('z.', { ...key, algorithm: 99 }),
    ]),
    'secure answer',
  );
  await expect(
    withDs((key) => [dsOf('z.', key, 3)]),
    'insecure answer unsupported-digest',
  );
  await expect(
    withDs(() => [rr('z.', 'DS', u16(1))]),
    'insecure answer unsupported-algorithm',
  );
  const many = await withDs(() => Array.from({ length: 10 }, () => dsOf('z.', newKey())));
  assert.match(many.reason.message, /names keys .* and more, which the zone no longer has/);
});

test('records of another class, and signatures with no records, count for nothing', async () => {
  const [text, signature] = world.respond('h.z.', 'TXT').answer;
  await expect(
    judge(world, answering(text, signature, { ...rr('h.z.', 'TXT', '"other"'), class: 3 })),
    'secure answer',
  );
  await expect(judge(world, answering(signature)), 'bogus signature-missing');
  await expect(judge(zoneWith({ extraKeys: [{ rdata: Buffer.from([1]) }] })), 'secure answer');
});

test('a signature that has verified once does not vouch for other data', async () => {
  const denial = world.respond('h.z.', 'A');
  const widened = denial.authority.map((record) =>
    record.type === 47 ? rr('h.z.', 'NSEC', 'z. RRSIG NSEC') : record,
  );
  const resolver = world.resolver({
    'h.z. TXT': () => ({ authority: widened }),
    'h.z. MX': spoil('NSEC'),
  });
  await expect(resolver.resolve('h.z', 'A'), 'secure nodata');
  await expect(resolver.resolve('h.z', 'TXT'), 'bogus signature-invalid');
  await expect(resolver.resolve('h.z', 'MX'), 'bogus signature-invalid');
});

test('an RSA signature must be as long as its modulus, with 8 bytes of padding', async () => {
  const key = newKey(8);
  await expect(
    judge(
      zoneWith({
        zsk: { ...key, signBytes: (data) => Buffer.concat([Buffer.alloc(1), key.signBytes(data)]) },
      }),
    ),
    'bogus signature-invalid',
  );

  const padded = (bits) => {
    const small = newKey(10, 256, bits);
    const signBytes = (data) => {
      const digestInfo = Buffer.concat([
        Buffer.from('003051300d060960864801650304020305000440', 'hex'),
        hash('sha512', data, 'buffer'),
      ]);
      const block = Buffer.concat([
        Buffer.from([0, 1]),
        Buffer.alloc(bits / 8 - 2 - digestInfo.length, 0xff),
        digestInfo,
      ]);
      return privateEncrypt({ key: small.privateKey, padding: constants.RSA_NO_PADDING }, block);
    };
    return judge(zoneWith({ zsk: { ...small, signBytes } }), {}, { minRsaBits: 512 });
  };
  await expect(padded(752), 'secure answer');
  await expect(padded(744), 'bogus signature-invalid');
});

test('an EdDSA key of small order signs nothing, however it is written', async () => {
  const withSignBit = (hex) => hex.slice(0, -2) + (parseInt(hex.slice(-2), 16) | 0x80).toString(16);
  const points = {
    // The last two are y = p and y = p + 1.
    15: [...ED25519_TORSION_SUBGROUP, ...['ed', 'ee'].map((low) => `${low}${'ff'.repeat(30)}7f`)],
    16: ED448_TORSION_SUBGROUP,
  };
  for (const algorithm of [15, 16]) {
    for (const hex of points[algorithm].flatMap((point) => [point, withSignBit(point)])) {
      const bytes = Buffer.from(hex, 'hex');
      // R is the neutral element and S is 0. OpenSSL accepts that from the neutral key for any data.
      const signBytes = () => Buffer.concat([Buffer.of(1), Buffer.alloc(2 * bytes.length - 1)]);
      const weak = restated({ algorithm, signBytes }, { flags: 256, bytes });
      const tree = createWorld([{ name: '.', zsk: weak, records: ['h A 192.0.2.1'] }]);
      assert.is(verdict(await tree.resolver().resolve('h')), 'bogus key-unusable', hex);
    }
  }
});

test('RSA keys at the limits sign: an exponent of 3 or of 8 bytes, and a modulus of 4096 bits', () => {
  const read = (...bytes) =>
    ALGORITHMS.get(8).readKey(Uint8Array.from(bytes), { minRsaBits: 1024 });
  const modulus = Buffer.alloc(512, 255);
  assert.is(read(1, 3, ...modulus).kind, 'rsa');
  assert.is(read(8, ...Buffer.alloc(8, 1), ...modulus).kind, 'rsa');
  assert.is(read(1, 3, ...Buffer.alloc(512)), 'has 0 bits, and the minimum is 1024');
});

test('a remembered check serves only the same signature, on the same name, with the same fields', async () => {
  const tree = createWorld([
    { name: '.', records: ['a A 192.0.2.1', 'b A 192.0.2.1', 'c A 192.0.2.1'] },
  ]);
  const [record, signature] = tree.zone('.').proofFor('b.');
  const changed = (at) => ({
    ...signature,
    rdata: signature.rdata.map((byte, i) => (i === at ? byte ^ 1 : byte)),
  });
  for (const [name, authority] of [
    ['b.', [record, damaged(signature)]],
    // The last byte of the expiration.
    ['b.', [record, changed(11)]],
    ['a.', [record, signature].map((one) => ({ ...one, name: 'a.' }))],
  ]) {
    const resolver = tree.resolver({ [`${name} MX`]: () => ({ authority }) });
    await expect(resolver.resolve('b', 'TXT'), 'secure nodata');
    await expect(resolver.resolve(name, 'MX'), 'bogus signature-invalid');
  }
});

test('with no means to make a digest, the verdict is Indeterminate', async () => {
  const crypto = { ...createNodeCrypto(), digest: async () => undefined };
  const { status, reason } = await validateWith(world.base, 'z.', answersOf(world), { crypto });
  assert.equal([status, reason.code], ['indeterminate', 'crypto-unavailable']);
});

test('an error that is no failure of validation gives no verdict', async () => {
  const fault = new Error('the back end is broken');
  const real = createNodeCrypto();
  let calls = 0;
  // The first two keys are the root's, so the error comes from within the proof of the zone below.
  function importKey(key) {
    if (++calls === 3) throw fault;
    return real.importKey(key);
  }
  const crypto = { ...real, importKey };
  assert.is(
    await validateWith(world.base, 'z.', answersOf(world), { crypto }).catch((error) => error),
    fault,
  );
});

test('a signature of the wrong length never reaches the back end', async () => {
  const crypto = { ...createNodeCrypto(), importKey: () => () => true };
  const edits = {
    'z. DNSKEY': ({ answer }) => ({
      answer: answer.with(-1, { ...answer.at(-1), rdata: answer.at(-1).rdata.subarray(0, -1) }),
    }),
  };
  const { reason } = await validateWith(world.base, 'z.', answersOf(world, edits), { crypto });
  assert.is(reason.code, 'signature-invalid');
});

test.run();
