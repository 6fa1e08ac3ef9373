// Turns the lexer's entries into records: directives, omitted owners, TTLs and classes.
import { NO_BYTES } from '../bytes.js';
import { badText, quote } from '../../errors.js';
import type { ResourceRecord } from '../message.js';
import type { Name } from '../name.js';
import { rdataFromText } from '../rdata.js';
import { readRecord } from '../read-message.js';
import { CLASS_IN, typeFromText } from '../types.js';
import { writeRecords } from '../write-message.js';
import { nameFromText } from './names.js';
import { periodFromText, uintFromText } from './numbers.js';
import type { ZoneEntry } from './zone-lexer.js';

/** The origin, owner and default TTL that earlier entries have set. */
export interface ZoneState {
  origin: Name | null;
  owner?: Name;
  ttl?: number;
}

/** A record whose data is still text, since many callers need only its owner and type. */
export interface TextRecord extends Omit<ResourceRecord, 'rdata'> {
  data: string[];
  origin: Name | null;
}

const CLASSES = new Map(Object.entries({ IN: CLASS_IN, CH: 3, HS: 4, NONE: 254, ANY: 255 }));

export function classFromText(text: string): number | undefined {
  const upper = text.toUpperCase();
  return upper.startsWith('CLASS') ? uintFromText(upper.slice(5), 2) : CLASSES.get(upper);
}

/** Returns nothing for a directive or an entry with no tokens. */
export function readEntry(
  { tokens, indented }: ZoneEntry,
  state: ZoneState,
): TextRecord | undefined {
  if (tokens.length === 0) return undefined;
  if (tokens[0].startsWith('$')) return applyDirective(tokens, state);

  if (!indented) state.owner = nameFromText(tokens[0], state.origin);
  if (!state.owner) throw badText('the first record is indented, so it has no owner name');

  // The TTL and the class come in either order, and both are optional.
  let ttl: number | undefined;
  let klass: number | undefined;
  let at = indented ? 0 : 1;
  for (; at < tokens.length; at++) {
    if (ttl === undefined && /^\d/.test(tokens[at])) ttl = periodFromText(tokens[at]);
    else if (klass !== undefined || (klass = classFromText(tokens[at])) === undefined) break;
  }
  if (at === tokens.length) throw badText(`${quote(tokens.join(' '))} has no record type`);
  return {
    name: state.owner,
    type: typeFromText(tokens[at]),
    class: klass ?? CLASS_IN,
    ttl: ttl ?? state.ttl ?? 0,
    data: tokens.slice(at + 1),
    origin: state.origin,
  };
}

function applyDirective([directive, value = '']: string[], state: ZoneState): undefined {
  if (/^\$ORIGIN$/i.test(directive)) state.origin = nameFromText(value, state.origin);
  else if (/^\$TTL$/i.test(directive)) state.ttl = periodFromText(value);
  else throw badText(`the directive ${quote(directive)} is not supported here`);
  return undefined;
}

/** For lines that were pasted with an indent: one that starts with a name does have an owner. */
export function ignoringIndent(entry: ZoneEntry): ZoneEntry {
  return entry.indented && entry.tokens[0]?.includes('.') ? { ...entry, indented: false } : entry;
}

/** By default it reads the types that a resolver knows. `recordFromText` reads them all. */
export function toRecord(text: TextRecord, readRdata = rdataFromText): ResourceRecord {
  const { name, type, ttl, data, origin } = text;
  const record = { name, type, class: text.class, ttl, rdata: readRdata(type, data, origin) };
  // The generic form can hold any bytes, so it gets the same checks as wire form.
  if (data[0] !== '\\#') return record;
  return readRecord({ bytes: writeRecords(NO_BYTES, [record]), at: 0, compressed: false });
}
