// The one reader of record text, for zone files and for the output of dig and its like. A resolver needs
// only the types of rdata.ts, so the rest stay out of a page that only looks names up.
import type { ResourceRecord } from '../message.js';
import { LAYOUTS, rdataFromText } from '../rdata.js';
import { Type } from '../types.js';
import { RARE_TYPES, hasLocalNames, rareRdataFromText } from './rare-types.js';
import { type TextRecord, toRecord } from './zone-text.js';

/** Whether its data can be read. The generic form of RFC 3597 can for every type. */
export function isReadable({ type, data }: Pick<TextRecord, 'type' | 'data'>): boolean {
  if (data[0] === '\\#') return true;
  return type === Type.WKS ? !hasLocalNames(data) : LAYOUTS.has(type) || RARE_TYPES.has(type);
}

/** @throws `bad-text`, `bad-name`, `bad-type` or `bad-message` for data that is malformed, or cannot be read. */
export function recordFromText(text: TextRecord): ResourceRecord {
  const isRare = text.data[0] !== '\\#' && RARE_TYPES.has(text.type);
  return toRecord(text, isRare ? rareRdataFromText : rdataFromText);
}
