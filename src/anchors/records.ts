// DS or DNSKEY lines, which is also the form of Unbound's auto-trust file.
import type { Anchor } from '../validator/records/keys.js';
import { located } from '../wire/error.js';
import { ROOT } from '../wire/name.js';
import { LINE_END } from '../wire/text/files.js';
import { createLexer } from '../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../wire/text/zone-text.js';
import { Type } from '../wire/types.js';
import { anchorOf } from './anchor.js';

/** Unbound trusts a key in the states VALID and MISSING of RFC 5011 section 4. */
const TRUSTED_STATES = new Set(['2', '3']);

export function fromRecords(text: string): Anchor[] {
  const anchors: Anchor[] = [];
  const lexer = createLexer();
  const zone: ZoneState = { origin: ROOT };
  try {
    for (const line of text.split(LINE_END)) {
      const entry = lexer.read(line.replace(/^\ufeff/, ''));
      const record = entry && readEntry(ignoringIndent(entry), zone);
      if (!entry || (record?.type !== Type.DS && record?.type !== Type.DNSKEY)) continue;
      const state = /;;state=(\d+)/.exec(entry.comment)?.[1];
      if (state && !TRUSTED_STATES.has(state)) continue;
      anchors.push(anchorOf(record.name, record.type, toRecord(record).rdata));
    }
    lexer.end();
  } catch (error) {
    throw located(error, 'bad-anchors', `line ${lexer.line}`);
  }
  return anchors;
}
