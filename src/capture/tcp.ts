// Reassembles the TCP streams of a capture within bounded memory, and splits them into DNS
// messages.
import { u16, u32 } from '../wire/bytes.js';
import { type Unframer, createUnframer } from '../wire/framing.js';
import { Flag, HEADER_BYTES } from '../wire/message.js';
import { CAPTURE_LIMITS, badCapture } from './parser.js';

interface Segment {
  sequence: number;
  bytes: Uint8Array;
}

interface TcpStream {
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

function newStream(next?: number): TcpStream {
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

function heldBytes({ earlyBytes, unframer }: TcpStream): number {
  return earlyBytes + unframer.held;
}

/** Sequence numbers wrap. */
function distance(from: number, to: number): number {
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

type OnMessage = (message: Uint8Array) => void;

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
function holdSegment(stream: TcpStream, sequence: number, bytes: Uint8Array): number {
  const index =
    stream.early.findLastIndex((segment) => distance(segment.sequence, sequence) >= 0) + 1;
  if (bytes.length > 0) stream.early.splice(index, 0, { sequence, bytes: bytes.slice() });
  stream.earlyBytes += bytes.length;
  return index;
}

function addSegment(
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

function isOverdue({ early, earlyBytes }: TcpStream): boolean {
  return early.length > MAX_EARLY_SEGMENTS || earlyBytes > MAX_EARLY_BYTES;
}

/** Gives up on what is missing, and reads the responses that follow each gap. */
function skipGaps(stream: TcpStream, onMessage: OnMessage): void {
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

const SYN = 0x02;
/** After this long in the capture's own time, the rest of a message is not coming. */
const STALE_MS = 120_000;

interface TcpTable {
  /** `key` names one direction of one connection. */
  add(key: string, segment: Uint8Array, time: number, packet: number): void;
  end(): void;
}

export function createTcpTable(onMessage: OnMessage, onLoss: () => void): TcpTable {
  // A stream is open while it holds part of a message. The others are remembered only to spot
  // retransmissions, and the oldest half of them is forgotten now and then.
  const open = new Map<string, TcpStream>();
  let idle = new Map<string, TcpStream>();
  let older = new Map<string, TcpStream>();
  let buffered = 0;

  function take(key: string): TcpStream | undefined {
    const stream = open.get(key) ?? idle.get(key) ?? older.get(key);
    if (stream && open.delete(key)) buffered -= heldBytes(stream);
    return stream;
  }

  function reportLoss(stream: TcpStream): void {
    if (stream.lossy) onLoss();
    stream.lossy = false;
  }

  function giveUpOn(stream: TcpStream): void {
    skipGaps(stream, onMessage);
    reportLoss(stream);
  }

  function putBack(key: string, stream: TcpStream, time: number): void {
    if (isOverdue(stream)) giveUpOn(stream);
    reportLoss(stream);
    stream.lastSeen = time;
    buffered += heldBytes(stream);
    if (heldBytes(stream) > 0) return void open.set(key, stream);
    if (idle.size >= CAPTURE_LIMITS.openTcpStreams) [older, idle] = [idle, new Map()];
    idle.set(key, stream);
  }

  function closeUnseenSince(time: number): void {
    for (const [key, { lastSeen }] of open) if (lastSeen <= time) giveUpOn(take(key) as TcpStream);
  }

  function addTo(key: string, segment: Uint8Array, time: number): void {
    const syn = (segment[13] & SYN) !== 0;
    const sequence = (u32(segment, 4) + (syn ? 1 : 0)) >>> 0;
    const data = segment.subarray((segment[12] >> 4) * 4);
    let stream = take(key) ?? newStream();
    if (syn && stream.start === undefined) stream.start = stream.next = sequence;
    if (syn && stream.start !== sequence) {
      // A new connection between the same ports.
      giveUpOn(stream);
      stream = newStream(sequence);
    }
    if (stream.start !== undefined && isJustBefore(sequence + data.length, stream.start)) {
      // The capture began in mid-stream, and this came late. It is read at the end.
      const before = take(`${key}<`) ?? newStream();
      holdSegment(before, sequence, data);
      putBack(`${key}<`, before, time);
    } else {
      addSegment(stream, sequence, data, onMessage);
    }
    putBack(key, stream, time);
  }

  const { openTcpStreams, bufferedTcpBytes } = CAPTURE_LIMITS;
  const isFull = (): boolean => open.size > openTcpStreams || buffered > bufferedTcpBytes;

  return {
    add(key, segment, time, packet) {
      addTo(key, segment, time);
      if (isFull()) closeUnseenSince(time - STALE_MS);
      if (!isFull()) return;
      throw badCapture(
        `packet ${packet}: the open TCP streams are over the limit of ${openTcpStreams} streams or ${bufferedTcpBytes >> 20} MiB`,
      );
    },
    end: () => closeUnseenSince(Infinity),
  };
}

/** Within a receive window. Further back, it is a long stream whose numbers have come round. */
function isJustBefore(end: number, start: number): boolean {
  return distance(end, start) >= 0 && distance(end, start) < 1 << 20;
}
