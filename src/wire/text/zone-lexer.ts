// Cuts master-file text (RFC 1035 section 5.1) into entries. Zone files, anchor files and the
// output of dig all have this shape. Tokens keep their quotes and escapes.
import { badText } from '../../errors.js';

/** Bounds one line, and one entry: 65,535 bytes of RDATA, all escaped, take about a quarter. */
export const MAX_ENTRY_CHARACTERS = 1 << 20;

export interface ZoneEntry {
  /** Where the entry starts, counted from 1. */
  line: number;
  tokens: string[];
  /** An indented entry has no owner of its own. */
  indented: boolean;
  /** The entry's comments, each with its semicolon. */
  comment: string;
}

export interface Lexer {
  /** The number of the last line read. */
  readonly line: number;
  /** Whether a parenthesis is open. */
  readonly continuing: boolean;
  /** Returns the entry that this line completes. A blank line is an entry with no tokens. */
  read(line: string): ZoneEntry | undefined;
  end(): void;
}

export function createLexer(): Lexer {
  let open: ZoneEntry | undefined;
  let depth = 0;
  let size = 0;
  const lexer = {
    line: 0,
    continuing: false,
    read(text: string): ZoneEntry | undefined {
      lexer.line++;
      size = (open ? size : 0) + text.length;
      if (size > MAX_ENTRY_CHARACTERS) {
        throw badText(`the entry is longer than ${MAX_ENTRY_CHARACTERS} characters`);
      }
      if (text.includes('\x1b')) throw badText('the line holds a terminal escape code');
      const entry = open ?? {
        line: lexer.line,
        tokens: [],
        indented: isSpace(text[0]),
        comment: '',
      };
      depth = scan(text, entry, depth);
      lexer.continuing = depth > 0;
      open = lexer.continuing ? entry : undefined;
      return open ? undefined : entry;
    },
    end(): void {
      if (open) throw badText(`the parenthesis opened on line ${open.line} is never closed`);
    },
  };
  return lexer;
}

/** The tokens of one line. */
export function tokenize(text: string): string[] {
  const entry: ZoneEntry = { line: 1, tokens: [], indented: false, comment: '' };
  scan(text, entry, 0);
  return entry.tokens;
}

/** Text pasted from a web page has no-break spaces between its fields. */
function isSpace(character: string): boolean {
  return character === ' ' || character === '\t' || character === '\r' || character === '\u00a0';
}

/** Adds a line to an entry, and returns how many parentheses are open after it. */
function scan(text: string, entry: ZoneEntry, openBefore: number): number {
  let depth = openBefore;
  for (let at = 0; at < text.length;) {
    const character = text[at];
    if (character === ';') {
      entry.comment += text.slice(at);
      break;
    }
    if (character === '(') depth++;
    if (character === ')' && --depth < 0)
      throw badText('a parenthesis closes that was never opened');
    if (character === '(' || character === ')' || isSpace(character)) {
      at++;
    } else {
      const end = character === '"' ? quotedEnd(text, at) : wordEnd(text, at);
      entry.tokens.push(text.slice(at, end));
      at = end;
    }
  }
  return depth;
}

function quotedEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '"') return at + 1;
    if (text[at] === '\\') at++;
  }
  throw badText('a quoted string is not closed on its line');
}

function wordEnd(text: string, start: number): number {
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    // A service parameter, key="value", is one token.
    if (character === '"') return text[at - 1] === '=' ? quotedEnd(text, at) : at;
    if (isSpace(character) || character === ';' || character === '(' || character === ')')
      return at;
    if (character === '\\') at++;
  }
  return text.length;
}
