// Reads dnstap: Protocol Buffers messages in a Frame Streams file.
import { quote } from '../../errors.js';
import { NO_BYTES, toLatin1, u32 } from '../../wire/bytes.js';
import { MAX_MESSAGE_BYTES } from '../../wire/message.js';
import {
  type BlockReader,
  CAPTURE_LIMITS,
  type Parser,
  type Sink,
  badCapture,
  blockParser,
  checkLimit,
  isResponse,
  serverFromBytes,
} from '../parser.js';

const CONTENT_TYPE = 'protobuf:dnstap.Dnstap';
const Control = { START: 2, READY: 4 } as const;
const Field = {
  MESSAGE: 14,
  RESPONSE_ADDRESS: 5,
  RESPONSE_SECONDS: 12,
  RESPONSE_NANOS: 13,
  RESPONSE: 14,
} as const;
const VARINT = 0;
const DELIMITED = 2;
/** The sizes of the fixed-width Protocol Buffers wire types. */
const FIXED_BYTES: Record<number, number | undefined> = { 1: 8, 5: 4 };

/** The last value of each field of a Protocol Buffers message. */
function fieldsOf(bytes: Uint8Array): Map<number, number | Uint8Array> {
  const fields = new Map<number, number | Uint8Array>();
  let at = 0;
  function varint(): number {
    for (let value = 0, shift = 0; at < bytes.length && shift < 70; shift += 7) {
      value += (bytes[at] & 0x7f) * 2 ** shift;
      if (bytes[at++] < 0x80) return value;
    }
    throw badCapture('a dnstap frame is damaged: a number has no end');
  }
  while (at < bytes.length) {
    const tag = varint();
    const field = Math.floor(tag / 8);
    const wireType = tag % 8;
    if (wireType === VARINT) {
      fields.set(field, varint());
      continue;
    }
    const length = wireType === DELIMITED ? varint() : FIXED_BYTES[wireType];
    if (length === undefined || at + length > bytes.length)
      throw badCapture(`a dnstap frame is damaged: field ${field} does not fit in it`);
    fields.set(field, bytes.subarray(at, at + length));
    at += length;
  }
  return fields;
}

function bytesIn(value: number | Uint8Array | undefined): Uint8Array {
  return value instanceof Uint8Array ? value : NO_BYTES;
}

/** A control frame is a type, and then maybe a field: its kind, its length and the content type. */
function checkControl(frame: Uint8Array): void {
  if (u32(frame, 0) !== Control.START || frame.length < 12) return;
  const type = toLatin1(frame.subarray(12, 12 + u32(frame, 8)));
  if (type !== CONTENT_TYPE)
    throw badCapture(`the Frame Streams file holds ${quote(type)}, and not dnstap`);
}

export function isDnstap(head: Uint8Array): boolean {
  const type = u32(head, 8);
  return (
    head.length >= 12 &&
    u32(head, 0) === 0 &&
    u32(head, 4) <= 512 &&
    (type === Control.START || type === Control.READY)
  );
}

export function dnstapParser(sink: Sink): Parser {
  let frames = 0;
  let responses = 0;

  function readData(frame: Uint8Array): void {
    frames++;
    const message = fieldsOf(bytesIn(fieldsOf(frame).get(Field.MESSAGE)));
    const bytes = bytesIn(message.get(Field.RESPONSE));
    const seconds = message.get(Field.RESPONSE_SECONDS);
    const nanos = bytesIn(message.get(Field.RESPONSE_NANOS)).reduceRight((n, b) => n * 256 + b, 0);
    const time = typeof seconds === 'number' ? seconds * 1000 + (nanos % 1e9) / 1e6 : undefined;
    if (bytes.length > MAX_MESSAGE_BYTES) throw badCapture('a response is too long for DNS');
    if (!isResponse(bytes)) return;
    responses++;
    const server = serverFromBytes(bytesIn(message.get(Field.RESPONSE_ADDRESS)));
    sink.response(bytes, `frame ${frames}`, time, server);
  }

  const readFrame: BlockReader = (buffer, view, at) => {
    if (at + 8 > buffer.length) return 0;
    // A length of zero announces a control frame, whose own length follows.
    const isControl = view.getUint32(at) === 0;
    const start = at + (isControl ? 8 : 4);
    const length = view.getUint32(start - 4);
    checkLimit(length, CAPTURE_LIMITS.packetBytes, `a dnstap frame of ${length} bytes is`);
    if (isControl && length < 4) throw badCapture('a dnstap control frame has no type');
    if (start + length > buffer.length) return 0;
    (isControl ? checkControl : readData)(buffer.subarray(start, start + length));
    return start + length - at;
  };

  return blockParser(readFrame, 'frame', sink, () => {
    if (responses === 0)
      sink.warn('the dnstap file holds no response; have the server log responses too');
  });
}
