// Detects a capture's format from its content, and streams it through the right parser.
import { attempt, located } from '../errors.js';
import { type Content, chunksOf } from '../wire/text/files.js';
import { readAddressProof, readChain } from './chain-format.js';
import { digTextParser } from './dig.js';
import { dnstapParser, isDnstap } from './dnstap.js';
import { decode, encodingOf } from './encoded.js';
import { gunzip } from './gunzip.js';
import { jsonParser } from './json-format.js';
import {
  CAPTURE_LIMITS,
  type FillerLimit,
  type Parser,
  type Sink,
  allowanceFor,
  badCapture,
  createFillerLimit,
  wholeFile,
  withHead,
} from './parser.js';
import { textHead } from './pasted.js';
import { dnsPackets, packetFileParser } from './pcap.js';
import { readRawMessages } from './raw-messages.js';
import { unreadBinary } from './unread-formats.js';

const DNS_PORT = 53;

function readBinary(bytes: Uint8Array, sink: Sink): void {
  if (readAddressProof(bytes, sink)) return;
  const detail = readRawMessages(bytes, sink);
  if (detail === undefined || readChain(bytes, sink)) return;
  throw badCapture(
    `byte 0: the format is not pcap, pcapng, dnstap, JSON, dig text or an RFC 9102 chain, and as a DNS message, ${detail}`,
  );
}

function parserFor(head: Uint8Array, ports: readonly number[], sink: Sink): Parser {
  const packets = packetFileParser(head, dnsPackets([DNS_PORT, ...ports], sink), sink);
  if (packets) return packets;
  if (isDnstap(head)) return dnstapParser(sink);
  const error = unreadBinary(head);
  if (error) throw error;
  const text = textHead(head);
  if (!text) return wholeFile((bytes) => readBinary(bytes, sink));
  return jsonParser(text, sink) ?? digTextParser(text.fenced, sink);
}

/** Takes off gzip, hex and base64, and adds the name of each to `layers`. */
async function* unwrapped(
  content: Content,
  layers: string[],
  filler: FillerLimit,
): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(content);
  const { value: head } = await chunks.next();
  if (!head) return;
  const all = withHead(head, chunks);
  function inside(layer: string, inner: Content): AsyncGenerator<Uint8Array> {
    if (layers.push(layer) <= CAPTURE_LIMITS.layers) return unwrapped(inner, layers, filler);
    throw badCapture(
      `the layers of gzip, hex and base64 are over the limit of ${CAPTURE_LIMITS.layers}`,
    );
  }
  try {
    const text = textHead(head);
    const encoding = text && encodingOf(text);
    if (head[0] === 0x1f && head[1] === 0x8b && head[2] === 8)
      yield* inside('gzip', gunzip(all, 'bad-capture'));
    else if (encoding) yield* inside(encoding.name, decode(all, encoding, text, filler));
    else yield* all;
  } finally {
    await chunks.return(undefined);
  }
}

/**
 * Feeds a capture to the sink. It yields after each chunk, so that the caller can catch up before
 * more is read. A response may be a view of its chunk: copy it to keep it. `ports` are in addition to 53.
 */
export async function* scanCapture(
  content: Content,
  ports: readonly number[],
  sink: Sink,
): AsyncGenerator<void> {
  const layers: string[] = [];
  // Hex and base64 count as filler until responses come out of them.
  const filler = createFillerLimit();
  const response: Sink['response'] = (bytes, place, time) => {
    filler.allow(allowanceFor(bytes.length));
    sink.response(bytes, place, time);
  };
  // An error names the encoding, or its byte offset would seem to be an offset in the file.
  function parse(step: () => void): void {
    const error = attempt(step);
    const encoding = layers.findLast((layer) => layer !== 'gzip');
    if (error) throw encoding ? located(error, 'bad-capture', `in the decoded ${encoding}`) : error;
  }
  let parser: Parser | undefined;
  for await (const chunk of unwrapped(content, layers, filler)) {
    parse(() => (parser ??= parserFor(chunk, ports, { ...sink, response })).push(chunk));
    yield;
  }
  parse(() => {
    if (!parser) throw badCapture('the file is empty');
    parser.end();
  });
  yield;
}
