// Compares a zone's anchors with the keys that it publishes.
import type { CryptoBackend } from '../crypto/backend.js';
import { identifiesKey } from '../validator/ds.js';
import { type Anchor, type Key, KeyFlag } from '../validator/dnskey.js';
import { createBudget } from '../validator/limits.js';
import type { Name } from '../wire/name.js';
import { withRevokeFlag } from './rollover/trust-point.js';

export interface KeyState {
  /** For a revoked key, the tag that it had before. */
  keyTag: number;
  /** `new` is a key-signing key with no anchor, and `absent` an anchor with no key. */
  state: 'trusted' | 'new' | 'revoked' | 'absent';
}

export async function compareKeys(
  crypto: CryptoBackend,
  zone: Name,
  anchors: readonly Anchor[],
  keys: readonly Key[],
): Promise<KeyState[]> {
  const keysOf = new Map(anchors.map((anchor) => [anchor, new Set<Key>()]));
  for (const [{ entryPoint }, own] of keysOf) {
    for (const key of keys)
      if (
        await identifiesKey(
          { crypto, budget: createBudget() },
          entryPoint,
          zone,
          withRevokeFlag(key, false),
        )
      )
        own.add(key);
  }
  const matches = (anchor: Anchor, key: Key): boolean => keysOf.get(anchor)?.has(key) === true;
  const published = keys.flatMap((key): KeyState[] => {
    const anchored = anchors.some((anchor) => matches(anchor, key));
    if (!anchored && !(key.flags & KeyFlag.SEP)) return [];
    const { keyTag } = withRevokeFlag(key, false);
    if (key.flags & KeyFlag.REVOKE) return anchored ? [{ keyTag, state: 'revoked' }] : [];
    return [{ keyTag, state: anchored ? 'trusted' : 'new' }];
  });
  const absent = anchors
    .filter((anchor) => !keys.some((key) => matches(anchor, key)))
    .map(({ entryPoint }) => entryPoint.keyTag);
  return [
    ...published,
    ...[...new Set(absent)].map((keyTag) => ({ keyTag, state: 'absent' as const })),
  ];
}
