// Reads a zone file as BIND does, with $INCLUDE and $GENERATE, as a stream of records.
import { gunzip } from '../../capture/encoded.js';
import { LINE_COST, withHead } from '../../capture/parser.js';
import { ARCHIVES, whyBinaryIsUnread } from '../../capture/unread-formats.js';
import { RealmproofError, attempt, badText, located, quote } from '../../errors.js';
import { toLatin1 } from '../../wire/bytes.js';
import { unquoteString } from '../../wire/text/encodings.js';
import { type Content, chunksOf, decodeText, splitLines } from '../../wire/text/files.js';
import { nameFromText } from '../../wire/text/names.js';
import { isToolBanner, withAsciiNames } from '../../wire/text/unicode-names.js';
import { type ZoneEntry, createLexer } from '../../wire/text/zone-lexer.js';
import { Type } from '../../wire/types.js';
import { type DialectState, type ZoneRecord, readZoneEntry } from './dialects.js';

const MIB = 1 << 20;

/** These limit the work that a small zone file can cause. Each total spans all included files. */
const ZONE_FILE_LIMITS = {
  generated: [2_000_000, '$GENERATE goes over the limit of 2,000,000 records in all'],
  generatedText: [128 * MIB, '$GENERATE goes over the limit of 128 MiB of text in all'],
  includes: [20_000, '$INCLUDE goes over the limit of 20,000 files in all'],
  includedAgain: [8 * MIB, '$INCLUDE goes over the limit of 8 MiB of files that are read again'],
  entries: [10_000_000, 'the zone goes over the limit of 10,000,000 names and TXT records'],
  filler: [64 * MIB, 'text that holds no record goes over the limit of 2 million lines or 64 MiB'],
} as const;

/** Each record may have this many characters of comments and layout that do not count as filler. */
const RECORD_ALLOWANCE = 2048;

/** Adds to a total, and refuses the zone once that is over its limit. No total goes below zero. */
type CountWork = (total: keyof typeof ZONE_FILE_LIMITS, amount: number) => void;

export function createWorkCounter(): CountWork {
  const totals: Record<string, number> = {};
  return (total, amount) => {
    totals[total] = Math.max(0, (totals[total] ?? 0) + amount);
    if (totals[total] > ZONE_FILE_LIMITS[total][0]) throw badText(ZONE_FILE_LIMITS[total][1]);
  };
}

export interface Place {
  line: number;
  /** Set for a line in an included file. */
  file?: string;
}

export interface ZoneReader {
  onRecord(record: ZoneRecord, place: Place, comment: string): void;
  /** Opens the file of an $INCLUDE line. */
  include?: (path: string) => Content;
  countWork: CountWork;
  /** The fingerprints of the files included so far. */
  seen: Set<number>;
}

const MAX_INCLUDE_DEPTH = 10;

/** Identifies a file by a hash of its first chunk, since one file can have many paths. */
function fingerprint(head: Uint8Array): number {
  return head.reduce((hash, byte) => (hash * 263 + byte + 1) % 17_592_186_044_399, 0);
}

function directiveOf({ tokens: [first] }: ZoneEntry): string {
  return first.startsWith('$') ? first.toUpperCase() : '';
}

export async function readZoneFile(
  content: Content,
  state: DialectState,
  reader: ZoneReader,
  files: readonly string[],
): Promise<void> {
  const file = files.at(-1);
  const { countWork, seen } = reader;
  const lexer = createLexer();
  const entries: ZoneEntry[] = [];
  let isFromTool = false;
  let hasEntries = false;
  const lines = splitLines((text) => {
    const entry = lexer.read(text);
    countWork('filler', text.length + LINE_COST);
    // A banner counts only before the first entry. Further down, it is part of a paste into a zone file.
    isFromTool ||= !hasEntries && isToolBanner(text);
    if (!entry?.tokens.length) return;
    hasEntries = true;
    entries.push(entry);
    if (!directiveOf(entry))
      countWork(
        'filler',
        -entry.tokens.reduce((sum, token) => sum + token.length, RECORD_ALLOWANCE),
      );
  });
  const atLine = (error: unknown, line: number): unknown =>
    located(error, 'bad-text', `${file ? `${quote(file)} ` : ''}line ${line}`);

  function add(entry: ZoneEntry): void {
    const record = readZoneEntry(isFromTool ? withAsciiNames(entry) : entry, state);
    if (record?.type === Type.SOA) state.origin ??= record.name;
    if (record) reader.onRecord(record, { line: entry.line, file }, entry.comment);
  }

  async function include([, name = '', origin]: readonly string[]): Promise<void> {
    const path = new TextDecoder().decode(unquoteString(name));
    if (!reader.include) throw badText('$INCLUDE needs the `include` option');
    if (files.length >= MAX_INCLUDE_DEPTH || files.includes(path))
      throw badText(`$INCLUDE of ${quote(path)} nests too deep`);
    countWork('includes', 1);
    // An included file does not change the origin of its parent (RFC 1035 section 5.1).
    const inner = { ...state, origin: origin ? nameFromText(origin, state.origin) : state.origin };
    await readZoneFile(reader.include(path), inner, reader, [...files, path]);
  }

  async function readEntries(read: () => void): Promise<void> {
    const lexError = attempt(read);
    const batch = entries.splice(0);
    let line = 0;
    try {
      // Every $GENERATE is counted before any is expanded, so that too many are refused at once.
      const generated = batch.map((entry) => {
        line = entry.line;
        return directiveOf(entry) === '$GENERATE' ? generate(entry, countWork) : undefined;
      });
      for (const [i, entry] of batch.entries()) {
        line = entry.line;
        if (directiveOf(entry) === '$INCLUDE') await include(entry.tokens);
        else for (const one of generated[i] ?? [entry]) add(one);
      }
    } catch (error) {
      throw atLine(error, line);
    }
    if (lexError instanceof RealmproofError) throw atLine(lexError, lexer.line);
  }

  let isRepeat: boolean | undefined;
  for await (const chunk of zoneChunks(content, file)) {
    if (file !== undefined && isRepeat === undefined) {
      const hash = fingerprint(chunk);
      isRepeat = seen.has(hash);
      seen.add(hash);
    }
    if (isRepeat) countWork('includedAgain', chunk.length);
    await readEntries(() => lines.push(chunk));
  }
  await readEntries(() => {
    lines.end();
    lexer.end();
  });
}

/** Puts the counter of $GENERATE in place of each `$` or `${offset,width,base}`. */
function substitute(template: string, counter: number): string {
  return template.replace(
    /\\.|\$\$|\$(?:\{([+-]?\d+)(?:,(\d{1,3}))?(?:,([doxXnN]))?\})?/g,
    (match, offset = 0, width = 0, base = 'd') => {
      if (match === '$$' || match.startsWith('\\')) return match === '$$' ? '\\$' : match;
      const digits = (counter + Number(offset)).toString(base === 'd' ? 10 : base === 'o' ? 8 : 16);
      const nibbles = (): string =>
        digits
          .padStart(Math.ceil(width / 2), '0')
          .split('')
          .reverse()
          .join('.');
      const text = /n/i.test(base) ? nibbles() : digits.padStart(Number(width), '0');
      return /[XN]/.test(base) ? text.toUpperCase() : text;
    },
  );
}

/** Counts the records against the limits at once, and makes them only when they are asked for. */
function generate(
  { tokens: [, range = '', ...fields], line }: ZoneEntry,
  countWork: CountWork,
): Iterable<ZoneEntry> {
  const match = /^(\d{1,10})-(\d{1,10})(?:\/([1-9]\d{0,9}))?$/.exec(range);
  const first = Number(match?.[1]);
  const last = Number(match?.[2]);
  const step = Number(match?.[3] ?? 1);
  const count = Math.floor((last - first) / step) + 1;
  if (!(count > 0) || fields.length < 3)
    throw badText('$GENERATE needs a range, such as 1-20, then an owner, a type and data');
  // Quotes round the data hold its fields together.
  const data = (fields.pop() as string).replace(/^"(.*)"$/, '$1').replaceAll('\\"', '"');
  const template = [...fields, data].join(' ');
  countWork('generated', count);
  countWork('generatedText', count * Math.max(template.length, substitute(template, last).length));

  function* entries(): Generator<ZoneEntry> {
    const lexer = createLexer();
    for (let counter = first; counter <= last; counter += step) {
      const entry = lexer.read(substitute(template, counter));
      if (!entry) throw badText('$GENERATE has a parenthesis that is never closed');
      entry.line = line;
      if (entry.tokens.length > 0) yield entry;
    }
  }
  return entries();
}

const GZIP = '\x1f\x8b';

// prettier-ignore
const BY_MAGIC = [
  ['\0\0\0\x02', "it is a binary zone in BIND's raw format; convert it with named-compilezone -f raw -F text -o - ZONE FILE"],
  ['\0\0\0\x03', "it is a binary zone in BIND's map format; convert it with named-compilezone -f map -F text"],
  [';BIND LOG', "it is BIND's binary journal; merge it with rndc sync, and check the zone file"],
  [GZIP, 'it is packed with gzip twice; unpack it first, with gzip -dc'],
];

function whyNoZoneText(head: Uint8Array): string | undefined {
  const start = toLatin1(head.subarray(0, 16));
  const known =
    BY_MAGIC.find(([magic]) => start.startsWith(magic))?.[1] ?? whyBinaryIsUnread(head, ARCHIVES);
  if (known) return known;
  const text = decodeText(head.subarray(0, 1024));
  const advice = 'and no zone text; export the zone as text, or use dig AXFR';
  if (text.includes('\0')) return `it is a binary file, ${advice}`;
  return /^\s*[{[<]/.test(text) ? `it is JSON or XML, ${advice}` : undefined;
}

async function* unpacked(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let packed = 0;
  let size = 0;
  /** The last four bytes, in which gzip states its last member's size (RFC 1952 section 2.3). */
  let stated = 0;
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      packed += chunk.length;
      for (const byte of chunk.subarray(-4)) stated = ((stated >>> 8) | (byte << 24)) >>> 0;
      yield chunk;
    }
  }
  for await (const chunk of gunzip(measured(), 'bad-text')) {
    size += chunk.length;
    // Real zones compress 5 to 40 times. Only pure repetition nears gzip's maximum of 1,000.
    if (size > 4 << 20 && size > 200 * packed)
      throw badText('the gzip data goes over the limit of 200 times its own size; unpack it first');
    yield chunk;
  }
  // Zone text has no end mark, so half a zone would otherwise pass for the whole.
  if (stated > size) throw badText('the gzip data is cut short, or has other bytes after it');
}

/** Unpacks a zone file if it is gzipped, and refuses other formats with what to run instead. */
async function* zoneChunks(
  content: Content,
  file?: string,
  mayBeGzip = true,
): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(content);
  try {
    const { done, value: head } = await chunks.next();
    if (done) return;
    if (mayBeGzip && toLatin1(head.subarray(0, 2)) === GZIP)
      return yield* zoneChunks(unpacked(withHead(head, chunks)), undefined, false);
    const detail = whyNoZoneText(head);
    if (detail) throw badText(detail);
    yield* withHead(head, chunks);
  } catch (error) {
    throw file ? located(error, 'bad-text', quote(file)) : error;
  } finally {
    await chunks.return(undefined);
  }
}
