// Reads the output of dig, kdig, drill and delv, and bare record lines, a line at a time. It passes over
// the lines that are no DNS, and says why a text with none is refused.
import { RealmproofError, attempt, quote } from '../../errors.js';
import { ROOT } from '../../wire/name.js';
import { splitLines } from '../../wire/text/files.js';
import { recordFromText } from '../../wire/text/records.js';
import { createLexer } from '../../wire/text/zone-lexer.js';
import { readEntry } from '../../wire/text/zone-text.js';
import { type Parser, type Sink, badCapture, createFillerLimit, readAt } from '../parser.js';
import { whyLineIsUnread, whyYamlIsUnread } from '../unread-formats.js';
import { printedByAfter } from './delv.js';
import {
  type DigOutput,
  type TextEnding,
  addComment,
  addRecord,
  endDigOutput,
  newDigOutput,
} from './dig-output.js';
import { isMidSection, sectionOf } from './dig-response.js';
import { type FoundLine, createDnsFinder } from './find-dns.js';

const NO_DNS = 'the text holds no DNS response and no record';

interface Reading {
  readonly output: DigOutput;
  readonly lexer: ReturnType<typeof createLexer>;
  /** The repairs that have been warned of. */
  readonly repairs: Set<string>;
  blankLine: number;
  ending: TextEnding;
  /** Should the text hold no DNS, these explain why: a format that is not read, or any line. */
  unreadFormat?: { line: number; detail: string };
  firstPassedOver?: { line: number; text: string };
  /** The line that an error names, if that is not the last one read. */
  lineAtFault?: number;
}

/** Says why a text with no DNS in it is refused, by the first line that was passed over. */
function whyNotRecord(line: string): string {
  const error = attempt(() => {
    const entry = createLexer().read(line.trimStart());
    const text = entry && readEntry(entry, { origin: ROOT });
    return text && recordFromText(text);
  });
  return error instanceof RealmproofError ? `${error.message}, and ${NO_DNS}` : NO_DNS;
}

function refuseEmptyText(reading: Reading): never {
  const { lexer, output, unreadFormat, firstPassedOver } = reading;
  lexer.end();
  if (output.skippedDenial) throw badCapture(output.skippedDenial);
  reading.lineAtFault = (unreadFormat ?? firstPassedOver)?.line;
  throw badCapture(unreadFormat?.detail ?? whyNotRecord(firstPassedOver?.text ?? ''));
}

function noteFormat(reading: Reading, text: string): void {
  if (!reading.output.isEmpty || reading.unreadFormat) return;
  const detail = whyLineIsUnread(text);
  if (detail) reading.unreadFormat = { line: reading.lexer.line, detail };
}

/** `detail` says what is wrong with a line that may be a record. Such a line is always reported. */
function passOver(reading: Reading, { text, kind }: FoundLine, detail?: string): void {
  const { line } = reading.lexer;
  const { loose, sink } = reading.output;
  const yaml = whyYamlIsUnread(text);
  if (yaml) throw badCapture(yaml);
  noteFormat(reading, text);
  reading.firstPassedOver ??= { line, text };
  if (kind !== 'prose' && reading.blankLine !== line - 1) loose.addGap();
  if (detail) sink.warn(`line ${line}: ${quote(text.trim())} is passed over: ${detail}`);
}

function readDns(reading: Reading, found: FoundLine): void {
  const { output, lexer, repairs } = reading;
  const { response, sink } = output;
  const { text, repaired } = found;
  const isTraced = response?.traced && isMidSection(response) && !printedByAfter(text.trim());
  const entry = lexer.read(isTraced ? text.replace(/^\s*;(?!;)/, '') : text);
  const { line } = lexer;
  if (entry?.comment && entry.tokens.length === 0) {
    noteFormat(reading, text);
    return addComment(output, entry.comment.trimEnd(), line, reading.blankLine === line - 1);
  }
  if (entry?.tokens.length === 0) reading.blankLine = line;
  else if (entry) addRecord(output, entry, found);
  if (!repaired || repairs.has(repaired)) return;
  repairs.add(repaired);
  sink.warn(`line ${line}: the text has ${repaired}, which are read as plain characters`);
}

function readLine(reading: Reading, found: FoundLine): void {
  const { text, kind, wrapped } = found;
  const { response } = reading.output;
  if (kind === 'prose' || kind === 'ellipsis' || kind === 'fragment') {
    reading.lexer.read('');
    const detail = kind === 'fragment' ? 'it seems to be part of a record' : undefined;
    return passOver(reading, found, detail);
  }
  if (wrapped === 'ambiguously' && (response && sectionOf(response)) !== 'additional') {
    reading.lineAtFault = reading.lexer.line + 1;
    throw badCapture(
      'the record was wrapped, and a space may be lost at the break; join its lines or paste it anew',
    );
  }
  const error = attempt(() => readDns(reading, found));
  if (!error) return;
  if (kind === 'likely-record') return passOver(reading, found, error.message);
  const detail = whyLineIsUnread(text);
  if (detail) throw badCapture(detail);
  if (!wrapped) throw error;
  throw badCapture(`${error.message}; if the line was wrapped, join its parts or paste it anew`);
}

/** A last line with no line end is accepted if it parses. If not, the file was cut there. */
function readUnendedLine(reading: Reading, found: FoundLine): void {
  const before = reading.output.last;
  if (attempt(() => readLine(reading, found))) reading.ending = 'part-of-record';
  else if (reading.output.last !== before) reading.ending = 'unended-record';
}

export function digTextParser(sink: Sink): Parser {
  const lexer = createLexer();
  const filler = createFillerLimit();
  const output = newDigOutput(sink, filler);
  const reading: Reading = { output, lexer, repairs: new Set(), blankLine: 0, ending: 'whole' };
  const finder = createDnsFinder(
    (found) => (found.unfinished && !output.isEmpty ? readUnendedLine : readLine)(reading, found),
    () => lexer.continuing,
  );
  const lines = splitLines((pasted, unfinished) => {
    filler.count(pasted);
    finder.push(pasted, unfinished);
  });

  function end(): void {
    lines.end();
    finder.end();
    if (output.isEmpty) refuseEmptyText(reading);
    endDigOutput(output, lexer.line, lexer.continuing ? 'part-of-record' : reading.ending);
  }

  const atLine = (read: () => void): void =>
    readAt(() => `line ${reading.lineAtFault ?? lexer.line}`, read);
  return { push: (chunk) => atLine(() => lines.push(chunk)), end: () => atLine(end) };
}
