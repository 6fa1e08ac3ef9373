// Bytes spelt as a run of hex or base64 digits, wrapped anywhere.
import { NO_BYTES, concat } from '../../wire/bytes.js';
import { quote } from '../../errors.js';
import { fromBase64, fromHex } from '../../wire/text/encodings.js';
import { badCapture } from '../parser.js';
import type { Decoder } from './decoder.js';

/** Those of a DNS header in hex. Anything shorter is more likely a word. */
const LEAST_DIGITS = 24;

/** `drill -w` ends each line with a comment. */
function hexDigits(line: string): string {
  return line.split(/[;#]/, 1)[0].replace(/\b0x|\\x|[\s:,-]/gi, '');
}

export function isHex(lines: readonly string[]): boolean {
  // IPv6 addresses, as +short prints them.
  if (lines.every((line) => /^(?=.*:[\da-f]{3}|.*::)[\da-f:]{3,39}$/.test(line.slice(0, 40))))
    return false;
  const digits = lines.map(hexDigits).join('');
  return digits.length >= LEAST_DIGITS && !/[^\da-f]/i.test(digits);
}

export function hexDecoder(): Decoder {
  let odd = '';
  return {
    line(text) {
      const digits = odd + hexDigits(text);
      const stray = /[^\da-f]/i.exec(digits);
      if (stray) throw badCapture(`${quote(stray[0])} is not a hex digit`);
      odd = digits.slice(digits.length & ~1);
      return fromHex(digits.slice(0, digits.length & ~1));
    },
    end() {
      if (odd) throw badCapture('the hex has an odd number of digits, so one is lost');
      return NO_BYTES;
    },
  };
}

/** Words of prose are base64 digits too, but they are short and of no one length. */
export function isBase64(lines: readonly string[]): boolean {
  const text = lines.join(' ').trim();
  const words = text.split(/\s+/);
  const { length } = words[0];
  const isRegular = length % 4 === 0 && words.slice(0, -1).every((word) => word.length === length);
  return text.length >= LEAST_DIGITS && !/[^\w+/=\s-]/.test(text) && (length >= 16 || isRegular);
}

/** Reads both alphabets of RFC 4648, with or without padding. Padding may end each of many parts. */
export function base64Decoder(): Decoder {
  let held = '';
  function flush(): Uint8Array {
    if (held.length % 4 === 1) throw badCapture('the base64 has lost a digit');
    const bytes = fromBase64(held.padEnd(Math.ceil(held.length / 4) * 4, '='));
    held = '';
    return bytes;
  }
  return {
    line(text) {
      const digits = text.replace(/\s+/g, '').replaceAll('-', '+').replaceAll('_', '/');
      const stray = /[^A-Za-z\d+/=]/.exec(digits);
      if (stray) throw badCapture(`${quote(stray[0])} is not a base64 digit`);
      const parts: Uint8Array[] = [];
      for (const [i, part] of digits.split(/=+/).entries()) {
        if (i > 0) parts.push(flush());
        held += part;
      }
      parts.push(fromBase64(held.slice(0, held.length & ~3)));
      held = held.slice(held.length & ~3);
      return concat(parts);
    },
    end: flush,
  };
}
