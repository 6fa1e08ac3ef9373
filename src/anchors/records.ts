// DS or DNSKEY lines, which is also the form of Unbound's auto-trust file, and the same
// records as settings of dnsmasq and Unbound.
import type { Anchor } from '../validator/dnskey.js';
import { RealmproofError, located } from '../errors.js';
import { ROOT } from '../wire/name.js';
import { LINE_END } from '../wire/text/files.js';
import { createLexer } from '../wire/text/zone-lexer.js';
import { type ZoneState, ignoringIndent, readEntry, toRecord } from '../wire/text/zone-text.js';
import { Type } from '../wire/types.js';
import { FORMATS, anchorOf, asRevoked } from './anchor.js';

/** Unbound trusts a key in the states VALID and MISSING of RFC 5011 section 4. */
const TRUSTED_STATES = new Set(['2', '3']);
/** REVOKED and REMOVED. */
const REVOKED_STATES = new Set(['4', '5']);

/** Captures the record of unbound.conf, or else the zone and the DS fields of dnsmasq. */
const SETTING =
  /^\s*(?:server:\s*)?trust-anchor\s*(?::\s*["']?([^"']*)|=([^,#]*),(?:\s*IN\s*,)?([^#]*))/i;

function recordInSetting(line: string): string {
  const [, record = '', zone, fields] = SETTING.exec(line) ?? [];
  return (fields ? `${zone} DS ${fields}`.replace(/[,"]/g, ' ') : record).trim();
}

export function fromRecords(text: string): Anchor[] {
  const anchors: Anchor[] = [];
  const lexer = createLexer();
  const zone: ZoneState = { origin: ROOT };
  const lines = text.split(LINE_END).map((line) => line.replace(/^\ufeff/, ''));
  try {
    for (const line of lines.some(recordInSetting) ? lines.map(recordInSetting) : lines) {
      // A # starts a comment, unless it stands in a word, a string or another comment.
      const entry = lexer.read(line.replace(/^(|[^;"]*?\s)#.*/, '$1'));
      const record = entry && readEntry(ignoringIndent(entry), zone);
      if (!entry || (record?.type !== Type.DS && record?.type !== Type.DNSKEY)) continue;
      const state = /;;state=(\d+)/.exec(entry.comment)?.[1] ?? '2';
      if (!TRUSTED_STATES.has(state) && !REVOKED_STATES.has(state)) continue;
      const anchor = anchorOf(record.name, record.type, toRecord(record).rdata);
      anchors.push(REVOKED_STATES.has(state) ? asRevoked(anchor) : anchor);
    }
    lexer.end();
  } catch (error) {
    if (error instanceof RealmproofError && anchors.length === 0) error.message += FORMATS;
    throw located(error, 'bad-anchors', `line ${lexer.line}`);
  }
  return anchors;
}
