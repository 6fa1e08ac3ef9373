// The escapes of RFC 1035 section 5.1. Escaped text is printable ASCII, whatever the bytes were.
import { badText, quote } from './error.js';

const BACKSLASH = 0x5c;

/** Makes an escaper that puts a backslash before `special`, and writes `\DDD` below `lowest`. */
function escaper(special: string, lowest: number): (bytes: Uint8Array) => string {
  const spellings = Array.from({ length: 256 }, (_, byte) => {
    if (byte < lowest || byte > 0x7e) return `\\${String(byte).padStart(3, '0')}`;
    const character = String.fromCharCode(byte);
    return special.includes(character) ? `\\${character}` : character;
  });
  return (bytes) => {
    const parts: string[] = [];
    for (const byte of bytes) parts.push(spellings[byte]);
    return parts.join('');
  };
}

export const escapeLabel = escaper('."\\();@$', 0x21);
export const escapeString = escaper('"\\', 0x20);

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
