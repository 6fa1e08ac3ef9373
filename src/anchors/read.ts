// Tells an anchor file's format from its content.
import { type Anchor, KeyFlag, isDs } from '../validator/dnskey.js';
import { ALGORITHMS, DIGESTS } from '../validator/algorithms.js';
import { RealmproofError } from '../errors.js';
import { decodeText } from '../wire/text/files.js';
import { FORMATS } from './anchor.js';
import { fromBind } from './bind.js';
import { fromRecords } from './records.js';
import { ROOT_ANCHORS } from './root-anchors.generated.js';
import { fromXml } from './xml.js';

function whyUnusable({ entryPoint }: Anchor): string | undefined {
  if (!ALGORITHMS.has(entryPoint.algorithm))
    return `has algorithm ${entryPoint.algorithm}, which is not implemented`;
  if (isDs(entryPoint))
    return DIGESTS.has(entryPoint.digestType)
      ? undefined
      : `has digest type ${entryPoint.digestType}, which is not implemented`;
  if (entryPoint.flags & KeyFlag.REVOKE) return 'is revoked';
  return entryPoint.flags & KeyFlag.ZONE && entryPoint.protocol === 3
    ? undefined
    : 'is no DNSSEC zone key';
}

/** Reads one file, or with the word `builtin` the IANA root's. It is an error if no anchor in it can be used. */
export function readAnchors(content: string | Uint8Array): Anchor[] {
  const text = decodeText(content === 'builtin' ? ROOT_ANCHORS : content);
  const isBind =
    text.includes('{') &&
    /^[^;#\n]{0,200}\b(trust-anchors|managed-keys|trusted-keys)\s*[{/#]/im.test(text);
  const anchors = /^\s*</.test(text) ? fromXml(text) : isBind ? fromBind(text) : fromRecords(text);
  // The unusable ones stay, so that their zones are not handed to an anchor higher up.
  if (anchors.some((anchor) => !anchor.revoked && !whyUnusable(anchor))) return anchors;
  if (anchors.some(({ revoked }) => revoked)) {
    const message = 'no usable trust anchor: every usable key has been revoked; get new anchors';
    throw new RealmproofError('bad-anchors', message);
  }
  const cause = anchors[0]
    ? `key ${anchors[0].entryPoint.keyTag} ${whyUnusable(anchors[0])}`
    : `found no trusted DS or DNSKEY record${FORMATS}`;
  throw new RealmproofError('bad-anchors', `no usable trust anchor: ${cause}`);
}
