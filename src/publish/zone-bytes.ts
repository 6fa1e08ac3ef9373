// Unpacks a zone file if it is gzipped, and refuses other formats with what to run instead.
import { gunzip } from '../capture/gunzip.js';
import { withHead } from '../capture/parser.js';
import { badText } from '../errors.js';
import { toLatin1 } from '../wire/bytes.js';
import { type Content, chunksOf, decodeText } from '../wire/text/files.js';

const GZIP = '\x1f\x8b';
const TO_TEXT = 'named-compilezone -f raw -F text -o - ZONE FILE';
const unpack = (format: string, command: string): string =>
  `it is packed with ${format}; unpack it first, with ${command}`;

const BY_MAGIC = [
  ['\0\0\0\x02', `it is a binary zone in BIND's raw format; convert it with ${TO_TEXT}`],
  [
    '\0\0\0\x03',
    `it is a binary zone in BIND's map format; convert it with named-compilezone -f map -F text`,
  ],
  [';BIND LOG', "it is BIND's binary journal; merge it with rndc sync, and check the zone file"],
  ['\xfd7zXZ', unpack('xz', 'xz -dc')],
  ['\x28\xb5\x2f\xfd', unpack('zstd', 'zstd -dc')],
  ['\x04\x22\x4d\x18', unpack('lz4', 'lz4 -dc')],
  ['PK\x03\x04', unpack('zip', 'unzip -p')],
  [GZIP, unpack('gzip twice', 'gzip -dc')],
];

function whyNoZoneText(head: Uint8Array): string | undefined {
  const start = toLatin1(head.subarray(0, 16));
  const known = BY_MAGIC.find(([magic]) => start.startsWith(magic));
  if (known) return known[1];
  if (/^BZh\d1AY/.test(start)) return unpack('bzip2', 'bzip2 -dc');
  const text = decodeText(head.subarray(0, 1024));
  const advice = 'and no zone text; export the zone as text, or use dig AXFR';
  if (text.includes('\0')) return `it is a binary file, ${advice}`;
  return /^\s*[{[<]/.test(text) ? `it is JSON or XML, ${advice}` : undefined;
}

/** Real zones compress 5 to 40 times. Only pure repetition nears the 1,000 that gzip can reach. */
function checkExpansion(packed: number, size: number): void {
  if (size > 4 << 20 && size > 200 * packed)
    throw badText('the gzip data goes over the limit of 200 times its own size; unpack it first');
}

async function* unpacked(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let packed = 0;
  let size = 0;
  /** The last four bytes, in which gzip states its last member's size (RFC 1952 section 2.3). */
  let stated = 0;
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) {
      packed += chunk.length;
      for (const byte of chunk.subarray(-4)) stated = ((stated >>> 8) | (byte << 24)) >>> 0;
      yield chunk;
    }
  }
  for await (const chunk of gunzip(measured(), 'bad-text')) {
    size += chunk.length;
    checkExpansion(packed, size);
    yield chunk;
  }
  // Zone text has no end mark, so half a zone would otherwise pass for the whole.
  if (stated > size) throw badText('the gzip data is cut short, or has other bytes after it');
}

export async function* zoneChunks(content: Content, mayBeGzip = true): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(content);
  try {
    const { done, value: head } = await chunks.next();
    if (done) return;
    if (mayBeGzip && toLatin1(head.subarray(0, 2)) === GZIP)
      return yield* zoneChunks(unpacked(withHead(head, chunks)), false);
    const detail = whyNoZoneText(head);
    if (detail) throw badText(detail);
    yield* withHead(head, chunks);
  } finally {
    await chunks.return(undefined);
  }
}
