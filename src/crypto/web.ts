// The back end outside Node: WebCrypto, which a page that is not served securely does not have.
import type { CryptoBackend, HashName, PublicKey, Verifier } from './backend.js';
import { loadNoble, withFallback } from './fallback.js';

const HASH_NAMES = { sha1: 'SHA-1', sha256: 'SHA-256', sha384: 'SHA-384', sha512: 'SHA-512' };

function base64url(bytes: Uint8Array): string {
  return btoa(String.fromCharCode(...bytes))
    .replace(/=/g, '')
    .replace(/\+/g, '-')
    .replace(/\//g, '_');
}

function algorithmOf(key: PublicKey): { name: string; hash?: string; namedCurve?: string } {
  if (key.kind === 'eddsa') return { name: key.curve };
  const hash = HASH_NAMES[key.hash];
  return key.kind === 'rsa'
    ? { name: 'RSASSA-PKCS1-v1_5', hash }
    : { name: 'ECDSA', hash, namedCurve: key.curve };
}

function importKey(key: PublicKey): Verifier {
  const { subtle } = crypto;
  const algorithm = algorithmOf(key);
  const imported =
    key.kind === 'rsa'
      ? subtle.importKey(
          'jwk',
          { kty: 'RSA', n: base64url(key.modulus), e: base64url(key.exponent) },
          algorithm,
          false,
          ['verify'],
        )
      : // The byte 4 marks an uncompressed point.
        subtle.importKey(
          'raw',
          Uint8Array.of(...(key.kind === 'ecdsa' ? [4] : []), ...key.point),
          algorithm,
          false,
          ['verify'],
        );
  return async (data, signature) =>
    subtle.verify(algorithm, await imported, signature as BufferSource, data as BufferSource);
}

async function digest(hash: HashName, data: Uint8Array): Promise<Uint8Array | undefined> {
  try {
    return new Uint8Array(await crypto.subtle.digest(HASH_NAMES[hash], data as BufferSource));
  } catch {
    return (await loadNoble())?.digest(hash, data);
  }
}

export function createWebCrypto(): CryptoBackend {
  return { digest, importKey: withFallback(importKey) };
}
