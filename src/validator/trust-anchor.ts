// Where a chain of trust starts.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import type { Configuration } from './context.js';
import { type Anchor, keyTagsToText } from './dnskey.js';
import { cutOf } from './ds.js';
import { ValidationFailure } from './errors.js';
import { type Insecure, type SignedCut, extend, insecureAt } from './link.js';
import { nameInZoneOf } from './response.js';

export function isInForce({ validFrom, validUntil }: Anchor, now: number): boolean {
  return validFrom <= now && now < validUntil;
}

/**
 * The name of the closest anchor or insecure zone. Only that one counts, so that a zone which the
 * user has pinned cannot be overruled from above.
 */
export function closestAnchor(
  { anchors, insecureZones }: Configuration,
  name: Name,
): Name | undefined {
  let closest: Name | undefined;
  const consider = (zone: Name): void => {
    if (zone.length > (closest?.length ?? 0) && isAtOrBelow(name, zone)) closest = zone;
  };
  for (const { zone } of anchors) consider(zone);
  insecureZones.forEach(consider);
  return closest;
}

export function anchorName(configuration: Configuration, question: Question): Name {
  const name = closestAnchor(configuration, nameInZoneOf(question));
  if (name) return name;
  throw new ValidationFailure(
    'no-anchor',
    `no trust anchor covers ${questionToText(question)}`,
    question,
  );
}

/** The start of every chain below the anchor or insecure zone `name`. */
export function anchorCut(
  context: Configuration & { now: number },
  name: Name,
): SignedCut | Insecure {
  const subject = { name, type: Type.DS };
  if (context.insecureZones.some((zone) => sameName(zone, name))) {
    const link = extend(undefined, subject, { detail: '', expires: Infinity });
    return insecureAt(link, 'insecure-zone', `${nameToText(name)} is listed as an insecure zone`);
  }
  const own = context.anchors.filter((anchor) => sameName(anchor.zone, name));
  const anchors = own.filter((anchor) => isInForce(anchor, context.now));
  const noneLeft = (): ValidationFailure => {
    const detail = `every usable trust anchor for ${nameToText(name)} has been revoked; get new anchors`;
    return new ValidationFailure('no-anchor', detail, subject);
  };
  const hasRevoked = own.some(({ revoked }) => revoked);
  if (hasRevoked && anchors.length === 0) throw noneLeft();
  if (anchors.length === 0) {
    const detail = `no trust anchor for ${nameToText(name)} is valid at ${isoTime(context.now)}`;
    throw new ValidationFailure('no-anchor', detail, subject);
  }
  const entryPoints = anchors.map(({ entryPoint }) => entryPoint);
  const link = extend(undefined, subject, {
    detail: `trust anchor, ${keyTagsToText(entryPoints)}`,
    expires: Math.min(...anchors.map(({ validUntil }) => validUntil)),
  });
  const cut = cutOf(entryPoints, link, context.policy);
  // A revocation must not switch validation off by leaving only keys that are not supported.
  if (hasRevoked && cut.kind === 'insecure') throw noneLeft();
  return cut;
}

/** The closest anchor, unless that is one of `insecureZones`. */
export function validatingAnchor(configuration: Configuration, name: Name): Name | undefined {
  const anchor = closestAnchor(configuration, name);
  const isInsecure = anchor && configuration.insecureZones.some((zone) => sameName(zone, anchor));
  return isInsecure ? undefined : anchor;
}
