// Decodes gzip, hex, base64, and the hex listings of xxd, hexdump, od and Wireshark.
import { type ErrorCode, RealmproofError, quote } from '../errors.js';
import { NO_BYTES, concat, toLatin1 } from '../wire/bytes.js';
import { fromBase64, fromHex } from '../wire/text/encodings.js';
import { splitLines } from '../wire/text/files.js';
import { CAPTURE_LIMITS, type FillerLimit, badCapture, checkLimit, readAt } from './parser.js';
import { type TextHead, createCleaner, isPrompt } from './text/pasted.js';

/** Turns text that spells bytes back into them, a line at a time. */
interface Decoder {
  line(text: string): Uint8Array;
  /** Returns the bytes that are still buffered. */
  end(): Uint8Array;
}

/** A DNS header takes this many hex digits. Anything shorter is more likely a word. */
const MIN_DIGITS = 24;

/** `drill -w` ends each line with a comment. */
function hexDigits(line: string): string {
  return line.split(/[;#]/, 1)[0].replace(/\b0x|\\x|[\s:,-]/gi, '');
}

function isHex(lines: readonly string[]): boolean {
  // The IPv6 addresses that dig +short prints would pass for hex.
  if (lines.every((line) => /^(?=.*:[\da-f]{3}|.*::)[\da-f:]{3,39}$/.test(line.slice(0, 40))))
    return false;
  const digits = lines.map(hexDigits).join('');
  return digits.length >= MIN_DIGITS && !/[^\da-f]/i.test(digits);
}

function hexDecoder(): Decoder {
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

/** Prose consists of base64 digits too, but its words are short and vary in length. */
function isBase64(lines: readonly string[]): boolean {
  const text = lines.join(' ').trim();
  const words = text.split(/\s+/);
  const { length } = words[0];
  const isRegular = length % 4 === 0 && words.slice(0, -1).every((word) => word.length === length);
  return text.length >= MIN_DIGITS && !/[^\w+/=\s-]/.test(text) && (length >= 16 || isRegular);
}

/** Reads both alphabets of RFC 4648, with or without padding. Padding may end each of many parts. */
function base64Decoder(): Decoder {
  let pending = '';
  function flush(): Uint8Array {
    if (pending.length % 4 === 1) throw badCapture('the base64 has lost a digit');
    const bytes = fromBase64(pending.padEnd(Math.ceil(pending.length / 4) * 4, '='));
    pending = '';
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
        pending += part;
      }
      parts.push(fromBase64(pending.slice(0, pending.length & ~3)));
      pending = pending.slice(pending.length & ~3);
      return concat(parts);
    },
    end: flush,
  };
}

const ROW = /^(?:0x)?([\da-f]{4,16})(:?)(?:\s+(\S.*))?$/is;

/** Plain hex can start with zeros too, but then its groups are all of one length. */
function isListing([first]: readonly string[]): boolean {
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

function listingDecoder(): Decoder {
  // A row is buffered until the next offset shows how many of its bytes are data.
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
    repeated += length;
    checkLimit(repeated, CAPTURE_LIMITS.repeatedBytes, 'the rows left out at "*" are');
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
      if (isFirst) {
        start = 0;
        radix = undefined;
      }
      repeats = false;
      row = rest ? rowBytes(rest, colon !== '') : NO_BYTES;
      return bytes;
    },
    end: () => row,
  };
}

interface Encoding {
  name: string;
  fits: (lines: readonly string[]) => boolean;
  createDecoder: () => Decoder;
}

/** Hex digits are base64 digits too, so hex comes first. */
const ENCODINGS: Encoding[] = [
  { name: 'hex listing', fits: isListing, createDecoder: listingDecoder },
  { name: 'hex', fits: isHex, createDecoder: hexDecoder },
  { name: 'base64', fits: isBase64, createDecoder: base64Decoder },
];

/** A row of a listing is tested first, since its text column can look like a prompt. */
function holdsDigits(line: string): boolean {
  if (/^\s*(?:$|[;#]|-----[A-Z])/.test(line)) return false;
  return /^\s*(?:0x)?[\da-f]{4,16}:?\s+[\da-f]{2}/i.test(line) || !isPrompt(line);
}

export function encodingOf(head: TextHead): Encoding | undefined {
  const lines = head.lines.filter(holdsDigits);
  return lines.length > 0 ? ENCODINGS.find(({ fits }) => fits(lines)) : undefined;
}

export async function* decode(
  chunks: AsyncIterable<Uint8Array>,
  { createDecoder }: Encoding,
  { fenced }: TextHead,
  filler: FillerLimit,
): AsyncGenerator<Uint8Array> {
  const decoder = createDecoder();
  const clean = createCleaner(fenced);
  const parts: Uint8Array[] = [];
  let number = 0;
  const lines = splitLines((pasted) => {
    number++;
    filler.count(pasted);
    const line = clean(pasted);
    if (holdsDigits(line)) parts.push(decoder.line(line));
  });
  function step(read: () => void): Uint8Array {
    readAt(() => `line ${number}`, read);
    return concat(parts.splice(0));
  }
  for await (const chunk of chunks) yield step(() => lines.push(chunk));
  yield step(() => {
    lines.end();
    parts.push(decoder.end());
  });
}

/** Decompresses gzip. Data that is cut short gives what it holds, and its parser notices the cut. */
export function gunzip(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  return (globalThis.process?.getBuiltinModule?.('node:zlib') ? byZlib : byStream)(chunks, code);
}

/** A browser does not tell data that is cut short from data that is damaged. */
async function* byStream(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  const { readable, writable } = new DecompressionStream('gzip');
  const reader = readable.getReader();
  const writer = writable.getWriter();
  async function feed(): Promise<void> {
    for await (const chunk of chunks) await writer.write(chunk as BufferSource);
    await writer.close();
  }
  // Aborting the writer hands an error of the input to the reader below.
  feed().catch((error: unknown) => writer.abort(error).catch(() => undefined));
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    throw new RealmproofError(code, `the gzip data is damaged (${error.message})`);
  } finally {
    reader.cancel().catch(() => undefined);
  }
}

async function* byZlib(
  chunks: AsyncIterable<Uint8Array>,
  code: ErrorCode,
): AsyncGenerator<Uint8Array> {
  const { createGunzip, constants } = process.getBuiltinModule('node:zlib');
  const { pipeline } = process.getBuiltinModule('node:stream');
  const stream = createGunzip({ finishFlush: constants.Z_SYNC_FLUSH, chunkSize: 1 << 16 });
  try {
    // An error reaches the loop over the stream, so the callback has nothing to do.
    yield* pipeline(chunks, stream, () => undefined);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith('Z_')) throw error;
    const detail = `the gzip data is damaged (${(error as Error).message})`;
    throw new RealmproofError(code, `near byte ${stream.bytesWritten}: ${detail}`);
  }
}
