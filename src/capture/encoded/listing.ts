// Hex listings with an offset before each row: those of xxd, hexdump, od and Wireshark.
import { NO_BYTES, concat, toLatin1 } from '../../wire/bytes.js';
import { quote } from '../../errors.js';
import { fromHex } from '../../wire/text/encodings.js';
import { CAPTURE_LIMITS, badCapture } from '../parser.js';
import type { Decoder } from './decoder.js';

const ROW = /^(?:0x)?([\da-f]{4,16})(:?)(?:\s+(\S.*))?$/is;

/** Plain hex can start with zeros too, but then its groups are all of one length. */
export function isListing([first]: readonly string[]): boolean {
  const [, offset, colon, group] = /^\s*(?:0x)?(0{4,16})(:?)\s+([\da-f]{2,})\b/i.exec(first) ?? [];
  return offset !== undefined && (colon !== '' || group.length < offset.length);
}

function rowBytes(text: string, isXxd: boolean): Uint8Array {
  const isWords = /^[\da-f]{4}/i.test(text);
  const [digits] = text.split(isXxd ? / {2}/ : isWords ? /[|>]/ : / {3}|[|>]/, 1);
  const groups = digits.trim().split(/\s+/);
  if (groups[0].length === 3 || groups[0].length === 6)
    throw badCapture('an octal listing is not read: run xxd FILE, or give the file itself');
  // With no colon, longer groups are the little-endian words of hexdump and od -x.
  const swapped = (): Uint8Array => concat(groups.map((group) => fromHex(group).reverse()));
  if (!isXxd) return swapped();
  const bytes = fromHex(groups.join(''));
  const isShown = (row: Uint8Array): boolean =>
    text.endsWith(toLatin1(row).replace(/[^ -~]/g, '.'));
  if (groups[0].length > 2 && !isShown(bytes) && isShown(swapped()))
    throw badCapture('the listing of xxd -e is not read: run xxd without -e');
  return bytes;
}

export function listingDecoder(): Decoder {
  // A row is held until the next offset says how much of it counts.
  let row = NO_BYTES;
  let start = 0;
  let radix: number | undefined;
  let repeats = false;
  let repeated = 0;

  function upTo(offset: string): Uint8Array {
    const fits = (base: number): boolean => {
      const length = parseInt(offset, base) - start;
      // The last word of an odd number of bytes is padded.
      return repeats
        ? length > 0 && length % row.length === 0
        : length === row.length || length === row.length - 1;
    };
    radix ??= [16, 8, 10].find(fits);
    if (radix === undefined || !fits(radix))
      throw badCapture(`the offset ${offset} does not follow the row before it, so a row is lost`);
    const length = parseInt(offset, radix) - start;
    start += length;
    if (!repeats) return row.subarray(0, length);
    if ((repeated += length) > CAPTURE_LIMITS.repeatedBytes)
      throw badCapture(
        `the rows left out at "*" are over the limit of ${CAPTURE_LIMITS.repeatedBytes >> 20} MiB`,
      );
    return new Uint8Array(length).map((_, i) => row[i % row.length]);
  }

  return {
    line(text) {
      const line = text.trim();
      if (line === '*') {
        repeats = true;
        return NO_BYTES;
      }
      const [, offset, colon, rest] = ROW.exec(line) ?? [];
      if (!offset) throw badCapture(`${quote(line)} is not a row of a hex listing`);
      // Each of several listings starts at zero.
      const isFirst = !/[^0]/.test(offset);
      const bytes = isFirst ? row : upTo(offset);
      if (isFirst) [start, radix] = [0, undefined];
      repeats = false;
      row = rest ? rowBytes(rest, colon !== '') : NO_BYTES;
      return bytes;
    },
    end: () => row,
  };
}
