// What every capture format is read into. Parsers take chunks, so a file of any size can stream.
import { concat } from '../wire/bytes.js';
import { RealmproofError } from '../errors.js';
import type { ResourceRecord } from '../wire/message.js';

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
