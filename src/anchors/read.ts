// Reads trust anchors from the files that resolvers keep them in. The content tells the format.
import { RealmproofError, badText, located, quote } from '../errors.js';
import { ALGORITHMS, DIGESTS } from '../validator/algorithms.js';
import { type Anchor, KeyFlag, isDs, readDs, readKey } from '../validator/dnskey.js';
import { type Name, lowerCase } from '../wire/name.js';
import { rdataFromText, rdataToText } from '../wire/rdata.js';
import { LINE_END, decodeText } from '../wire/text/files.js';
import { readLines } from '../wire/text/lines.js';
import { nameFromText, nameToText } from '../wire/text/names.js';
import { isoTimeFromText } from '../wire/text/numbers.js';
import { toRecord } from '../wire/text/zone-text.js';
import { Type, typeToText } from '../wire/types.js';
import { KEYDATA, type KeyData, readKeydata, withKeydataNumber } from './keydata.js';
import { ROOT_ANCHORS } from './root-anchors.generated.js';

/** Ends the message about a file that may be of another kind. */
const FORMATS =
  "; the formats read are DS or DNSKEY lines, Unbound's auto-trust file, BIND's trust-anchors and managed-keys.bind, root-anchors.xml, and trust-anchor lines of dnsmasq or unbound.conf";

const ALWAYS_VALID = { validFrom: -Infinity, validUntil: Infinity };

export function badAnchors(message: string): RealmproofError {
  return new RealmproofError('bad-anchors', message);
}

export function anchorOf(zone: Name, type: Anchor['type'], rdata: Uint8Array): Anchor {
  const entryPoint = type === Type.DS ? readDs(rdata) : readKey(rdata);
  if (isDs(entryPoint)) {
    const { length } = entryPoint.digest;
    const expected = DIGESTS.get(entryPoint.digestType)?.bytes;
    if (expected && length !== expected)
      throw badText(`the digest has ${length} bytes, and its type needs ${expected}`);
  }
  return { zone: lowerCase(zone), type, rdata, entryPoint, ...ALWAYS_VALID };
}

export function anchorToText({ zone, type, rdata }: Anchor): string {
  return `${nameToText(zone)} IN ${typeToText(type)} ${rdataToText(type, rdata)}`;
}

export function asRevoked(anchor: Anchor): Anchor {
  return { ...anchor, validUntil: -Infinity, revoked: true };
}

/** Runs `read`, and says on which line of `text` the offset lies if it fails. */
function atOffset<T>(text: string, offset: number, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw located(error, 'bad-anchors', `line ${text.slice(0, offset).split(LINE_END).length}`);
  }
}

/** Unbound trusts a key in the states VALID and MISSING of RFC 5011 section 4. */
const TRUSTED_STATES = new Set(['2', '3']);
/** REVOKED and REMOVED. */
const REVOKED_STATES = new Set(['4', '5']);

/** Captures the record of unbound.conf, or else the zone and the DS fields of dnsmasq. */
const SETTING =
  /^\s*(?:server:\s*)?trust-anchor\s*(?::\s*["']?([^"']*)|=([^,#]*),(?:\s*IN\s*,)?([^#]*))/i;

function recordInSetting(line: string): string {
  const [, record = '', zone, fields] = SETTING.exec(line) ?? [];
  return (fields ? `${zone} DS ${fields}`.replace(/[,"]/g, ' ') : record).trim();
}

/** Trusts the key when BIND would, if it loaded the file at the validation time. */
function fromKeydata(zone: Name, { rdata, trustedFrom, isRemoved }: KeyData): Anchor {
  const anchor = anchorOf(zone, Type.DNSKEY, rdata);
  if (isRemoved || readKey(rdata).flags & KeyFlag.REVOKE) return asRevoked(anchor);
  return trustedFrom === 0 ? anchor : { ...anchor, validFrom: trustedFrom };
}

/**
 * DS or DNSKEY lines, as also in Unbound's auto-trust file, or as settings of dnsmasq or Unbound, and
 * the KEYDATA lines of BIND's managed-keys.bind.
 */
function fromRecords(text: string): Anchor[] {
  const anchors: Anchor[] = [];
  const written = text.split(LINE_END).map((line) => line.replace(/^\ufeff/, ''));
  const lines = written.some(recordInSetting) ? written.map(recordInSetting) : written;
  // A # starts a comment, unless it stands in a word, a string or another comment.
  const plain = lines.map((line) => withKeydataNumber(line.replace(/^(|[^;"]*?\s)#.*/, '$1')));
  readLines(plain, {
    mayBePasted: true,
    visit(record, _line, comment) {
      const keydata = record?.type === KEYDATA && readKeydata(record.data);
      if (keydata) anchors.push(fromKeydata(record.name, keydata));
      if (record?.type !== Type.DS && record?.type !== Type.DNSKEY) return;
      const state = /;;state=(\d+)/.exec(comment)?.[1] ?? '2';
      if (!TRUSTED_STATES.has(state) && !REVOKED_STATES.has(state)) return;
      const anchor = anchorOf(record.name, record.type, toRecord(record).rdata);
      anchors.push(REVOKED_STATES.has(state) ? asRevoked(anchor) : anchor);
    },
    refuse: (message) => badAnchors(anchors.length === 0 ? message + FORMATS : message),
  });
  return anchors;
}

const BIND_CLAUSE = /^((builtin-)?trust-anchors|managed-keys|trusted-keys)$/i;
const BIND_TOKEN = /"[^"]*"?|\/\*[^]*?(?:\*\/|$)|(?:#|\/\/).*|[{};]|[^\s{};"]+/g;

/** One entry of a clause: a name, in newer clauses a kind such as `initial-key`, then the data. */
function fromBindEntry([zone, ...rest]: string[]): Anchor {
  const kind = /^\d/.test(rest[0] ?? '0') ? 'static-key' : (rest.shift() as string);
  if (!/^(static|initial)-(key|ds)$/i.test(kind))
    throw badText(`${quote(kind)} is not a kind of anchor`);
  const type = /ds$/i.test(kind) ? Type.DS : Type.DNSKEY;
  return anchorOf(nameFromText(zone), type, rdataFromText(type, rest));
}

/** The anchor clauses of BIND's configuration. */
function fromBind(text: string): Anchor[] {
  const anchors: Anchor[] = [];
  let words: string[] = [];
  let start = 0;
  let inClause = false;
  for (const { 0: token, index } of text.matchAll(BIND_TOKEN)) {
    if (/^(#|\/[/*])/.test(token)) continue;
    if (!'{};'.includes(token)) {
      if (words.length === 0) start = index;
      words.push(token.replace(/["\s]/g, ''));
      continue;
    }
    const entry = words;
    if (inClause && entry.length > 0)
      anchors.push(atOffset(text, start, () => fromBindEntry(entry)));
    if (token !== ';') inClause = token === '{' && BIND_CLAUSE.test(entry[0] ?? '');
    words = [];
  }
  if (inClause) throw badAnchors('the trust-anchors clause is never closed');
  if (words.length > 0) throw badAnchors(`${quote(words.join(' '))} stands outside any clause`);
  return anchors;
}

function xmlElement(xml: string, name: string): string {
  const element = new RegExp(`<${name}\\s*>([^<]*)</${name}\\s*>`);
  const content = element.exec(xml)?.[1].replace(/\s/g, '');
  if (!content) throw badText(`the <${name}> element is missing`);
  return content;
}

function xmlTime(attributes: string, name: string): number | undefined {
  const value = new RegExp(`\\b${name}\\s*=\\s*["']([^"']*)`).exec(attributes)?.[1];
  return value === undefined ? undefined : isoTimeFromText(value.trim()) / 1000;
}

function fromKeyDigest(zone: Name, attributes: string, body: string): Anchor {
  const element = (name: string): string => xmlElement(body, name);
  const ds = ['KeyTag', 'Algorithm', 'DigestType', 'Digest'].map(element);
  const anchor = anchorOf(zone, Type.DS, rdataFromText(Type.DS, ds));
  // Where the key is given beside its digest, a key must match both (RFC 9718 section 4.1.2).
  if (body.includes('<PublicKey') && body.includes('<Flags')) {
    const key = [element('Flags'), '3', element('Algorithm'), element('PublicKey')];
    anchor.entryPoint = { ...anchor.entryPoint, rdata: rdataFromText(Type.DNSKEY, key) };
  }
  anchor.validFrom = xmlTime(attributes, 'validFrom') ?? -Infinity;
  anchor.validUntil = xmlTime(attributes, 'validUntil') ?? Infinity;
  return anchor;
}

/** IANA's root-anchors.xml (RFC 9718 section 2). */
function fromXml(source: string): Anchor[] {
  const xml = source.replace(/<!--[^]*?(?:-->|$)/g, (comment) => comment.replace(/[^\r\n]/g, ' '));
  if (!/<\/TrustAnchor\s*>/.test(xml))
    throw badAnchors(`the XML has no complete <TrustAnchor> element${FORMATS}`);
  const zone = atOffset(xml, 0, () => nameFromText(xmlElement(xml, 'Zone')));
  const digests = [...xml.matchAll(/<KeyDigest\b([^<>]*)>([^]*?)(?:<\/KeyDigest\s*>|$)/g)];
  return digests.map(({ 1: attributes, 2: body, index }) =>
    atOffset(xml, index, () => fromKeyDigest(zone, attributes, body)),
  );
}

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
  if (anchors.some(({ revoked }) => revoked))
    throw badAnchors('no usable trust anchor: every usable key has been revoked; get new anchors');
  const detail = anchors[0]
    ? `key ${anchors[0].entryPoint.keyTag} ${whyUnusable(anchors[0])}`
    : `found no trusted DS or DNSKEY record${FORMATS}`;
  throw badAnchors(`no usable trust anchor: ${detail}`);
}
