// A JSON capture as it was saved or pasted.
import { decodeText } from '../../wire/text/files.js';
import { parseJsonObject, readJsonCapture } from '../json-format.js';
import { type Parser, type Sink, wholeFile } from '../parser.js';
import { unreadJson } from '../unread-formats.js';
import type { TextHead } from './head.js';
import { createIdleMeter } from './idle.js';
import { createCleaner, isPrompt } from './pasted.js';

const OPENING = /^\{|^\[\s*["{\]]/;

function isOutput(line: string): boolean {
  return /^\s*(?:["{]|\[\s*["{])/.test(line) || !isPrompt(line);
}

/** Blanks what is no part of the JSON, so that line numbers stay. */
function unpasted(text: string, fenced: boolean): string {
  const [clean, idle] = [createCleaner(fenced), createIdleMeter()];
  const kept: string[] = [];
  for (const [, pasted] of text.matchAll(/([^\r\n]*)(?:\r{0,2}\n|\r|$)/g)) {
    idle.spend(pasted);
    const line = clean(pasted);
    kept.push(isOutput(line) ? line : '');
    if (line.includes('"')) idle.earn(2 * line.length);
  }
  return kept.join('\n').trimEnd();
}

/** Returns nothing if the text is not JSON. */
export function jsonParser({ lines, fenced }: TextHead, sink: Sink): Parser | undefined {
  const head = lines.filter(isOutput).join('\n').trimStart();
  if (!OPENING.test(head)) return undefined;
  const refusal = unreadJson(head);
  if (refusal) throw refusal;
  return wholeFile((bytes) =>
    readJsonCapture(parseJsonObject(unpasted(decodeText(bytes), fenced), 'bad-capture'), sink),
  );
}
