// Lists trust anchors, and compares them with the keys that their zones publish.
import { withRevokeFlag } from '../anchors/trust-point.js';
import type { CryptoBackend } from '../crypto/backend.js';
import { toReason } from '../reason-text.js';
import type { Reason, Status } from '../reason.js';
import { type Anchor, type Key, KeyFlag, isRevokedIn, readKey } from '../validator/dnskey.js';
import { identifiesKey } from '../validator/ds.js';
import { createBudget } from '../validator/limits.js';
import { isInForce } from '../validator/trust-anchor.js';
import { type Name, nameKey, sameName } from '../wire/name.js';
import { rdataToText } from '../wire/rdata.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type, typeToText } from '../wire/types.js';
import { checkOptions } from './checks.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  type ResolverOptions,
  VALIDATION_CHECKS,
  type ValidationOptions,
  anchorsFrom,
  clockFrom,
} from './options.js';
import { type Platform, buildResolver } from './resolver.js';
import type { Explained } from './results.js';

/** One trust anchor. */
export interface AnchorInfo {
  zone: string;
  keyTag: number;
  algorithm: number;
  /** As a DS or DNSKEY line. */
  record: string;
  /** Whether the validation time is within the bounds below, which only IANA's XML can set. */
  inUse: boolean;
  validFrom?: string;
  validUntil?: string;
}

/** Reads `options.anchors` as a resolver would, and lists them. Throws `bad-anchors` if it cannot. */
export function listAnchors(
  options: Pick<ValidationOptions, 'anchors' | 'now'> = {},
): AnchorInfo[] {
  checkOptions(options, VALIDATION_CHECKS);
  const now = clockFrom(options)();
  const anchors = anchorsFrom(options.anchors).filter(({ revoked }) => !revoked);
  return anchors.map((anchor) => {
    const { type, rdata, entryPoint, validFrom, validUntil } = anchor;
    const zone = nameToText(anchor.zone);
    return {
      zone,
      keyTag: entryPoint.keyTag,
      algorithm: entryPoint.algorithm,
      record: `${zone} IN ${typeToText(type)} ${rdataToText(type, rdata)}`,
      inUse: isInForce(anchor, now),
      ...(validFrom > -Infinity && { validFrom: isoTime(validFrom) }),
      ...(validUntil < Infinity && { validUntil: isoTime(validUntil) }),
    };
  });
}

/** How the anchors of one zone compare with its key set. */
export interface AnchorCheck extends Explained {
  zone: string;
  /** The verdict on the key set. Unless it is Secure, `keys` is empty. */
  status: Status;
  keys: KeyState[];
  reason?: Reason;
}

export async function checkAnchorsOn(
  platform: Platform,
  options: ResolverOptions,
  lookupOptions: LookupOptions,
): Promise<AnchorCheck[]> {
  checkOptions(lookupOptions, LOOKUP_CHECKS);
  const { resolver, call } = buildResolver(options, platform);
  const anchors = anchorsFrom(options.anchors);
  const zones = new Map(anchors.map(({ zone }) => [nameKey(zone), zone]));
  const check = (name: Name): Promise<AnchorCheck> =>
    call(lookupOptions, async (ask, now): Promise<AnchorCheck> => {
      const { verdict } = await ask({ name, type: Type.DNSKEY });
      const head = { zone: nameToText(name), status: verdict.status };
      if (verdict.status !== 'secure')
        return { ...head, keys: [], reason: toReason(verdict.reason) };
      const inUse = anchors.filter(
        (anchor) => sameName(anchor.zone, name) && isInForce(anchor, now()),
      );
      // An older RRset holds a revoked key without its REVOKE bit.
      const keys = verdict.outcome.rdatas
        .map(readKey)
        .map((key) => (isRevokedIn(anchors, key) ? withRevokeFlag(key, true) : key));
      return { ...head, keys: await compareKeys(platform.createCrypto(), name, inUse, keys) };
    });
  try {
    return await Promise.all([...zones.values()].map(check));
  } finally {
    resolver.close();
  }
}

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
