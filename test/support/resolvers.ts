// Resolvers that run on the virtual clock, and the lookups that many tests make with them.
import * as assert from 'uvu/assert';
import { nodePlatform } from '../../src/api/node.js';
import type { Platform } from '../../src/api/platform.js';
import { createResolverOn } from '../../src/api/resolver.js';
import type { CryptoBackend } from '../../src/crypto/backend.js';
import { clock, inNoTime } from './clock.js';

/** The same back end, with the clock stopped while a check is on the thread pool. */
export function checkingInNoTime(crypto: CryptoBackend): CryptoBackend {
  return {
    ...crypto,
    importKey(key) {
      const verify = crypto.importKey(key);
      return (data, signature) => {
        const validity = verify(data, signature);
        return validity instanceof Promise ? inNoTime(validity) : validity;
      };
    },
  };
}

const { createCrypto } = nodePlatform;

export const virtualPlatform: Platform = {
  ...nodePlatform,
  clock,
  createCrypto: () => checkingInNoTime(createCrypto()),
};

/** `createResolver` on the virtual clock. `platform` replaces other parts of the platform. */
export function virtualResolver(options, platform: Partial<Platform> = {}) {
  return createResolverOn({ ...virtualPlatform, ...platform }, options);
}

/** For `realmproof/dns`, which takes no platform: what `create` builds runs on the virtual clock. */
export function onVirtualClock<Value>(create: () => Value): Value {
  const original = { ...nodePlatform };
  Object.assign(nodePlatform, virtualPlatform);
  try {
    return create();
  } finally {
    Object.assign(nodePlatform, original);
  }
}

/** Gives `via`, which makes a resolver that asks one or more mock servers or addresses. */
export function resolversWith(defaults) {
  return (servers, options?) =>
    virtualResolver({
      ...defaults,
      servers: [servers].flat().map((server) => server.address ?? server),
      ...options,
    });
}

export const ask = (resolver, name = 'www.example.com') => resolver.resolve(name, 'TXT');

export async function assertSecure(resolver, name?: string): Promise<void> {
  const { status, reason } = await ask(resolver, name);
  assert.is(status, 'secure', reason?.message);
}
