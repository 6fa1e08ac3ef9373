// TCP, TLS and HTTPS, against loopback servers.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../../src/index.js';
import { selfSigned } from '../../support/certificate.js';
import { run } from '../../support/command.js';
import {
  answering,
  closeServers,
  dohServer,
  framed,
  streamServer,
  udpServer,
} from '../../support/servers.js';
import { questionIn, standardWorld, verdict } from '../../support/world.js';

const world = standardWorld();
const honest = answering(world);
const tls = selfSigned();
const via = (servers, options) =>
  createResolver({
    ...world.base,
    ca: tls.cert,
    servers: [servers].flat().map((server) => server.address ?? server),
    ...options,
  });
const ask = (resolver, name = 'www.example.com') => resolver.resolve(name, 'TXT');
const secure = async (resolver, name) => {
  const result = await ask(resolver, name);
  assert.is(result.status, 'secure', result.reason?.message);
};
test.after.each(closeServers);

const KINDS = {
  tcp: (handle, options) => streamServer(handle, options),
  tls: (handle, options) => streamServer(handle, { tls, ...options }),
  'HTTP/2': (handle, options) => dohServer(handle, { tls, ...options }),
  'HTTP/1.1': (handle, options) => dohServer(handle, { tls, version: 1, ...options }),
};

for (const [kind, serve] of Object.entries(KINDS)) {
  test(`${kind}: connections are reused, and made again after the server has closed them`, async () => {
    for (const host of ['127.0.0.1', '::1']) {
      const server = await serve(honest, { host });
      const resolver = via(server, { prefetch: kind !== 'HTTP/1.1' });
      await secure(resolver);
      await secure(resolver, 'www.example.org');
      assert.is(server.sockets.length, 1);
      server.sockets[0].destroy();
      await secure(resolver, 'www.example.net');
      resolver.close();
    }
  });

  test(`${kind}: an idle resolver lets the process end`, async () => {
    const server = await serve(honest);
    const options = JSON.stringify({
      servers: [server.address],
      ca: tls.cert,
      anchors: world.base.anchors,
    });
    // The timer fires only if something else keeps the process alive.
    const input = `import { createResolver } from './dist/index.js';
      const resolver = createResolver({ ...${options}, now: () => ${world.base.now()} });
      for (const name of ['www.example.com', 'www.example.org']) console.log((await resolver.resolve(name)).status);
      setTimeout(() => console.log('kept alive'), 5000).unref();`;
    assert.equal(await run(process.execPath, ['--input-type=module'], { input }), {
      stdout: 'secure\nsecure\n',
      stderr: '',
      status: 0,
    });
  });

  test(`${kind}: a server that only hangs up, or is not there, fails the lookup`, async () => {
    const server = await serve(() => server.sockets.forEach((socket) => socket.destroy()));
    assert.is(verdict(await ask(via(server))), 'indeterminate server-failure');
    server.close();
    assert.match(
      (await ask(via(server))).reason.message,
      `${server.address} refused the connection`,
    );
  });

  test(`${kind}: a connection that has gone dead is replaced within the lookup`, async () => {
    let alive = true;
    const server = await serve(
      (query, send) => (alive || server.sockets.length > 1) && honest(query, send),
    );
    const resolver = via(server, { prefetch: false });
    await secure(resolver);
    alive = false;
    await secure(resolver, 'example.com');
  });
}

for (const kind of ['tcp', 'tls']) {
  test(`${kind}: queries are pipelined, and replies may come in any order and be split anywhere`, async () => {
    const replies = [];
    const server = await KINDS[kind](async (query, _send, socket) => {
      // A cold lookup sends ten queries, and nothing is answered until all have arrived.
      if (replies.unshift(framed(world.reply(query))) < 10) return;
      const bytes = Buffer.concat([framed(Buffer.from('junk')), ...replies]);
      for (let at = 0, size = 1; at < bytes.length; at += size, size += 7)
        await sleep(1, socket.write(bytes.subarray(at, at + size)));
    });
    const resolver = via(server);
    assert.is(verdict(await resolver.resolve('a.deep.example.com')), 'secure answer');
  });

  test(`${kind}: a server may close after each reply`, async () => {
    await secure(
      via(
        await KINDS[kind](
          (query, _send, socket) => socket.writable && socket.end(framed(world.reply(query))),
        ),
      ),
    );
  });
}

for (const kind of ['tls', 'HTTP/2', 'HTTP/1.1']) {
  test(`${kind}: the certificate is verified, under the name that is given`, async () => {
    const named = selfSigned(false);
    const server = await KINDS[kind](honest, { tls: named });
    for (const [suffix, ca] of [
      ['#dns.test', undefined],
      ['#dns.test', tls.cert],
      ['', named.cert],
      ['#other.test', named.cert],
    ]) {
      const result = await ask(via(server.address + suffix, { ca }));
      assert.is(verdict(result), 'indeterminate server-failure');
      assert.match(result.reason.message, 'has a certificate that is not trusted');
    }
    await secure(via(`${server.address}#dns.test`, { ca: Buffer.from(named.cert) }));
  });
}

test('a plain server never stands in for an encrypted one', async () => {
  const [encrypted, plain] = [await KINDS.tls(honest), await udpServer(honest)];
  const result = await ask(via([encrypted, plain], { ca: undefined }));
  assert.equal([result.status, plain.queries], ['indeterminate', []]);
  assert.match(result.reason.message, `${plain.address} was not asked`);
  await secure(via([await udpServer(() => {}), encrypted]));
});

for (const kind of ['HTTP/2', 'HTTP/1.1']) {
  test(`${kind}: the request is as RFC 8484 asks, and a bad response is a failure`, async () => {
    const type = { 'content-type': 'application/dns-message' };
    for (const [status, headers, body, message] of [
      [503, type, '', /HTTP status 503/],
      [307, { location: 'http://127.0.0.1:1/' }, '', /HTTP status 307/],
      [200, { 'content-type': 'text/html' }, 'log in', /content type "text\/html"/],
      [200, type, '', /malformed reply/],
      [200, type, Buffer.alloc(1 << 20), /longer than 65535 bytes/],
    ]) {
      const requests = [];
      const server = await KINDS[kind]((query, _send, { request, response }) => {
        requests.push([
          request.method,
          request.url,
          request.headers['content-type'],
          query.readUInt16BE(0),
        ]);
        response.writeHead(status, headers).end(body);
      });
      assert.match((await ask(via(server, { prefetch: false }))).reason.message, message);
      assert.equal(requests, [['POST', '/dns-query', 'application/dns-message', 0]]);
    }
  });
}

test('a TLS handshake that hangs is tried again', async () => {
  for (const kind of ['tls', 'HTTP/2']) {
    const server = await KINDS[kind](honest);
    const [accept] = server.server.listeners('connection');
    server.server
      .off('connection', accept)
      .once('connection', () => server.server.on('connection', accept));
    await secure(via(server));
  }
});

test("an HTTP cache's Age comes off the ttl", async () => {
  const server = await KINDS['HTTP/2'](
    (query, send, { response }) => (response.setHeader('age', 250), honest(query, send)),
  );
  assert.is((await ask(via(server))).ttl, 3350);
});

test('HTTP/2: a guess that is not needed is not reset', async () => {
  const late = [];
  const server = await KINDS['HTTP/2']((query, send, { request }) => {
    const { name, type } = questionIn(query);
    if (name.startsWith('www.') && type !== 'TXT') late.push(request.stream);
    else honest(query, send);
  });
  const resolver = via(server);
  await secure(resolver);
  await secure(resolver, 'example.com');
  assert.equal(
    late.map(({ aborted }) => aborted),
    [false, false],
  );
});

test('HTTP/2: a response that is cut off by a dying connection is asked for again', async () => {
  const server = await KINDS['HTTP/2']((query, send, { request, response }) => {
    if (server.sockets.length > 1) return honest(query, send);
    response.writeHead(200, { 'content-type': 'application/dns-message' }).flushHeaders();
    return request.stream.session.ping(() => server.sockets[0].end());
  });
  await secure(via(server, { prefetch: false }));
});

test('HTTP/2: after GOAWAY the rest goes out on a new connection', async () => {
  const server = await KINDS['HTTP/2']((query, send, { request }) => {
    const { session, id } = request.stream;
    honest(query, send);
    if (id === 1) session.goaway(0, id);
  });
  server.server.on('sessionError', () => {});
  await secure(via(server));
  assert.ok(server.sockets.length > 1);
});

test.run();
