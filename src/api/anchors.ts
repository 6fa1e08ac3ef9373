// Lists trust anchors, and compares them with the keys that their zones publish.
import { type KeyState, compareKeys } from '../anchors/compare.js';
import { withRevokeFlag } from '../anchors/rollover/trust-point.js';
import { toReason } from '../reason-text.js';
import type { Reason, Status } from '../reason.js';
import { isRevokedIn, readKey } from '../validator/dnskey.js';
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
