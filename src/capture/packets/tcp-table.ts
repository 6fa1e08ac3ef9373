// Keeps track of the TCP connections in a capture, within bounded memory.
import { u32 } from '../../wire/bytes.js';
import { CAPTURE_LIMITS, badCapture } from '../parser.js';
import {
  type OnMessage,
  type TcpStream,
  addSegment,
  distance,
  heldBytes,
  holdSegment,
  isOverdue,
  newStream,
  skipGaps,
} from './tcp-stream.js';

const SYN = 0x02;
/** After this long in the capture's own time, the rest of a message is not coming. */
const STALE_MS = 120_000;

export interface TcpTable {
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
