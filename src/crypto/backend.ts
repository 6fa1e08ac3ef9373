// The validator's only way to cryptography. A back end gets only keys whose form and size
// validator/algorithms.ts has checked, and signatures of the right length.

export type HashName = 'sha1' | 'sha256' | 'sha384' | 'sha512';

export type PublicKey = { signatureBytes: number } & (
  | { kind: 'rsa'; hash: Exclude<HashName, 'sha384'>; modulus: Uint8Array; exponent: Uint8Array }
  | { kind: 'ecdsa'; curve: 'P-256' | 'P-384'; hash: HashName; point: Uint8Array }
  | { kind: 'eddsa'; curve: 'Ed25519' | 'Ed448'; point: Uint8Array }
);

/** False for a bad signature or a bad key, and undefined if the runtime cannot make the check. */
export type Validity = boolean | undefined;

/** It never throws. */
export type Verifier = (data: Uint8Array, signature: Uint8Array) => Validity | Promise<Validity>;

export interface CryptoBackend {
  /** Gives undefined if the runtime lacks the hash function. */
  digest(hash: HashName, data: Uint8Array): Uint8Array | Promise<Uint8Array | undefined>;
  importKey(key: PublicKey): Verifier;
}
