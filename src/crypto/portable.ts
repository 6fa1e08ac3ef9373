// The back end for any JavaScript runtime: noble for hashes and curves, BigInt for RSA.
import { pow } from '@noble/curves/abstract/modular.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { ed448 } from '@noble/curves/ed448.js';
import { p256, p384 } from '@noble/curves/nist.js';
import {
  bytesToNumberBE,
  concatBytes,
  equalBytes,
  hexToBytes,
  numberToBytesBE,
} from '@noble/curves/utils.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import type { CryptoBackend, PublicKey } from './backend.js';

const HASHES = { sha1, sha256, sha384, sha512 };

/** The DigestInfo prefixes of RFC 8017 section 9.2. */
const DIGEST_INFO = {
  sha1: '3021300906052b0e03021a05000414',
  sha256: '3031300d060960864801650304020105000420',
  sha512: '3051300d060960864801650304020305000440',
};

const UNCOMPRESSED = Uint8Array.of(4);

/** Builds the expected padding and compares it whole. Parsing it instead has allowed forgeries. */
function verifyRsa(
  key: PublicKey & { kind: 'rsa' },
  data: Uint8Array,
  signature: Uint8Array,
): boolean {
  const modulus = bytesToNumberBE(key.modulus);
  const value = bytesToNumberBE(signature);
  const digestInfo = concatBytes(hexToBytes(DIGEST_INFO[key.hash]), HASHES[key.hash](data));
  const padding = key.modulus.length - digestInfo.length - 3;
  if (value >= modulus || padding < 8) return false;
  const expected = concatBytes(
    Uint8Array.of(0, 1),
    new Uint8Array(padding).fill(0xff),
    Uint8Array.of(0),
    digestInfo,
  );
  const actual = pow(value, bytesToNumberBE(key.exponent), modulus);
  return equalBytes(numberToBytesBE(actual, key.modulus.length), expected);
}

function verify(key: PublicKey, data: Uint8Array, signature: Uint8Array): boolean {
  if (key.kind === 'rsa') return verifyRsa(key, data, signature);
  if (key.kind === 'ecdsa') {
    // DNSSEC signers do not normalise s, so half of all valid signatures have a high one.
    const curve = key.curve === 'P-256' ? p256 : p384;
    return curve.verify(signature, data, concatBytes(UNCOMPRESSED, key.point), { lowS: false });
  }
  const curve = key.curve === 'Ed25519' ? ed25519 : ed448;
  return curve.verify(signature, data, key.point, { zip215: false });
}

export const portableCrypto: CryptoBackend = {
  digest: (hash, data) => HASHES[hash](data),
  importKey: (key) => (data, signature) => {
    try {
      return verify(key, data, signature);
    } catch {
      return false; // noble throws on some bytes that are no point or scalar
    }
  },
};
