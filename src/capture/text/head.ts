// The start of a text file, from which its format is told.
import { LINE_END, decodeText } from '../../wire/text/files.js';
import { createCleaner, hasFence, withoutColours } from './pasted.js';

export interface TextHead {
  /** Without colours, fences and prose. */
  lines: string[];
  fenced: boolean;
}

/** Returns nothing for binary data. */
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
