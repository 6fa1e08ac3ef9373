// Reads a zone file as BIND does, as a stream of records that each know their line.
import { RealmproofError, attempt, badText, located, quote } from '../wire/error.js';
import type { Name } from '../wire/name.js';
import { unquoteString } from '../wire/text/escapes.js';
import { type Content, chunksOf, splitLines } from '../wire/text/files.js';
import { nameFromText } from '../wire/text/names.js';
import { type Entry, createLexer } from '../wire/text/zone-lexer.js';
import { type TextRecord, type ZoneState, readEntry } from '../wire/text/zone-text.js';
import { Type } from '../wire/types.js';

export interface Place {
  line: number;
  /** Set for a line in an included file. */
  file?: string;
}

export interface ZoneReader {
  onRecord(record: TextRecord, place: Place, comment: string): void;
  /** Opens the file of an $INCLUDE line. */
  include?: (path: string) => Content;
}

const MAX_INCLUDE_DEPTH = 10;
const MAX_GENERATED = 1 << 20;

/** `$`, or `${offset,width,base}`. */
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

function* generate({ tokens: [, range = '', ...template], line }: Entry): Generator<Entry> {
  const [, first, last, step = '1'] = /^(\d{1,10})-(\d{1,10})(?:\/([1-9]\d*))?$/.exec(range) ?? [];
  const count = (Number(last) - Number(first)) / Number(step);
  if (!(count >= 0 && count < MAX_GENERATED) || template.length < 3) {
    throw badText(
      `$GENERATE needs a range of at most ${MAX_GENERATED} steps, such as 1-20, then an owner, a type and data`,
    );
  }
  // Quotes round the data hold its fields together.
  const data = (template.pop() as string).replace(/^"(.*)"$/, '$1').replaceAll('\\"', '"');
  for (let counter = Number(first); counter <= Number(last); counter += Number(step)) {
    const entry = createLexer().read(substitute([...template, data].join(' '), counter));
    if (!entry) throw badText('$GENERATE has a parenthesis that is never closed');
    yield { ...entry, line };
  }
}

async function readFile(
  content: Content,
  state: ZoneState,
  reader: ZoneReader,
  files: readonly string[],
): Promise<void> {
  const file = files.at(-1);
  const lexer = createLexer();
  const entries: Entry[] = [];
  const lines = splitLines((text) => {
    const entry = lexer.read(text);
    if (entry?.tokens.length) entries.push(entry);
  });
  const atLine = (error: unknown, line: number): unknown =>
    located(error, 'bad-text', `${file ? `${quote(file)} ` : ''}line ${line}`);

  function add(entry: Entry): void {
    const record = readEntry(entry, state);
    if (record?.type === Type.SOA) state.origin ??= record.name;
    if (record) reader.onRecord(record, { line: entry.line, file }, entry.comment);
  }

  async function include([, name = '', origin]: readonly string[]): Promise<void> {
    const path = new TextDecoder().decode(unquoteString(name));
    if (!reader.include) throw badText('$INCLUDE needs the `include` option');
    if (files.length >= MAX_INCLUDE_DEPTH || files.includes(path))
      throw badText(`$INCLUDE of ${quote(path)} nests too deep`);
    // RFC 1035 section 5.1: the origin comes back afterwards.
    const inner = { ...state, origin: origin ? nameFromText(origin, state.origin) : state.origin };
    await readFile(reader.include(path), inner, reader, [...files, path]);
  }

  async function take(read: () => void): Promise<void> {
    const lexError = attempt(read);
    for (const entry of entries.splice(0)) {
      const directive = entry.tokens[0].startsWith('$') ? entry.tokens[0].toUpperCase() : '';
      try {
        if (directive === '$INCLUDE') await include(entry.tokens);
        else if (directive === '$GENERATE') for (const generated of generate(entry)) add(generated);
        else add(entry);
      } catch (error) {
        throw atLine(error, entry.line);
      }
    }
    if (lexError instanceof RealmproofError) throw atLine(lexError, lexer.line);
  }

  for await (const chunk of chunksOf(content)) await take(() => lines.push(chunk));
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
  return readFile(content, { origin }, reader, []);
}
