// Where a chain of trust starts.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, isAtOrBelow, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { cutOf } from './ds.js';
import { type Anchor, keyTagsToText } from './dnskey.js';
import { nameInZoneOf } from './response.js';
import { ValidationFailure } from './failure.js';
import { type Insecure, extend, insecureAt } from './link.js';
import type { Setup } from './context.js';
import type { SignedCut } from './steps.js';

export function isInForce({ validFrom, validUntil }: Anchor, now: number): boolean {
  return validFrom <= now && now < validUntil;
}

/**
 * The name of the closest anchor or insecure zone. Only that one counts, so that a zone which the
 * user has pinned cannot be overruled from above.
 */
export function closestAnchor({ anchors, insecureZones }: Setup, name: Name): Name | undefined {
  let closest: Name | undefined;
  const consider = (zone: Name): void => {
    if (zone.length > (closest?.length ?? 0) && isAtOrBelow(name, zone)) closest = zone;
  };
  for (const { zone } of anchors) consider(zone);
  insecureZones.forEach(consider);
  return closest;
}

export function anchorName(setup: Setup, question: Question): Name {
  const name = closestAnchor(setup, nameInZoneOf(question));
  if (name) return name;
  throw new ValidationFailure(
    'no-anchor',
    `no trust anchor covers ${questionToText(question)}`,
    question,
  );
}

/** The start of every chain below the anchor or insecure zone `name`. */
export function anchorCut(run: Setup & { now: number }, name: Name): SignedCut | Insecure {
  const subject = { name, type: Type.DS };
  if (run.insecureZones.some((zone) => sameName(zone, name))) {
    const link = extend(undefined, subject, { detail: '', expires: Infinity });
    return insecureAt(link, 'insecure-zone', `${nameToText(name)} is listed as an insecure zone`);
  }
  const own = run.anchors.filter((anchor) => sameName(anchor.zone, name));
  const anchors = own.filter((anchor) => isInForce(anchor, run.now));
  const noneLeft = (): ValidationFailure => {
    const message = `every usable trust anchor for ${nameToText(name)} has been revoked; get new anchors`;
    return new ValidationFailure('no-anchor', message, subject);
  };
  const hasRevoked = own.some(({ revoked }) => revoked);
  if (hasRevoked && anchors.length === 0) throw noneLeft();
  if (anchors.length === 0) {
    const message = `no trust anchor for ${nameToText(name)} is valid at ${isoTime(run.now)}`;
    throw new ValidationFailure('no-anchor', message, subject);
  }
  const entryPoints = anchors.map(({ entryPoint }) => entryPoint);
  const link = extend(undefined, subject, {
    detail: `trust anchor, ${keyTagsToText(entryPoints)}`,
    expires: Math.min(...anchors.map(({ validUntil }) => validUntil)),
  });
  const cut = cutOf(entryPoints, link, run.policy);
  // A revocation must not switch validation off by leaving only keys that are not supported.
  if (hasRevoked && cut.kind === 'insecure') throw noneLeft();
  return cut;
}
