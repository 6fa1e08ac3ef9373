// Reads the output of dig, kdig, drill and delv, and bare record lines. What may have been cut in
// pasting is skipped, or good data would look Bogus.
import { RealmproofError, attempt } from '../errors.js';
import { Flag, type ResourceRecord } from '../wire/message.js';
import { ROOT } from '../wire/name.js';
import { isReadableRdata } from '../wire/rdata.js';
import { splitLines } from '../wire/text/files.js';
import { toAsciiName } from '../wire/text/names.js';
import { type ZoneEntry, createLexer } from '../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../wire/text/zone-text.js';
import { Type, typeToText } from '../wire/types.js';
import { writeMessage } from '../wire/write-message.js';
import {
  type PartialResponse,
  isMidSection,
  lacksRecords,
  newPartialResponse,
  readComment,
  sectionOf,
  serverIn,
  timeIn,
} from './dig-response.js';
import { type Parser, type Sink, badCapture, createFillerLimit, readAt } from './parser.js';
import { createCleaner, isPrompt } from './pasted.js';
import {
  type PrintedBy,
  createDelvTrace,
  createRecordLines,
  hasCutSignature,
  isExpansion,
  printedByAfter,
} from './record-lines.js';
import { whyLineIsUnread } from './unread-formats.js';

export function digTextParser(fenced: boolean, sink: Sink): Parser {
  const lexer = createLexer();
  const clean = createCleaner(fenced);
  const filler = createFillerLimit();
  const loose = createRecordLines(sink);
  const trace = createDelvTrace();
  const zone: ZoneState = { origin: ROOT };
  let response: PartialResponse | undefined;
  let printedBy: PrintedBy = 'plain';
  let empty = true;
  let denialWarning: string | undefined;
  /** The last record read, which may be cut short. A comment after it shows that it is not. */
  let last: ResourceRecord | undefined;
  /** The first record, if the text starts with records. The first comment clears it. */
  let first: ResourceRecord | undefined;
  let commented = false;
  let blankLine = 0;
  /** delv names the server before the response, and the other tools after it. */
  let nextServer: string | undefined;

  function addLoose(record: ResourceRecord, line: number): void {
    filler.allowFor(record.rdata.length);
    if (!trace.has(record)) loose.add(record, line, printedBy);
  }

  function finish(): void {
    const done = response;
    response = undefined;
    if (!done || done.unreadable || !(done.message.flags & Flag.QR)) return;
    const { message, line, time, server, remaining } = done;
    const { questions, answer, authority } = message;
    if (lacksRecords(done)) {
      sink.warn(
        `line ${line}: the response is skipped, since it has fewer records than its header counts; give it whole, without +noanswer or +noauthority`,
      );
      // A complete signed answer validates by itself, unless it is from a wildcard.
      const isSigned = answer.some(({ type }) => type === Type.RRSIG);
      if (remaining.answer === 0 && isSigned && !answer.some(isExpansion))
        for (const record of answer) addLoose(record, line);
    } else if (questions.length === 0) {
      for (const record of [...answer, ...authority]) addLoose(record, line);
    } else {
      const bytes = writeMessage(message);
      filler.allowFor(bytes.length);
      if (done.traced) trace.add(message);
      sink.response(bytes, `line ${line}`, time, server);
    }
  }

  /** Drops what the end of the text has damaged: the open response, or else the last RRset. */
  function cut(line: number, what: 'response' | 'record'): void {
    sink.warn(`line ${line}: the capture is cut short: it ends in the middle of a ${what}`);
    if (what === 'response') response = undefined;
    else if (last) loose.drop(last);
  }

  function isInOpenResponse(record: ResourceRecord): boolean {
    const message = response?.message;
    return record === message?.answer.at(-1) || record === message?.authority.at(-1);
  }

  function checkLastRecord(): void {
    if (last && hasCutSignature(last))
      cut(lexer.line, isInOpenResponse(last) ? 'response' : 'record');
  }

  /** Records, a blank line and then one of dig's titles are the tail of a response. */
  function checkFirstRecord(comment: string): void {
    const isTail = blankLine === lexer.line - 1 && /^;; (?:A\w+ SECTION:|Query time)/.test(comment);
    if (first && isTail) {
      sink.warn('the capture starts in the middle of a response, so its first RRset is skipped');
      loose.drop(first);
    }
    first = undefined;
    commented = true;
  }

  function addComment(comment: string): void {
    checkFirstRecord(comment);
    const isHeader = comment.includes('->>HEADER<<-');
    const announced = printedByAfter(comment);
    const isNewRun = isHeader || announced !== undefined || comment.startsWith('; <<>>');
    if (isNewRun) {
      checkLastRecord();
      finish();
      printedBy = announced ?? 'plain';
    }
    last = undefined;
    if (isHeader) {
      response = newPartialResponse(lexer.line, comment);
      response.server = nextServer;
      nextServer = undefined;
      empty = false;
      return;
    }
    const denial = trace.whyDenialIsSkipped(comment);
    if (denial) sink.warn(`line ${lexer.line}: ${denial}`);
    denialWarning ??= denial;
    const time = timeIn(comment);
    if (time !== undefined) sink.time(time);
    if (response) response.time ??= time;
    if (comment.startsWith(';; received packet')) nextServer = serverIn(comment);
    else if (response) response.server ??= serverIn(comment);
    if (response && !response.closed) readComment(response, comment);
  }

  function addRecord(entry: ZoneEntry): void {
    const section = response && sectionOf(response);
    const counted = section === 'answer' || section === 'authority';
    if (section && !counted) return;
    // dig on a terminal writes international names in Unicode.
    const tokens = entry.tokens.map((token) => (token.endsWith('.') ? toAsciiName(token) : token));
    const text = readEntry(ignoringIndent({ ...entry, tokens }), zone);
    if (!text) return;
    last = isReadableRdata(text.type, text.data) ? toRecord(text) : undefined;
    if (empty && !commented) first = last;
    empty = false;
    if (!last) {
      sink.warn(
        `line ${entry.line}: skipped, since ${typeToText(text.type)} data is read only as dig +unknownformat writes it`,
      );
      if (response && counted) response.unreadable = true;
    } else if (response && counted) {
      response.message[section].push(last);
    } else {
      // The summary of delv +notrust has no line before it.
      if (response?.traced) finish();
      addLoose(last, entry.line);
    }
    if (response && counted && --response.remaining[section] === 0) response.section = undefined;
  }

  function readLine(line: string): void {
    const inSection = lexer.continuing || response?.section !== undefined;
    const isPromptLine = !inSection && line !== '' && isPrompt(line);
    const isTraced = response?.traced && isMidSection(response) && !printedByAfter(line.trim());
    const entry = lexer.read(isPromptLine ? '' : isTraced ? line.replace(/^\s*;(?!;)/, '') : line);
    if (entry?.comment && entry.tokens.length === 0) return addComment(entry.comment.trimEnd());
    if (entry?.tokens.length === 0) blankLine = lexer.line;
    else if (entry) {
      const error = attempt(() => addRecord(entry));
      const detail = error && whyLineIsUnread(entry.tokens.join(' '));
      if (error) throw detail ? badCapture(detail) : error;
    }
  }

  let cutShort = false;
  let unended = false;
  const lines = splitLines((pasted, unfinished) => {
    filler.count(pasted);
    const line = clean(pasted);
    if (!unfinished || empty) return readLine(line);
    // A last line with no line end is accepted if it parses. If not, the file was cut there.
    const before = last;
    cutShort = attempt(() => readLine(line)) instanceof RealmproofError;
    unended = last !== before;
  });

  function end(): void {
    lines.end();
    if (empty) {
      lexer.end();
      throw badCapture(denialWarning ?? 'the text holds no DNS response and no record');
    }
    // A line with no line end may be cut. Only an RRSIG shows by its size that it is whole.
    const mayBeCut = unended && last && last.type !== Type.RRSIG && isInOpenResponse(last);
    const isBare =
      response && response.message.answer.length + response.message.authority.length === 0;
    const lacksCounts = response && Object.keys(response.remaining).length < 2;
    const lacking =
      response && (isMidSection(response) || (isBare && (lacksRecords(response) || lacksCounts)));
    if ((lacking && !response?.closed) || mayBeCut) cut(lexer.line, 'response');
    else if (cutShort || lexer.continuing) cut(lexer.line, 'record');
    else checkLastRecord();
    finish();
    loose.end();
  }

  const atLine = (read: () => void): void => readAt(() => `line ${lexer.line}`, read);
  return { push: (chunk) => atLine(() => lines.push(chunk)), end: () => atLine(end) };
}
