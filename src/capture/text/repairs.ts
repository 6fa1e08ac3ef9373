// Undoes what mail, web pages and editors do to a pasted line. A repair only changes the text that
// is read: the records that come of it are validated like any others.
import { withoutColours } from './pasted.js';

/** One that is never closed takes the rest of the line, so that no part is searched twice. */
const QUOTED_STRING = /"(?:[^"\\]|\\.)*"?/g;

/** What is left of a line without its character strings, in which any character may be data. */
export function outsideStrings(line: string): string {
  return line.includes('"') ? line.replace(QUOTED_STRING, '""') : line;
}

/** Backticks and the tags of HTML, BBCode and Jira. */
const MARKUP =
  /`+(?!`)|<\/?(?:pre|code|br|p|div|span|tt|b|blockquote)\b[^<>]{0,200}>|\[\/?(?:code|quote)\]|\{(?:code|noformat)(?::[^{}]{0,40})?\}/
    .source;
const OPENING_MARKUP = new RegExp(`^(?:\\s*(?:${MARKUP})){1,8}`, 'i');
const CLOSING_MARKUP = new RegExp(`(?:${MARKUP}){1,8}$`, 'i');
/** The marks of mail, and that of an added line in a diff, which is also a digit of base64. */
const QUOTATION_MARKS = /^(?:\s*>)+ ?|^\+(?=;|[\w*.-]*\.\s)/;

function withoutMarkup(line: string): string {
  const text = line.replace(QUOTATION_MARKS, '').replace(OPENING_MARKUP, '');
  const trimmed = text.trimEnd();
  if (!/[`>\]}]/.test(trimmed.slice(-1))) return text;
  return trimmed.slice(0, -256) + trimmed.slice(-256).replace(CLOSING_MARKUP, '');
}

// prettier-ignore
const ENTITIES: Record<string, string> = {
  amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ', Tab: '\t', plus: '+', sol: '/',
  equals: '=', semi: ';', ldquo: '“', rdquo: '”', lsquo: '‘', rsquo: '’', hellip: '…',
};
const ENTITY = `&(?:(${Object.keys(ENTITIES).join('|')})|#(\\d{1,5})|#[xX]([\\da-fA-F]{1,4}));`;
const EACH_ENTITY = new RegExp(ENTITY, 'g');
/** A comment that follows a record says nothing about the record's own text. */
const ESCAPED_LINE = new RegExp(`^(?:\\s*;.*|[^;]*)${ENTITY}`);
/** Text that went through several web forms has been escaped by each. */
const MAX_ESCAPINGS = 3;

function unescapeHtml(line: string): string {
  return line.replace(EACH_ENTITY, (_, name?: string, decimal?: string, hex?: string) =>
    name ? ENTITIES[name] : String.fromCodePoint(hex ? parseInt(hex, 16) : Number(decimal)),
  );
}

/** A string that opens with a plain quote and closes with one is data, whatever it holds. */
const ANY_STRING = /("(?:[^"\\]|\\.)*")|["“”„«»″]((?:[^"“”„«»″\\]|\\.)*)["“”«»″]|["“”„«»″].*/gs;

function withPlainQuotes(line: string): string {
  return line.replace(ANY_STRING, (match, _plain, inner?: string) =>
    inner === undefined ? match : `"${inner.replace(/[‘’]/g, "'").replace(/[“”]/g, '"')}"`,
  );
}

const ODD_SPACE = /[\u00a0\u2000-\u200a\u202f\u3000]/g;
const INVISIBLE = /[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g;

function withPlainSpaces(line: string): string {
  return line.replace(ODD_SPACE, ' ').replace(INVISIBLE, '');
}

export interface RepairedLine {
  text: string;
  /** The damage that was undone, if it can have changed a record's data. */
  repaired?: 'HTML escapes' | 'curly quotes';
}

/** Makes a filter for the lines of one text, which it must be given in order. */
export function createRepairer(): (line: string) => RepairedLine {
  /** Some pages escape `<`, `>` and `&` but not quotes. Then only dig's header shows the escaping. */
  let isEscapedRun = false;
  return (pasted) => {
    let text = withoutMarkup(withoutColours(pasted));
    let repaired: RepairedLine['repaired'];
    if (text.includes('<<')) isEscapedRun = false;
    for (let round = 0; round < MAX_ESCAPINGS && text.includes('&'); round++) {
      const isEscaped = ESCAPED_LINE.test(outsideStrings(withPlainQuotes(text)));
      if (!isEscaped && !(isEscapedRun && round === 0)) break;
      isEscapedRun ||= text.includes('&lt;&lt;');
      text = unescapeHtml(text).replace(QUOTATION_MARKS, '');
      repaired = 'HTML escapes';
    }
    if (!/[^\0-\x7f]/.test(text)) return { text, repaired };
    const outside = outsideStrings(text);
    if (withPlainSpaces(outside) !== outside) text = withPlainSpaces(text);
    const plain = withPlainQuotes(text);
    return { text: plain, repaired: plain === text ? repaired : 'curly quotes' };
  };
}
