// Reads a zone file as BIND does, as a stream of records that each know their line.
import { RealmproofError, attempt, badText, located, quote } from '../errors.js';
import type { Name } from '../wire/name.js';
import { unquoteString } from '../wire/text/encodings.js';
import { type Content, splitLines } from '../wire/text/files.js';
import { nameFromText } from '../wire/text/names.js';
import { type Entry, createLexer } from '../wire/text/zone-lexer.js';
import { Type } from '../wire/types.js';
import { zoneChunks } from './zone-bytes.js';
import { type DialectState, type ZoneRecord, readZoneEntry } from './zone-dialects.js';
import { generate } from './zone-generate.js';
import { LINE_COST, RECORD_ALLOWANCE, type Spend } from './zone-limits.js';

export interface Place {
  line: number;
  /** Set for a line in an included file. */
  file?: string;
}

export interface ZoneReader {
  onRecord(record: ZoneRecord, place: Place, comment: string): void;
  /** Opens the file of an $INCLUDE line. */
  include?: (path: string) => Content;
  spend: Spend;
}

const MAX_INCLUDE_DEPTH = 10;

/** What all the files of one zone share. */
interface Reading extends ZoneReader {
  /** The fingerprints of the files included so far. */
  seen: Set<number>;
}

/** Tells a file by its first chunk, since one file has any number of paths. */
function fingerprint(head: Uint8Array): number {
  return head.reduce((hash, byte) => (hash * 263 + byte + 1) % 17_592_186_044_399, 0);
}

async function* namingErrors(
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
  reader: Reading,
  files: readonly string[],
): Promise<void> {
  const file = files.at(-1);
  const { spend, seen } = reader;
  const lexer = createLexer();
  const entries: Entry[] = [];
  const lines = splitLines((text) => {
    const entry = lexer.read(text);
    spend('idle', text.length + LINE_COST);
    if (!entry?.tokens.length) return;
    entries.push(entry);
    if (!directiveOf(entry))
      spend('idle', -entry.tokens.reduce((sum, token) => sum + token.length, RECORD_ALLOWANCE));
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
    spend('includes', 1);
    // RFC 1035 section 5.1: the origin comes back afterwards.
    const inner = { ...state, origin: origin ? nameFromText(origin, state.origin) : state.origin };
    await readFile(reader.include(path), inner, reader, [...files, path]);
  }

  async function take(read: () => void): Promise<void> {
    const lexError = attempt(read);
    const batch = entries.splice(0);
    let line = 0;
    try {
      // All are counted before any is made, so that too many are refused at once.
      const generated = batch.map((entry) => {
        line = entry.line;
        return directiveOf(entry) === '$GENERATE' ? generate(entry, spend) : undefined;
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
  for await (const chunk of file ? namingErrors(zoneChunks(content), file) : zoneChunks(content)) {
    isRepeat ??= file !== undefined && seen.size === seen.add(fingerprint(chunk)).size;
    if (isRepeat) spend('includedAgain', chunk.length);
    await take(() => lines.push(chunk));
  }
  await take(() => {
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
