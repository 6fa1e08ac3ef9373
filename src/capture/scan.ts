// Detects a capture's format from its content, and streams it through the right parser.
import { RealmproofError, attempt, located } from '../errors.js';
import { u16 } from '../wire/bytes.js';
import { withoutLooseMark } from '../wire/loose-mark.js';
import { Flag, MAX_MESSAGE_BYTES } from '../wire/message.js';
import { CutShortError, messageLength, readQuestion } from '../wire/read-message.js';
import { type Content, chunksOf } from '../wire/text/files.js';
import { readAddressProof, readChain } from './own/chain-format.js';
import { digTextParser } from './text/dig.js';
import { dnstapParser, isDnstap } from './packets/dnstap.js';
import { decode, encodingOf, gunzip } from './encoded.js';
import { holdsDnsText } from './text/find-dns.js';
import { jsonParser } from './own/json-format.js';
import {
  CAPTURE_LIMITS,
  type FillerLimit,
  type Parser,
  type Sink,
  badCapture,
  checkLimit,
  createFillerLimit,
  wholeFile,
  withHead,
} from './parser.js';
import { textHead } from './text/pasted.js';
import { packetFileParser } from './packets/pcap.js';
import { whyBinaryIsUnread } from './unread-formats.js';

const DNS_PORT = 53;

function parserFor(head: Uint8Array, ports: readonly number[], sink: Sink): Parser {
  const packets = packetFileParser(head, [DNS_PORT, ...ports], sink);
  if (packets) return packets;
  if (isDnstap(head)) return dnstapParser(sink);
  const detail = whyBinaryIsUnread(head);
  if (detail) throw badCapture(detail);
  if (holdsDnsText(head)) return digTextParser(sink);
  const text = textHead(head);
  if (!text) return wholeFile((bytes) => readBinary(bytes, sink));
  return jsonParser(text, sink) ?? digTextParser(sink);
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
    checkLimit(layers.push(layer), CAPTURE_LIMITS.layers, 'the layers of gzip, hex and base64 are');
    return unwrapped(inner, layers, filler);
  }
  try {
    const text = holdsDnsText(head) ? undefined : textHead(head);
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
 * Feeds a capture to the sink, and yields after each chunk so that the caller can catch up. A
 * response may be a view of its chunk: copy it to keep it. `ports` are read beside 53.
 */
export async function* scanCapture(
  content: Content,
  ports: readonly number[],
  sink: Sink,
): AsyncGenerator<void> {
  const layers: string[] = [];
  // Hex and base64 count as filler until responses come out of them.
  const filler = createFillerLimit();
  const saved: Sink['response'] = (bytes, place, time, server) => {
    filler.allowFor(bytes.length);
    sink.response(bytes, place, time, server);
  };
  const response: Sink['response'] = (bytes, place, time, server) =>
    saved(withoutLooseMark(bytes), place, time, server);
  // An error names the encoding, or its byte offset would seem to be an offset in the file.
  function parse(step: () => void): void {
    const error = attempt(step);
    const encoding = layers.findLast((layer) => layer !== 'gzip');
    if (error) throw encoding ? located(error, 'bad-capture', `in the decoded ${encoding}`) : error;
  }
  let parser: Parser | undefined;
  for await (const chunk of unwrapped(content, layers, filler)) {
    parse(() => (parser ??= parserFor(chunk, ports, { ...sink, response, saved })).push(chunk));
    yield;
  }
  parse(() => {
    if (!parser) throw badCapture('the file is empty');
    parser.end();
  });
  yield;
}

interface RawMessages {
  messages: { message: Uint8Array; offset: number }[];
  /** Where and why the reading stopped before the end. */
  stop?: { offset: number; error: RealmproofError };
}

function nextMessage(bytes: Uint8Array, at: number, framed: boolean): Uint8Array {
  const rest = bytes.subarray(framed ? at + 2 : at);
  const length = framed ? u16(bytes, at) : messageLength(rest);
  if (length > rest.length || at + 1 === bytes.length)
    throw new CutShortError('the message', bytes.length);
  const { questions } = readQuestion(rest.subarray(0, Math.min(length, MAX_MESSAGE_BYTES)));
  if (questions.length !== 1) throw badCapture(`the message has ${questions.length} questions`);
  if (framed && messageLength(rest) !== length)
    throw badCapture('the message does not fit its length');
  return rest.slice(0, length);
}

function readAll(bytes: Uint8Array, framed: boolean): RawMessages {
  const messages: RawMessages['messages'] = [];
  for (let offset = 0; offset < bytes.length;) {
    const message = attempt(() => nextMessage(bytes, offset, framed));
    if (message instanceof RealmproofError) return { messages, stop: { offset, error: message } };
    messages.push({ message, offset });
    offset += message.length + (framed ? 2 : 0);
  }
  return { messages };
}

/** Reads a BIP 353 proof, raw DNS messages, or an RFC 9102 chain. */
function readBinary(bytes: Uint8Array, sink: Sink): void {
  if (readAddressProof(bytes, sink)) return;
  const plain = readAll(bytes, false);
  const framed = plain.stop ? readAll(bytes, true) : plain;
  const { messages, stop } = framed.messages.length > plain.messages.length ? framed : plain;
  if (stop && messages.length === 0) {
    if (readChain(bytes, sink)) return;
    throw badCapture(
      `byte 0: the format is not pcap, pcapng, dnstap, JSON, dig text or an RFC 9102 chain, and as a DNS message, ${stop.error.message}`,
    );
  }
  if (stop && !(stop.error instanceof CutShortError))
    throw badCapture(`the message at byte ${stop.offset}: ${stop.error.message}`);
  for (const { message, offset } of messages)
    if (u16(message, 2) & Flag.QR) sink.response(message, `byte ${offset}`, undefined);
  if (!stop) return;
  const detail = `the capture ends in the middle of the message at byte ${stop.offset}`;
  sink.warn(detail);
  sink.skipped?.({ place: `byte ${stop.offset}`, detail });
}
