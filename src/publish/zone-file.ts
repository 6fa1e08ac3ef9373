// Reads a zone file as BIND does, with $INCLUDE and $GENERATE, as a stream of records.
import { LINE_COST } from '../capture/parser.js';
import { RealmproofError, attempt, badText, located, quote } from '../errors.js';
import type { Name } from '../wire/name.js';
import { unquoteString } from '../wire/text/escapes.js';
import { type Content, splitLines } from '../wire/text/files.js';
import { nameFromText } from '../wire/text/names.js';
import { type Entry, createLexer } from '../wire/text/zone-lexer.js';
import { Type } from '../wire/types.js';
import { zoneChunks } from './zone-bytes.js';
import { type DialectState, type ZoneRecord, readZoneEntry } from './zone-dialects.js';

const MIB = 1 << 20;

/** These limit the work that a small zone file can cause. Each total spans all included files. */
const LIMITS = {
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
type CountWork = (total: keyof typeof LIMITS, amount: number) => void;

export function createWorkCounter(): CountWork {
  const totals = {
    generated: 0,
    generatedText: 0,
    includes: 0,
    includedAgain: 0,
    entries: 0,
    filler: 0,
  };
  return (total, amount) => {
    totals[total] = Math.max(0, totals[total] + amount);
    if (totals[total] > LIMITS[total][0]) throw badText(LIMITS[total][1]);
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
}

const MAX_INCLUDE_DEPTH = 10;

/** The reader that a zone file shares with the files that it includes. */
interface IncludeReader extends ZoneReader {
  /** The fingerprints of the files included so far. */
  seen: Set<number>;
}

/** Identifies a file by a hash of its first chunk, since one file can have many paths. */
function fingerprint(head: Uint8Array): number {
  return head.reduce((hash, byte) => (hash * 263 + byte + 1) % 17_592_186_044_399, 0);
}

async function* withFileInErrors(
  chunks: AsyncIterable<Uint8Array>,
  file: string,
): AsyncGenerator<Uint8Array> {
  try {
    yield* chunks;
  } catch (error) {
    throw located(error, 'bad-text', quote(file));
  }
}

function directiveOf({ tokens: [first] }: Entry): string {
  return first.startsWith('$') ? first.toUpperCase() : '';
}

async function readFile(
  content: Content,
  state: DialectState,
  reader: IncludeReader,
  files: readonly string[],
): Promise<void> {
  const file = files.at(-1);
  const { countWork, seen } = reader;
  const lexer = createLexer();
  const entries: Entry[] = [];
  const lines = splitLines((text) => {
    const entry = lexer.read(text);
    countWork('filler', text.length + LINE_COST);
    if (!entry?.tokens.length) return;
    entries.push(entry);
    if (!directiveOf(entry))
      countWork(
        'filler',
        -entry.tokens.reduce((sum, token) => sum + token.length, RECORD_ALLOWANCE),
      );
  });
  const atLine = (error: unknown, line: number): unknown =>
    located(error, 'bad-text', `${file ? `${quote(file)} ` : ''}line ${line}`);

  function add(entry: Entry): void {
    const record = readZoneEntry(entry, state);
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
    await readFile(reader.include(path), inner, reader, [...files, path]);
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
  for await (const chunk of file
    ? withFileInErrors(zoneChunks(content), file)
    : zoneChunks(content)) {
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

export function readZoneFile(
  content: Content,
  origin: Name | null,
  reader: ZoneReader,
): Promise<void> {
  return readFile(content, { origin }, { ...reader, seen: new Set() }, []);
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
  { tokens: [, range = '', ...fields], line }: Entry,
  countWork: CountWork,
): Iterable<Entry> {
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

  function* entries(): Generator<Entry> {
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
