// Keeps a zone's records, packed in blocks of bytes. An object for each would take several times the
// memory, and on the heap, which is small. The data stays text, so an unsigned zone never pays for
// reading it.
import { badText } from '../../errors.js';
import type { ResourceRecord } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import { isReadable, recordFromText } from '../../wire/text/records.js';
import type { TextRecord } from '../../wire/text/zone-text.js';
import { CLASS_IN } from '../../wire/types.js';
import type { Place } from './file.js';

export interface KeptRecord extends Place, Pick<TextRecord, 'ttl' | 'data' | 'origin'> {
  /** It is 0 for a type that is not known. */
  type: number;
}

export interface KeptRecords {
  blocks: DataView[];
  /** The position at which the next record goes. */
  end: number;
  /** What runs of records have in common. */
  sources: { file: string | undefined; origin: Name | null }[];
}

/** Each record has the position of the one before it at its owner. The first has this. */
export const NO_RECORD = -1;

/** The longest entry that the lexer gives fits in one block. */
const BLOCK_BYTES = 4 << 20;
const MAX_BLOCKS = 256;
/** Offsets in a record. The text is the tokens of its data in UTF-8, with a line feed between. */
const Field = { previous: 0, line: 4, ttl: 8, source: 12, length: 16, type: 20, text: 22 };

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

export function createKeptRecords(): KeptRecords {
  return { blocks: [], end: 0, sources: [] };
}

function makeRoom(kept: KeptRecords, bytes: number): void {
  const { blocks } = kept;
  if (kept.end + bytes < blocks.length * BLOCK_BYTES) return;
  if (blocks.length === MAX_BLOCKS)
    throw badText('the zone goes over the limit of 1 GiB of records');
  kept.end = blocks.length * BLOCK_BYTES;
  blocks.push(new DataView(new ArrayBuffer(BLOCK_BYTES)));
}

/** Returns the record's position. */
export function keepRecord(
  kept: KeptRecords,
  previous: number,
  { type, ttl, data, origin }: TextRecord,
  { line, file }: Place,
): number {
  const { blocks, sources } = kept;
  const source = sources.at(-1);
  if (source?.origin !== origin || source.file !== file) sources.push({ file, origin });
  const text = data.join('\n');
  makeRoom(kept, Field.text + 3 * text.length);
  const position = kept.end;
  const block = blocks[blocks.length - 1];
  const at = position % BLOCK_BYTES;
  const { written } = encoder.encodeInto(text, new Uint8Array(block.buffer, at + Field.text));
  block.setInt32(at + Field.previous, previous);
  block.setUint32(at + Field.line, line);
  block.setUint32(at + Field.ttl, ttl);
  block.setUint32(at + Field.source, sources.length - 1);
  block.setUint32(at + Field.length, written);
  block.setUint16(at + Field.type, type);
  kept.end += Field.text + written;
  return position;
}

/** Visits one owner's records, from its last to its first. */
function eachRecord(
  { blocks }: KeptRecords,
  last: number,
  visit: (type: number, block: DataView, at: number) => void,
): void {
  for (let position = last; position !== NO_RECORD;) {
    const block = blocks[Math.floor(position / BLOCK_BYTES)];
    const at = position % BLOCK_BYTES;
    visit(block.getUint16(at + Field.type), block, at);
    position = block.getInt32(at + Field.previous);
  }
}

interface Owner {
  lastRecord: number;
}

/** The type of each of a name's records, in the file's order. */
export function typesAt(kept: KeptRecords, { lastRecord }: Owner): number[] {
  const types: number[] = [];
  eachRecord(kept, lastRecord, (type) => types.push(type));
  return types.reverse();
}

/** A name's records, or those of one type, in the file's order. */
export function recordsAt(kept: KeptRecords, { lastRecord }: Owner, only?: number): KeptRecord[] {
  const records: KeptRecord[] = [];
  eachRecord(kept, lastRecord, (type, block, at) => {
    if (only !== undefined && type !== only) return;
    const { file, origin } = kept.sources[block.getUint32(at + Field.source)];
    const text = new Uint8Array(block.buffer, at + Field.text, block.getUint32(at + Field.length));
    const data = text.length === 0 ? [] : decoder.decode(text).split('\n');
    const line = block.getUint32(at + Field.line);
    records.push({ line, file, type, ttl: block.getUint32(at + Field.ttl), data, origin });
  });
  return records.reverse();
}

/**
 * Gives nothing for a type whose text cannot be read here.
 * @throws `bad-text`, `bad-name`, `bad-type` or `bad-message` for data that is malformed.
 */
export function wireRecord(name: Name, kept: KeptRecord): ResourceRecord | undefined {
  const { type, ttl, data, origin } = kept;
  const text = { name, type, class: CLASS_IN, ttl, data, origin };
  return isReadable(text) ? recordFromText(text) : undefined;
}
