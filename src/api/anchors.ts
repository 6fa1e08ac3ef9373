// Lists trust anchors, and compares them with the keys that their zones publish.
import { nodeCrypto } from '../crypto/node.js';
import { type Anchor, isInForce } from '../validator/anchors.js';
import { type Key, KeyFlag, pointsTo, readKey } from '../validator/keys.js';
import { createBudget } from '../validator/limits.js';
import type { Reason, Status } from '../validator/reason.js';
import { type Name, nameKey, sameName } from '../wire/name.js';
import { rdataToText } from '../wire/rdata.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type, typeToText } from '../wire/types.js';
import { checkOptions } from './checks.js';
import { nodePlatform } from './node-resolver.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  type ResolverOptions,
  VALIDATION_CHECKS,
  type ValidationOptions,
  anchorsFrom,
  clockFrom,
} from './options.js';
import { buildResolver } from './resolver.js';
import { type Explained, copyReason } from './results.js';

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
  return anchorsFrom(options.anchors).map((anchor) => {
    const { type, rdata, pointer, validFrom, validUntil } = anchor;
    const zone = nameToText(anchor.zone);
    return {
      zone,
      keyTag: pointer.keyTag,
      algorithm: pointer.algorithm,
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
  keys: {
    /** For a revoked key, the tag that it had before. */
    keyTag: number;
    /** `new` is a key-signing key with no anchor, and `absent` an anchor with no key. */
    state: 'trusted' | 'new' | 'revoked' | 'absent';
  }[];
  reason?: Reason;
}

/** Revoking a key sets a flag, which changes its tag and its digest (RFC 5011 section 2.1). */
function beforeRevocation({ rdata }: Key): Key {
  return readKey(rdata.map((byte, i) => (i === 1 ? byte & ~KeyFlag.REVOKE : byte)));
}

function compare(
  zone: Name,
  anchors: readonly Anchor[],
  keys: readonly Key[],
): AnchorCheck['keys'] {
  const matches = ({ pointer }: Anchor, key: Key): boolean =>
    pointsTo({ crypto: nodeCrypto, budget: createBudget() }, pointer, zone, beforeRevocation(key));
  const published = keys.flatMap((key): AnchorCheck['keys'] => {
    const anchored = anchors.some((anchor) => matches(anchor, key));
    if (!anchored && !(key.flags & KeyFlag.SEP)) return [];
    const { keyTag } = beforeRevocation(key);
    if (key.flags & KeyFlag.REVOKE) return anchored ? [{ keyTag, state: 'revoked' }] : [];
    return [{ keyTag, state: anchored ? 'trusted' : 'new' }];
  });
  const absent = anchors
    .filter((anchor) => !keys.some((key) => matches(anchor, key)))
    .map(({ pointer }) => pointer.keyTag);
  return [
    ...published,
    ...[...new Set(absent)].map((keyTag) => ({ keyTag, state: 'absent' as const })),
  ];
}

/** Validates the key set of each anchored zone, and reports keys that are new or revoked. */
export async function checkAnchors(
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorCheck[]> {
  checkOptions(lookupOptions, LOOKUP_CHECKS);
  const { resolver, call } = buildResolver(options, nodePlatform);
  const anchors = anchorsFrom(options.anchors);
  const zones = new Map(anchors.map(({ zone }) => [nameKey(zone), zone]));
  const check = (name: Name): Promise<AnchorCheck> =>
    call(lookupOptions, async (ask, now): Promise<AnchorCheck> => {
      const { verdict } = await ask({ name, type: Type.DNSKEY });
      const head = { zone: nameToText(name), status: verdict.status };
      if (verdict.status !== 'secure')
        return { ...head, keys: [], reason: copyReason(verdict.reason) };
      const inUse = anchors.filter(
        (anchor) => sameName(anchor.zone, name) && isInForce(anchor, now()),
      );
      return { ...head, keys: compare(name, inUse, verdict.outcome.rdatas.map(readKey)) };
    });
  try {
    return await Promise.all([...zones.values()].map(check));
  } finally {
    resolver.close();
  }
}
