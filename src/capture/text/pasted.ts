// Removes the colours, prompts and prose that pasted text picks up.
import { LINE_END, decodeText } from '../../wire/text/files.js';

/** Control sequences, window titles and character set switches (ECMA-48). */
// oxlint-disable-next-line no-control-regex
const TERMINAL_CODE = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-B]|[=>])/g;
const FENCE = /^\s*(?:```|~~~)[`~]*(?:[^`~][^`]*)?$/;
/** Comments, directives, records and their continuations are kept outside a fence too. */
const DNS_TEXT =
  /^(?:\s*;|\t|\$[A-Z]|\s*\S+\s+(?:\d\w*\s+)?(?:IN|CLASS1)\s|\s*\S*\.\s+(?:\d+\s+[A-Z]|[A-Z][A-Z\d]))/;

/** A command line of a DNS tool, a bare prompt, a prompt with a command, and what `script` adds. */
const NOT_OUTPUT = [
  /^(?!\s*;)(?:[^"]{0,300}[\s/])?(?:k?dig|drill|delv)(?:\.exe)?\s/,
  /^[^;"]{0,300}[$#%>] ?$/,
  /^(?:\$|[\w.-]{1,64}@[\w.-]{1,64}:[^\s"]{0,200}[$#]) /,
  /^Script (?:started|done) on /,
];

/** A string, since a RegExp literal with Unicode properties would slow the start of the program. */
const LETTER_OR_DIGIT = String.raw`[\p{L}\p{N}]`;

/** A decorated prompt starts with a symbol from outside ASCII, such as an arrow. */
function isDecorated(line: string): boolean {
  const first = /^\s*([^\0-\x7f\s])/u.exec(line)?.[1];
  return first !== undefined && !new RegExp(LETTER_OR_DIGIT, 'u').test(first);
}

export function isPrompt(line: string): boolean {
  return isDecorated(line) || NOT_OUTPUT.some((pattern) => pattern.test(line));
}

export function withoutColours(text: string): string {
  return text.includes('\x1b') ? text.replace(TERMINAL_CODE, '') : text;
}

/** Whether a Markdown fence opens in these lines. One with nothing after it only closes. */
function hasFence(lines: readonly string[]): boolean {
  const first = lines.findIndex((line) => FENCE.test(withoutColours(line)));
  return first >= 0 && lines.slice(first + 1).some((line) => line.trim() !== '');
}

/** Makes a filter that drops colours, and blanks fences and the prose round them. */
export function createCleaner(fenced: boolean): (line: string) => string {
  let outside = fenced;
  return (pasted) => {
    const line = withoutColours(pasted);
    if (!FENCE.test(line)) return outside && !DNS_TEXT.test(line) ? '' : line;
    outside = fenced && !outside;
    return '';
  };
}

export interface TextHead {
  /** The first lines, without colours, Markdown fences and prose. */
  lines: string[];
  fenced: boolean;
}

/** Decodes the start of a file, to detect its format. Returns nothing for binary data. */
export function textHead(head: Uint8Array): TextHead | undefined {
  const text = decodeText(head);
  const start = withoutColours(text.slice(0, 2048)).slice(0, 1024).trimStart();
  // Wire form has zero bytes. Read as UTF-16 it may have none, but then it has few ASCII ones too.
  if (/[\0-\b]/.test(start) || start.replace(/[^\s!-~]/g, '').length < start.length / 2)
    return undefined;
  const lines = text.split(LINE_END);
  const fenced = hasFence(lines);
  return { lines: lines.map(createCleaner(fenced)), fenced };
}
