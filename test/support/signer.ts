// Keys and signatures for test zones. The DNSSEC rules are written out again here, apart from the
// validator's, so that a mistake would have to be made twice.
import { createHash, createPrivateKey, generateKeyPairSync, sign } from 'node:crypto';
import { nameFromText } from '../../src/wire/text/names.js';
import { canonicalRdata, rdataFromText } from '../../src/wire/rdata.js';
import { Type, typeFromText } from '../../src/wire/types.js';
import { tokenize } from '../../src/wire/text/zone-lexer.js';

export const NOW = Date.parse('2026-06-01T00:00:00Z') / 1000;
export const DAY = 86_400;

export const range = (length) => Array.from({ length }, (_, i) => i);
export const u16 = (value) => Buffer.from([value >> 8, value]);
export const u32 = (value) => Buffer.concat([u16(value >>> 16), u16(value)]);
export const wireName = (name) => Buffer.from(nameFromText(name));
export const labels = (name) => name.split('.').filter(Boolean);

/** Test records have text names, in lower case and with a final dot. */
export function rr(name, type, data, ttl = 3600) {
  const number = typeFromText(type);
  const rdata = typeof data === 'string' ? rdataFromText(number, tokenize(data)) : data;
  return { name, type: number, ttl, rdata: Buffer.from(rdata) };
}

const KINDS = {
  5: ['rsa', 'sha1'],
  7: ['rsa', 'sha1'],
  8: ['rsa', 'sha256'],
  10: ['rsa', 'sha512'],
  13: ['ec', 'sha256', 'P-256'],
  14: ['ec', 'sha384', 'P-384'],
  15: ['ed25519', null],
  16: ['ed448', null],
};

export function keyTag(rdata) {
  const sum = [...rdata].reduce((total, byte, i) => total + (i % 2 ? byte : byte * 256), 0);
  return (sum + Math.floor(sum / 65536)) % 65536;
}

/** The same private key under other flags, or with other public bytes. */
export function restated(key, { flags = key.flags, protocol = 3, bytes = key.bytes }) {
  const rdata = Buffer.concat([u16(flags), Buffer.from([protocol, key.algorithm]), bytes]);
  return { ...key, flags, bytes, rdata, tag: keyTag(rdata) };
}

export function newKey(algorithm = 15, flags = 256, modulusLength = 1024) {
  const [kind, hash, namedCurve] = KINDS[algorithm];
  // Encoded at once: exporting a key object that has just been generated can hang Node 20.
  const { publicKey, privateKey } = generateKeyPairSync(kind, {
    namedCurve,
    modulusLength,
    publicKeyEncoding: { format: 'jwk' },
    privateKeyEncoding: { format: 'jwk' },
  });
  const part = (name) => Buffer.from(publicKey[name] ?? '', 'base64url');
  const parts =
    kind === 'rsa'
      ? [Buffer.from([part('e').length]), part('e'), part('n')]
      : [part('x'), part('y')];
  const key = createPrivateKey({ key: privateKey, format: 'jwk' });
  const signBytes = (data) => sign(hash, data, { key, dsaEncoding: 'ieee-p1363' });
  return restated(
    { algorithm, signBytes, privateKey: key },
    { flags, bytes: Buffer.concat(parts) },
  );
}

export function dsOf(zone, key, digestType = 2) {
  const hash = createHash({ 1: 'sha1', 2: 'sha256', 4: 'sha384' }[digestType] ?? 'sha256');
  const digest = hash.update(wireName(zone)).update(key.rdata).digest();
  return rr(
    zone,
    'DS',
    Buffer.concat([u16(key.tag), Buffer.from([key.algorithm, digestType]), digest]),
  );
}

/** Signs one RRset. Every field can be overridden, to make signatures that are valid and wrong. */
export function rrsig(records, key, signer, overrides = {}) {
  const [{ name, type, ttl }] = records;
  const {
    inception = NOW - 30 * DAY,
    expiration = NOW + 30 * DAY,
    originalTtl = ttl,
    tag = key.tag,
  } = overrides;
  const count = overrides.labels ?? labels(name).length - (name.startsWith('*.') ? 1 : 0);
  const head = Buffer.concat([
    u16(type),
    Buffer.from([key.algorithm, count]),
    u32(originalTtl),
    u32(expiration),
    u32(inception),
    u16(tag),
    wireName(signer),
  ]);
  const body = records
    .map(({ rdata }) => Buffer.from(canonicalRdata(type, new Uint8Array(rdata))))
    .sort((a, b) => Buffer.compare(a, b))
    .flatMap((rdata) => [
      wireName(name),
      u16(type),
      u16(1),
      u32(originalTtl),
      u16(rdata.length),
      rdata,
    ]);
  return {
    name,
    type: Type.RRSIG,
    ttl,
    rdata: Buffer.concat([head, key.signBytes(Buffer.concat([head, ...body]))]),
  };
}

export function nsec3Hash(name, { salt = '', iterations = 0 } = {}) {
  let digest = wireName(name);
  for (let i = 0; i <= iterations; i++)
    digest = createHash('sha1').update(digest).update(salt, 'hex').digest();
  return BigInt(`0x${digest.toString('hex')}`)
    .toString(32)
    .padStart(32, '0');
}
