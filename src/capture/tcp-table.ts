// Keeps track of the TCP connections in a capture, within bounded memory.
import { u32 } from '../wire/bytes.js';
import { CAPTURE_LIMITS, badCapture } from './parser.js';
import {
  type TcpStream,
  addSegment,
  heldBytes,
  isOverdue,
  newStream,
  skipGaps,
} from './tcp-stream.js';

const SYN = 0x02;
/** After this long in the capture's own time, the rest of a message is not coming. */
const STALE_MS = 120_000;

export interface TcpTable {
  /** Returns the messages that this segment completes. `key` names the connection's direction. */
  add(key: string, segment: Uint8Array, time: number, packet: number): Uint8Array[];
  end(): Uint8Array[];
}

export function createTcpTable(onGap: () => void): TcpTable {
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

  function putBack(key: string, stream: TcpStream): void {
    buffered += heldBytes(stream);
    if (heldBytes(stream) > 0) return void open.set(key, stream);
    if (idle.size >= CAPTURE_LIMITS.openTcpStreams) [older, idle] = [idle, new Map()];
    idle.set(key, stream);
  }

  function giveUpOn(stream: TcpStream): Uint8Array[] {
    onGap();
    return skipGaps(stream);
  }

  function closeUnseenSince(time: number): Uint8Array[] {
    return [...open]
      .filter(([, { lastSeen }]) => lastSeen <= time)
      .flatMap(([key]) => giveUpOn(take(key) as TcpStream));
  }

  const isFull = (): boolean =>
    open.size > CAPTURE_LIMITS.openTcpStreams || buffered > CAPTURE_LIMITS.bufferedTcpBytes;

  return {
    add(key, segment, time, packet) {
      const messages: Uint8Array[] = [];
      const syn = (segment[13] & SYN) !== 0;
      const sequence = (u32(segment, 4) + (syn ? 1 : 0)) >>> 0;
      let stream = take(key) ?? newStream();
      if (syn && stream.start === undefined) stream.start = stream.next = sequence;
      if (syn && stream.start !== sequence) {
        // A new connection between the same ports.
        if (heldBytes(stream) > 0) messages.push(...giveUpOn(stream));
        stream = newStream(sequence);
      }
      stream.lastSeen = time;
      messages.push(...addSegment(stream, sequence, segment.subarray((segment[12] >> 4) * 4)));
      if (isOverdue(stream)) messages.push(...giveUpOn(stream));
      putBack(key, stream);

      if (!isFull()) return messages;
      const recovered = closeUnseenSince(time - STALE_MS);
      if (!isFull()) return [...messages, ...recovered];
      const { openTcpStreams, bufferedTcpBytes } = CAPTURE_LIMITS;
      throw badCapture(
        `packet ${packet}: the open TCP streams are over the limit of ${openTcpStreams} streams or ${bufferedTcpBytes >> 20} MiB`,
      );
    },
    end: () => closeUnseenSince(Infinity),
  };
}
