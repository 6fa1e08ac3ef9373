// What the parsers of all capture formats share. They take chunks, so a file of any size can
// stream.
import { RealmproofError, attempt, located } from '../errors.js';
import { concat, u16 } from '../wire/bytes.js';
import { Flag, HEADER_BYTES, type ResourceRecord } from '../wire/message.js';

/** Receives what a parser finds. */
export interface Sink {
  /** `place` reads like "packet 7" or "line 12". `time` is in milliseconds since 1970. */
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

/** The limits on reading a capture. docs/formats.md explains each. */
export const CAPTURE_LIMITS = {
  packetBytes: 256 * 1024,
  openTcpStreams: 4096,
  bufferedTcpBytes: 64 << 20,
  openDatagrams: 512,
  wholeFileBytes: 128 << 20,
  /** Filler is text that holds no response and no record. */
  fillerCharacters: 64 << 20,
  /** How deep gzip, hex and base64 may nest. */
  layers: 4,
  /** A "*" in a hex listing stands for repeated rows. */
  repeatedBytes: 16 << 20,
  looseRecords: 100_000,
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

/** An empty line takes time too, so each line counts as this many more characters. */
export const LINE_COST = 32;

/** Limits text that holds no DNS data, since a small gzip file can unpack to gigabytes of it. */
export interface FillerLimit {
  count(line: string): void;
  /** Takes text off the count when it turns out to hold data, so a real capture has no limit. */
  allow(characters: number): void;
}

/** The text allowed for so many bytes of DNS data: several times what any tool prints. */
export function allowanceFor(bytes: number): number {
  return 4096 + 16 * bytes;
}

export function createFillerLimit(): FillerLimit {
  let filler = 0;
  return {
    count(line) {
      filler += line.length + LINE_COST;
      if (filler <= CAPTURE_LIMITS.fillerCharacters) return;
      throw badCapture(
        `text that holds no response and no record is over the limit of ${CAPTURE_LIMITS.fillerCharacters >> 20} MiB or ${CAPTURE_LIMITS.fillerCharacters / LINE_COST} lines`,
      );
    },
    allow(characters) {
      filler = Math.max(0, filler - characters);
    },
  };
}
