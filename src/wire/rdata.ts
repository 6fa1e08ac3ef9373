// The layout of each type's RDATA, which drives decompression, canonical form and presentation text.
import * as f from './fields.js';
import { attempt, badText, quote } from '../errors.js';
import { concat, equalBytes } from './bytes.js';
import { type Name, ROOT, lowerCase } from './name.js';
import { fromHex, toHex } from './text/encodings.js';
import { uintFromText } from './text/numbers.js';
import { tokenize } from './text/zone-lexer.js';
import { Type, typeToText } from './types.js';

const MAX_RDATA_BYTES = 0xffff;

/** A type that is not here is opaque, and its text has the generic form of RFC 3597 section 5. */
// prettier-ignore
const TABLE: [types: number[], layout: f.Field[]][] = [
  [[Type.A], [f.ipv4]],
  [[Type.AAAA], [f.ipv6]],
  [[Type.NS, Type.CNAME, Type.DNAME, Type.PTR], [f.name]],
  [[Type.MD, Type.MF, Type.MB, Type.MG, Type.MR], [f.name]],
  [[Type.SOA], [f.name, f.name, f.uint32, f.period, f.period, f.period, f.period]],
  [[Type.MINFO, Type.RP], [f.name, f.name]],
  [[Type.MX, Type.AFSDB, Type.RT, Type.KX], [f.uint16, f.name]],
  [[Type.PX], [f.uint16, f.name, f.name]],
  [[Type.SRV], [f.uint16, f.uint16, f.uint16, f.name]],
  [[Type.NAPTR], [f.uint16, f.uint16, f.string, f.string, f.string, f.name]],
  [[Type.NXT], [f.name, f.hex]],
  [[Type.A6], [f.a6Suffix, f.name]],
  [[Type.HINFO], [f.string, f.string]],
  [[Type.TXT, Type.SPF, Type.AVC, Type.NINFO, Type.RESINFO, Type.WALLET], [f.strings]],
  [[Type.DS, Type.CDS, Type.DLV, Type.TA], [f.uint16, f.algorithm, f.uint8, f.hex]],
  [[Type.DNSKEY, Type.CDNSKEY, Type.KEY], [f.uint16, f.uint8, f.algorithm, f.base64]],
  [[Type.RRSIG, Type.SIG], [f.type, f.algorithm, f.uint8, f.period, f.time, f.time, f.uint16, f.name, f.base64]],
  [[Type.NSEC], [f.exactName, f.typeBitmap]],
  [[Type.NSEC3], [f.uint8, f.uint8, f.uint16, f.salt, f.hash, f.typeBitmap]],
  [[Type.NSEC3PARAM], [f.uint8, f.uint8, f.uint16, f.salt]],
  [[Type.CSYNC], [f.uint32, f.uint16, f.typeBitmap]],
  [[Type.ZONEMD], [f.uint32, f.uint8, f.uint8, f.hex]],
  [[Type.SSHFP], [f.uint8, f.uint8, f.hex]],
  [[Type.TLSA, Type.SMIMEA], [f.uint8, f.uint8, f.uint8, f.hex]],
  [[Type.DHCID, Type.OPENPGPKEY], [f.base64]],
  [[Type.SVCB, Type.HTTPS], [f.uint16, f.exactName, f.svcParams]],
  [[Type.URI], [f.uint16, f.uint16, f.longString]],
  [[Type.CAA], [f.uint8, f.word, f.longString]],
];

export const LAYOUTS: ReadonlyMap<number, readonly f.Field[]> = new Map(
  TABLE.flatMap(([types, layout]) => types.map((type) => [type, layout] as const)),
);

/** Cuts RDATA into its fields. Returns nothing if the type has no layout or the bytes do not fit. */
export function splitRdata(type: number, rdata: Uint8Array): Uint8Array[] | undefined {
  const layout = LAYOUTS.get(type);
  if (!layout) return undefined;
  const parts: Uint8Array[] = [];
  let at = 0;
  for (const field of layout) {
    const end = field.end(rdata, at);
    if (end < at || end > rdata.length) return undefined;
    parts.push(rdata.slice(at, end));
    at = end;
  }
  return at === rdata.length ? parts : undefined;
}

/** The bytes that a signature covers (RFC 4034 section 6.2). */
export function canonicalRdata(type: number, rdata: Uint8Array): Uint8Array {
  const layout = LAYOUTS.get(type);
  // Most data has no capital letter anywhere, in a name or not, and so needs no copy.
  const parts = layout?.includes(f.name) && lowerCase(rdata) !== rdata && splitRdata(type, rdata);
  if (!layout || !parts) return rdata;
  return concat(parts.map((part, i) => (layout[i] === f.name ? lowerCase(part) : part)));
}

/** Printable ASCII that reads back as exactly these bytes. */
export function rdataToText(type: number, rdata: Uint8Array): string {
  const layout = LAYOUTS.get(type);
  const parts = splitRdata(type, rdata);
  // The type's own text would hide unusual bytes, such as the padding of a bit map.
  if (!layout || !parts || layout.some((field, i) => field.isExact?.(parts[i]) === false))
    return genericText(rdata);
  const text = parts
    .map((part, i) => layout[i].toText(part))
    .join(' ')
    .trimEnd();
  const isExact = layout.every((field) => field.isExact) || readsBackAs(type, text, rdata);
  return isExact ? text : genericText(rdata);
}

/** RFC 3597 section 5. */
function genericText(rdata: Uint8Array): string {
  return `\\# ${rdata.length} ${toHex(rdata)}`.trimEnd();
}

/** These fields are slow to format: the bit maps in one reply can name half a million types. */
const LISTS = new Set([f.typeBitmap, f.svcParams]);
const MAX_LIST_BYTES = 8192;

/** The text of each record of an RRset. An RRset with huge lists gets the generic form. */
export function rrsetToText(type: number, rdatas: readonly Uint8Array[]): string[] {
  const isHuge =
    LAYOUTS.get(type)?.some((field) => LISTS.has(field)) &&
    rdatas.reduce((sum, { length }) => sum + length, 0) > MAX_LIST_BYTES;
  return rdatas.map((rdata) => (isHuge ? genericText(rdata) : rdataToText(type, rdata)));
}

function readsBackAs(type: number, text: string, rdata: Uint8Array): boolean {
  const back = attempt(() => rdataFromText(type, tokenize(text)));
  return back instanceof Uint8Array && equalBytes(back, rdata);
}

export function rdataFromText(
  type: number,
  tokens: readonly string[],
  origin: Name | null = ROOT,
): Uint8Array {
  if (tokens[0] === '\\#') return genericRdata(tokens);
  const layout = LAYOUTS.get(type);
  if (!layout)
    throw badText(`${typeToText(type)} data is read only in the generic form, \\# LENGTH HEX`);
  const unread = [...tokens];
  return checkedRdata(concat(layout.map((field) => field.fromText(unread, origin))), unread);
}

/** `unread` are the tokens that its fields have left. */
export function checkedRdata(rdata: Uint8Array, unread: readonly string[]): Uint8Array {
  if (unread.length > 0) throw badText(`${quote(unread[0])} follows the end of the record data`);
  if (rdata.length > MAX_RDATA_BYTES)
    throw badText(`the record data is longer than ${MAX_RDATA_BYTES} bytes`);
  return rdata;
}

function genericRdata([, length = '', ...digits]: readonly string[]): Uint8Array {
  const rdata = fromHex(digits.join(''));
  if (rdata.length !== uintFromText(length, 2)) {
    throw badText(`the record data has ${rdata.length} bytes, not the ${length} that it declares`);
  }
  return rdata;
}
