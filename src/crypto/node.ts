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

type Verify = (
  digest: string | null,
  data: Uint8Array,
  key: VerifyKeyObjectInput,
  signature: Uint8Array,
) => ReturnType<Verifier>;

function backendOn(verifyWith: Verify): CryptoBackend {
  return {
    digest: (name, data) => hash(name, data, 'buffer'),
    importKey: withFallback((publicKey) => {
      const digest = publicKey.kind === 'eddsa' ? null : publicKey.hash;
      const key = { key: keyObject(publicKey), dsaEncoding: 'ieee-p1363' } as const;
      return (data, signature) => verifyWith(digest, data, key, signature);
    }),
  };
}

function verifyOnThreadPool(...args: Parameters<Verify>): Promise<Validity> {
  return new Promise((resolve) =>
    verify(...args, (error, valid) => resolve(error ? undefined : valid)),
  );
}

/** Makes every check on the thread pool, which is quickest for many that are independent. */
export function createPooledCrypto(): CryptoBackend {
  return backendOn(verifyOnThreadPool);
}

/** A cold lookup with an alias takes a dozen checks. The slowest kind takes about a millisecond. */
const CHECKS_PER_TURN = 16;
/** A key that is used this often in one turn of the event loop is signing for a batch of lookups. */
const CHECKS_PER_KEY = 4;

/**
 * The back end of one resolver. A single lookup is quickest on the calling thread, since each check
 * waits for the one before. A batch goes to the thread pool, and so does not block the event loop.
 */
export function createNodeCrypto(): CryptoBackend {
  /** The key of each check that was made on the calling thread in this turn of the event loop. */
  let keysThisTurn: object[] = [];
  let openOnPool = 0;
  return backendOn((digest, data, key, signature) => {
    const isBatch =
      openOnPool > 0 ||
      keysThisTurn.length >= CHECKS_PER_TURN ||
      keysThisTurn.filter((used) => used === key).length >= CHECKS_PER_KEY;
    if (isBatch) {
      openOnPool++;
      return verifyOnThreadPool(digest, data, key, signature).finally(() => openOnPool--);
    }
    if (keysThisTurn.length === 0) setImmediate(() => (keysThisTurn = [])).unref();
    keysThisTurn.push(key);
    return verify(digest, data, key, signature);
  });
}
