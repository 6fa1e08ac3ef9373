// The signature algorithms and DS digests that are implemented, and the policy on them.
import type { HashName, PublicKey } from '../crypto/backend.js';
import type { Hint } from '../reason.js';
import { u16 } from '../wire/bytes.js';
import { toHex } from '../wire/text/encodings.js';

export interface Policy {
  allowSha1: boolean;
  minRsaBits: number;
  maxNsec3Iterations: number;
}

interface Algorithm {
  name: string;
  sha1?: true;
  /** Returns what is wrong with the key if it cannot be used. */
  readKey(bytes: Uint8Array, policy: Policy): PublicKey | string;
}

/** RFC 3110 section 2. With the bound on the exponent, it also bounds the cost of one check. */
const MAX_RSA_BITS = 4096;
const MAX_RSA_EXPONENT_BYTES = 8;

function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  const first = bytes.findIndex((byte) => byte !== 0);
  return bytes.subarray(first < 0 ? bytes.length : first);
}

function bitLength(number: Uint8Array): number {
  return number.length === 0 ? 0 : number.length * 8 - (Math.clz32(number[0]) - 24);
}

function rsa(hash: 'sha1' | 'sha256' | 'sha512'): Algorithm['readKey'] {
  return (bytes, { minRsaBits }) => {
    const [start, length] = bytes[0] > 0 ? [1, bytes[0]] : [3, u16(bytes, 1)];
    const exponent = withoutLeadingZeros(bytes.subarray(start, start + length));
    const modulus = withoutLeadingZeros(bytes.subarray(start + length));
    const bits = bitLength(modulus);
    if (bits < minRsaBits) return `has ${bits} bits, and the minimum is ${minRsaBits}`;
    if (bits > MAX_RSA_BITS) return `has ${bits} bits, and the maximum is ${MAX_RSA_BITS}`;
    // With an exponent of 1, anybody can sign.
    if (bitLength(exponent) < 2 || exponent.length > MAX_RSA_EXPONENT_BYTES) {
      return 'has an exponent out of range';
    }
    return { kind: 'rsa', hash, modulus, exponent, signatureBytes: modulus.length };
  };
}

/** RFC 6605 section 4. */
function ecdsa(curve: 'P-256' | 'P-384', hash: HashName, size: number): Algorithm['readKey'] {
  return (point) =>
    point.length === size
      ? { kind: 'ecdsa', curve, hash, point, signatureBytes: size }
      : 'has the wrong length';
}

/** The y of the Ed25519 points of order 8, up to its sign. */
const ED25519_ORDER_8_Y = 0x7a03ac9277fdc74ec6cc392cfa53202a0f67100d760b3cba4fd84d3d706a17c7n;

const EDWARDS_CURVES = {
  Ed25519: {
    bytes: 32,
    bits: 255,
    prime: 2n ** 255n - 19n,
    smallOrder: [0n, 1n, ED25519_ORDER_8_Y],
  },
  Ed448: { bytes: 57, bits: 448, prime: 2n ** 448n - 2n ** 224n - 1n, smallOrder: [0n, 1n] },
};

/** A point is written as its y, in little-endian order (RFC 8032), and y alone tells its order. */
function hasSmallOrder(curve: keyof typeof EDWARDS_CURVES, point: Uint8Array): boolean {
  const { bits, prime, smallOrder } = EDWARDS_CURVES[curve];
  const y = BigInt.asUintN(bits, BigInt(`0x${toHex(point.toReversed())}`)) % prime;
  return smallOrder.includes(y) || smallOrder.includes(prime - y);
}

/** RFC 8080 sections 3 and 4. */
function eddsa(curve: keyof typeof EDWARDS_CURVES): Algorithm['readKey'] {
  const { bytes } = EDWARDS_CURVES[curve];
  return (point) => {
    if (point.length !== bytes) return 'has the wrong length';
    if (hasSmallOrder(curve, point)) return 'has a small order, so that anyone can sign for it';
    return { kind: 'eddsa', curve, point, signatureBytes: 2 * bytes };
  };
}

export const ALGORITHMS: ReadonlyMap<number, Algorithm> = new Map<number, Algorithm>([
  [5, { name: 'RSASHA1', sha1: true, readKey: rsa('sha1') }],
  [7, { name: 'RSASHA1-NSEC3-SHA1', sha1: true, readKey: rsa('sha1') }],
  [8, { name: 'RSASHA256', readKey: rsa('sha256') }],
  [10, { name: 'RSASHA512', readKey: rsa('sha512') }],
  [13, { name: 'ECDSAP256SHA256', readKey: ecdsa('P-256', 'sha256', 64) }],
  [14, { name: 'ECDSAP384SHA384', readKey: ecdsa('P-384', 'sha384', 96) }],
  [15, { name: 'ED25519', readKey: eddsa('Ed25519') }],
  [16, { name: 'ED448', readKey: eddsa('Ed448') }],
]);

export const SHA1_DIGEST = 1;

export const DIGESTS: ReadonlyMap<number, { hash: HashName; bytes: number }> = new Map([
  [SHA1_DIGEST, { hash: 'sha1', bytes: 20 }],
  [2, { hash: 'sha256', bytes: 32 }],
  [4, { hash: 'sha384', bytes: 48 }],
]);

/** Signatures with SHA-1 count as unsupported unless the user allows them (RFC 9905). */
export function supportedAlgorithm(number: number, policy: Policy): Algorithm | undefined {
  const algorithm = ALGORITHMS.get(number);
  return algorithm?.sha1 && !policy.allowSha1 ? undefined : algorithm;
}

export function algorithmToText(number: number): string {
  return ALGORITHMS.get(number)?.name ?? `algorithm ${number}`;
}

export function unsupportedToText(number: number): string {
  return `${algorithmToText(number)}, which is not supported`;
}

/** An algorithm that is implemented can be unsupported only because it uses SHA-1. */
export function hintsOnUnsupported(number: number): Hint[] | undefined {
  return ALGORITHMS.has(number) ? [{ code: 'allow-sha1' }] : undefined;
}
