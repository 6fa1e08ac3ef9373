// Queries that nobody waits for any more, on connections that go on being used.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TIMING } from '../../../src/resolver/timing.js';
import { reusing } from '../../../src/transport/connection.js';
import { httpsConnection } from '../../../src/transport/doh-node.js';
import { parseServer } from '../../../src/transport/server-address.js';
import { connectTcp, connectTls } from '../../../src/transport/sockets.js';
import { streamConnection } from '../../../src/transport/stream.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { selfSigned } from '../../support/certificate.js';
import { clock, sleep } from '../../support/clock.js';
import { ask, assertSecure, resolversWith } from '../../support/resolvers.js';
import { answering, closeServers, dohServer, streamServer } from '../../support/servers.js';
import { encode, questionIn, standardWorld } from '../../support/world.js';

const world = standardWorld();
const honest = answering(world);
const tls = selfSigned();
const via = resolversWith({ ...world.base, ca: tls.cert });
const [question] = readMessage(encode('a.', 'TXT', {})).questions;
test.after.each(closeServers);

for (const [fault, misbehave] of Object.entries({
  'no response': () => {},
  'half a response': (response) =>
    response.writeHead(200, { 'content-type': 'application/dns-message' }).write('half'),
})) {
  test(`HTTP/1.1: requests that got ${fault} do not hold up the next lookup`, async () => {
    const server = await dohServer(
      (query, send, { response }) =>
        questionIn(query).name.startsWith('silent') ? misbehave(response) : honest(query, send),
      { tls, version: 1 },
    );
    const resolver = via(server, { prefetch: false });
    const signal = new AbortController();
    const lookups = Array.from({ length: 16 }, (_, i) =>
      resolver.resolve(`silent${i}.example.com`, 'TXT', { signal: signal.signal }),
    );
    await sleep(100);
    signal.abort();
    await Promise.allSettled(lookups);
    const startedAt = clock.now();
    await assertSecure(resolver);
    assert.ok(clock.now() - startedAt < TIMING.rtoMs);
    resolver.close();
  });
}

test('HTTP/1.1: an unanswered request gives up its connection at the idle timeout', async () => {
  let onQuery;
  const asked = new Promise<Socket>((resolve) => (onQuery = resolve));
  const server = await dohServer((_query, _send, { request }) => onQuery(request.socket), {
    tls,
    version: 1,
  });
  const options = { ca: tls.cert, lookup: undefined, idleMs: 1 };
  const connection = httpsConnection(parseServer(server.address), 'GET', options);
  const attempt = connection.send(question, { reply() {}, fail() {}, note() {} });
  const socket = await asked;
  const closed = once(socket, 'close', { signal: AbortSignal.timeout(10_000) });
  attempt.cancel();
  // A socket that is closed with data unread, such as a TLS session ticket, sends a reset.
  await closed.catch((error) => assert.is(error.code, 'ECONNRESET'));
  assert.ok(socket.destroyed);
});

test('HTTP/1.1: a batch that is answered keeps its connections', async () => {
  const server = await dohServer(honest, { tls, version: 1 });
  const resolver = via(server, { aggressiveNsec: false });
  await Promise.all(Array.from({ length: 200 }, (_, i) => ask(resolver, `h${i}.example.com`)));
  assert.ok(server.sockets.length <= 32, `${server.sockets.length} connections`);
  resolver.close();
});

for (const encrypted of [false, true]) {
  /** Sends 3,000 queries, and cancels each once the server has it. Gives the IDs on each connection. */
  async function cancelMany(answersLate: boolean): Promise<number[][]> {
    const ids = new Map();
    const replies = [];
    const server = await streamServer(
      (query, send, socket) => {
        if (!ids.has(socket)) ids.set(socket, []);
        ids.get(socket).push(query.readUInt16BE(0));
        if (answersLate) replies.push(() => send(encode('a.', 'TXT', {}, query.readUInt16BE(0))));
      },
      { tls: encrypted ? tls : undefined },
    );
    const address = parseServer(server.address);
    const options = { ca: tls.cert, lookup: undefined, idleMs: 60_000 };
    const connect = () => (encrypted ? connectTls(address, options) : connectTcp(address));
    const channel = reusing(() => streamConnection(connect(), encrypted, options.idleMs));
    const heard = [];
    const hear = (what) => heard.push(what);
    const listener = { reply: hear, fail: hear, note: hear };
    for (let sent = 100; sent <= 3000; sent += 100) {
      const attempts = Array.from({ length: 100 }, () => channel.send(question, listener));
      while ([...ids.values()].flat().length < sent) await sleep(1);
      for (const attempt of attempts) attempt.cancel();
      for (const reply of replies.splice(0)) reply();
      await sleep(1);
    }
    channel.close();
    assert.equal(heard, []);
    return [...ids.values()];
  }
  const kind = encrypted ? 'tls' : 'tcp';

  test(`${kind}: the ID of a cancelled query is not used again while it may be answered`, async () => {
    const connections = await cancelMany(false);
    for (const ids of connections) assert.is(new Set(ids).size, ids.length);
    assert.is(connections.length, 3, 'a connection makes way before its IDs run out');
  });

  test(`${kind}: a late reply frees its ID, and goes to nobody`, async () => {
    assert.is((await cancelMany(true)).length, 1);
  });
}

test.run();
