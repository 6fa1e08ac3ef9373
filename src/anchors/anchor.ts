// What the readers of all anchor formats share.
import { type Anchor, isDs, readDs, readKey } from '../validator/dnskey.js';
import { DIGESTS } from '../validator/algorithms.js';
import { badText, located } from '../errors.js';
import { type Name, lowerCase } from '../wire/name.js';
import { LINE_END } from '../wire/text/files.js';
import { Type } from '../wire/types.js';

/** Ends the message about a file that may be of another kind. */
export const FORMATS =
  "; the formats read are DS or DNSKEY lines, Unbound's auto-trust file, BIND's trust-anchors, root-anchors.xml, and trust-anchor lines of dnsmasq or unbound.conf";

export function anchorOf(zone: Name, type: Anchor['type'], rdata: Uint8Array): Anchor {
  const entryPoint = type === Type.DS ? readDs(rdata) : readKey(rdata);
  const expected = isDs(entryPoint) ? DIGESTS.get(entryPoint.digestType)?.bytes : undefined;
  if (isDs(entryPoint) && expected && entryPoint.digest.length !== expected) {
    throw badText(
      `the digest has ${entryPoint.digest.length} bytes, and its type needs ${expected}`,
    );
  }
  return {
    zone: lowerCase(zone),
    type,
    rdata,
    entryPoint,
    validFrom: -Infinity,
    validUntil: Infinity,
  };
}

export function asRevoked(anchor: Anchor): Anchor {
  return { ...anchor, validUntil: -Infinity, revoked: true };
}

/** Runs `read`, and says on which line of `text` the offset lies if it fails. */
export function atOffset<T>(text: string, offset: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw located(error, 'bad-anchors', `line ${text.slice(0, offset).split(LINE_END).length}`);
  }
}
