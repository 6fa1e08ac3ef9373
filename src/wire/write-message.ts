import { NO_BYTES, concat, putUint, uintBytes } from './bytes.js';
import { RealmproofError } from '../errors.js';
import {
  DO_BIT,
  type Edns,
  Flag,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  type MessageContent,
  type Question,
  type ResourceRecord,
} from './message.js';
import { ROOT } from './name.js';
import { CLASS_IN, Type } from './types.js';

/** Small enough to pass unfragmented on nearly every path (RFC 9715). */
const UDP_SIZE = 1232;

export const DNSSEC_EDNS: Edns = { udpSize: UDP_SIZE, version: 0, dnssecOk: true, options: [] };

export function recordSize({ name, rdata }: Pick<ResourceRecord, 'name' | 'rdata'>): number {
  return name.length + 10 + rdata.length;
}

/** Writes a record with no compression, and returns the offset after it. */
function putRecord(bytes: Uint8Array, start: number, record: ResourceRecord): number {
  bytes.set(record.name, start);
  let at = putUint(bytes, start + record.name.length, 2, record.type);
  at = putUint(bytes, at, 2, record.class);
  at = putUint(bytes, at, 4, record.ttl);
  at = putUint(bytes, at, 2, record.rdata.length);
  bytes.set(record.rdata, at);
  return at + record.rdata.length;
}

/** Writes `prefix` and then the records, end to end. */
export function writeRecords(prefix: Uint8Array, records: readonly ResourceRecord[]): Uint8Array {
  const bytes = new Uint8Array(records.reduce((sum, r) => sum + recordSize(r), prefix.length));
  bytes.set(prefix);
  let at = prefix.length;
  for (const record of records) at = putRecord(bytes, at, record);
  return bytes;
}

function optRecord(edns: Edns, rcode: number): ResourceRecord {
  const options = edns.options.flatMap(({ code, data }) => [
    uintBytes(2, code),
    uintBytes(2, data.length),
    data,
  ]);
  const ttl = (((rcode >> 4) << 24) | (edns.version << 16) | (edns.dnssecOk ? DO_BIT : 0)) >>> 0;
  return { name: ROOT, type: Type.OPT, class: edns.udpSize, ttl, rdata: concat(options) };
}

/** Writes a message with no compression. */
export function writeMessage(message: MessageContent): Uint8Array {
  const { questions, answer, authority, edns, rcode } = message;
  const additional = edns ? [...message.additional, optRecord(edns, rcode)] : message.additional;
  const counts = [questions, answer, authority, additional].map((section) => section.length);

  const head = new Uint8Array(questions.reduce((sum, q) => sum + q.name.length + 4, HEADER_BYTES));
  let at = 0;
  for (const word of [message.id, message.flags | (rcode & 0xf), ...counts])
    at = putUint(head, at, 2, word);
  for (const question of questions) {
    head.set(question.name, at);
    at = putUint(head, at + question.name.length, 2, question.type);
    at = putUint(head, at, 2, question.class);
  }
  const bytes = writeRecords(head, [...answer, ...authority, ...additional]);
  if (bytes.length > MAX_MESSAGE_BYTES) {
    throw new RealmproofError(
      'bad-message',
      `the message is longer than ${MAX_MESSAGE_BYTES} bytes`,
    );
  }
  return bytes;
}

/** A message that holds a question and nothing else yet. */
export function startMessage({ name, type }: Question, flags: number): MessageContent {
  return {
    id: 0,
    flags,
    rcode: 0,
    questions: [{ name, type, class: CLASS_IN }],
    answer: [],
    authority: [],
    additional: [],
    edns: DNSSEC_EDNS,
  };
}

/** CD is set so that a validating upstream also returns data that it finds Bogus (RFC 6840 section 5.9). */
const QUERY_HEAD = concat([0, Flag.RD | Flag.CD, 1, 0, 0, 1].map((word) => uintBytes(2, word)));
/** The type, the class, and an OPT record with the DO bit. */
const QUERY_TAIL = writeRecords(Uint8Array.of(0, 0, 0, CLASS_IN), [
  { name: ROOT, type: Type.OPT, class: UDP_SIZE, ttl: DO_BIT, rdata: NO_BYTES },
]);

const PADDING_OPTION = 12;
const OPTION_HEAD_BYTES = 4;
/** RFC 8467 section 4.1. */
const PADDING_BLOCK = 128;

/** A question on its way to a server. */
export interface OutgoingQuestion extends Question {
  /** Clears the RD bit, for an authoritative server. */
  isIterative?: boolean;
  /** Leaves out the OPT record and the CD bit, as a client does that knows nothing of DNSSEC. */
  isWithoutEdns?: boolean;
}

/** Queries differ only in ID, name, type, RD and EDNS. Padding hides the name's length (RFC 7830). */
export function writeQuery(
  { name, type, isIterative, isWithoutEdns }: OutgoingQuestion,
  id: number,
  padded = false,
): Uint8Array {
  const end = HEADER_BYTES + name.length + QUERY_TAIL.length;
  const length = padded
    ? Math.ceil((end + OPTION_HEAD_BYTES) / PADDING_BLOCK) * PADDING_BLOCK
    : end;
  const bytes = new Uint8Array(length);
  bytes.set(QUERY_HEAD);
  bytes.set(name, HEADER_BYTES);
  bytes.set(QUERY_TAIL, HEADER_BYTES + name.length);
  putUint(bytes, 0, 2, id);
  if (isIterative) putUint(bytes, 2, 2, Flag.CD);
  putUint(bytes, HEADER_BYTES + name.length, 2, type);
  if (isWithoutEdns) {
    putUint(bytes, 2, 2, isIterative ? 0 : Flag.RD);
    putUint(bytes, HEADER_BYTES - 2, 2, 0); // the number of additional records
    return bytes.slice(0, HEADER_BYTES + name.length + 4);
  }
  if (padded) {
    putUint(bytes, end - 2, 2, length - end); // the OPT record's data length
    putUint(bytes, end, 2, PADDING_OPTION);
    putUint(bytes, end + 2, 2, length - end - OPTION_HEAD_BYTES);
  }
  return bytes;
}
