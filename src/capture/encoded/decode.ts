// Streams the bytes out of a capture that was written as hex or base64.
import { concat } from '../../wire/bytes.js';
import { attempt, located } from '../../errors.js';
import { splitLines } from '../../wire/text/files.js';
import type { TextHead } from '../text/head.js';
import type { IdleMeter } from '../text/idle.js';
import { createCleaner, isPrompt } from '../text/pasted.js';
import type { Decoder } from './decoder.js';
import { base64Decoder, hexDecoder, isBase64, isHex } from './digits.js';
import { isListing, listingDecoder } from './listing.js';

export interface Encoding {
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

/** The text column of a listing can look like a prompt. */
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
  idle: IdleMeter,
): AsyncGenerator<Uint8Array> {
  const [decoder, clean] = [createDecoder(), createCleaner(fenced)];
  const parts: Uint8Array[] = [];
  let number = 0;
  const lines = splitLines((pasted) => {
    number++;
    idle.spend(pasted);
    const line = clean(pasted);
    if (holdsDigits(line)) parts.push(decoder.line(line));
  });
  function step(read: () => void): Uint8Array {
    const error = attempt(read);
    if (error) throw located(error, 'bad-capture', `line ${number}`);
    return concat(parts.splice(0));
  }
  for await (const chunk of chunks) yield step(() => lines.push(chunk));
  yield step(() => {
    lines.end();
    parts.push(decoder.end());
  });
}
