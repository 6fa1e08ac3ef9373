// What all capture parsers share. They take chunks, so a file of any size can stream.
import { RealmproofError, attempt, located } from '../errors.js';
import { NO_BYTES, concat, u16 } from '../wire/bytes.js';
import { Flag, HEADER_BYTES, type Question, type ResourceRecord } from '../wire/message.js';
import { readQuestion } from '../wire/read-message.js';
import { ipv4FromText, ipv4ToText, ipv6FromText, ipv6ToText } from '../wire/text/names.js';

/** A response or RRset that cannot be judged. `detail` says why. */
export interface Skipped {
  place: string;
  question?: Question | undefined;
  detail: string;
  /** Set if it has a record that cannot be read. Otherwise the capture lacks a part of it. */
  isUnread?: boolean;
}

export interface Sink {
  /**
   * `place` reads like "packet 7" or "line 12". `time` is in milliseconds since 1970. `server` is the
   * IP address that the response came from, if the capture states it.
   */
  response: (bytes: Uint8Array, place: string, time: number | undefined, server?: string) => void;
  /** In place of `response`, for a file that realmproof wrote. Only there does the mark of loose records count. */
  saved?: Sink['response'];
  /** A record that belongs to no response. Only text has a `line`. */
  record(record: ResourceRecord, line?: number): void;
  /** Told of each response or RRset that is left out, so that `verify` can list it. */
  skipped?(what: Skipped): void;
  /** A time that the capture states, apart from any one response. */
  time(time: number): void;
  warn(message: string): void;
}

/** Leaves something out, with a warning. `subject` reads like "the response". */
export function skip(sink: Sink, subject: string, what: Skipped): void {
  sink.warn(`${what.place}: ${subject} is skipped, since ${what.detail}`);
  sink.skipped?.(what);
}

export interface Parser {
  push(chunk: Uint8Array): void;
  end(): void;
}

/** docs/limits.md explains each of these. */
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

/** The question of a message, which may be cut short after it. */
export function questionOf(bytes: Uint8Array): Question | undefined {
  const head = attempt(() => readQuestion(bytes));
  return head instanceof RealmproofError ? undefined : head.questions[0];
}

/** Returns nothing unless the bytes are an IPv4 or IPv6 address. */
export function serverFromBytes(address: Uint8Array): string | undefined {
  if (address.length === 4) return ipv4ToText(address);
  return address.length === 16 ? ipv6ToText(address) : undefined;
}

/** Returns nothing unless the text is an IP address, so that a file cannot put other text in a result. */
export function serverFromText(text: unknown): string | undefined {
  if (typeof text !== 'string') return undefined;
  const [address] = text.split('%', 1);
  const bytes = attempt(() => (address.includes(':') ? ipv6FromText : ipv4FromText)(address));
  return bytes instanceof Uint8Array ? serverFromBytes(bytes) : undefined;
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

/** Refuses the capture if `amount` is over `limit`. `subject` reads like "the layers are". */
export function checkLimit(amount: number, limit: number, subject: string, advice = ''): void {
  if (amount <= limit) return;
  const shown = limit >= 1 << 20 ? `${limit >> 20} MiB` : limit;
  throw badCapture(`${subject} over the limit of ${shown}${advice}`);
}

export function checkLooseRecords(count: number): void {
  checkLimit(count, CAPTURE_LIMITS.looseRecords, 'the records outside any response are');
}

/**
 * Reads the block that starts at `at`. Returns its length, which may pass the buffer's end if the
 * block is to be skipped, or 0 if more bytes are needed.
 */
export type BlockReader = (buffer: Uint8Array, view: DataView, at: number) => number;

/** A parser for a format made of blocks that state their length: pcap, pcapng or dnstap. */
export function blockParser(
  readBlock: BlockReader,
  unit: string,
  sink: Sink,
  onEnd: () => void,
): Parser {
  let pending = NO_BYTES;
  let toSkip = 0;
  let offset = 0;
  function readBlocks(buffer: Uint8Array): void {
    const view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    let at = toSkip;
    while (at < buffer.length) {
      const length = readBlock(buffer, view, at);
      if (length === 0) break;
      at += length;
      offset += length;
    }
    toSkip = Math.max(0, at - buffer.length);
    pending = buffer.slice(at);
  }
  const place = (): string => `byte ${offset}`;
  return {
    push: (chunk) =>
      readAt(place, () => readBlocks(pending.length > 0 ? concat([pending, chunk]) : chunk)),
    end() {
      if (offset === 0) throw badCapture('byte 0: the file header is cut short');
      if (pending.length > 0 || toSkip > 0) {
        const detail = `the capture is cut short: it ends in the middle of a ${unit}`;
        sink.warn(`${detail}, near ${place()}`);
        sink.skipped?.({ place: place(), detail });
      }
      onEnd();
    },
  };
}

/** A parser for a format that can only be read whole. */
export function wholeFile(read: (bytes: Uint8Array) => void): Parser {
  const chunks: Uint8Array[] = [];
  let size = 0;
  return {
    push(chunk) {
      size += chunk.length;
      checkLimit(size, CAPTURE_LIMITS.wholeFileBytes, 'a JSON, chain or raw capture is');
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
  /** Allows several times the text that any tool prints for so many bytes of DNS data. */
  allowFor(bytes: number): void;
}

export function createFillerLimit(): FillerLimit {
  const subject = 'text that holds no response and no record is';
  const lines = ` or ${CAPTURE_LIMITS.fillerCharacters / LINE_COST} lines`;
  let filler = 0;
  function allow(characters: number): void {
    filler = Math.max(0, filler - characters);
  }
  return {
    count(line) {
      filler += line.length + LINE_COST;
      checkLimit(filler, CAPTURE_LIMITS.fillerCharacters, subject, lines);
    },
    allow,
    allowFor: (bytes) => allow(4096 + 16 * bytes),
  };
}
