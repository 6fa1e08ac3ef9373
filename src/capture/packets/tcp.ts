// Reassembles TCP streams within bounded memory, and splits them into DNS messages.
import { u16, u32 } from '../../wire/bytes.js';
import { Flag, HEADER_BYTES, type Unframer, createUnframer } from '../../wire/message.js';
import { CAPTURE_LIMITS, badCapture } from '../parser.js';

interface Segment {
  sequence: number;
  bytes: Uint8Array;
}

interface TcpStream {
  /** The sender's address. It is kept here, since a stream may be read long after its last packet. */
  server: string | undefined;
  /** The sequence number at which reading began. */
  start: number | undefined;
  /** The next sequence number expected. It is unknown until the start of a message is seen. */
  next: number | undefined;
  /** Segments that cannot be read yet, sorted by sequence number. */
  queue: Segment[];
  queuedBytes: number;
  unframer: Unframer;
  lastSeen: number;
  /** Whether bytes were skipped, which calls for a warning. */
  lossy: boolean;
}

/** When more than this waits behind a missing segment, that segment counts as lost. */
const MAX_QUEUED_SEGMENTS = 4096;
const MAX_QUEUED_BYTES = 1 << 20;
/** A response is recognised by TCP's length prefix, the ID, the flags and the question count. */
const OPENING_BYTES = 8;

function newStream(server: string | undefined, next?: number): TcpStream {
  return {
    server,
    start: next,
    next,
    queue: [],
    queuedBytes: 0,
    unframer: createUnframer(),
    lastSeen: 0,
    lossy: false,
  };
}

function bufferedBytes({ queuedBytes, unframer }: TcpStream): number {
  return queuedBytes + unframer.held;
}

/** The signed difference of two sequence numbers, which wrap at 2^32. */
function distance(from: number, to: number): number {
  return (to - from) | 0;
}

/** Whether a DNS response seems to start with this segment. */
function startsResponse(queue: readonly Segment[], index: number): boolean {
  const opening: number[] = [];
  for (const { sequence, bytes } of queue.slice(index, index + OPENING_BYTES)) {
    const overlap = opening.length - distance(queue[index].sequence, sequence);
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

/** Resynchronises at the first queued segment, from `from` up to `to`, that starts a response. */
function findStart(stream: TcpStream, from: number, to: number): void {
  for (let index = Math.max(0, from); index < to; index++) {
    if (!startsResponse(stream.queue, index)) continue;
    stream.next = stream.queue[index].sequence;
    stream.start ??= stream.next;
    stream.lossy ||= index > 0;
    for (const { bytes } of stream.queue.splice(0, index)) stream.queuedBytes -= bytes.length;
    return;
  }
}

type OnMessage = (message: Uint8Array, server: string | undefined) => void;

function drain(stream: TcpStream, onMessage: OnMessage): void {
  while (stream.next !== undefined && stream.queue.length > 0) {
    const overlap = distance(stream.queue[0].sequence, stream.next);
    if (overlap < 0) break;
    const { bytes } = stream.queue.shift() as Segment;
    stream.queuedBytes -= bytes.length;
    const fresh = bytes.subarray(overlap);
    stream.next = (stream.next + fresh.length) >>> 0;
    if (fresh.length === 0) continue;
    for (const message of stream.unframer.push(fresh)) onMessage(message, stream.server);
  }
}

/** Inserts a segment into the queue, and returns its index. */
function enqueue(stream: TcpStream, sequence: number, bytes: Uint8Array): number {
  const index =
    stream.queue.findLastIndex((segment) => distance(segment.sequence, sequence) >= 0) + 1;
  if (bytes.length > 0) stream.queue.splice(index, 0, { sequence, bytes: bytes.slice() });
  stream.queuedBytes += bytes.length;
  return index;
}

/** Stops waiting for missing segments, and reads the responses that follow each one. */
function skipMissing(stream: TcpStream, onMessage: OnMessage): void {
  do {
    stream.lossy ||= stream.next !== undefined && bufferedBytes(stream) > 0;
    stream.unframer = createUnframer();
    stream.next = undefined;
    findStart(stream, 0, stream.queue.length);
    drain(stream, onMessage);
  } while (stream.next !== undefined && bufferedBytes(stream) > 0);
  stream.lossy ||= stream.queue.length > 0;
  stream.queue = [];
  stream.queuedBytes = 0;
}

const SYN = 0x02;
/** A stream that is silent for this long, by the timestamps, will not finish its message. */
const STALE_MS = 120_000;

interface TcpTable {
  /** `key` names one direction of one connection. */
  add(key: string, segment: Uint8Array, time: number, packet: number, server?: string): void;
  end(): void;
}

export function createTcpTable(onMessage: OnMessage, onLoss: () => void): TcpTable {
  // A stream is open while it buffers part of a message. Idle streams are kept only to detect
  // retransmissions, in two generations so that the older can be dropped.
  const open = new Map<string, TcpStream>();
  let idle = new Map<string, TcpStream>();
  let older = new Map<string, TcpStream>();
  let buffered = 0;

  function take(key: string): TcpStream | undefined {
    const stream = open.get(key) ?? idle.get(key) ?? older.get(key);
    if (stream && open.delete(key)) buffered -= bufferedBytes(stream);
    return stream;
  }

  function reportLoss(stream: TcpStream): void {
    if (stream.lossy) onLoss();
    stream.lossy = false;
  }

  function flush(stream: TcpStream): void {
    skipMissing(stream, onMessage);
    reportLoss(stream);
  }

  function putBack(key: string, stream: TcpStream, time: number): void {
    if (stream.queue.length > MAX_QUEUED_SEGMENTS || stream.queuedBytes > MAX_QUEUED_BYTES)
      flush(stream);
    reportLoss(stream);
    stream.lastSeen = time;
    buffered += bufferedBytes(stream);
    const isOpen = bufferedBytes(stream) > 0;
    if (!isOpen && idle.size >= openTcpStreams) {
      older = idle;
      idle = new Map();
    }
    (isOpen ? open : idle).set(key, stream);
  }

  function closeUnseenSince(time: number): void {
    for (const [key, { lastSeen }] of open) if (lastSeen <= time) flush(take(key) as TcpStream);
  }

  const { openTcpStreams, bufferedTcpBytes } = CAPTURE_LIMITS;
  const isFull = (): boolean => open.size > openTcpStreams || buffered > bufferedTcpBytes;

  return {
    add(key, segment, time, packet, server) {
      const syn = (segment[13] & SYN) !== 0;
      const sequence = (u32(segment, 4) + (syn ? 1 : 0)) >>> 0;
      const data = segment.subarray((segment[12] >> 4) * 4);
      let stream = take(key) ?? newStream(server);
      if (syn && stream.start === undefined) stream.start = stream.next = sequence;
      if (syn && stream.start !== sequence) {
        // A new connection between the same ports.
        flush(stream);
        stream = newStream(server, sequence);
      }
      if (stream.start !== undefined && isJustBefore(sequence + data.length, stream.start)) {
        // A late segment from before the point where reading began is read apart, at the end.
        const before = take(`${key}<`) ?? newStream(server);
        enqueue(before, sequence, data);
        putBack(`${key}<`, before, time);
      } else {
        const index = enqueue(stream, sequence, data);
        if (stream.next === undefined)
          findStart(stream, index - OPENING_BYTES, Math.min(index + 1, stream.queue.length));
        drain(stream, onMessage);
      }
      putBack(key, stream, time);
      if (isFull()) closeUnseenSince(time - STALE_MS);
      if (!isFull()) return;
      throw badCapture(
        `packet ${packet}: the open TCP streams are over the limit of ${openTcpStreams} streams or ${bufferedTcpBytes >> 20} MiB`,
      );
    },
    end: () => closeUnseenSince(Infinity),
  };
}

/** Within a receive window, that is. Further back, the sequence numbers have wrapped. */
function isJustBefore(end: number, start: number): boolean {
  return distance(end, start) >= 0 && distance(end, start) < 1 << 20;
}
