// A runtime that lacks an algorithm has not found a forgery, but some runtimes report both in the
// same way. So when a runtime rejects a signature, it is tested with one that is known to be valid.
// If it passes, its answer is final. If not, noble checks the signature in its place.
import type { CryptoBackend, PublicKey, Validity, Verifier } from './backend.js';
import { algorithmName, knownAnswerFor } from './known-answers.js';

type ImportKey = CryptoBackend['importKey'];

/** BoringSSL rejects every signature by an RSA key whose exponent has more than 33 bits. */
const MAX_COMMON_EXPONENT_BYTES = 4;

/**
 * A page loads noble over the network, which may fail. The signature then cannot be checked, and
 * the validator reports that as `crypto-unavailable`.
 */
export async function loadNoble(): Promise<CryptoBackend | undefined> {
  return (await import('./portable.js').catch(() => undefined))?.portableCrypto;
}

/** Makes a verifier that gives no answer where the runtime throws or rejects. */
function neverThrowing(importKey: ImportKey, key: PublicKey): Verifier {
  let verify: Verifier | undefined;
  return (data, signature) => {
    try {
      verify ??= importKey(key);
      const valid = verify(data, signature);
      return typeof valid === 'object' ? valid.catch(() => undefined) : valid;
    } catch {
      return undefined;
    }
  };
}

/** Wraps a runtime's `importKey`, which may throw, as may the verifiers that it makes. */
export function withFallback(importKey: ImportKey): ImportKey {
  /** Each algorithm is tested once. The result is a fact about the runtime, and never changes. */
  const probes = new Map<string, ReturnType<Verifier>>();

  async function runtimeSupports(key: PublicKey): Promise<boolean> {
    if (key.kind === 'rsa' && key.exponent.length > MAX_COMMON_EXPONENT_BYTES) return false;
    const name = algorithmName(key);
    if (!probes.has(name)) {
      const known = knownAnswerFor(key);
      probes.set(name, neverThrowing(importKey, known.key)(known.data, known.signature));
    }
    return (await probes.get(name)) === true;
  }

  return (key) => {
    const verify = neverThrowing(importKey, key);
    return (data, signature) => {
      async function confirm(answer: ReturnType<Verifier>): Promise<Validity> {
        const valid = await answer;
        if (valid === true || (valid === false && (await runtimeSupports(key)))) return valid;
        return (await loadNoble())?.importKey(key)(data, signature);
      }
      const answer = verify(data, signature);
      return answer === true || confirm(answer);
    };
  };
}
