// Tells a capture's format from its content, and streams it through the right parser.
import { type Content, chunksOf, decodeText } from '../wire/text/files.js';
import { readChain } from './chain-format.js';
import { gunzip } from './gunzip.js';
import { parseJsonObject, readJsonCapture } from './json-format.js';
import { packetFileParser } from './packets/pcap.js';
import { dnsPackets } from './packets/responses.js';
import { type Parser, type Sink, badCapture, wholeFile } from './parser.js';
import { readRawMessages } from './raw-messages.js';
import { digTextParser } from './text/dig.js';

const DNS_PORT = 53;

function readBinary(bytes: Uint8Array, sink: Sink): void {
  const problem = readRawMessages(bytes, sink);
  if (problem === undefined || readChain(bytes, sink)) return;
  throw badCapture(
    `byte 0: the format is not pcap, pcapng, JSON, dig text or an RFC 9102 chain, and as a DNS message, ${problem}`,
  );
}

function parserFor(head: Uint8Array, ports: readonly number[], sink: Sink): Parser {
  const packets = packetFileParser(head, dnsPackets([DNS_PORT, ...ports], sink), sink);
  if (packets) return packets;
  const text = decodeText(head.subarray(0, 1024)).trimStart();
  // Wire form has zero bytes. Read as UTF-16 it may have none, but then it has few ASCII ones too.
  const isText = !/[\0-\b]/.test(text) && text.replace(/[^\s!-~]/g, '').length >= text.length / 2;
  if (!isText) return wholeFile((bytes) => readBinary(bytes, sink));
  if (/^\{|^\[\s*["{\]]/.test(text))
    return wholeFile((bytes) => readJsonCapture(parseJsonObject(bytes, 'bad-capture'), sink));
  return digTextParser(sink);
}

async function* unzipped(content: Content): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(content);
  const { value: head } = await chunks.next();
  if (!head) return;
  async function* all(): AsyncGenerator<Uint8Array> {
    yield head;
    yield* chunks;
  }
  try {
    yield* head[0] === 0x1f && head[1] === 0x8b && head[2] === 8 ? chunksOf(gunzip(all())) : all();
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
  let parser: Parser | undefined;
  for await (const chunk of unzipped(content)) {
    parser ??= parserFor(chunk, ports, sink);
    parser.push(chunk);
    yield;
  }
  if (!parser) throw badCapture('the file is empty');
  parser.end();
  yield;
}
