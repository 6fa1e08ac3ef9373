// A strict reader of DNS messages (RFC 1035 section 4.1). Its work is linear in the input.
import { concat, putUint, u16, u32 } from './bytes.js';
import { RealmproofError } from '../errors.js';
import { exactName, name as nameField } from './fields.js';
import { LAYOUTS } from './rdata.js';
import {
  DO_BIT,
  type Edns,
  Flag,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  MAX_TTL,
  type Message,
  type ResourceRecord,
} from './message.js';
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name } from './name.js';
import { CLASS_IN, Type, typeToText } from './types.js';

export interface Cursor {
  readonly bytes: Uint8Array;
  at: number;
  /** Whether names may hold compression pointers. */
  readonly compressed: boolean;
}

const RECORD_OVERHEAD = 128;
const POINTER = 0xc0;
/** A name has at most 127 labels, so no valid one needs more pointers. */
const MAX_POINTERS = 127;

function malformed(detail: string, at: number): RealmproofError {
  return new RealmproofError('bad-message', `${detail} at byte ${at}`);
}

/** The bytes end too soon. A capture that ends so still gives what came before. */
export class CutShortError extends RealmproofError {
  constructor(what: string, at: number) {
    super('bad-message', `${what} is cut short at byte ${at}`);
  }
}

/** The message is whole, and ends at `end`. */
export class TrailingBytesError extends RealmproofError {
  constructor(readonly end: number) {
    super('bad-message', `bytes follow the last record at byte ${end}`);
  }
}

/** Moves past `count` bytes, and returns where they start. */
function advance(cursor: Cursor, count: number, what: string): number {
  if (cursor.at + count > cursor.bytes.length) throw new CutShortError(what, cursor.at);
  cursor.at += count;
  return cursor.at - count;
}

const nameBuffer = new Uint8Array(MAX_NAME_BYTES);

function readName(cursor: Cursor): Name {
  const { bytes } = cursor;
  let at = cursor.at;
  let length = 0;
  let pointers = 0;
  for (;;) {
    const size = bytes[at] ?? 0;
    const end = at + (size >= POINTER ? 2 : 1 + size);
    if (size > MAX_LABEL_BYTES && (size < POINTER || !cursor.compressed)) {
      throw malformed('a label has an unknown type', at);
    }
    if (end > bytes.length) throw new CutShortError('a name', at);
    if (pointers === 0) cursor.at = end;
    if (size >= POINTER) {
      const target = u16(bytes, at) & 0x3fff;
      if (target >= at || target < HEADER_BYTES || ++pointers > MAX_POINTERS) {
        throw malformed('a compression pointer leads to no earlier name', at);
      }
      at = target;
      continue;
    }
    if (length + 1 + size > MAX_NAME_BYTES) throw malformed('a name is too long', at);
    while (at < end) nameBuffer[length++] = bytes[at++];
    if (size === 0) return nameBuffer.slice(0, length);
  }
}

/**
 * Copies out RDATA whose names may be compressed (RFC 3597 section 4). Other RDATA stays opaque, so
 * that one odd record, such as a key of a future kind, does not spoil the message.
 */
function readRdata(cursor: Cursor, type: number, klass: number, end: number): Uint8Array {
  const { bytes } = cursor;
  const start = cursor.at;
  const layout = klass === CLASS_IN && type !== Type.A6 ? LAYOUTS.get(type) : undefined;
  if (!layout?.includes(nameField) && !layout?.includes(exactName))
    return bytes.subarray(start, end);

  const parts: Uint8Array[] = [];
  const body = bytes.subarray(0, end);
  let copied = start;
  for (const field of layout) {
    const from = cursor.at;
    if (field === nameField || field === exactName) {
      const name = readName(cursor);
      if (name.length !== cursor.at - from) {
        parts.push(bytes.subarray(copied, from), name);
        copied = cursor.at;
      }
    } else {
      cursor.at = field.end(body, from);
    }
    if (cursor.at > end) break;
  }
  if (cursor.at !== end) throw malformed(`${typeToText(type)} data does not fit its length`, start);
  const tail = bytes.subarray(copied, end);
  return parts.length === 0 ? tail : concat([...parts, tail]);
}

export function readRecord(cursor: Cursor): ResourceRecord {
  const { bytes } = cursor;
  const name = readName(cursor);
  const at = advance(cursor, 10, 'a record');
  const type = u16(bytes, at);
  const klass = u16(bytes, at + 2);
  const end = cursor.at + u16(bytes, at + 8);
  if (end > bytes.length) throw new CutShortError('record data', cursor.at);
  const rdata = readRdata(cursor, type, klass, end);
  cursor.at = end;
  return { name, type, class: klass, ttl: u32(bytes, at + 4), rdata };
}

function readEdns(opt: ResourceRecord, at: number): Edns {
  const options: Edns['options'] = [];
  const { rdata } = opt;
  for (let next = 0; next < rdata.length;) {
    const end = next + 4 + u16(rdata, next + 2);
    if (end > rdata.length) throw new CutShortError('an EDNS option', at);
    options.push({ code: u16(rdata, next), data: rdata.subarray(next + 4, end) });
    next = end;
  }
  return {
    udpSize: opt.class,
    version: (opt.ttl >>> 16) & 0xff,
    dnssecOk: (opt.ttl & DO_BIT) !== 0,
    options,
  };
}

function readSections(cursor: Cursor, message: Message): void {
  [message.answer, message.authority, message.additional].forEach((section, i) => {
    for (let count = u16(cursor.bytes, 6 + 2 * i); count > 0; count--) {
      const { at } = cursor;
      const record = readRecord(cursor);
      message.expandedBytes += RECORD_OVERHEAD + record.name.length + record.rdata.length;
      if (record.type !== Type.OPT) {
        section.push(record);
      } else if (section !== message.additional || message.edns || record.name.length > 1) {
        throw malformed('an OPT record is out of place', at); // RFC 6891 section 6.1.1
      } else {
        message.edns = readEdns(record, at);
        message.rcode |= (record.ttl >>> 24) << 4;
      }
    }
  });
}

function readStart(cursor: Cursor): Message {
  const { bytes } = cursor;
  if (bytes.length > MAX_MESSAGE_BYTES)
    throw malformed('the message is too long', MAX_MESSAGE_BYTES);
  advance(cursor, HEADER_BYTES, 'the header');
  const questions: Message['questions'] = [];
  for (let count = u16(bytes, 4); count > 0; count--) {
    const name = readName(cursor);
    const at = advance(cursor, 4, 'the question');
    questions.push({ name, type: u16(bytes, at), class: u16(bytes, at + 2) });
  }
  return {
    id: u16(bytes, 0),
    flags: u16(bytes, 2) & ~0xf,
    rcode: bytes[3] & 0xf,
    questions,
    answer: [],
    authority: [],
    additional: [],
    edns: undefined,
    bytes,
    expandedBytes: 0,
  };
}

function cursorOn(input: Uint8Array): Cursor {
  // A plain view, since `slice` on a Node Buffer does not copy.
  return {
    bytes: new Uint8Array(input.buffer, input.byteOffset, input.length),
    at: 0,
    compressed: true,
  };
}

/** No question or record is shorter. */
const MIN_ENTRY_BYTES = 5;

/** What it costs to read a message, in bytes, going by its length and the counts in its header. */
export function readingCost(bytes: Uint8Array): number {
  const entries = u16(bytes, 4) + u16(bytes, 6) + u16(bytes, 8) + u16(bytes, 10);
  return (
    bytes.length + RECORD_OVERHEAD * Math.min(entries, Math.floor(bytes.length / MIN_ENTRY_BYTES))
  );
}

/** Reads the header and the question, and leaves the sections empty. */
export function readQuestion(bytes: Uint8Array): Message {
  return readStart(cursorOn(bytes));
}

/** A truncated message may end anywhere, so its records are left unread (RFC 2181 section 9). */
export function readMessage(bytes: Uint8Array): Message {
  const cursor = cursorOn(bytes);
  const message = readStart(cursor);
  if (message.flags & Flag.TC) return message;
  readSections(cursor, message);
  if (cursor.at < bytes.length) throw new TrailingBytesError(cursor.at);
  return message;
}

/** The length of the message that these bytes start with. */
export function messageLength(bytes: Uint8Array): number {
  const cursor = cursorOn(bytes.subarray(0, MAX_MESSAGE_BYTES));
  readSections(cursor, readStart(cursor));
  return cursor.at;
}

/** Moves past a name, and does not follow its pointer. */
function skipName(cursor: Cursor): void {
  for (let size = 1; size > 0 && size < POINTER;) {
    size = cursor.bytes[advance(cursor, 1, 'a name')];
    advance(cursor, size < POINTER ? size : 1, 'a name');
  }
}

/** A copy of a message with `seconds` taken off its TTLs. It expands no name, so it is cheap. */
export function withTtlsReduced(bytes: Uint8Array, seconds: number): Uint8Array {
  const cursor = cursorOn(bytes);
  const copy = cursor.bytes.slice();
  advance(cursor, HEADER_BYTES, 'the header');
  for (let count = u16(bytes, 4); count > 0; count--) {
    skipName(cursor);
    advance(cursor, 4, 'the question');
  }
  for (let count = u16(bytes, 6) + u16(bytes, 8); count > 0; count--) {
    skipName(cursor);
    const at = advance(cursor, 10, 'a record');
    const ttl = u32(bytes, at + 4);
    putUint(copy, at + 4, 4, ttl > MAX_TTL ? 0 : Math.max(0, ttl - seconds));
    advance(cursor, u16(bytes, at + 8), 'record data');
  }
  return copy;
}
