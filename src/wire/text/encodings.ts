// Bytes as text: the encodings of RFC 4648 and the escapes of RFC 1035 section 5.1. The text is
// printable ASCII, whatever the bytes were, and decoding is strict.
import { badText, quote } from '../../errors.js';
import { fromLatin1, toLatin1 } from '../bytes.js';

const HEX_DIGITS = fromLatin1('0123456789ABCDEF');

export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    digits[2 * i] = HEX_DIGITS[bytes[i] >> 4];
    digits[2 * i + 1] = HEX_DIGITS[bytes[i] & 15];
  }
  return toLatin1(digits);
}

export function fromHex(text: string): Uint8Array {
  if (text.length % 2 !== 0 || /[^0-9a-f]/i.test(text)) {
    throw badText(`${quote(text)} is not an even number of hexadecimal digits`);
  }
  const bytes = new Uint8Array(text.length / 2);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(text.slice(2 * i, 2 * i + 2), 16);
  return bytes;
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(toLatin1(bytes));
}

export function fromBase64(text: string): Uint8Array {
  if (text.length % 4 !== 0 || !/^[A-Za-z0-9+/]*={0,2}$/.test(text)) {
    throw badText(`${quote(text)} is not base64`);
  }
  return fromLatin1(atob(text));
}

const BASE32_HEX = '0123456789ABCDEFGHIJKLMNOPQRSTUV';

/** Base 32 with the extended hex alphabet and no padding (RFC 5155 section 3.3). */
export function toBase32Hex(bytes: Uint8Array): string {
  let text = '';
  for (let bit = 0; bit < bytes.length * 8; bit += 5) {
    const window = (bytes[bit >> 3] << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    text += BASE32_HEX[(window >> (11 - (bit & 7))) & 31];
  }
  return text;
}

/** Returns nothing for text that `toBase32Hex` cannot have written, letter case aside. */
export function fromBase32Hex(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array((text.length * 5) >> 3);
  let pending = 0;
  let bits = 0;
  let at = 0;
  for (const digit of text) {
    const value = parseInt(digit, 32);
    if (Number.isNaN(value)) return undefined;
    pending = (pending << 5) | value;
    bits += 5;
    if (bits >= 8) {
      bits -= 8;
      bytes[at++] = pending >> bits;
      pending &= (1 << bits) - 1;
    }
  }
  return bits < 5 && pending === 0 ? bytes : undefined;
}

/** Each byte as text: with a backslash before `special`, and as `\DDD` below `lowest`. */
function escapeTable(special: string, lowest: number): string[] {
  return Array.from({ length: 256 }, (_, byte) => {
    if (byte < lowest || byte > 0x7e) return `\\${String(byte).padStart(3, '0')}`;
    const character = String.fromCharCode(byte);
    return special.includes(character) ? `\\${character}` : character;
  });
}

const IN_LABEL = escapeTable('."\\();@$', 0x21);
const IN_STRING = escapeTable('"\\', 0x20);

export function escapeLabel(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => IN_LABEL[byte]).join('');
}

export function escapeString(bytes: Uint8Array): string {
  return toLatin1(bytes).replace(/[^ !#-[\]-~]/g, (byte) => IN_STRING[byte.charCodeAt(0)]);
}

/**
 * Escapes and joins length-prefixed labels or strings. It allocates nothing for each, since one
 * reply can hold half a million.
 */
function joinPieces(bytes: Uint8Array, end: number, table: string[], separator: string): string {
  const codes: number[] = [];
  for (let at = 0, next = 0; at < end; at++) {
    const text = at < next ? table[bytes[at]] : at > 0 ? separator : '';
    if (at === next) next += 1 + bytes[at];
    for (let i = 0; i < text.length; i++) codes.push(text.charCodeAt(i));
  }
  return toLatin1(codes);
}

/** A name in wire form, with no final dot. */
export function escapeLabels(name: Uint8Array): string {
  return joinPieces(name, name.length - 1, IN_LABEL, '.');
}

/** The character strings of a TXT record. */
export function quoteStrings(rdata: Uint8Array): string {
  return `"${joinPieces(rdata, rdata.length, IN_STRING, '" "')}"`;
}

export function quoteString(bytes: Uint8Array): string {
  return `"${escapeString(bytes)}"`;
}

/** Reads one escape that starts at `at`, into `into`. Returns the offset of its last character. */
function readEscape(text: string, at: number, into: number[]): number {
  const digits = /^\d{1,3}/.exec(text.slice(at + 1, at + 4))?.[0];
  if (digits === undefined) {
    if (at + 1 === text.length) throw badText(`${quote(text)} ends in a backslash`);
    return readCharacter(text, at + 1, into);
  }
  if (digits.length < 3 || Number(digits) > 255) {
    throw badText(`${quote(text)} has a bad escape; write \\000 to \\255`);
  }
  into.push(Number(digits));
  return at + 3;
}

function readCharacter(text: string, at: number, into: number[]): number {
  const code = text.codePointAt(at) as number;
  if (code < 0x80) into.push(code);
  else into.push(...new TextEncoder().encode(String.fromCodePoint(code)));
  return code > 0xffff ? at + 1 : at;
}

/** Undoes escapes, and splits at each `separator` that is not escaped. Non-ASCII is UTF-8. */
export function unescapeSplit(text: string, separator: string): number[][] {
  let part: number[] = [];
  const parts = [part];
  for (let at = 0; at < text.length; at++) {
    if (text[at] === separator) parts.push((part = []));
    else if (text[at] === '\\') at = readEscape(text, at, part);
    else at = readCharacter(text, at, part);
  }
  return parts;
}

/** The bytes of a character string, with or without its quotes. */
export function unquoteString(token: string): Uint8Array {
  const inner = token.length > 1 && token.startsWith('"') ? token.slice(1, -1) : token;
  return new Uint8Array(unescapeSplit(inner, '')[0]);
}
