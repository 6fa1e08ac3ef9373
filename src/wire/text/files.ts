// Text files as editors and shells save them: UTF-8 or UTF-16, with or without a byte-order
// mark, and with any kind of line end.
import { badOption } from '../../errors.js';
import { concat, isBytes } from '../bytes.js';
import { MAX_ENTRY_CHARACTERS } from './zone-lexer.js';

/** A file's content: whole, or in chunks from a stream. */
export type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

export const LINE_END = /\r{0,2}\n|\r/;

/** These files start with ASCII, so zero bytes reveal UTF-16 that has no byte-order mark. */
function detectEncoding([a, b, c, d]: Uint8Array): string {
  if ((a === 0xff && b === 0xfe) || (a > 0 && b === 0 && c > 0 && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b > 0 && c === 0 && d > 0)) return 'utf-16be';
  return 'utf-8';
}

/** Decodes a text file: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(content: string | Uint8Array): string {
  const text =
    typeof content === 'string'
      ? content
      : new TextDecoder(detectEncoding(content)).decode(content);
  return text.replace(/^\ufeff+/, '');
}

const CHUNK_BYTES = 1 << 16;

function streamOf(content: Content): Iterable<unknown> | AsyncIterable<unknown> {
  if (typeof content === 'string') return [new TextEncoder().encode(content)];
  if (isBytes(content)) return [content];
  if (Symbol.asyncIterator in Object(content) || Symbol.iterator in Object(content)) return content;
  throw badOption("a file's content must be text, bytes or a stream of bytes");
}

/** Yields chunks of at most 64 KiB. The first is full, unless the content is shorter. */
export async function* chunksOf(content: Content): AsyncGenerator<Uint8Array> {
  let head: Uint8Array[] | undefined = [];
  let size = 0;
  for await (const chunk of streamOf(content)) {
    if (!isBytes(chunk)) throw badOption('a stream must give bytes, so set no encoding on it');
    head?.push(chunk);
    size += chunk.length;
    if (size < CHUNK_BYTES) continue;
    // A plain view, since `slice` on a Node Buffer does not copy.
    const bytes =
      head && head.length > 1
        ? concat(head)
        : new Uint8Array(chunk.buffer, chunk.byteOffset, chunk.length);
    head = undefined;
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES)
      yield bytes.subarray(at, at + CHUNK_BYTES);
  }
  if (head && size > 0) yield concat(head);
}

export interface LineSplitter {
  push(chunk: Uint8Array): void;
  end(): void;
}

/** Hands each line to `onLine`. Only a last line with no line end is `unfinished`. */
export function splitLines(onLine: (line: string, unfinished: boolean) => void): LineSplitter {
  let decoder: TextDecoder | undefined;
  let pending = '';
  const emit = (line: string, unfinished: boolean): void =>
    // Files joined with `cat` have a byte-order mark in the middle.
    onLine(line.startsWith('\ufeff') ? line.slice(1) : line, unfinished);
  return {
    push(chunk) {
      decoder ??= new TextDecoder(detectEncoding(chunk));
      const text = pending + decoder.decode(chunk, { stream: true });
      // A final CR may be the first half of CRLF.
      const held = text.endsWith('\r') ? '\r' : '';
      const lines = text.slice(0, text.length - held.length).split(LINE_END);
      pending = (lines.pop() as string) + held;
      for (const line of lines) emit(line, false);
      // Pass an overlong line on, for the lexer to refuse, so that it cannot fill memory here.
      if (pending.length > MAX_ENTRY_CHARACTERS) {
        emit(pending, false);
        pending = '';
      }
    },
    end() {
      if (pending !== '') emit(pending, !pending.endsWith('\r'));
    },
  };
}
