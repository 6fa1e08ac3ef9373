// Reads, writes and replays captures.
import { type Capture, collector } from '../capture/capture.js';
import { writeChain } from '../capture/own/chain-format.js';
import { writeJsonCapture } from '../capture/own/json-format.js';
import { scanCapture } from '../capture/scan.js';
import { createReplay } from '../offline/replay.js';
import { toLatin1 } from '../wire/bytes.js';
import { badOption } from '../errors.js';
import type { Transport } from '../wire/reply.js';
import type { Content } from '../wire/text/files.js';
import {
  aBoolean,
  aFunction,
  anInteger,
  checkArgument,
  checkOptions,
  having,
  listOf,
  oneOf,
  someBytes,
} from './checks.js';
import { clockFrom } from './options.js';

/** Options of `readCapture`. */
export interface CaptureOptions {
  /** Server ports to read from a packet capture, beside 53. */
  ports?: readonly number[];
}

export const CAPTURE_CHECKS = { ports: listOf(anInteger(1, 0xffff)) };

/**
 * Reads a capture for `replay`, and validates nothing. The format is detected from the content:
 * JSON, raw messages, an RFC 9102 chain, pcap, pcapng, dnstap, or the output of dig, kdig, drill or
 * delv. Any of them may be wrapped in gzip, hex or base64.
 *
 * @example
 * const capture = await readCapture(createReadStream('dns.pcap'), { ports: [5353] });
 * @throws {RealmproofError} `bad-capture`, naming the line or byte, or `bad-option`.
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

/**
 * Turns the responses that `onResponse` was given into the content of a capture file.
 *
 * @example
 * const responses: Uint8Array[] = [];
 * await resolver.resolve('example.com', 'TXT', { onResponse: (bytes) => responses.push(bytes) });
 * await writeFile('lookup.json', writeCapture(responses));
 * @throws {RealmproofError} `bad-option`, or for a chain `bad-message` if a response is malformed.
 */
export function writeCapture(
  responses: readonly Uint8Array[],
  options: WriteCaptureOptions = {},
): Uint8Array {
  checkArgument('the responses', responses, listOf(someBytes));
  checkOptions(options, { format: oneOf('json', 'chain'), now: aFunction, secure: aBoolean });
  const distinct = [
    ...new Map(responses.map((bytes) => [toLatin1(bytes.subarray(2)), bytes])).values(),
  ];
  if (options.format === 'chain') return writeChain(distinct, !options.secure);
  return new TextEncoder().encode(writeJsonCapture(distinct, clockFrom(options)()));
}

/**
 * Makes a transport for `createResolver` that answers from captures and sends no packet. Of several
 * responses to a question, the resolver takes the first that validates. Signatures are still
 * checked against the resolver's clock, so set `now` for an old capture. If you wrap the transport in a
 * function of your own, only the first response to each question is tried.
 *
 * @example
 * const resolver = createResolver({ transport: replay(await readCapture(bytes)) });
 * @throws {RealmproofError} `bad-option` if an argument is not a `Capture`.
 */
export function replay(...captures: readonly Capture[]): Transport {
  const [isCapture] = having({ responses: listOf(someBytes), records: listOf(someBytes) });
  if (!captures.every(isCapture)) throw badOption('replay takes what readCapture resolves to');
  return createReplay(captures);
}
