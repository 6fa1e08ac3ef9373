// Node's crypto, which checks each key, data and signature once. The fuzzer meets the same genuine
// signatures in thousands of new resolvers, and one that differs in any byte is checked anew.
import { createNodeCrypto } from '../../src/crypto/node.js';
import type { ResolverOptions } from '../../src/api/options.js';
import type { CryptoBackend, Verifier } from '../../src/crypto/backend.js';
import { checkingInNoTime, virtualResolver } from './resolvers.js';

const text = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');

export function remembered<Args extends unknown[], Value>(
  compute: (...args: Args) => Value,
  keyOf: (...args: Args) => string,
): (...args: Args) => Value {
  const known = new Map<string, Value>();
  return (...args) => {
    const key = keyOf(...args);
    if (!known.has(key)) known.set(key, compute(...args));
    return known.get(key) as Value;
  };
}

/** Gives a `createResolver` whose resolvers share those checks, and nothing else. */
export function sharingChecks() {
  const crypto: CryptoBackend = {
    ...createNodeCrypto(),
    importKey: remembered(
      (key): Verifier =>
        remembered(
          createNodeCrypto().importKey(key),
          (data, signature) => `${data.length} ${text(data)}${text(signature)}`,
        ),
      (key) =>
        Object.values(key)
          .map((part) => (part instanceof Uint8Array ? `${part.length} ${text(part)}` : part))
          .join(' '),
    ),
  };
  const createCrypto = () => checkingInNoTime(crypto);
  return (options: ResolverOptions) => virtualResolver(options, { createCrypto });
}
