// RDATA between wire form, canonical form and presentation text, as layouts.ts describes it.
import { concat, equalBytes } from './bytes.js';
import { attempt, badText, quote } from '../errors.js';
import { name as nameField, svcParams, typeBitmap } from './fields.js';
import { LAYOUTS } from './layouts.js';
import { type Name, ROOT, lowerCase } from './name.js';
import { fromHex, toHex } from './text/encodings.js';
import { uintFromText } from './text/numbers.js';
import { tokenize } from './text/zone-lexer.js';
import { typeToText } from './types.js';

const MAX_RDATA_BYTES = 0xffff;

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
  const parts =
    layout?.includes(nameField) && lowerCase(rdata) !== rdata && splitRdata(type, rdata);
  if (!layout || !parts) return rdata;
  return concat(parts.map((part, i) => (layout[i] === nameField ? lowerCase(part) : part)));
}

/** Printable ASCII that reads back as exactly these bytes. */
export function rdataToText(type: number, rdata: Uint8Array): string {
  const layout = LAYOUTS.get(type);
  const parts = splitRdata(type, rdata);
  // Odd bytes, such as a padded bit map, have no typed spelling. Showing one would hide them.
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

/** Only lists take long to spell: a reply's bit maps can name half a million types. */
const LISTS = new Set([typeBitmap, svcParams]);
const MAX_LIST_BYTES = 8192;

/** The text of each record of a set. Where that would be out of all proportion, it is generic. */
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

/** Whether `rdataFromText` knows this form. The generic form is known for every type. */
export function isReadableRdata(type: number, tokens: readonly string[]): boolean {
  return tokens[0] === '\\#' || LAYOUTS.has(type);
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
  const rdata = concat(layout.map((field) => field.fromText(unread, origin)));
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
