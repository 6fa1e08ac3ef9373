// Where a chain of trust starts.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { type KeyPointer, isDs, supportedPointers } from './records/keys.js';
import { homeOf } from './records/response.js';
import { type Policy, supportedAlgorithm, unsupportedToText } from './signatures/algorithms.js';
import { type Insecure, type Link, extend, insecureAt } from './state/link.js';
import { Failure } from './state/reason.js';
import type { Setup, SignedCut } from './state/run.js';

export interface Anchor {
  zone: Name;
  type: typeof Type.DS | typeof Type.DNSKEY;
  rdata: Uint8Array;
  pointer: KeyPointer;
  /** Seconds since 1970, or infinite where the file sets no bound (RFC 9718 section 2.2). */
  validFrom: number;
  validUntil: number;
}

export function isInForce({ validFrom, validUntil }: Anchor, now: number): boolean {
  return validFrom <= now && now < validUntil;
}

/** The cut that these pointers make: signed if one of them can be followed (RFC 4035 section 5.2). */
export function cutOf(
  all: readonly KeyPointer[],
  link: Link,
  policy: Policy,
): SignedCut | Insecure {
  const pointers = supportedPointers(all, policy);
  if (pointers.length > 0) return { kind: 'signed', name: link.name, pointers, link };
  const zone = nameToText(link.name);
  const ds = all.filter(isDs).find(({ algorithm }) => supportedAlgorithm(algorithm, policy));
  return ds
    ? insecureAt(
        link,
        'unsupported-digest',
        `the DS for ${zone} has digest type ${ds.digestType}, which is not supported`,
      )
    : insecureAt(
        link,
        'unsupported-algorithm',
        `${zone} is signed with ${unsupportedToText(all[0].algorithm)}`,
      );
}

/**
 * The name of the closest anchor or insecure zone. Only that one counts, so that a zone which the
 * user has pinned cannot be overruled from above.
 */
export function closestAnchor({ anchors, insecureZones }: Setup, name: Name): Name | undefined {
  let closest: Name | undefined;
  for (const zone of [...anchors.map((anchor) => anchor.zone), ...insecureZones]) {
    if (zone.length > (closest?.length ?? 0) && isAtOrBelow(name, zone)) closest = zone;
  }
  return closest;
}

export function anchorName(setup: Setup, question: Question): Name {
  const name = closestAnchor(setup, homeOf(question));
  if (name) return name;
  throw new Failure('no-anchor', `no trust anchor covers ${questionToText(question)}`, question);
}

/** The start of every chain below the anchor or insecure zone `name`. */
export function anchorCut(run: Setup & { now: number }, name: Name): SignedCut | Insecure {
  const subject = { name, type: Type.DS };
  if (run.insecureZones.some((zone) => sameName(zone, name))) {
    const link = extend(undefined, subject, { detail: '', expires: Infinity });
    return insecureAt(link, 'insecure-zone', `${nameToText(name)} is listed as an insecure zone`);
  }
  const anchors = run.anchors.filter(
    (anchor) => sameName(anchor.zone, name) && isInForce(anchor, run.now),
  );
  if (anchors.length === 0) {
    throw new Failure(
      'no-anchor',
      `no trust anchor for ${nameToText(name)} is valid at ${isoTime(run.now)}`,
      subject,
    );
  }
  const pointers = anchors.map(({ pointer }) => pointer);
  const link = extend(undefined, subject, {
    detail: `trust anchor, ${keyTagsToText(pointers)}`,
    expires: Math.min(...anchors.map(({ validUntil }) => validUntil)),
  });
  return cutOf(pointers, link, run.policy);
}

export function keyTagsToText(keys: readonly { keyTag: number }[]): string {
  const tags = [...new Set(keys.map(({ keyTag }) => keyTag))];
  return `key${tags.length > 1 ? 's' : ''} ${tags.slice(0, 8).join(', ')}${tags.length > 8 ? ' and more' : ''}`;
}
