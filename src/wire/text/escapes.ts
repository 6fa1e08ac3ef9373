// The escapes of RFC 1035 section 5.1. Escaped text is printable ASCII, whatever the bytes were.
import { toLatin1 } from '../bytes.js';
import { badText, quote } from '../../errors.js';

const BACKSLASH = 0x5c;

/** Each byte as text: with a backslash before `special`, and as `\DDD` below `lowest`. */
function spellings(special: string, lowest: number): string[] {
  return Array.from({ length: 256 }, (_, byte) => {
    if (byte < lowest || byte > 0x7e) return `\\${String(byte).padStart(3, '0')}`;
    const character = String.fromCharCode(byte);
    return special.includes(character) ? `\\${character}` : character;
  });
}

const IN_LABEL = spellings('."\\();@$', 0x21);
const IN_STRING = spellings('"\\', 0x20);

export function escapeLabel(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => IN_LABEL[byte]).join('');
}

export function escapeString(bytes: Uint8Array): string {
  return toLatin1(bytes).replace(/[^ !#-[\]-~]/g, (byte) => IN_STRING[byte.charCodeAt(0)]);
}

/**
 * Escapes pieces that each follow their length, and joins them. It makes no object for a piece, as
 * one reply can hold half a million.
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
    else if (text.charCodeAt(at) === BACKSLASH) at = readEscape(text, at, part);
    else at = readCharacter(text, at, part);
  }
  return parts;
}

/** The bytes of a character string, with or without its quotes. */
export function unquoteString(token: string): Uint8Array {
  const inner = token.length > 1 && token.startsWith('"') ? token.slice(1, -1) : token;
  return new Uint8Array(unescapeSplit(inner, '')[0]);
}
