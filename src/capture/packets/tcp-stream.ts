// Puts one direction of one TCP connection back in order, and cuts it into DNS messages.
import { u16 } from '../../wire/bytes.js';
import { Flag, HEADER_BYTES, type Unframer, createUnframer } from '../../wire/message.js';

interface Segment {
  sequence: number;
  bytes: Uint8Array;
}

export interface TcpStream {
  /** The sequence number at which reading began. */
  start: number | undefined;
  /** The sequence number that is due. It is unknown until the start of a message has been seen. */
  next: number | undefined;
  /** Segments that came ahead of their turn, in order. */
  early: Segment[];
  earlyBytes: number;
  unframer: Unframer;
  lastSeen: number;
  /** Whether bytes have been given up. */
  lossy: boolean;
}

/** Past these, the segment that is due counts as lost. */
const MAX_EARLY_SEGMENTS = 4096;
const MAX_EARLY_BYTES = 1 << 20;
/** A length, an ID, flags and a question count. */
const OPENING_BYTES = 8;

export function newStream(next?: number): TcpStream {
  return {
    start: next,
    next,
    early: [],
    earlyBytes: 0,
    unframer: createUnframer(),
    lastSeen: 0,
    lossy: false,
  };
}

export function heldBytes({ earlyBytes, unframer }: TcpStream): number {
  return earlyBytes + unframer.held;
}

/** Sequence numbers wrap. */
export function distance(from: number, to: number): number {
  return (to - from) | 0;
}

/** Whether a DNS response seems to start with this segment. */
function opensResponse(early: readonly Segment[], index: number): boolean {
  const opening: number[] = [];
  for (const { sequence, bytes } of early.slice(index, index + OPENING_BYTES)) {
    const overlap = opening.length - distance(early[index].sequence, sequence);
    if (overlap >= 0) opening.push(...bytes.subarray(overlap, overlap + OPENING_BYTES));
  }
  const head = Uint8Array.from(opening);
  return (
    head.length >= OPENING_BYTES &&
    u16(head, 0) > HEADER_BYTES &&
    (u16(head, 4) & (Flag.QR | Flag.OPCODE)) === Flag.QR &&
    u16(head, 6) === 1
  );
}

/** Starts reading at the first response among the early segments `from` up to `to`. */
function findStart(stream: TcpStream, from: number, to: number): void {
  for (let index = Math.max(0, from); index < to; index++) {
    if (!opensResponse(stream.early, index)) continue;
    stream.next = stream.early[index].sequence;
    stream.start ??= stream.next;
    stream.lossy ||= index > 0;
    for (const { bytes } of stream.early.splice(0, index)) stream.earlyBytes -= bytes.length;
    return;
  }
}

export type OnMessage = (message: Uint8Array) => void;

function drain(stream: TcpStream, onMessage: OnMessage): void {
  while (stream.next !== undefined && stream.early.length > 0) {
    const overlap = distance(stream.early[0].sequence, stream.next);
    if (overlap < 0) break;
    const { bytes } = stream.early.shift() as Segment;
    stream.earlyBytes -= bytes.length;
    const fresh = bytes.subarray(overlap);
    stream.next = (stream.next + fresh.length) >>> 0;
    if (fresh.length > 0) stream.unframer.push(fresh).forEach(onMessage);
  }
}

/** Puts a segment in its place, and returns that place. */
export function holdSegment(stream: TcpStream, sequence: number, bytes: Uint8Array): number {
  const index =
    stream.early.findLastIndex((segment) => distance(segment.sequence, sequence) >= 0) + 1;
  if (bytes.length > 0) stream.early.splice(index, 0, { sequence, bytes: bytes.slice() });
  stream.earlyBytes += bytes.length;
  return index;
}

export function addSegment(
  stream: TcpStream,
  sequence: number,
  bytes: Uint8Array,
  onMessage: OnMessage,
): void {
  const index = holdSegment(stream, sequence, bytes);
  if (stream.next === undefined)
    findStart(stream, index - OPENING_BYTES, Math.min(index + 1, stream.early.length));
  drain(stream, onMessage);
}

export function isOverdue({ early, earlyBytes }: TcpStream): boolean {
  return early.length > MAX_EARLY_SEGMENTS || earlyBytes > MAX_EARLY_BYTES;
}

/** Gives up on what is missing, and reads the responses that follow each gap. */
export function skipGaps(stream: TcpStream, onMessage: OnMessage): void {
  do {
    stream.lossy ||= stream.next !== undefined && heldBytes(stream) > 0;
    stream.unframer = createUnframer();
    stream.next = undefined;
    findStart(stream, 0, stream.early.length);
    drain(stream, onMessage);
  } while (stream.next !== undefined && heldBytes(stream) > 0);
  stream.lossy ||= stream.early.length > 0;
  stream.early = [];
  stream.earlyBytes = 0;
}
