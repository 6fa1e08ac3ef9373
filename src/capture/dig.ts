// The output of dig, kdig, drill and delv, and bare record lines.
import { RealmproofError, attempt } from '../errors.js';
import { Flag, type ResourceRecord } from '../wire/message.js';
import { ROOT } from '../wire/name.js';
import { isReadableRdata } from '../wire/rdata.js';
import { splitLines } from '../wire/text/files.js';
import { toAsciiName } from '../wire/text/idna.js';
import { type Entry, createLexer } from '../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../wire/text/zone-text.js';
import { Type, typeToText } from '../wire/types.js';
import { writeMessage } from '../wire/write-message.js';
import {
  type Draft,
  isMidSection,
  isShort,
  newDraft,
  readComment,
  sectionOf,
  timeIn,
} from './dig-response.js';
import { type Parser, type Sink, badCapture, createIdleMeter, readAt, textFor } from './parser.js';
import { createCleaner, isPrompt } from './pasted.js';
import {
  type Source,
  createRecordLines,
  createTrace,
  hasCutSignature,
  isExpansion,
  trustIn,
} from './record-lines.js';
import { unreadLine } from './unread-formats.js';

export function digTextParser(fenced: boolean, sink: Sink): Parser {
  const [lexer, clean, idle] = [createLexer(), createCleaner(fenced), createIdleMeter()];
  const [loose, trace] = [createRecordLines(sink), createTrace()];
  const zone: ZoneState = { origin: ROOT };
  let draft: Draft | undefined;
  let source: Source = 'plain';
  let empty = true;
  let lostDenial: string | undefined;
  /** The last record, while nothing has come to show that its line is whole. */
  let last: ResourceRecord | undefined;
  /** The record with which the text opens, until the first comment. */
  let opening: ResourceRecord | undefined;
  let commented = false;
  let blankLine = 0;

  function addLoose(record: ResourceRecord, line: number): void {
    idle.earn(textFor(record.rdata.length));
    if (!trace.holds(record)) loose.add(record, line, source);
  }

  function finish(): void {
    const done = draft;
    draft = undefined;
    if (!done || done.unreadable || !(done.message.flags & Flag.QR)) return;
    const { message, line, time, due } = done;
    const { questions, answer, authority } = message;
    if (isShort(done)) {
      sink.warn(
        `line ${line}: the response is skipped, since it has fewer records than its header counts; give it whole, without +noanswer or +noauthority`,
      );
      // A whole signed answer stands without the rest, unless a wildcard made it.
      const isSigned = answer.some(({ type }) => type === Type.RRSIG);
      if (due.answer === 0 && isSigned && !answer.some(isExpansion))
        for (const record of answer) addLoose(record, line);
    } else if (questions.length === 0) {
      for (const record of [...answer, ...authority]) addLoose(record, line);
    } else {
      const bytes = writeMessage(message);
      idle.earn(textFor(bytes.length));
      if (done.traced) trace.add(message);
      sink.response(bytes, `line ${line}`, time);
    }
  }

  /** Gives up what a cut has damaged: the open response, or else the last set. */
  function cut(line: number, what: string): void {
    sink.warn(`line ${line}: the capture is cut short: it ends in the middle of a ${what}`);
    if (what === 'response') draft = undefined;
    else if (last) loose.drop(last);
  }

  function isInOpenResponse(record: ResourceRecord): boolean {
    const { answer = [], authority = [] } = draft?.message ?? {};
    return record === answer.at(-1) || record === authority.at(-1);
  }

  function checkLastRecord(): void {
    if (last && hasCutSignature(last))
      cut(lexer.line, isInOpenResponse(last) ? 'response' : 'record');
  }

  /** Records, a blank line and then one of dig's titles are the tail of a response. */
  function checkOpening(comment: string): void {
    const isTail = blankLine === lexer.line - 1 && /^;; (?:A\w+ SECTION:|Query time)/.test(comment);
    if (opening && isTail) {
      sink.warn('the capture starts in the middle of a response, so its first set is skipped');
      loose.drop(opening);
    }
    opening = undefined;
    commented = true;
  }

  function addComment(comment: string): void {
    checkOpening(comment);
    const isHeader = comment.includes('->>HEADER<<-');
    const trust = trustIn(comment);
    const isNewRun = isHeader || trust !== undefined || comment.startsWith('; <<>>');
    if (isNewRun) {
      checkLastRecord();
      finish();
      source = trust ?? 'plain';
    }
    last = undefined;
    if (isHeader) {
      draft = newDraft(lexer.line, comment);
      empty = false;
      return;
    }
    const denial = trace.lostDenial(comment);
    if (denial) sink.warn(`line ${lexer.line}: ${denial}`);
    lostDenial ??= denial;
    const time = timeIn(comment);
    if (time !== undefined) sink.time(time);
    if (draft) draft.time ??= time;
    if (draft && !draft.closed) readComment(draft, comment);
  }

  function addRecord(entry: Entry): void {
    const section = draft && sectionOf(draft);
    const counted = section === 'answer' || section === 'authority';
    if (section && !counted) return;
    // dig on a terminal writes international names in Unicode.
    const tokens = entry.tokens.map((token) => (token.endsWith('.') ? toAsciiName(token) : token));
    const text = readEntry(ignoringIndent({ ...entry, tokens }), zone);
    if (!text) return;
    last = isReadableRdata(text.type, text.data) ? toRecord(text) : undefined;
    if (empty && !commented) opening = last;
    empty = false;
    if (!last) {
      sink.warn(
        `line ${entry.line}: skipped, since ${typeToText(text.type)} data is read only as dig +unknownformat writes it`,
      );
      if (draft && counted) draft.unreadable = true;
    } else if (draft && counted) {
      draft.message[section].push(last);
    } else {
      // The summary of delv +notrust has no line before it.
      if (draft?.traced) finish();
      addLoose(last, entry.line);
    }
    if (draft && counted && --draft.due[section] === 0) draft.section = undefined;
  }

  function readLine(line: string): void {
    const inSection = lexer.continuing || draft?.section !== undefined;
    const isNoise = !inSection && line !== '' && isPrompt(line);
    const isTraced = draft?.traced && isMidSection(draft) && !trustIn(line.trim());
    const entry = lexer.read(isNoise ? '' : isTraced ? line.replace(/^\s*;(?!;)/, '') : line);
    if (entry?.comment && entry.tokens.length === 0) return addComment(entry.comment.trimEnd());
    if (entry?.tokens.length === 0) blankLine = lexer.line;
    else if (entry) {
      const error = attempt(() => addRecord(entry));
      if (error) throw unreadLine(entry.tokens.join(' ')) ?? error;
    }
  }

  let cutShort = false;
  let unended = false;
  const lines = splitLines((pasted, unfinished) => {
    idle.spend(pasted);
    const line = clean(pasted);
    if (!unfinished || empty) return readLine(line);
    // A last line with no line end is good if it reads. If not, the file was cut there.
    const before = last;
    cutShort = attempt(() => readLine(line)) instanceof RealmproofError;
    unended = last !== before;
  });

  function end(): void {
    lines.end();
    if (empty) {
      lexer.end();
      throw badCapture(lostDenial ?? 'the text holds no DNS response and no record');
    }
    // The tools end every line. Only a signature shows by its size that it is whole.
    const mayBeCut = unended && last && last.type !== Type.RRSIG && isInOpenResponse(last);
    const isBare = draft && draft.message.answer.length + draft.message.authority.length === 0;
    const lacksCounts = draft && Object.keys(draft.due).length < 2;
    const lacking = draft && (isMidSection(draft) || (isBare && (isShort(draft) || lacksCounts)));
    if ((lacking && !draft?.closed) || mayBeCut) cut(lexer.line, 'response');
    else if (cutShort || lexer.continuing) cut(lexer.line, 'record');
    else checkLastRecord();
    finish();
    loose.end();
  }

  const atLine = (read: () => void): void => readAt(() => `line ${lexer.line}`, read);
  return { push: (chunk) => atLine(() => lines.push(chunk)), end: () => atLine(end) };
}
