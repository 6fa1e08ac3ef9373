// Captures in and out.
import { type Capture, collector } from '../capture/capture.js';
import { writeChain } from '../capture/chain-format.js';
import { writeJsonCapture } from '../capture/json-format.js';
import { scanCapture } from '../capture/scan.js';
import { createReplay } from '../offline/replay.js';
import { toLatin1 } from '../wire/bytes.js';
import { badOption } from '../errors.js';
import type { Transport } from '../wire/reply.js';
import type { Content } from '../wire/text/files.js';
import { aBoolean, aFunction, anInteger, checkOptions, listOf, oneOf } from './checks.js';
import { clockFrom } from './options.js';

/** Options of `readCapture`. */
export interface CaptureOptions {
  /** Server ports to read from a packet capture, beside 53. */
  ports?: readonly number[];
}

export const CAPTURE_CHECKS = { ports: listOf(anInteger(1, 0xffff)) };

/**
 * Reads a capture in any format: JSON, raw messages, an RFC 9102 chain, pcap, pcapng, or the text
 * of dig, kdig or drill, gzipped or not. Rejects with `bad-capture`, naming the line or byte.
 */
export async function readCapture(
  content: Content,
  options: CaptureOptions = {},
): Promise<Capture> {
  checkOptions(options, CAPTURE_CHECKS);
  const { sink, finish } = collector();
  for await (const _chunk of scanCapture(content, options.ports ?? [], sink));
  return finish();
}

/** Options of `writeCapture`. */
export interface WriteCaptureOptions {
  /** `chain` is the authentication chain of RFC 9102. Default: `json`. */
  format?: 'json' | 'chain';
  /** The clock for `capturedAt`. Default: `Date.now`. */
  now?: () => number;
  /**
   * Says that every lookup was Secure, so that a chain needs nothing but its signed records. If not,
   * it also carries the responses whole, in private-use records.
   */
  secure?: boolean;
}

/** Turns the responses that `onResponse` was given into the content of a capture file. */
export function writeCapture(
  responses: readonly Uint8Array[],
  options: WriteCaptureOptions = {},
): Uint8Array {
  checkOptions(options, { format: oneOf('json', 'chain'), now: aFunction, secure: aBoolean });
  const distinct = [
    ...new Map(responses.map((bytes) => [toLatin1(bytes.subarray(2)), bytes])).values(),
  ];
  if (options.format === 'chain') return writeChain(distinct, !options.secure);
  return new TextEncoder().encode(writeJsonCapture(distinct, clockFrom(options)()));
}

/**
 * A transport for `createResolver` that answers from captures and sends no packet. Where they hold
 * several responses to a question, the resolver takes the first that validates.
 */
export function replay(...captures: readonly Capture[]): Transport {
  if (
    !captures.every(
      (capture) => Array.isArray(capture?.responses) && Array.isArray(capture.records),
    )
  ) {
    throw badOption('replay takes what readCapture resolves to');
  }
  return createReplay(captures);
}
