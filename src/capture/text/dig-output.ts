// Sorts the comments and records of dig, kdig, drill and delv into responses and record lines. What may
// have been cut in pasting is skipped, or good data would look Bogus.
import { attempt, badText } from '../../errors.js';
import { Flag, type Question, type ResourceRecord, questionToText } from '../../wire/message.js';
import { ROOT } from '../../wire/name.js';
import { isReadable } from '../../wire/text/records.js';
import { withAsciiNames } from '../../wire/text/unicode-names.js';
import type { ZoneEntry } from '../../wire/text/zone-lexer.js';
import {
  type TextRecord,
  type ZoneState,
  ignoringIndent,
  readEntry,
} from '../../wire/text/zone-text.js';
import { Type, typeFromText, typeToText } from '../../wire/types.js';
import { writeMessage } from '../../wire/write-message.js';
import { type FillerLimit, type Sink, type Skipped, skip } from '../parser.js';
import { hasEllipsis, readRecordText } from './damage.js';
import { type DelvTrace, createDelvTrace, printedByAfter } from './delv.js';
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
import type { FoundLine } from './find-dns.js';
import {
  type PrintedBy,
  type RecordLines,
  createRecordLines,
  isExpansion,
  rrsetOf,
} from './record-lines.js';

/** What has been read of a text so far. */
export interface DigOutput {
  readonly sink: Sink;
  readonly filler: FillerLimit;
  readonly loose: RecordLines;
  readonly trace: DelvTrace;
  readonly zone: ZoneState;
  /** The response that is being read. */
  response?: PartialResponse;
  printedBy: PrintedBy;
  /** Whether there has been no response and no record. */
  isEmpty: boolean;
  hasComment: boolean;
  /** Why the first of delv's negative answers was skipped. */
  skippedDenial?: string;
  /** The first record, if the text starts with records. The first comment clears it. */
  first?: ResourceRecord;
  /** The last record read, which may be cut short. A comment after it shows that it is not. */
  last?: ResourceRecord;
  /** delv names the server before the response, and the other tools after it. */
  nextServer?: string;
}

export function newDigOutput(sink: Sink, filler: FillerLimit): DigOutput {
  return {
    sink,
    filler,
    loose: createRecordLines(sink),
    trace: createDelvTrace(),
    zone: { origin: ROOT },
    printedBy: 'plain',
    isEmpty: true,
    hasComment: false,
  };
}

function addLoose(
  { filler, trace, loose, printedBy }: DigOutput,
  record: ResourceRecord,
  line: number,
  hasMargin = false,
): void {
  filler.allowFor(record.rdata.length);
  if (!trace.has(record)) loose.add({ record, line, printedBy, hasMargin });
}

/** A complete signed answer validates by itself, unless it is from a wildcard. */
function finishPartOfResponse(output: DigOutput, response: PartialResponse): void {
  const { message, line, remaining } = response;
  const { questions, answer } = message;
  const detail =
    'it has fewer records than its header counts; give it whole, without +noanswer or +noauthority';
  const isSigned = answer.some(({ type }) => type === Type.RRSIG);
  if (remaining.answer === 0 && isSigned && !answer.some(isExpansion)) {
    output.sink.warn(`line ${line}: the response is skipped, since ${detail}`);
    for (const record of answer) addLoose(output, record, line);
  } else {
    skip(output.sink, 'the response', { place: `line ${line}`, question: questions[0], detail });
  }
}

function finishResponse(output: DigOutput): void {
  const { response, sink, filler, trace } = output;
  output.response = undefined;
  if (!response || response.isSkipped || !(response.message.flags & Flag.QR)) return;
  if (lacksRecords(response)) return finishPartOfResponse(output, response);
  const { message, line, time, server } = response;
  if (message.questions.length === 0) {
    for (const record of [...message.answer, ...message.authority]) addLoose(output, record, line);
    return;
  }
  const bytes = writeMessage(message);
  filler.allowFor(bytes.length);
  if (response.traced) trace.add(message);
  sink.response(bytes, `line ${line}`, time, server);
}

/** Records, a blank line and then one of dig's titles are the tail of a response. */
function checkFirstRecord(output: DigOutput, comment: string, followsBlankLine: boolean): void {
  const { first, sink, loose } = output;
  if (first && followsBlankLine && /^;; (?:A\w+ SECTION:|Query time)/.test(comment)) {
    const detail = 'the capture starts in the middle of a response';
    sink.warn(`${detail}, so its first RRset is skipped`);
    loose.drop({ question: rrsetOf(first), place: 'line 1', detail });
  }
  output.first = undefined;
  output.hasComment = true;
}

function noteTimeAndServer(output: DigOutput, comment: string): void {
  const { response, sink } = output;
  const time = timeIn(comment);
  if (time !== undefined) sink.time(time);
  if (response) response.time ??= time;
  if (comment.startsWith(';; received packet')) output.nextServer = serverIn(comment);
  else if (response) response.server ??= serverIn(comment);
}

export function addComment(
  output: DigOutput,
  comment: string,
  line: number,
  followsBlankLine: boolean,
): void {
  checkFirstRecord(output, comment, followsBlankLine);
  const isHeader = comment.includes('->>HEADER<<-');
  const announced = printedByAfter(comment);
  if (isHeader || announced !== undefined || comment.startsWith('; <<>>')) {
    finishResponse(output);
    output.printedBy = announced ?? 'plain';
  }
  if (output.response && isRepeatedTitle(output.response, comment)) finishResponse(output);
  output.last = undefined;
  if (isHeader) {
    output.response = { ...newPartialResponse(line, comment), server: output.nextServer };
    output.nextServer = undefined;
    output.isEmpty = false;
    return;
  }
  const denial = output.trace.untracedDenialIn(comment);
  if (denial) {
    const { subject, question, detail } = denial;
    skip(output.sink, subject, { place: `line ${line}`, question, detail });
    output.skippedDenial ??= `${subject} is skipped, since ${detail}`;
  }
  noteTimeAndServer(output, comment);
  if (output.response && !output.response.closed) readComment(output.response, comment);
}

function rrsetInText({ name, type, data }: TextRecord): Question {
  const covered = type === Type.RRSIG ? attempt(() => typeFromText(data[0])) : undefined;
  return { name, type: typeof covered === 'number' ? covered : type };
}

/** Leaves out the response or the RRset that an unread record is part of. */
function skipUnread(
  { sink, loose }: DigOutput,
  { question, place, ...why }: Skipped & { question: Question },
  within: PartialResponse | undefined,
): void {
  const subject = within ? 'the response' : questionToText(question);
  sink.warn(`${place}: ${subject} is skipped, since ${why.detail}`);
  if (!within) return loose.drop({ question, place, ...why });
  if (within.isSkipped) return;
  within.isSkipped = true;
  const [asked = question] = within.message.questions;
  sink.skipped?.({ question: asked, place: `line ${within.line}`, ...why });
}

function whyUnread(text: TextRecord, line: number, damage: string | undefined): string {
  const type = typeToText(text.type);
  return damage
    ? `the ${type} record on line ${line} is damaged: ${damage}`
    : `${type} data is read only as dig +unknownformat writes it`;
}

function textRecordIn(entry: ZoneEntry, zone: ZoneState): TextRecord | undefined {
  if (!entry.indented && /^\d+$/.test(entry.tokens[0]) && zone.origin === ROOT)
    throw badText('the record has no owner name; its line may have been wrapped or cut');
  return readEntry(ignoringIndent(withAsciiNames(entry, hasEllipsis)), zone);
}

export function addRecord(output: DigOutput, entry: ZoneEntry, found: FoundLine): void {
  const { response } = output;
  const section = response && sectionOf(response);
  const isCounted = section === 'answer' || section === 'authority';
  if (response && section && !isCounted) return countRecord(response, section);
  const text = textRecordIn(entry, output.zone);
  // A transfer ends each message with a TSIG, which is no data of the zone (RFC 8945 section 4.2).
  if (!text || text.type === Type.TSIG) return;
  const { record, damage } = isReadable(text) ? readRecordText(text, isCounted) : {};
  // Where the text just stops, that is the better name for the damage.
  if (damage && found.unfinished && !output.isEmpty) throw badText(damage);
  output.last = record;
  if (output.isEmpty && !output.hasComment) output.first = record;
  output.isEmpty = false;
  if (!record) {
    const { line } = entry;
    const detail = whyUnread(text, line, damage);
    const unread = { question: rrsetInText(text), place: `line ${line}`, detail, isUnread: true };
    skipUnread(output, unread, isCounted ? response : undefined);
  } else if (response && isCounted) {
    response.message[section].push(record);
  } else {
    // The summary of delv +notrust has no line before it.
    if (response?.traced) finishResponse(output);
    addLoose(output, record, entry.line, found.margin > 0);
  }
  if (response && isCounted) countRecord(response, section);
}

/** How a text ends. A last line with no line end gives a record, or fails to parse. */
export type TextEnding = 'whole' | 'unended-record' | 'part-of-record';

function isResponseCut({ response, last }: DigOutput, ending: TextEnding): boolean {
  if (!response) return false;
  const { message, remaining, closed } = response;
  const { answer, authority } = message;
  // Only an RRSIG shows by its size that it is whole.
  const isLastOpen = last && (last === answer.at(-1) || last === authority.at(-1));
  if (ending === 'unended-record' && isLastOpen && last.type !== Type.RRSIG) return true;
  const isBare = answer.length + authority.length === 0;
  const lacksCounts = Object.keys(remaining).length < 2;
  return !closed && (isMidSection(response) || (isBare && (lacksRecords(response) || lacksCounts)));
}

/** Drops what the end of the text has damaged, which is the open response or else the last RRset. */
export function endDigOutput(output: DigOutput, line: number, ending: TextEnding): void {
  const { response, last, sink, loose } = output;
  const place = `line ${line}`;
  const cutIn = (what: string): string =>
    `the capture is cut short: it ends in the middle of a ${what}`;
  if (response && isResponseCut(output, ending)) {
    const detail = cutIn('response');
    sink.warn(`${place}: ${detail}`);
    if (!response.isSkipped && response.message.flags & Flag.QR)
      sink.skipped?.({ question: response.message.questions[0], place, detail });
    output.response = undefined;
  } else if (ending === 'part-of-record') {
    const detail = cutIn('record');
    sink.warn(`${place}: ${detail}`);
    if (last) loose.drop({ question: rrsetOf(last), place, detail });
  }
  finishResponse(output);
  loose.end();
}
