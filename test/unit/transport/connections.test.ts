// TCP, TLS and HTTPS, against loopback servers.
import { lookup as dnsLookup } from 'node:dns';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import dnsPacket from 'dns-packet';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../../support/certificate.js';
import { sleep } from '../../support/clock.js';
import { run } from '../../support/command.js';
import { ask, assertSecure, resolversWith } from '../../support/resolvers.js';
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
const via = resolversWith({ ...world.base, ca: tls.cert });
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
      await assertSecure(resolver);
      await assertSecure(resolver, 'www.example.org');
      assert.is(server.sockets.length, 1);
      server.sockets[0].destroy();
      await assertSecure(resolver, 'www.example.net');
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
    await assertSecure(resolver);
    alive = false;
    await assertSecure(resolver, 'example.com');
  });
}

for (const kind of ['tcp', 'tls']) {
  test(`${kind}: queries are pipelined, and replies may come in any order and be split anywhere`, async () => {
    const replies = [];
    const server = await KINDS[kind](async (query, _send, socket) => {
      // A cold lookup sends ten queries, and nothing is answered until all have arrived.
      if (replies.unshift(framed(world.reply(query))) < 10) return;
      const bytes = Buffer.concat([framed(Buffer.from('junk')), ...replies]);
      for (let at = 0, size = 1; at < bytes.length; at += size, size += 7) {
        socket.write(bytes.subarray(at, at + size));
        await sleep(1);
      }
    });
    const resolver = via(server);
    assert.is(verdict(await resolver.resolve('a.deep.example.com')), 'secure answer');
  });

  test(`${kind}: a server may close after each reply`, async () => {
    await assertSecure(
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
    await assertSecure(via(`${server.address}#dns.test`, { ca: Buffer.from(named.cert) }));
  });
}

test('a plain server is never asked in place of an encrypted one', async () => {
  const [encrypted, plain] = [await KINDS.tls(honest), await udpServer(honest)];
  const result = await ask(via([encrypted, plain], { ca: undefined }));
  assert.equal([result.status, plain.queries], ['indeterminate', []]);
  assert.match(result.reason.message, `${plain.address} was not asked`);
  await assertSecure(via([await udpServer(() => {}), encrypted]));
});

for (const kind of ['HTTP/2', 'HTTP/1.1']) {
  test(`${kind}: the request is as RFC 8484 asks, and a bad response is a failure`, async () => {
    const type = { 'content-type': 'application/dns-message' };
    for (const [status, headers, body, message, methods] of [
      [503, type, '', /HTTP status 503/, Array(5).fill('GET')],
      [307, { location: 'http://127.0.0.1:1/' }, '', /HTTP status 307/, ['GET']],
      [
        200,
        { 'content-type': 'text/html' },
        'log in',
        /content type "text\/html"/,
        ['GET', 'POST'],
      ],
      [200, type, '', /malformed reply/, ['GET']],
      [200, type, Buffer.alloc(1 << 20), /longer than 65535 bytes/, ['GET']],
    ]) {
      const requests = [];
      const server = await KINDS[kind]((query, _send, { request, response }) => {
        const { method, url, headers: sent } = request;
        const path = url.replace(/=[\w-]+$/, '');
        requests.push([method, path, sent.accept, sent['content-type'], query.readUInt16BE(0)]);
        response.writeHead(status, headers).end(body);
      });
      assert.match((await ask(via(server, { prefetch: false }))).reason.message, message);
      const expected = {
        GET: ['GET', '/dns-query?dns', type['content-type'], undefined, 0],
        POST: ['POST', '/dns-query', type['content-type'], type['content-type'], 0],
      };
      assert.equal(
        requests,
        methods.map((method) => expected[method]),
      );
    }
  });

  test(`${kind}: where GET is refused POST is used, and remembered`, async () => {
    const requests = [];
    const server = await KINDS[kind]((query, send, { request, response }) => {
      requests.push(`${request.method} ${request.url.replace(/dns=[\w-]+$/, '')}`);
      if (request.method === 'GET') response.writeHead(405).end();
      else honest(query, send);
    });
    await assertSecure(via(`${server.address}?id=7{&dns}`, { prefetch: false }));
    assert.equal(requests, ['GET /dns-query?id=7&', ...Array(6).fill('POST /dns-query?id=7')]);
  });
}

test('encrypted queries are padded to a multiple of 128 bytes, and plain ones are not', async () => {
  for (const [kind, serve] of Object.entries(KINDS)) {
    const queries = [];
    const resolver = via(await serve((query, send) => (queries.push(query), honest(query, send))));
    await assertSecure(resolver);
    await assertSecure(resolver, `${'a'.repeat(60)}.${'b'.repeat(60)}.example.com`);
    const padding = queries.flatMap((query) => dnsPacket.decode(query).additionals[0].options);
    assert.is(padding.length, kind === 'tcp' ? 0 : queries.length);
    assert.ok(padding.every(({ code, data }) => code === 12 && data.every((byte) => byte === 0)));
    if (kind !== 'tcp')
      assert.equal(new Set(queries.map(({ length }) => length)), new Set([128, 256]));
  }
});

test('tls: each query is a record of its own', async () => {
  const server = await KINDS.tls(honest);
  const sizes = [];
  const relay = createServer((client) => {
    let unread = Buffer.alloc(0);
    client.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 5 && unread.length >= 5 + unread.readUInt16BE(3)) {
        sizes.push(unread.readUInt16BE(3));
        unread = unread.subarray(5 + sizes.at(-1));
      }
    });
    pipeline(client, connect(server.port, '127.0.0.1'), client, () => {});
  });
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening');
  const resolver = via(`tls://127.0.0.1:${relay.address().port}`);
  await assertSecure(resolver);
  resolver.close();
  relay.close();
  // A padded query with its length, TLS 1.3's type byte, and the tag.
  assert.ok(sizes.filter((size) => size === 128 + 2 + 1 + 16).length >= 6, String(sizes));
});

test('the option lookup finds a server that is given by name', async () => {
  const server = await KINDS.tls(honest);
  const lookup = (name, options, done) =>
    dnsLookup(name === 'dns.test' ? '127.0.0.1' : '::1', options, done);
  await assertSecure(via(`tls://dns.test:${server.port}`, { lookup }));
});

for (const kind of ['tls', 'HTTP/2', 'HTTP/1.1']) {
  const byName = ({ address }) => address.replace('127.0.0.1', 'dns.test');
  const loopback = [{ address: '127.0.0.1', family: 4 }];

  test(`${kind}: the option lookup may answer at once, in either form, and twice`, async () => {
    const server = await KINDS[kind](honest);
    for (const lookup of [
      (_name, _options, done) => done(null, loopback),
      (_name, _options, done) => done(null, '127.0.0.1', 4),
      (_name, _options, done) => {
        done(null, loopback);
        done(null, loopback);
        setImmediate(() => done(new Error('too late')));
      },
      (_name, _options, done) => {
        done(null, loopback);
        throw new Error('too late');
      },
    ]) {
      const resolver = via(byName(server), { lookup });
      await assertSecure(resolver);
      resolver.close();
    }
  });
}

test('no answer of the option lookup ends the process', async () => {
  const { port } = await KINDS.tls(honest);
  // Linux refuses TCP to loopback's broadcast address at once, as it does where there is no route.
  const input = `import { createResolver } from './dist/index.js';
    const noRoute = { address: '127.255.255.255', family: 4 };
    const answers = [[null, [noRoute]], [null, noRoute.address, 4], [], [null, []], [null, [null]],
      [null, 'junk', 4], [null, [{ address: 7 }]], [null, {}], ['text'], [Object.create(null)]];
    const lookups = [
      ...answers.map((answer) => (name, options, done) => done(...answer)),
      ...answers.map((answer) => (name, options, done) => setImmediate(done, ...answer)),
      () => { throw undefined; },
      async () => { throw new Error('rejected'); },
    ];
    const results = await Promise.all(['tls', 'https'].flatMap((scheme) => lookups.map((lookup) =>
      createResolver({ servers: [scheme + '://dns.test:${port}'], lookup }).resolve('example.com'))));
    console.log([...new Set(results.map(({ status }) => status))].join());`;
  assert.equal(await run(process.execPath, ['--input-type=module'], { input }), {
    stdout: 'indeterminate\n',
    stderr: '',
    status: 0,
  });
});

test('the reason says what was wrong with the answer of the option lookup', async () => {
  const { port } = await KINDS.tls(honest);
  for (const [error, message] of [
    [null, 'the option lookup gave no list of IP addresses for dns.test'],
    [Object.assign(new Error('no such host'), { code: 'ENOTFOUND' }), 'no such host'],
  ]) {
    const lookup = (_name, _options, done) => done(error, 'junk', 4);
    assert.match((await ask(via(`tls://dns.test:${port}`, { lookup }))).reason.message, message);
  }
});

test('a TLS handshake that hangs is tried again', async () => {
  for (const kind of ['tls', 'HTTP/2']) {
    const server = await KINDS[kind](honest);
    const [accept] = server.server.listeners('connection');
    server.server
      .off('connection', accept)
      .once('connection', () => server.server.on('connection', accept));
    await assertSecure(via(server));
  }
});

test("an HTTP cache's Age comes off the ttl", async () => {
  const server = await KINDS['HTTP/2'](
    (query, send, { response }) => (response.setHeader('age', 250), honest(query, send)),
  );
  assert.is((await ask(via(server))).ttl, 3350);
});

test('HTTP/2: a prefetch that is not needed is not reset', async () => {
  const late = [];
  const server = await KINDS['HTTP/2']((query, send, { request }) => {
    const { name, type } = questionIn(query);
    if (name.startsWith('www.') && type !== 'TXT') late.push(request.stream);
    else honest(query, send);
  });
  const resolver = via(server);
  await assertSecure(resolver);
  await assertSecure(resolver, 'example.com');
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
  await assertSecure(via(server, { prefetch: false }));
});

test('HTTP/2: after GOAWAY the rest goes out on a new connection', async () => {
  const server = await KINDS['HTTP/2']((query, send, { request }) => {
    const { session, id } = request.stream;
    honest(query, send);
    if (id === 1) session.goaway(0, id);
  });
  server.server.on('sessionError', () => {});
  await assertSecure(via(server));
  assert.ok(server.sockets.length > 1);
});

test.run();
