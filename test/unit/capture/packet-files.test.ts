import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CAPTURE_LIMITS } from '../../../src/capture/parser.js';
import { readCapture } from '../../../src/index.js';
import { writeQuery } from '../../../src/wire/write-message.js';
import { FALLBACK, responseTo } from '../../support/captures.js';
import { refuses } from '../../support/checks.js';
import {
  LINKS,
  fragments,
  ipv4,
  ipv6,
  pcap,
  pcapParts,
  pcapng,
  tcp,
  udp,
} from '../../support/packets.js';
import { framed } from '../../support/servers.js';
import { NOW, range } from '../../support/signer.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld();
const messages = FALLBACK.map((question) => responseTo(world, question));
const stream = Buffer.concat(messages.map(framed));
const SYN = { flags: 0x12 };

async function holdsExactly(file, expected = messages, options = {}) {
  const capture = await readCapture(file, options);
  assert.equal(
    capture.responses.map((bytes) => Buffer.from(bytes).toString('hex')),
    expected.map((bytes) => bytes.toString('hex')),
  );
  return capture;
}

test('every link type, IP version, byte order and time unit is read', async () => {
  for (const ip of [ipv4, ipv6]) {
    const packets = messages.map((bytes) => ip(udp(bytes)));
    for (const little of [true, false]) {
      const files = [
        pcapng(packets, { little, time: NOW }),
        ...Object.keys(LINKS).flatMap((link) =>
          [true, false].map((nano) => pcap(packets, { link, little, nano, time: NOW })),
        ),
      ];
      for (const file of files)
        assert.is((await holdsExactly(file)).capturedAt, '2026-06-01T00:00:00Z');
    }
  }
  const packets = messages.map((bytes) => ipv4(udp(bytes)));
  await holdsExactly(Buffer.concat([pcapng(packets), pcapng(packets, { little: false })]), [
    ...messages,
    ...messages,
  ]);
});

test('other traffic is skipped, and other ports are read on request', async () => {
  const query = Buffer.from(writeQuery({ name: Uint8Array.of(0), type: 1 }, 1));
  const file = pcap([
    ipv4([1, Buffer.alloc(8)]),
    Buffer.alloc(3),
    ipv4(udp(query)),
    ipv4(udp(Buffer.alloc(2))),
    ipv4(udp(messages[0], 5353)),
  ]);
  assert.match((await holdsExactly(file, [])).warnings.join(), 'name that port to read it');
  await holdsExactly(file, [messages[0]], { ports: [5353] });
});

test('fragments are joined in any order, with duplicates', async () => {
  for (const ip of [ipv4, ipv6]) {
    const [first, second] = [0, 1].map((id) => fragments(ip, udp(messages[id]), id, 64).reverse());
    await holdsExactly(pcap([first[0], second[0], ...first, ...second]), messages.slice(0, 2));
    assert.match(
      (await holdsExactly(pcap(first.toSpliced(1, 1)), [])).warnings[0],
      'lack a fragment',
    );
  }
});

const segments = (start, size, options) =>
  Array.from({ length: Math.ceil(stream.length / size) }, (_, i) =>
    ipv4(tcp((start + i * size) >>> 0, stream.subarray(i * size, (i + 1) * size), options)),
  );

test('TCP is reassembled through splits, retransmissions, reordering and a wrap', async () => {
  for (const start of [1000, 2 ** 32 - 300]) {
    const syn = ipv4(tcp(start - 1, [], SYN));
    for (const size of [1, 2, 100, 5000]) {
      const parts = segments(start, size);
      await holdsExactly(pcap([syn, ...parts, syn, ...parts], { link: 'ethernet' }));
      await holdsExactly(pcap([syn, ...parts.toReversed()]));
      await holdsExactly(pcap(parts));
    }
    await holdsExactly(pcap([syn, ...segments(start, 70).slice(1, 9), ...segments(start, 45)]));
  }
});

test('TCP streams are kept apart, and a lost segment loses only its own message', async () => {
  const again = [
    ipv4(tcp(99, [], SYN)),
    ...segments(100, 500),
    ipv4(tcp(7, [], SYN)),
    ...segments(8, 500),
  ];
  await holdsExactly(pcap(again), [...messages, ...messages]);
  const [a, b] = [1, 2].map((client) => segments(0, 50, { client }));
  assert.is(
    (await readCapture(pcap(a.flatMap((segment, i) => [segment, b[i]])))).responses.length,
    2 * messages.length,
  );

  let sequence = 0;
  const each = messages
    .map(framed)
    .map((bytes) => ipv4(tcp((sequence += bytes.length) - bytes.length, bytes)));
  assert.match(
    (await holdsExactly(pcap(each.toSpliced(1, 1)), messages.toSpliced(1, 1))).warnings.join(),
    'lack part of a message',
  );
});

test('a capture that starts in mid-stream loses nothing to reordering', async () => {
  const [first, second] = messages.map(framed);
  const { warnings } = await holdsExactly(
    pcap([ipv4(tcp(5 + first.length, second)), ipv4(tcp(5, first))]),
    [messages[1], messages[0]],
  );
  assert.equal(warnings, []);
});

test('a stream of empty messages is skipped', async () => {
  const zeros = Array.from({ length: 10 }, (_, i) =>
    ipv4(tcp(1 + i * 60_000, Buffer.alloc(60_000))),
  );
  await holdsExactly(pcap([ipv4(tcp(0, [], SYN)), ...zeros.toReversed()]), []);
});

test('a short snapshot length is reported', async () => {
  assert.match(
    (await holdsExactly(pcap([ipv4(udp(messages[0])).subarray(0, 96)]), [])).warnings[0],
    'snapshot length',
  );
});

test('the limits are enforced, and finished or stale streams do not count', async () => {
  const { header, record } = pcapParts();
  await refuses(
    () =>
      readCapture(Buffer.concat([header, Buffer.from(record(Buffer.alloc(1))).fill(0xff, 8, 12)])),
    'bad-capture',
    /byte 24: a packet of 4294967295 bytes is over the limit/,
  );
  await refuses(
    () => readCapture(Buffer.from(header).fill(147, 20, 21)),
    'bad-capture',
    /link type 147/,
  );
  await refuses(() => readCapture(header.subarray(0, 10)), 'bad-capture', /header is cut short/);

  const clients = range(CAPTURE_LIMITS.openTcpStreams + 1);
  const opening = (client) => ipv4(tcp(0, stream.subarray(0, 20), { client }));
  await refuses(
    () => readCapture(pcap(clients.map(opening))),
    'bad-capture',
    /packet 4097: the open TCP streams are over the limit/,
  );
  await holdsExactly(
    Buffer.concat([header, ...clients.map((client) => record(opening(client), client))]),
    [],
  );
  assert.is(
    (
      await readCapture(
        pcap(clients.map((client) => ipv4(tcp(0, framed(messages[0]), { client })))),
      )
    ).responses.length,
    clients.length,
  );
});

test.run();
