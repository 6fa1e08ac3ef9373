// A platform that lacks an algorithm has not found a forgery. Some throw, and some just say no. So a
// no counts only for a kind of key to which the platform has said yes. Otherwise noble decides.
import type { CryptoBackend, PublicKey, Validity, Verifier } from './backend.js';

function kindOf(key: PublicKey): string {
  return key.kind === 'rsa'
    ? `${key.hash} ${key.modulus.length} ${key.exponent.length}`
    : key.curve;
}

/** A page loads it over the network, which may fail. */
export async function loadNoble(): Promise<CryptoBackend | undefined> {
  return (await import('./portable.js').catch(() => undefined))?.portableCrypto;
}

/** The platform's `importKey` and its verifiers may throw or reject. */
export function withFallback(
  importKey: (key: PublicKey) => Verifier,
): (key: PublicKey) => Verifier {
  const working = new Set<string>();
  return (key) => {
    const kind = kindOf(key);
    let verify: Verifier | undefined;
    return (data, signature) => {
      const conclude = (valid: Validity): ReturnType<Verifier> => {
        if (valid) working.add(kind);
        return valid !== undefined && working.has(kind)
          ? valid
          : loadNoble().then((noble) => noble?.importKey(key)(data, signature));
      };
      try {
        const valid = (verify ??= importKey(key))(data, signature);
        return typeof valid === 'object'
          ? valid.then(conclude, () => conclude(undefined))
          : conclude(valid);
      } catch {
        return conclude(undefined);
      }
    };
  };
}
