// Finds the DNS in a text. A line is DNS if it is a comment or a directive, or has the fields that
// start a record. Words before dig's output are a margin. Every other line is passed over, unless it
// is the rest of a wrapped record, and is reported if it holds what may be part of a record.
import { RealmproofError, attempt, badText } from '../../errors.js';
import { rdataToText } from '../../wire/rdata.js';
import { ROOT } from '../../wire/name.js';
import { LINE_END, decodeText } from '../../wire/text/files.js';
import { MAX_ENTRY_CHARACTERS, tokenize } from '../../wire/text/zone-lexer.js';
import { ignoringIndent, readEntry, toRecord } from '../../wire/text/zone-text.js';
import { Type } from '../../wire/types.js';
import { hasEllipsis, whyShortened } from './damage.js';
import { isPrompt } from './pasted.js';
import { type RepairedLine, createRepairer, outsideStrings } from './repairs.js';

/**
 * - `syntax`: a comment, a directive, a blank line, or a line inside parentheses.
 * - `record`: it cannot be anything else, so an error in it is damage.
 * - `likely-record`: it has too few fields to be sure, or stands behind other words.
 * - `fragment`: no record, but it holds part of one.
 * - `ellipsis`: a mark for lines that were left out.
 */
export type LineKind = 'syntax' | 'record' | 'likely-record' | 'fragment' | 'ellipsis' | 'prose';

export interface FoundLine extends RepairedLine {
  kind: LineKind;
  /** How many words stood before `text`. */
  margin: number;
  /** Whether it is the last line, and has no line end. */
  unfinished: boolean;
  /** Set on a record that the next line may or does belong to, though the two cannot be joined. */
  wrapped?: 'maybe' | 'ambiguously';
}

const TYPE = `(?:${Object.keys(Type).join('|')}|TYPE\\d+)`;
const IS_TYPE = new RegExp(`^${TYPE}$`, 'i');
const IS_TTL = /^(?:\d{1,10}|(?:\d{1,10}[smhdw]){1,5})$/i;
const IS_CLASS = /^(?:IN|CH|HS|CLASS\d+)$/i;
/** A word that ends a sentence has a dot too, so this alone makes no record. */
const IS_DOMAIN_NAME = /^(?:@|[^"]*\.[^":,]*)$/;
const DIRECTIVE = /^\s*\$(?:ORIGIN|TTL|INCLUDE|GENERATE)\b/i;

/** The fields that a line has, of those that start a record (RFC 1035 section 5.1). */
interface RecordStart {
  owner?: string;
  ttl?: string;
  class?: string;
  /** The word in the place of the type, and the first few after it. */
  rest: string[];
}

function recordStartOf(line: string): RecordStart {
  const rest = line.trimStart().split(/\s+/, 8).filter(Boolean);
  const isField = [IS_TTL, IS_CLASS, IS_TYPE].some((pattern) => pattern.test(rest[0]));
  const start: RecordStart = { rest };
  if (!/^\s/.test(line) || !isField) start.owner = rest.shift();
  while (rest.length > 0) {
    if (!start.ttl && IS_TTL.test(rest[0])) start.ttl = rest.shift();
    else if (!start.class && IS_CLASS.test(rest[0])) start.class = rest.shift();
    else break;
  }
  return start;
}

/** What earlier lines have set, which lets a record leave out more. */
interface Defaults {
  hasOrigin: boolean;
  hasOwner: boolean;
}

function kindOfRecord(start: RecordStart, defaults: Defaults): LineKind | undefined {
  const { owner, ttl, rest } = start;
  const [type = '', data = ''] = rest;
  const isType = IS_TYPE.test(type);
  const isCapitals = /^[A-Z][A-Z\d]*$/.test(type);
  const isName = owner !== undefined && IS_DOMAIN_NAME.test(owner);
  if (owner !== undefined && /^[#|+-]$|^'|"|:$/.test(owner)) return undefined;
  if (start.class === 'IN' && (ttl || (isType && isCapitals) || isName)) return 'record';
  if (start.class && isType && (ttl || (isName && /^[\d"]/.test(data)))) return 'record';
  if (ttl && owner?.endsWith('.') && (isCapitals || type === '')) return 'record';
  const isOwned = owner === undefined ? defaults.hasOwner : isName || defaults.hasOrigin;
  if (!isType || !isOwned) return undefined;
  const isData = /^[\d"]|^\($|^\\#|[.:]./.test(data) || IS_TYPE.test(data) || data.endsWith('.');
  const isOneWord = rest.length === 2 || rest[2]?.startsWith(';');
  if (isData && ttl && isCapitals) return 'record';
  return isData || (defaults.hasOrigin && isOneWord) ? 'likely-record' : undefined;
}

/** Whether the line is, beyond doubt, a record or the header of a response. */
function isDnsLine(line: string): boolean {
  const kind = kindOfRecord(recordStartOf(line), { hasOrigin: false, hasOwner: false });
  return kind === 'record' || line.includes('->>HEADER<<- opcode');
}

/** Whether the start of a file is text with DNS in it, in whatever language and among whatever else. */
export function holdsDnsText(head: Uint8Array): boolean {
  const text = decodeText(head);
  if (text.includes('\0')) return false;
  const repair = createRepairer();
  return text.split(LINE_END).some((line) => isDnsLine(repair(line).text));
}

/** A comment, or a record with all its fields, behind a log's time, a line number or a bullet. */
const BEHIND_MARGIN = new RegExp(
  `^([^";]{0,200}?\\s)(?:;|[\\w*.\\\\-]{0,254}\\.\\s+\\d\\w*\\s+IN\\s+${TYPE}\\s)`,
);
const RECORD_PARTS = new RegExp(
  `\\bIN\\s+${TYPE}\\s+[^\\s]*[\\d".]|\\b\\d{14}\\s+\\d{14}\\b|^\\s*\\S*\\.\\s+\\S+\\s+(?:\\S+\\s+)?${TYPE}\\s+[\\d"]`,
);

function isFragment(line: string, { hasOrigin }: Defaults): boolean {
  const text = line.slice(0, 600);
  if (RECORD_PARTS.test(text)) return true;
  const isBase64 = /^[\sA-Za-z\d+/]+={0,2}[\s)]*$/.test(text) && /\S{24}|\w=/.test(text);
  return isBase64 || (hasOrigin && /^\s*(?:\S+\s+){0,3}[A-Z][A-Z\d]*\s+[\d"]/.test(text));
}

type Classified = Pick<FoundLine, 'text' | 'kind' | 'margin'>;

/** Nearly every line of a large capture starts like this, and needs no closer look. */
const TOOL_RECORD = /^[\w.-]*\.\s+\d{1,10}\s+IN\s/;

function classify(line: string, defaults: Defaults): Classified {
  const found = (kind: LineKind, text = line): Classified => ({ text, kind, margin: 0 });
  // An overlong line goes on to the lexer, which refuses it.
  if (/^\s*(?:;|$)/.test(line) || DIRECTIVE.test(line) || line.length > MAX_ENTRY_CHARACTERS)
    return found('syntax');
  if (TOOL_RECORD.test(line)) return found('record');
  const start = recordStartOf(line);
  const kind = kindOfRecord(start, defaults);
  const isCommand = !(kind && start.ttl) && isPrompt(line);
  if (kind && !isCommand) return found(kind, start.owner ? line.trimStart() : line);
  const margin = BEHIND_MARGIN.exec(line.slice(0, 600))?.[1];
  if (margin?.trim() && !isFragment(margin, defaults)) {
    const text = line.slice(margin.length);
    const words = margin.trim().split(/\s+/).length;
    return { text, kind: text.startsWith(';') ? 'syntax' : 'likely-record', margin: words };
  }
  if (isFragment(line, defaults) && !/(?:^|[\s/])(?:k?dig|drill|delv)\s/.test(line))
    return found('fragment');
  return found(hasEllipsis(line) && line.trim().length < 40 ? 'ellipsis' : 'prose');
}

function withoutWords(line: string, count: number): string {
  return count === 0 ? line : line.replace(new RegExp(`^(?:\\s*\\S+(?:\\s|$)){0,${count}}`), '');
}

/** The record on a line, as a tool prints it. Returns nothing unless the line says just that. */
function asPrinted(line: string): string | undefined {
  const printed = attempt(() => {
    const entry = { line: 1, tokens: tokenize(line), indented: /^\s/.test(line), comment: '' };
    const text = readEntry(ignoringIndent(entry), { origin: ROOT, owner: ROOT });
    const record = text && toRecord(text);
    if (!record || whyShortened(record)) return undefined;
    const data = rdataToText(record.type, record.rdata);
    const letters = (words: string): string => words.replace(/\s/g, '').toLowerCase();
    const isSame = text.data[0] === '\\#' || letters(data) === letters(text.data.join(''));
    return isSame ? `${record.ttl} ${record.type} ${data}` : undefined;
  });
  return printed instanceof RealmproofError ? undefined : printed;
}

/** A record is wrapped at the width of a window, and the longest signature takes about 12 lines. */
const MAX_WRAPPED_WIDTH = 300;
const MAX_WRAPPED_LINES = 24;
/** Later breaks fall in the last field, and are all of one kind. */
const FREE_BREAKS = 3;

/**
 * A terminal breaks a line in the middle of a word, and mail breaks it in place of a space. Returns
 * a line for each different record that the parts can be joined into.
 */
function joinings([first, ...others]: readonly string[]): string[] {
  const lines = new Map<string, string>();
  for (let spaces = 0; spaces < 2 ** Math.min(others.length, FREE_BREAKS + 1); spaces++) {
    const line = others.reduce((joined, part, i) => {
      const hasSpace = (spaces >> Math.min(i, FREE_BREAKS)) & 1;
      // A terminal may pad its lines, so a space at the end proves nothing.
      return joined.trimEnd() + (hasSpace ? ' ' : '') + part;
    }, first);
    const printed = asPrinted(line);
    if (printed) lines.set(printed, line);
  }
  return [...lines.values()];
}

export interface DnsFinder {
  push(line: string, unfinished: boolean): void;
  end(): void;
}

/** Gives `onLine` one line for each that it gets. `isContinuing` tells if a parenthesis is open. */
export function createDnsFinder(
  onLine: (line: FoundLine) => void,
  isContinuing: () => boolean,
): DnsFinder {
  const repair = createRepairer();
  const defaults: Defaults = { hasOrigin: false, hasOwner: false };
  /** The first line of the last record. */
  let record: FoundLine | undefined;
  /** That line while it may still go on, and the lines after it that are no DNS by themselves. */
  let held: FoundLine[] = [];

  function release(): void {
    if (held.length === 0) return;
    const [first, ...others] = held;
    held = [];
    if (others.length === 0) return onLine(first);
    const parts = others.map(({ text }) => withoutWords(text, first.margin));
    for (let count = others.length; count > 0; count--) {
      const [text, another] = joinings([first.text, ...parts.slice(0, count)]);
      if (!text) continue;
      if (another) onLine({ ...first, text, wrapped: 'ambiguously' });
      else onLine({ ...first, text, unfinished: others[count - 1].unfinished });
      for (const [i, line] of others.entries())
        onLine(i < count ? { ...line, text: '', kind: 'syntax', unfinished: false } : line);
      return;
    }
    onLine({ ...first, wrapped: 'maybe' });
    others.forEach(onLine);
  }

  function mayContinueHeld({ kind, text, margin }: FoundLine): boolean {
    if (held.length === 0 || held.length === MAX_WRAPPED_LINES) return false;
    if (kind === 'syntax' || kind === 'record' || margin > 0) return false;
    if (Math.max(text.length, held[0].text.length) > MAX_WRAPPED_WIDTH) return false;
    // The data of an NSEC record reads like a record by itself: "next.example. A RRSIG NSEC".
    return kind !== 'likely-record' || recordStartOf(held[0].text).rest.join() === 'NSEC';
  }

  function continueRecord(line: RepairedLine, unfinished: boolean): void {
    const text = withoutWords(line.text, record?.margin ?? 0);
    if (isDnsLine(text.replace(/^\s*;(?!;).*/, '')))
      throw badText('the parenthesis is not closed before the next record');
    onLine({ ...line, text, kind: 'syntax', margin: record?.margin ?? 0, unfinished });
  }

  return {
    push(pasted, unfinished) {
      const repaired = repair(pasted);
      if (isContinuing()) return continueRecord(repaired, unfinished);
      const { text, kind, margin } = classify(repaired.text, defaults);
      const line: FoundLine = { text, kind, margin, unfinished, repaired: repaired.repaired };
      // A text that ends in the first fields of a record has too few of them to be recognised.
      if (unfinished && kind !== 'syntax' && record?.text.startsWith(text)) line.kind = 'record';
      if (mayContinueHeld(line)) {
        held.push(line);
        return;
      }
      release();
      if (line.kind !== 'record' && line.kind !== 'likely-record') {
        defaults.hasOrigin ||= /^\s*\$ORIGIN\b/i.test(text);
        return onLine(line);
      }
      record = line;
      defaults.hasOwner = true;
      if (text.includes('(') && /^[^(;]*\(/.test(outsideStrings(text))) onLine(line);
      else held = [line];
    },
    end: release,
  };
}
