// The output of dig, kdig and drill, and bare record lines.
import { RealmproofError, attempt, located } from '../../wire/error.js';
import { Flag, type MessageContent } from '../../wire/message.js';
import { ROOT } from '../../wire/name.js';
import { isReadableRdata } from '../../wire/rdata.js';
import { splitLines } from '../../wire/text/files.js';
import { toAsciiName } from '../../wire/text/idna.js';
import { type Entry, createLexer } from '../../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../../wire/text/zone-text.js';
import { typeToText } from '../../wire/types.js';
import { DNSSEC_EDNS, writeMessage } from '../../wire/write-message.js';
import { type Parser, type Sink, badCapture } from '../parser.js';
import { flagsIn, questionIn, rcodeInHeader, timeIn } from './dig-comments.js';

/** A response while it is being read. */
interface Draft {
  line: number;
  message: MessageContent;
  /** In lower case: question, answer, authority, or one that is of no use. */
  section: string | undefined;
  /** How many of the records that the header promises are still to come. */
  due: Record<string, number>;
  /** Whether the tool's closing lines have been seen. */
  closed: boolean;
  unreadable: boolean;
  /** Whether a section has ended before its count was reached. */
  short: boolean;
  time: number | undefined;
}

/** What is copied along with the output: a command line, a prompt, a code fence. */
const NOT_OUTPUT = [
  /^(?!\s*;)(?:[^"]{0,300}[\s/])?(?:k?dig|drill)(?:\.exe)?\s/,
  /^[^;"]{0,300}[$#%>] ?$/,
  /^\s*(?:```|[^\0-\x7f\p{L}\p{N}\s])/u,
];

function newDraft(line: number, header: string): Draft {
  const id = Number(/\bid: *(\d+)/.exec(header)?.[1] ?? 0) & 0xffff;
  const message = {
    id,
    flags: Flag.QR,
    rcode: rcodeInHeader(header),
    questions: [],
    answer: [],
    authority: [],
    additional: [],
  };
  return {
    line,
    message,
    section: undefined,
    due: {},
    closed: false,
    unreadable: false,
    short: false,
    time: undefined,
  };
}

function isMidSection({ section, due }: Draft): boolean {
  return section !== undefined && due[section] > 0;
}

/** A section that is absent altogether was turned off, unless nothing at all has come. */
function isCutShort(draft: Draft): boolean {
  const { closed, due, message } = draft;
  const isBare = message.answer.length + message.authority.length === 0;
  return (
    !closed && (isMidSection(draft) || (isBare && Object.values(due).some((count) => count > 0)))
  );
}

function readComment(draft: Draft, comment: string): void {
  const { message } = draft;
  const flags = /^;; flags:([a-z ]*);/i.exec(comment);
  const section = /^;; (\w+) (?:PSEUDO)?SECTION:/.exec(comment)?.[1].toLowerCase();
  if (flags) {
    message.flags = flagsIn(flags[1]);
    for (const [, name, count] of comment.matchAll(/\b(ANSWER|AUTHORITY): (\d+)/g))
      draft.due[name.toLowerCase()] = Number(count);
  } else if (/^;+ (EDNS: version|Version:)/.test(comment)) {
    message.edns = { ...DNSSEC_EDNS, dnssecOk: /flags:[a-z ]*\bdo\b/.test(comment) };
  } else if (/^;; (Query time|SERVER|WHEN|MSG SIZE|Received|Time|From)\b|^; <<>>/.test(comment)) {
    draft.closed = true;
    draft.section = undefined;
  } else if (section) {
    draft.section = section;
  } else if (draft.section === 'question') {
    message.questions.push(questionIn(comment));
    draft.section = undefined;
  }
}

export function digTextParser(sink: Sink): Parser {
  const lexer = createLexer();
  const zone: ZoneState = { origin: ROOT };
  let draft: Draft | undefined;
  let empty = true;

  function finish(): void {
    if (!draft || draft.unreadable || !(draft.message.flags & Flag.QR)) return;
    const { message, line, time } = draft;
    if (draft.short)
      sink.warn(`line ${line}: the response has fewer records than its header counts`);
    if (message.questions.length > 0)
      return sink.response(writeMessage(message), `line ${line}`, time);
    for (const record of [...message.answer, ...message.authority]) sink.record(record);
  }

  function addComment(comment: string): void {
    if (draft && isMidSection(draft)) draft.short = true;
    if (comment.includes('->>HEADER<<-')) {
      finish();
      draft = newDraft(lexer.line, comment);
      empty = false;
      return;
    }
    const time = timeIn(comment);
    if (time !== undefined) sink.time(time);
    if (draft) draft.time ??= time;
    if (draft && !draft.closed) readComment(draft, comment);
  }

  function addRecord(entry: Entry): void {
    const section = draft?.section;
    const counted = section === 'answer' || section === 'authority';
    if (section && !counted) return;
    // dig on a terminal writes international names in Unicode.
    const tokens = entry.tokens.map((token) => (token.endsWith('.') ? toAsciiName(token) : token));
    const text = readEntry(ignoringIndent({ ...entry, tokens }), zone);
    if (!text) return;
    empty = false;
    if (!isReadableRdata(text.type, text.data)) {
      sink.warn(
        `line ${entry.line}: skipped, since ${typeToText(text.type)} data is read only as dig +unknownformat writes it`,
      );
      if (draft && counted) draft.unreadable = true;
    } else if (draft && counted) {
      draft.message[section].push(toRecord(text));
    } else {
      sink.record(toRecord(text));
    }
    if (draft && counted && --draft.due[section] === 0) draft.section = undefined;
  }

  function addLine(line: string): void {
    const inSection = lexer.continuing || draft?.section !== undefined;
    const isNoise = !inSection && NOT_OUTPUT.some((pattern) => pattern.test(line));
    const entry = lexer.read(isNoise ? '' : line);
    if (entry?.tokens.length) addRecord(entry);
    else if (entry?.comment) addComment(entry.comment.trimEnd());
  }

  let cutShort = false;
  const lines = splitLines((line, unfinished) => {
    if (!unfinished || empty) return addLine(line);
    // A last line with no line end is good if it reads. If not, the file was cut there.
    cutShort = attempt(() => addLine(line)) instanceof RealmproofError;
  });

  function atLine(read: () => void): void {
    const error = attempt(read);
    if (error) throw located(error, 'bad-capture', `line ${lexer.line}`);
  }

  return {
    push: (chunk) => atLine(() => lines.push(chunk)),
    end: () =>
      atLine(() => {
        lines.end();
        if (empty) {
          lexer.end();
          throw badCapture('the text holds no DNS response and no record');
        }
        const lacking = draft && isCutShort(draft);
        if (lacking || cutShort || lexer.continuing)
          sink.warn(
            `line ${lexer.line}: the capture is cut short: it ends in the middle of a ${lacking ? 'response' : 'record'}`,
          );
        if (!lacking) finish();
      }),
  };
}
