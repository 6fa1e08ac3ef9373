// The encodings of RFC 4648 that DNS text uses. Decoding is strict.
import { fromLatin1, toLatin1 } from '../bytes.js';
import { badText, quote } from '../../errors.js';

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
