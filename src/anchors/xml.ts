// IANA's root-anchors.xml.
import type { Anchor } from '../validator/dnskey.js';
import { RealmproofError, badText } from '../errors.js';
import { rdataFromText } from '../wire/rdata.js';
import { nameFromText } from '../wire/text/names.js';
import { isoTimeFromText } from '../wire/text/numbers.js';
import { Type } from '../wire/types.js';
import { FORMATS, anchorOf, atOffset } from './anchor.js';

function xmlElement(xml: string, name: string): string {
  const content = new RegExp(`<${name}\\s*>([^<]*)</${name}\\s*>`)
    .exec(xml)?.[1]
    .replace(/\s/g, '');
  if (!content) throw badText(`the <${name}> element is missing`);
  return content;
}

function xmlTime(attributes: string, name: string): number | undefined {
  const value = new RegExp(`\\b${name}\\s*=\\s*["']([^"']*)`).exec(attributes)?.[1];
  return value === undefined ? undefined : isoTimeFromText(value.trim()) / 1000;
}

/** Where the key is given beside its digest, a key must match both (RFC 9718 section 4.1.2). */
function withXmlKey(anchor: Anchor, body: string): Anchor {
  if (!body.includes('<PublicKey') || !body.includes('<Flags')) return anchor;
  const fields = [
    xmlElement(body, 'Flags'),
    '3',
    xmlElement(body, 'Algorithm'),
    xmlElement(body, 'PublicKey'),
  ];
  return {
    ...anchor,
    entryPoint: { ...anchor.entryPoint, rdata: rdataFromText(Type.DNSKEY, fields) },
  };
}

/** RFC 9718 section 2. */
export function fromXml(source: string): Anchor[] {
  const xml = source.replace(/<!--[^]*?(?:-->|$)/g, (comment) => comment.replace(/[^\r\n]/g, ' '));
  if (!/<\/TrustAnchor\s*>/.test(xml))
    throw new RealmproofError(
      'bad-anchors',
      `the XML has no complete <TrustAnchor> element${FORMATS}`,
    );
  const zone = atOffset(xml, 0, () => nameFromText(xmlElement(xml, 'Zone')));
  return [...xml.matchAll(/<KeyDigest\b([^<>]*)>([^]*?)(?:<\/KeyDigest\s*>|$)/g)].map(
    ({ 1: attributes, 2: body, index }) =>
      atOffset(xml, index, () => {
        const fields = ['KeyTag', 'Algorithm', 'DigestType', 'Digest'].map((name) =>
          xmlElement(body, name),
        );
        return {
          ...withXmlKey(anchorOf(zone, Type.DS, rdataFromText(Type.DS, fields)), body),
          validFrom: xmlTime(attributes, 'validFrom') ?? -Infinity,
          validUntil: xmlTime(attributes, 'validUntil') ?? Infinity,
        };
      }),
  );
}
