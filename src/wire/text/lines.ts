// Reads a small file of records that is in memory whole: anchors, their state, or root hints.
import { RealmproofError } from '../../errors.js';
import { ROOT } from '../name.js';
import { createLexer } from './zone-lexer.js';
import { type TextRecord, type ZoneState, ignoringIndent, readEntry } from './zone-text.js';

export interface LineReader {
  /** Gets each line, with the record that ends on it, if any, and that record's comments. */
  visit(record: TextRecord | undefined, line: string, comment: string): void;
  /** Makes the error to throw, from a message that names the line. */
  refuse(message: string): RealmproofError;
  /** Allows for what pasting and joining files leave: indented owners and byte-order marks. */
  mayBePasted?: boolean;
}

export function readLines(lines: readonly string[], reader: LineReader): void {
  const { mayBePasted } = reader;
  const lexer = createLexer();
  const zone: ZoneState = { origin: ROOT };
  try {
    for (const line of lines) {
      const entry = lexer.read(mayBePasted ? line.replace(/^\ufeff/, '') : line);
      const record = entry && readEntry(mayBePasted ? ignoringIndent(entry) : entry, zone);
      reader.visit(record, line, entry?.comment ?? '');
    }
    lexer.end();
  } catch (error) {
    if (!(error instanceof RealmproofError)) throw error;
    throw reader.refuse(`line ${lexer.line}: ${error.message}`);
  }
}
