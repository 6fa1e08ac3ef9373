// Lists trust anchors, and compares them with the keys that their zones publish.
import { anchorToText } from '../anchors/read.js';
import { isSep } from '../anchors/rollover.js';
import { hasRevokeBit, withRevokeBit } from '../anchors/trust-point.js';
import type { CryptoBackend } from '../crypto/backend.js';
import { toReason } from '../reason-text.js';
import type { Reason, Status } from '../reason.js';
import { type Anchor, type Key, isRevokedIn, readKey } from '../validator/dnskey.js';
import { identifiesKey } from '../validator/ds.js';
import { createBudget } from '../validator/limits.js';
import { isInForce } from '../validator/trust-anchor.js';
import { type Name, nameKey, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { checkOptions } from './checks.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  type ResolverOptions,
  VALIDATION_CHECKS,
  type ValidationOptions,
  anchorsInOption,
  clockFrom,
} from './options.js';
import type { Platform } from './platform.js';
import { buildResolver } from './resolver.js';
import type { Explained } from './results.js';

/** One trust anchor, as `listAnchors` gives it. */
export interface AnchorInfo {
  zone: string;
  keyTag: number;
  algorithm: number;
  /** As a DS or DNSKEY line. */
  record: string;
  /** Whether the validation time is within the bounds below, which IANA's XML and managed-keys.bind set. */
  inUse: boolean;
  /** ISO 8601, as is `validUntil`. */
  validFrom?: string;
  validUntil?: string;
}

/**
 * Reads `options.anchors` as a resolver would, and lists them. By default they are the built-in ones.
 * Keys that a state file has as revoked are left out.
 *
 * @example
 * const tags = listAnchors({ anchors: await readFile('root.key') }).map(({ keyTag }) => keyTag);
 * @throws {RealmproofError} `bad-anchors` if a file is unreadable or has no usable anchor, or `bad-option`.
 */
export function listAnchors(
  options: Pick<ValidationOptions, 'anchors' | 'now'> = {},
): AnchorInfo[] {
  checkOptions(options, VALIDATION_CHECKS);
  const now = clockFrom(options)();
  const anchors = anchorsInOption(options.anchors).filter(({ revoked }) => !revoked);
  return anchors.map((anchor) => {
    const { zone, entryPoint, validFrom, validUntil } = anchor;
    return {
      zone: nameToText(zone),
      keyTag: entryPoint.keyTag,
      algorithm: entryPoint.algorithm,
      record: anchorToText(anchor),
      inUse: isInForce(anchor, now),
      ...(validFrom > -Infinity && { validFrom: isoTime(validFrom) }),
      ...(validUntil < Infinity && { validUntil: isoTime(validUntil) }),
    };
  });
}

/** What `checkAnchors` gives for one zone: how its anchors compare with the keys that it publishes. */
export interface AnchorCheck extends Explained {
  zone: string;
  /** The verdict on the DNSKEY RRset. Unless it is Secure, `keys` is empty. */
  status: Status;
  keys: {
    /** For a revoked key, the tag that it had before. */
    keyTag: number;
    /** `new` is a key-signing key with no anchor, and `absent` an anchor with no key. */
    state: 'trusted' | 'new' | 'revoked' | 'absent';
  }[];
  /** Present unless Secure. */
  reason?: Reason;
}

async function compareKeys(
  crypto: CryptoBackend,
  anchors: readonly Anchor[],
  keys: readonly Key[],
): Promise<AnchorCheck['keys']> {
  const compared: AnchorCheck['keys'] = [];
  const unmatched = new Set(anchors);
  for (const key of keys) {
    const plain = withRevokeBit(key, false);
    let anchored = false;
    for (const anchor of anchors) {
      const work = { crypto, budget: createBudget() };
      if (!(await identifiesKey(work, anchor.entryPoint, anchor.zone, plain))) continue;
      anchored = true;
      unmatched.delete(anchor);
    }
    const { keyTag } = plain;
    if (anchored) compared.push({ keyTag, state: hasRevokeBit(key) ? 'revoked' : 'trusted' });
    else if (isSep(key) && !hasRevokeBit(key)) compared.push({ keyTag, state: 'new' });
  }
  const absent = new Set([...unmatched].map(({ entryPoint }) => entryPoint.keyTag));
  for (const keyTag of absent) compared.push({ keyTag, state: 'absent' });
  return compared;
}

export async function checkAnchorsOn(
  platform: Platform,
  options: ResolverOptions = {},
  lookupOptions: LookupOptions = {},
): Promise<AnchorCheck[]> {
  checkOptions(lookupOptions, LOOKUP_CHECKS);
  const { resolver, call } = buildResolver(options, platform);
  const anchors = anchorsInOption(options.anchors);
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
        .map((key) => (isRevokedIn(anchors, key) ? withRevokeBit(key, true) : key));
      return { ...head, keys: await compareKeys(platform.createCrypto(), inUse, keys) };
    });
  try {
    return await Promise.all([...zones.values()].map(check));
  } finally {
    resolver.close();
  }
}
