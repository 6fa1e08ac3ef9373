// All output goes through here, so that text from DNS or a file never reaches a terminal raw.
import { fstatSync, writeSync } from 'node:fs';
import { wrap } from './wrap.js';

export type Colour = 'green' | 'yellow' | 'red' | 'dim';

const COLOUR_CODES = { green: 32, yellow: 33, red: 31, dim: 2 };
const UNSAFE = /[^ -~]/;
/** A string, since a RegExp literal with Unicode properties would slow the start of the program. */
const UNPRINTABLE = String.raw`[\p{C}\u2028\u2029]`;
const FLUSH_CHARACTERS = 1 << 15;
const DEFAULT_COLUMNS = 80;

/** A piece of a line. Colour is kept apart from the text, so that the text can be escaped. */
export type Part = string | readonly [Colour, string];

/** Escapes control, format and line-breaking characters. The result is valid inside JSON too. */
export function escaped(text: string): string {
  if (!UNSAFE.test(text)) return text;
  const unit = (code: string): string => `\\u${code.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(new RegExp(UNPRINTABLE, 'gu'), (character) =>
    character.split('').map(unit).join(''),
  );
}

export interface Output {
  readonly isTerminal: boolean;
  /** Whether the reader has gone, as `head` does. That is no error. */
  readonly closed: boolean;
  line(...parts: Part[]): void;
  /** One line, except on a terminal. There `text` is wrapped, and goes on after `indent` spaces. */
  paragraph(lead: readonly Part[], text: Part, indent: number): void;
  json(value: unknown): void;
  flush(): void;
}

/** Writes are synchronous, so a slow reader holds the program up instead of filling its memory. */
export function writeAll(fd: number, content: string | Uint8Array): boolean {
  const bytes = typeof content === 'string' ? Buffer.from(content) : content;
  for (let at = 0; at < bytes.length;) {
    try {
      at += writeSync(fd, bytes, at);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EPIPE' || code === 'ECONNRESET' || code === 'EOF') return false;
      if (code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
    }
  }
  return true;
}

export function isTerminal(fd: number): boolean {
  // Loading node:tty takes milliseconds, and a pipe or a file can be told without it.
  return fstatSync(fd).isCharacterDevice() && process.getBuiltinModule('node:tty').isatty(fd);
}

function isPipe(fd: number): boolean {
  const stats = fstatSync(fd);
  return stats.isFIFO() || stats.isSocket();
}

const escapedText = (part: Part): string => escaped(typeof part === 'string' ? part : part[1]);

function wrappedLines(fd: number, lead: readonly Part[], text: Part, indent: number): Part[][] {
  // A pseudo-terminal that was given no size has 0 columns.
  const columns = (fd === 1 ? process.stdout : process.stderr).columns || DEFAULT_COLUMNS;
  const leadWidth = lead.map(escapedText).join('').length;
  return wrap(escapedText(text), columns - indent, columns - leadWidth).map((words, i) => [
    ...(i === 0 ? lead : [' '.repeat(indent)]),
    typeof text === 'string' ? words : [text[0], words],
  ]);
}

let progressShown = false;
/** A pipe's reader may print to the terminal at any later time, so its first line ends the progress. */
let hasWrittenToPipe = false;

function createOutput(fd: number, buffered: boolean): Output {
  const terminal = isTerminal(fd);
  const piped = isPipe(fd);
  const coloured = terminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const render = (part: Part): string =>
    coloured && typeof part !== 'string'
      ? `\x1b[${COLOUR_CODES[part[0]]}m${escapedText(part)}\x1b[0m`
      : escapedText(part);
  let pending = '';
  const output = {
    isTerminal: terminal,
    closed: false,
    line(...parts: Part[]): void {
      pending += `${parts.map(render).join('')}\n`;
      if (!buffered || terminal || pending.length > FLUSH_CHARACTERS) output.flush();
    },
    paragraph(lead: readonly Part[], text: Part, indent: number): void {
      const lines = terminal ? wrappedLines(fd, lead, text, indent) : [[...lead, text]];
      for (const parts of lines) output.line(...parts);
    },
    json: (value: unknown): void => output.line(JSON.stringify(value)),
    flush(): void {
      const text = pending;
      pending = '';
      if (text === '') return;
      if (terminal || piped) showProgress('');
      hasWrittenToPipe ||= piped;
      output.closed ||= !writeAll(fd, text);
    },
  };
  return output;
}

export const stdout = createOutput(1, true);
export const stderr = createOutput(2, false);

export function complain(message: string): void {
  stdout.flush();
  stderr.paragraph(['realmproof: '], message, 2);
}

export function warn(message: string): void {
  complain(`warning: ${message}`);
}

/** Rewrites the last line of the terminal. Empty text clears it, and so does any other output. */
function showProgress(text: string): void {
  if (text !== '' || progressShown) writeAll(2, `\r\x1b[K${escaped(text)}`);
  progressShown = text !== '';
}

const PROGRESS_MS = 200;

interface ProgressLine {
  /** To be called as work is done, since a busy run lets no timer fire. */
  tick(): void;
  stop(): void;
}

/** Keeps a count on the terminal's last line while a long run lasts. */
export function startProgress(text: () => string): ProgressLine {
  if (!stderr.isTerminal || process.env.TERM === 'dumb')
    return { tick: () => undefined, stop: () => undefined };
  let due = performance.now() + PROGRESS_MS;
  function tick(): void {
    if (hasWrittenToPipe || performance.now() < due) return;
    due = performance.now() + PROGRESS_MS;
    showProgress(text());
  }
  const timer = setInterval(tick, PROGRESS_MS / 2).unref();
  return {
    tick,
    stop() {
      clearInterval(timer);
      due = Infinity;
      showProgress('');
    },
  };
}
