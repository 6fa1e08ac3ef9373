// What the parsers of all capture formats share. They take chunks, so a file of any size can
// stream.
import { RealmproofError, attempt, located } from '../errors.js';
import { concat, u16 } from '../wire/bytes.js';
import { Flag, HEADER_BYTES, type ResourceRecord } from '../wire/message.js';

export interface Sink {
  /** `place` is such as "packet 7" or "line 12". `time` is in milliseconds since 1970. */
  response(bytes: Uint8Array, place: string, time: number | undefined): void;
  /** A record that belongs to no response. */
  record(record: ResourceRecord): void;
  /** A time that the capture states, apart from any one response. */
  time(time: number): void;
  warn(message: string): void;
}

export interface Parser {
  push(chunk: Uint8Array): void;
  end(): void;
}

/** What reading a capture may take. docs/formats.md lists these. */
export const CAPTURE_LIMITS = {
  packetBytes: 256 * 1024,
  openTcpStreams: 4096,
  bufferedTcpBytes: 64 << 20,
  openDatagrams: 512,
  /** For the formats that are read whole: JSON, chains and raw messages. */
  wholeFileBytes: 128 << 20,
  /** Of text that holds no response and no record. */
  idleCharacters: 64 << 20,
  /** Of gzip, hex and base64 round one another. */
  layers: 4,
  /** That the "*" rows of a hex listing stand for. */
  repeatedBytes: 16 << 20,
  looseRecords: 100_000,
  /** Of responses held for replay. */
  replayBytes: 512 << 20,
} as const;

export function badCapture(message: string): RealmproofError {
  return new RealmproofError('bad-capture', message);
}

/** Whether these bytes start with the header of a response to a standard query. */
export function isResponse(bytes: Uint8Array): boolean {
  return bytes.length >= HEADER_BYTES && (u16(bytes, 2) & (Flag.QR | Flag.OPCODE)) === Flag.QR;
}

/** Runs a step of a parser. If it refuses its input, the error says where the parser stood. */
export function readAt(place: () => string, read: () => void): void {
  const error = attempt(read);
  if (error) throw located(error, 'bad-capture', place());
}

/** Puts a first chunk, which was taken to detect the format, back before the rest. */
export async function* withHead(
  head: Uint8Array,
  rest: AsyncIterable<Uint8Array>,
): AsyncGenerator<Uint8Array> {
  yield head;
  yield* rest;
}

export function tooManyRecords(): RealmproofError {
  return badCapture(
    `the records outside any response are over the limit of ${CAPTURE_LIMITS.looseRecords}`,
  );
}

/** A parser for a format that can only be read whole. */
export function wholeFile(read: (bytes: Uint8Array) => void): Parser {
  const chunks: Uint8Array[] = [];
  let size = 0;
  return {
    push(chunk) {
      size += chunk.length;
      if (size > CAPTURE_LIMITS.wholeFileBytes) {
        throw badCapture(
          `a capture that is no pcap, pcapng, dnstap or text may have at most ${CAPTURE_LIMITS.wholeFileBytes >> 20} MiB`,
        );
      }
      chunks.push(chunk.slice());
    },
    end: () => read(concat(chunks.splice(0))),
  };
}

/** A line takes time however short it is. */
export const LINE_COST = 32;

export interface IdleMeter {
  spend(line: string): void;
  /** What a capture holds pays for the text round it, so a real one can be of any size. */
  earn(characters: number): void;
}

/** Several times the text that the wordiest tool prints for so many bytes. */
export function textFor(bytes: number): number {
  return 4096 + 16 * bytes;
}

export function createIdleMeter(): IdleMeter {
  let idle = 0;
  return {
    spend(line) {
      idle += line.length + LINE_COST;
      if (idle <= CAPTURE_LIMITS.idleCharacters) return;
      throw badCapture(
        `text that holds no response and no record is over the limit of ${CAPTURE_LIMITS.idleCharacters >> 20} MiB or ${CAPTURE_LIMITS.idleCharacters / LINE_COST} lines`,
      );
    },
    earn(characters) {
      idle = Math.max(0, idle - characters);
    },
  };
}
