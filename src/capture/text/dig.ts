// Reads the output of dig, kdig, drill and delv, and bare record lines. What may have been cut in
// pasting is skipped, or good data would look Bogus.
import { RealmproofError, attempt, badText, quote } from '../../errors.js';
import { Flag, type Question, type ResourceRecord, questionToText } from '../../wire/message.js';
import { ROOT } from '../../wire/name.js';
import { splitLines } from '../../wire/text/files.js';
import { toAsciiName } from '../../wire/text/names.js';
import { isReadable, recordFromText } from '../../wire/text/records.js';
import { type ZoneEntry, createLexer } from '../../wire/text/zone-lexer.js';
import {
  type TextRecord,
  type ZoneState,
  ignoringIndent,
  readEntry,
} from '../../wire/text/zone-text.js';
import { Type, typeFromText, typeToText } from '../../wire/types.js';
import { writeMessage } from '../../wire/write-message.js';
import {
  type PartialResponse,
  countRecord,
  isMidSection,
  isRepeatedTitle,
  lacksRecords,
  newPartialResponse,
  readComment,
  sectionOf,
  serverIn,
  timeIn,
} from './dig-response.js';
import { hasEllipsis, readRecordText } from './damage.js';
import { type FoundLine, createDnsFinder } from './find-dns.js';
import { type Parser, type Sink, badCapture, createFillerLimit, readAt } from '../parser.js';
import {
  type PrintedBy,
  createDelvTrace,
  createRecordLines,
  isExpansion,
  printedByAfter,
  rrsetOf,
} from './record-lines.js';
import { whyLineIsUnread, whyYamlIsUnread } from '../unread-formats.js';

const NO_DNS = 'the text holds no DNS response and no record';

/** Says why a text with no DNS in it is refused, by the first line that was passed over. */
function whyNotRecord(line: string): string {
  const error = attempt(() => {
    const entry = createLexer().read(line.trimStart());
    const text = entry && readEntry(entry, { origin: ROOT });
    return text && recordFromText(text);
  });
  return error instanceof RealmproofError ? `${error.message}, and ${NO_DNS}` : NO_DNS;
}

export function digTextParser(sink: Sink): Parser {
  const lexer = createLexer();
  const filler = createFillerLimit();
  const loose = createRecordLines(sink);
  const trace = createDelvTrace();
  const zone: ZoneState = { origin: ROOT };
  let response: PartialResponse | undefined;
  let printedBy: PrintedBy = 'plain';
  let empty = true;
  let denialWarning: string | undefined;
  /** Should the text hold no DNS, these explain why: a format that is not read, or any line. */
  let unreadFormat: { line: number; detail: string } | undefined;
  let firstPassedOver: { line: number; text: string } | undefined;
  /** The line that an error names, if that is not the last one read. */
  let lineAtFault: number | undefined;
  const repairs = new Set<string>();
  /** The last record read, which may be cut short. A comment after it shows that it is not. */
  let last: ResourceRecord | undefined;
  /** The first record, if the text starts with records. The first comment clears it. */
  let first: ResourceRecord | undefined;
  let commented = false;
  let blankLine = 0;
  /** delv names the server before the response, and the other tools after it. */
  let nextServer: string | undefined;

  function addLoose(record: ResourceRecord, line: number, hasMargin = false): void {
    filler.allowFor(record.rdata.length);
    if (!trace.has(record)) loose.add({ record, line, printedBy, hasMargin });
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
    else if (last) loose.drop(rrsetOf(last));
  }

  function isInOpenResponse(record: ResourceRecord): boolean {
    const message = response?.message;
    return record === message?.answer.at(-1) || record === message?.authority.at(-1);
  }

  /** Leaves out the response or the RRset that a damaged record is part of. */
  function skipDamaged(
    text: TextRecord,
    line: number,
    damage: string,
    within?: PartialResponse,
  ): void {
    const covered =
      text.type === Type.RRSIG ? attempt(() => typeFromText(text.data[0])) : undefined;
    const rrset: Question = {
      name: text.name,
      type: typeof covered === 'number' ? covered : text.type,
    };
    const detail = `the ${typeToText(text.type)} record on line ${line} is damaged: ${damage}`;
    sink.warn(
      `line ${line}: ${within ? 'the response' : questionToText(rrset)} is skipped, since ${detail}`,
    );
    if (!within) {
      loose.drop(rrset);
      sink.damaged?.(rrset, `line ${line}`, detail);
    } else if (!within.unreadable) {
      within.unreadable = true;
      sink.damaged?.(within.message.questions[0] ?? rrset, `line ${within.line}`, detail);
    }
  }

  /** Records, a blank line and then one of dig's titles are the tail of a response. */
  function checkFirstRecord(comment: string): void {
    const isTail = blankLine === lexer.line - 1 && /^;; (?:A\w+ SECTION:|Query time)/.test(comment);
    if (first && isTail) {
      sink.warn('the capture starts in the middle of a response, so its first RRset is skipped');
      loose.drop(rrsetOf(first));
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
      finish();
      printedBy = announced ?? 'plain';
    }
    if (response && isRepeatedTitle(response, comment)) finish();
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

  function addRecord(entry: ZoneEntry, { margin, unfinished }: FoundLine): void {
    const section = response && sectionOf(response);
    const counted = section === 'answer' || section === 'authority';
    if (response && section && !counted) return countRecord(response, section);
    // dig on a terminal writes international names in Unicode.
    const tokens = entry.tokens.map((token) =>
      token.endsWith('.') && !hasEllipsis(token) ? toAsciiName(token) : token,
    );
    if (!entry.indented && /^\d+$/.test(tokens[0]) && zone.origin === ROOT)
      throw badText('the record has no owner name; its line may have been wrapped or cut');
    const text = readEntry(ignoringIndent({ ...entry, tokens }), zone);
    if (!text) return;
    const read = isReadable(text) ? readRecordText(text, counted) : undefined;
    // Where the text just stops, that is the better name for the damage.
    if (read?.damage && unfinished && !empty) throw badText(read.damage);
    last = read?.record;
    if (empty && !commented) first = last;
    empty = false;
    if (read?.damage) {
      skipDamaged(text, entry.line, read.damage, counted ? response : undefined);
    } else if (!last) {
      sink.warn(
        `line ${entry.line}: skipped, since ${typeToText(text.type)} data is read only as dig +unknownformat writes it`,
      );
      if (response && counted) response.unreadable = true;
    } else if (response && counted) {
      response.message[section].push(last);
    } else {
      // The summary of delv +notrust has no line before it.
      if (response?.traced) finish();
      addLoose(last, entry.line, margin > 0);
    }
    if (response && counted) countRecord(response, section);
  }

  function noteFormat(text: string): void {
    const detail = empty && !unreadFormat ? whyLineIsUnread(text) : undefined;
    if (detail) unreadFormat = { line: lexer.line, detail };
  }

  /** `detail` says what is wrong with a line that may be a record. Such a line is always reported. */
  function passOver({ text, kind }: FoundLine, detail?: string): void {
    const yaml = whyYamlIsUnread(text);
    if (yaml) throw badCapture(yaml);
    noteFormat(text);
    firstPassedOver ??= { line: lexer.line, text };
    if (kind !== 'prose' && blankLine !== lexer.line - 1) loose.addGap();
    if (detail) sink.warn(`line ${lexer.line}: ${quote(text.trim())} is passed over: ${detail}`);
  }

  function readDns(found: FoundLine): void {
    const { text, repaired } = found;
    const isTraced = response?.traced && isMidSection(response) && !printedByAfter(text.trim());
    const entry = lexer.read(isTraced ? text.replace(/^\s*;(?!;)/, '') : text);
    if (entry?.comment && entry.tokens.length === 0) {
      noteFormat(text);
      return addComment(entry.comment.trimEnd());
    }
    if (entry?.tokens.length === 0) blankLine = lexer.line;
    else if (entry) addRecord(entry, found);
    if (!repaired || repairs.has(repaired)) return;
    repairs.add(repaired);
    sink.warn(`line ${lexer.line}: the text has ${repaired}, which are read as plain characters`);
  }

  function readLine(found: FoundLine): void {
    const { text, kind, wrapped } = found;
    if (kind === 'prose' || kind === 'ellipsis' || kind === 'fragment') {
      lexer.read('');
      return passOver(found, kind === 'fragment' ? 'it seems to be part of a record' : undefined);
    }
    if (wrapped === 'ambiguously' && (response && sectionOf(response)) !== 'additional') {
      lineAtFault = lexer.line + 1;
      throw badCapture(
        'the record was wrapped, and a space may be lost at the break; join its lines or paste it anew',
      );
    }
    const error = attempt(() => readDns(found));
    if (!error) return;
    if (kind === 'likely-record') return passOver(found, error.message);
    const detail = whyLineIsUnread(text);
    if (detail) throw badCapture(detail);
    if (!wrapped) throw error;
    throw badCapture(`${error.message}; if the line was wrapped, join its parts or paste it anew`);
  }

  let cutShort = false;
  let unended = false;
  const finder = createDnsFinder(
    (found) => {
      if (!found.unfinished || empty) return readLine(found);
      // A last line with no line end is accepted if it parses. If not, the file was cut there.
      const before = last;
      cutShort = attempt(() => readLine(found)) instanceof RealmproofError;
      unended = last !== before;
    },
    () => lexer.continuing,
  );
  const lines = splitLines((pasted, unfinished) => {
    filler.count(pasted);
    finder.push(pasted, unfinished);
  });

  function end(): void {
    lines.end();
    finder.end();
    if (empty) {
      lexer.end();
      if (denialWarning) throw badCapture(denialWarning);
      lineAtFault = (unreadFormat ?? firstPassedOver)?.line;
      throw badCapture(unreadFormat?.detail ?? whyNotRecord(firstPassedOver?.text ?? ''));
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
    finish();
    loose.end();
  }

  const atLine = (read: () => void): void =>
    readAt(() => `line ${lineAtFault ?? lexer.line}`, read);
  return { push: (chunk) => atLine(() => lines.push(chunk)), end: () => atLine(end) };
}
