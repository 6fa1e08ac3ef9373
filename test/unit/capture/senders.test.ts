// What a capture says of the server that sent a response: its address and its extended errors.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { collector } from '../../../src/capture/capture.js';
import { scanCapture } from '../../../src/capture/scan.js';
import { readCapture } from '../../../src/index.js';
import { extendedErrors } from '../../../src/wire/message.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { asDig, responseTo } from '../../support/captures.js';
import { collect } from '../../support/checks.js';
import { ipv4, ipv6, pcap, tcp, udp } from '../../support/packets.js';
import { framed } from '../../support/servers.js';
import { standardWorld } from '../../support/world.js';

const response = responseTo(standardWorld(), 'example.com. TXT');
const dig = asDig([response]);

async function serversIn(content) {
  const servers = [];
  const note = (_bytes, _place, _time, server) => servers.push(server);
  await collect(scanCapture(content, [], { ...collector().sink, response: note }));
  return servers;
}

test('the text of each tool names its server', async () => {
  for (const [line, server] of [
    [';; SERVER: 192.0.2.2#53(ns.example) (UDP)', '192.0.2.2'],
    [';; SERVER: 2001:DB8:0::1#5353(2001:db8::1)', '2001:db8::1'],
    [';; SERVER: fe80::1%2#53(fe80::1%2)', 'fe80::1'],
    [';; SERVER: 192.0.2.3', '192.0.2.3'],
    [';; From 192.0.2.4@53(UDP) in 1.0 ms', '192.0.2.4'],
    [';; Received 525 bytes from 192.0.2.5#53(ns.example) in 4 ms', '192.0.2.5'],
    [';; SERVER: x.x.x.x#53(x.x.x.x)', undefined],
  ])
    assert.equal(await serversIn(`${dig}${line}\n${dig}`), [server, undefined], line);
  const delv = ['192.0.2.6', '192.0.2.7'].map((at) => `;; received packet from ${at}#53\n${dig}`);
  assert.equal(await serversIn(delv.join('')), ['192.0.2.6', '192.0.2.7']);
});

test('packets and dnstap frames name their server', async () => {
  // The TCP stream has a gap, so its second message is read only after the last packet.
  const stream = [tcp(0, framed(response)), tcp(5000, framed(response))].map((part) => ipv4(part));
  const ipv6Server = Array(8).fill('101').join(':');
  assert.equal(await serversIn(pcap([ipv4(udp(response)), ...stream, ipv6(udp(response))])), [
    '127.0.0.1',
    '127.0.0.1',
    ipv6Server,
    '127.0.0.1',
  ]);
  assert.equal(await serversIn(readFileSync('test/fixtures/captures/kdig.dnstap')), ['127.0.0.1']);
});

test('extended errors in text become EDNS options', async () => {
  const expired = 'EDE 7 Signature Expired';
  for (const [lines, expected] of [
    ['; EDE: 7 (Signature Expired): (key (set))', [`${expired}: "key (set)"`]],
    [";; EDE: 7 (Signature Expired): 'of 'x''", [`${expired}: "of 'x'"`]],
    ['; EDE: 7 (Signature Expired): 6b 65 79 (key)', [`${expired}: "key"`]],
    ['; OPT=15: 00 07 6b 65 79 ("..key")', [`${expired}: "key"`]],
    ['; EDE: 10 (RRSIGs Missing)\n; EDE: 456', ['EDE 10 RRSIGs Missing', 'EDE 456']],
    ['; EDE: 01 c8', ['EDE 456']],
  ]) {
    const { responses } = await readCapture(dig.replace(';; QUESTION', `${lines}\n$&`));
    const texts = extendedErrors(readMessage(responses[0])).map(({ text }) => text);
    assert.equal(texts, expected);
  }
});

test.run();
