// The back end for Node: OpenSSL, through node:crypto.
import {
  type KeyObject,
  type VerifyKeyObjectInput,
  createPublicKey,
  hash,
  verify,
} from 'node:crypto';
import type { CryptoBackend, PublicKey, Validity, Verifier } from './backend.js';
import { withFallback } from './fallback.js';

/** The start of a SubjectPublicKeyInfo for an uncompressed P-384 point (RFC 5480). */
const P384_PREFIX = '3076301006072a8648ce3d020106052b8104002203620004';

function base64url(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64url');
}

/** JWK is the quickest way in for every kind of key but P-384. */
function keyObject(key: PublicKey): KeyObject {
  if (key.kind === 'rsa') {
    return createPublicKey({
      format: 'jwk',
      key: { kty: 'RSA', n: base64url(key.modulus), e: base64url(key.exponent) },
    });
  }
  const { curve: crv, point } = key;
  if (key.kind === 'eddsa')
    return createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv, x: base64url(point) } });
  if (crv === 'P-384') {
    return createPublicKey({
      format: 'der',
      type: 'spki',
      key: Buffer.concat([Buffer.from(P384_PREFIX, 'hex'), point]),
    });
  }
  const [x, y] = [point.subarray(0, 32), point.subarray(32)].map(base64url);
  return createPublicKey({ format: 'jwk', key: { kty: 'EC', crv, x, y } });
}

type Check = (
  digest: string | null,
  data: Uint8Array,
  key: VerifyKeyObjectInput,
  signature: Uint8Array,
) => ReturnType<Verifier>;

function backendOn(check: Check): CryptoBackend {
  return {
    digest: (name, data) => hash(name, data, 'buffer'),
    importKey: withFallback((publicKey) => {
      const digest = publicKey.kind === 'eddsa' ? null : publicKey.hash;
      const key = { key: keyObject(publicKey), dsaEncoding: 'ieee-p1363' } as const;
      return (data, signature) => check(digest, data, key, signature);
    }),
  };
}

/** Checks under way on the thread pool. While there are some, this is a batch. */
let onPool = 0;

const onThreadPool: Check = (...args) =>
  new Promise<Validity>((resolve) => {
    verify(...args, (error, valid) => (onPool--, resolve(error ? undefined : valid)));
    onPool++;
  });

/** How long checks may hold up one turn of the event loop. A cold lookup takes under 1 ms. */
const MS_PER_TURN = 10;
/** A key that is used this often in one turn is signing for a batch. */
const CHECKS_PER_KEY = 4;
let turn: { began: number; uses: Map<object, number> } | undefined;

/** Checks at once, which is quickest where each waits for the one before, until there are many. */
export const nodeCrypto = backendOn((digest, data, key, signature) => {
  if (!turn) setImmediate(() => (turn = undefined)).unref();
  turn ??= { began: performance.now(), uses: new Map() };
  const uses = turn.uses.get(key) ?? 0;
  if (onPool > 0 || uses >= CHECKS_PER_KEY || performance.now() - turn.began > MS_PER_TURN)
    return onThreadPool(digest, data, key, signature);
  turn.uses.set(key, uses + 1);
  return verify(digest, data, key, signature);
});

/** Checks on the thread pool, which is quickest for many that are independent. */
export const pooledCrypto = backendOn(onThreadPool);
