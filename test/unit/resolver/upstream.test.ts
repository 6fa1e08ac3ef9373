// The congestion window, retries and fallbacks. Each mock has one fault of a server that people really use.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { TIMING } from '../../../src/resolver/timing.js';
import { createWindow } from '../../../src/resolver/upstream/window.js';
import { parseResolvConf } from '../../../src/transport/system-servers.js';
import { Flag } from '../../../src/wire/message.js';
import { DNSSEC_EDNS } from '../../../src/wire/write-message.js';
import { selfSigned } from '../../support/certificate.js';
import { longTest, refuses } from '../../support/checks.js';
import { clock, sleep } from '../../support/clock.js';
import { ask, assertSecure, resolversWith, virtualResolver } from '../../support/resolvers.js';
import {
  answering,
  closeServers,
  closedPort,
  dohServer,
  dualServer,
  streamServer,
  udpServer,
} from '../../support/servers.js';
import { range, u16 } from '../../support/signer.js';
import {
  createWorld,
  encode,
  questionIn,
  questionText,
  servfail,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const world = standardWorld();
const honest = answering(world);
const answerAfter = (ms, query, send) => clock.setTimer(ms, () => honest(query, send));
const tls = selfSigned();
const via = resolversWith({ ...world.base, ca: tls.cert });
/** Gives the distinct reasons of the lookups that found nothing. */
const lost = async (resolver, count) => {
  const results = await Promise.all(
    range(count).map((i) => resolver.findRealm(`h${i}.pool.example.com`)),
  );
  return [...new Set(results.flatMap(({ reason }) => reason?.message ?? []))];
};
const withError = (code, text = '') => ({
  edns: {
    ...DNSSEC_EDNS,
    options: [{ code: 15, data: Buffer.concat([u16(code), Buffer.from(text)]) }],
  },
});
test.after.each(closeServers);

test('an NXDOMAIN that comes back with another type is used, and replays', async () => {
  const server = await udpServer((query, send) => {
    const { id, name, type } = questionIn(query);
    const response = world.respond(name, type);
    send(encode(name, response.rcode === 3 ? 'DNSKEY' : type, response, id));
  });
  const responses = [];
  const result = await via(server).findRealm('nope.example.com', {
    onResponse: (bytes) => responses.push(bytes),
  });
  assert.equal(result.realms, ['EXAMPLE.COM']);
  const transport = replay(await readCapture(writeCapture(responses)));
  assert.equal(
    await virtualResolver({ ...world.base, transport }).findRealm('nope.example.com'),
    result,
  );

  const lie = (query) =>
    encode(questionIn(query).name, 'MX', { ...world.respond('www.example.com.', 'MX'), rcode: 3 });
  const liar = async (query) =>
    questionText(query) === 'www.example.com. TXT' ? lie(query) : world.reply(query);
  assert.is(
    verdict(await ask(virtualResolver({ ...world.base, transport: liar }))),
    'bogus proof-missing',
  );
});

for (const room of [150, 8]) {
  test(`a server that holds ${room} queries and refuses the rest loses no lookup`, async () => {
    const counts = { inFlight: 0, refused: 0 };
    const server = await udpServer(async (query, send) => {
      if (counts.inFlight === room)
        return (counts.refused++, send(world.reply(query, { '*': () => ({ rcode: 5 }) })));
      counts.inFlight++;
      await sleep(15);
      counts.inFlight--;
      honest(query, send);
    });
    assert.equal(await lost(via(server), 300), []);
    assert.ok(counts.refused <= (room > TIMING.maxWindow ? 0 : 200), `${counts.refused} refusals`);
  });
}

test('queries that are needed go before prefetches, and a retry before both', () => {
  const window = createWindow(clock);
  const started = [];
  const enter = (priority, name = priority) => {
    const slot = { priority, start: () => started.push(name) };
    window.enter(slot);
    return slot;
  };
  const first = range(TIMING.maxWindow).map(() => enter('needed'));
  const [, wanted] = [
    enter('prefetch'),
    enter('prefetch', 'wanted'),
    enter('needed'),
    enter('retry'),
  ];
  window.promote(wanted);
  assert.equal([started.splice(0).length, window.isBacklogged()], [TIMING.maxWindow, true]);
  for (const slot of first) window.leave(slot, 'answered');
  assert.equal(started, ['retry', 'needed', 'wanted', 'prefetch']);
});

test('names that are always refused do not starve the others', async () => {
  const server = await udpServer((query, send) => {
    if (/^h\d*0\./.test(questionText(query)))
      send(world.reply(query, { '*': () => ({ rcode: 5 }) }));
    else answerAfter(10, query, send);
  });
  const reasons = await lost(via(server, { aggressiveNsec: false }), 300);
  assert.equal([reasons.length, reasons.filter((reason) => !reason.includes('REFUSED'))], [30, []]);
});

const RESTARTED = {
  udp: (where) => udpServer(honest, where),
  tls: (where) => streamServer(honest, { tls, ...where }),
  https: (where) => dohServer(honest, { tls, ...where }),
};

for (const [kind, serve] of Object.entries(RESTARTED)) {
  test(`${kind}: a batch survives a server that is away for 0.4 s`, async () => {
    const server = await serve({ host: '127.0.0.77' });
    const resolver = via(server.address + (kind === 'udp' ? '' : '#dns.test'));
    await assertSecure(resolver);
    const batch = lost(resolver, 300);
    server.close();
    await sleep(400);
    await serve({ host: '127.0.0.77', port: server.port });
    assert.equal(await batch, []);
  });
}

test('a passing SERVFAIL is asked again, a lasting one a few times, and a failed prefetch not at all', async () => {
  let failures = 2;
  const resolver = world.resolver({
    'www.example.com. TXT': (response) => (failures-- > 0 ? servfail() : response),
    'www.example.com. DS': servfail,
    'example.com. TXT': servfail,
  });
  await assertSecure(resolver);
  assert.is(verdict(await ask(resolver, 'example.com')), 'indeterminate server-failure');
  const times = (question) => resolver.asked.filter((asked) => asked === question).length;
  assert.equal(
    ['www.example.com. TXT', 'www.example.com. DS', 'example.com. TXT'].map(times),
    [3, 1, 4],
  );
});

longTest(
  'a batch does not pause for a server that is down for good once for each call',
  async () => {
    let queries = 0;
    const transport = () => Promise.reject((queries++, new Error('down')));
    const reasons = await lost(
      virtualResolver({ ...world.base, transport, prefetch: false }),
      2000,
    );
    assert.ok(
      reasons.length === 2000 && reasons.every((reason) => reason.includes('failed (down')),
    );
    assert.ok(queries < 2 * 2000, `${queries} queries`);
    assert.is(verdict(await ask(via(await closedPort()))), 'indeterminate server-failure');
  },
);

for (const [what, isDropped] of [
  ['every reply', () => true],
  ['large replies', (reply) => reply.length > 220],
]) {
  test(`where UDP loses ${what}, TCP is used and remembered`, async () => {
    const lossy = (query, send) => isDropped(world.reply(query)) || honest(query, send);
    const server = await dualServer(lossy, honest);
    const resolver = via(server, { timeoutMs: 1500 });
    await assertSecure(resolver, 'nope.example.com');
    server.queries.length = 0;
    await assertSecure(resolver, 'nope.example.org');
    assert.equal(server.queries, []);

    // The next network has it the other way round.
    server.tcp.close();
    server.close();
    await udpServer(honest, { port: server.port });
    await assertSecure(resolver, 'www.example.net');
  });
}

test('a connection that stalls after some answers is replaced', async () => {
  const answered = new Map();
  const server = await streamServer((query, send, socket) => {
    if (answered.set(socket, (answered.get(socket) ?? 0) + 1).get(socket) <= 4) honest(query, send);
  });
  await assertSecure(via(server));
  assert.ok(server.sockets.length > 1);
});

test('an answer that takes 4.5 s is waited for, on every kind of connection', async () => {
  const slow = (query, send) =>
    questionText(query) === 'www.example.com. TXT'
      ? answerAfter(4500, query, send)
      : honest(query, send);
  const servers = [
    streamServer(slow),
    streamServer(slow, { tls }),
    dohServer(slow, { tls }),
    dohServer(slow, { tls, version: 1 }),
  ];
  // Too short for the same query on a later connection.
  await Promise.all(
    servers.map(async (server) => assertSecure(via(await server, { timeoutMs: 5900 }))),
  );
});

test("a server that takes a connection's queries one by one gets several connections", async () => {
  const lines = new Map();
  const server = await streamServer((query, send, socket) => {
    const before = lines.get(socket) ?? Promise.resolve();
    lines.set(
      socket,
      before.then(() => socket.destroyed || sleep(40)).then(() => honest(query, send)),
    );
  });
  assert.equal(await lost(via(server), 150), []);
  assert.ok(
    server.sockets.length > 2 && server.sockets.length < 20,
    `${server.sockets.length} connections`,
  );
});

test('requests that are refused are not sent again without end', async () => {
  let requests = 0;
  const server = await dohServer(
    (_query, _send, { request }) => (requests++, request.stream.close(7)),
    { tls },
  );
  assert.is((await lost(via(server, { prefetch: false }), 50)).length, 50);
  assert.ok(requests <= 50 * 5, `${requests} requests`);
});

for (const [fault, answer] of [
  ['fails', (query, send) => send(world.reply(query, { '*': servfail }))],
  ['ignores', () => {}],
]) {
  test(`a second server that ${fault} an unneeded DS query is still heard on the rest`, async () => {
    const stripping = await udpServer(answering(world, { '*': stripped }));
    const second = await udpServer((query, send) =>
      (questionText(query) === 'www.example.com. DS' ? answer : honest)(query, send),
    );
    await Promise.all(
      [true, false].map((prefetch) =>
        assertSecure(via([stripping, second], { prefetch, timeoutMs: 2000 })),
      ),
    );
  });
}

test('silence on an unneeded DS query causes no timeout, with or without prefetch', async () => {
  const records = ['h TXT "x"'];
  const tree = createWorld([
    { name: '.' },
    { name: 'z.' },
    { name: 'open.ent.z.', signed: false, records },
    { name: 'island.open.ent.z.', records },
    { name: 'signed.ent.z.', records },
    { name: 'open.a.b.c.d.e.f.g.ent.z.', signed: false, records },
  ]);
  const isNeeded = (text) => !text.endsWith(' DS') || /^(open|signed|z)\./.test(text);
  const transport = (query) =>
    isNeeded(questionText(query)) ? Promise.resolve(tree.reply(query)) : new Promise(() => {});
  const cases = [
    ['h.open.ent.z', 'TXT', 'insecure answer unsigned-delegation'],
    ['h.island.open.ent.z', 'TXT', 'insecure answer unsigned-delegation'],
    ['h.open.a.b.c.d.e.f.g.ent.z', 'TXT', 'insecure answer unsigned-delegation'],
    ['h.signed.ent.z', 'TXT', 'secure answer'],
  ];
  await Promise.all(
    [true, false].flatMap((prefetch) =>
      cases.map(async ([name, type, expected]) => {
        const resolver = virtualResolver({ ...tree.base, transport, prefetch });
        assert.is(verdict(await resolver.resolve(name, type)), expected, `${name} ${prefetch}`);
      }),
    ),
  );
});

test('a server that will not do is named, with its own words and a way out', async () => {
  const truncate = answering(world, { '*': () => ({ flags: Flag.QR | Flag.TC }) });
  const on = (edits) => udpServer(answering(world, edits));
  const cases = [
    [await on({ '*': stripped }), 'signature-missing', 'passes no signatures'],
    [await on({ '*': () => ({ rcode: 1, edns: undefined }) }), 'server-failure', 'rejects EDNS'],
    [await udpServer(truncate), 'server-failure', 'over TCP refused the connection'],
    [await dualServer(truncate, () => {}), 'timeout', 'did not answer over TCP'],
    [
      await on({ '*': () => ({ rcode: 5, ...withError(18) }) }),
      'server-failure',
      'EDE 18 Prohibited',
    ],
    [
      await on({ 'www.example.com. TXT': () => ({ rcode: 3, ...withError(15, 'ads\x1b') }) }),
      'signature-missing',
      'EDE 15 Blocked: "ads\\027"',
    ],
  ];
  await Promise.all(
    cases.map(async ([server, code, words]) => {
      const { reason } = await ask(via(server, { timeoutMs: 3000 }));
      assert.is(reason.code, code, reason.message);
      for (const part of [server.address, words, 'try another server with the option servers'])
        assert.match(reason.message, part);
    }),
  );
  const { reason } = await ask(via(await on({ 'www.example.com. TXT': stripped })));
  assert.not.match(reason.message, /passes no signatures|another server/);
});

test('the word system is the servers of the moment, and a later one is asked only if they will not do', async () => {
  const [good, stripping] = [
    await udpServer(answering(world, { 'www.example.com. DNSKEY': servfail })),
    await udpServer(answering(world, { '*': stripped })),
  ];
  const encrypted = await dohServer(honest, { tls });
  let system = [good.address];
  const resolver = virtualResolver(
    { ...world.base, ca: tls.cert, servers: ['system', encrypted.address] },
    { defaultServers: () => system },
  );
  await assertSecure(resolver);
  assert.is(encrypted.sockets.length, 0);
  system = [stripping.address];
  await assertSecure(resolver, 'www.example.org');
  assert.ok(encrypted.sockets.length > 0 && stripping.queries.length > 0);

  const unused = () => assert.unreachable('the system was consulted');
  const after = virtualResolver(
    { ...world.base, servers: [encrypted.address, 'system'] },
    { defaultServers: unused },
  );
  assert.match((await ask(after)).reason.message, 'system was not asked');
});

test('resolv.conf gives its scopes and use-vc, and nothing that is no address', () => {
  const text =
    '# nameserver 127.0.0.9\r\nsearch example.com\nnameserver fe80::1%eth0 ; router\nnameserver\t127.0.0.2\nnameserver fe80::2%3\nnameserver tls://127.0.0.3\nnameserver router\nnameserver\n';
  assert.equal(parseResolvConf(text), ['fe80::1%eth0', '127.0.0.2', 'fe80::2%3']);
  const overTcp = ['tcp://[fe80::1%eth0]', 'tcp://127.0.0.2', 'tcp://[fe80::2%3]'];
  assert.equal(parseResolvConf(`${text}options edns0 use-vc\n`), overTcp);
  assert.equal(parseResolvConf(text, 'ndots:2 use-vc'), overTcp);
  assert.equal(parseResolvConf('#options use-vc'), ['127.0.0.1']);
});

test('a name of one label that is not found gets the advice to give the full name', async () => {
  const resolver = world.resolver({ 'app. A': () => ({ rcode: 3 }) }, { aggressiveNsec: false });
  assert.match((await resolver.findRealm('app')).reason.message, 'give the full name');
  assert.match((await resolver.resolve('app')).reason.message, 'give the full name');
  await refuses(() => resolver.resolveTxt('app'), 'ENOTFOUND', /give the full name/);
  assert.not.match((await resolver.findRealm('app.com')).reason.message, 'full name');
});

test('names that get no answer, at the head of a batch, do not take the rest with them', async () => {
  const isSilent = (query) => Number(/^h(\d+)\..* TXT/.exec(questionText(query))?.[1]) < 70;
  const server = await udpServer((query, send) => isSilent(query) || answerAfter(20, query, send));
  assert.is((await lost(via(server, { timeoutMs: 4000 }), 150)).length, 70);
});

test('a refusal over TCP does not end a query that UDP still answers', async () => {
  const slow = (query, send) => answerAfter(2500, query, send);
  await assertSecure(via(await dualServer(slow, answering(world, { '*': () => ({ rcode: 5 }) }))));
});

test('where large replies are lost and TCP is blocked, the reason says so', async () => {
  const server = await udpServer(
    (query, send) => questionText(query).endsWith('DNSKEY') || honest(query, send),
  );
  const { reason } = await ask(via(server, { timeoutMs: 3000 }));
  assert.match(reason.message, /did not answer over UDP, and over TCP refused .* another server/);
});

test('a server that fails what is over its capacity loses no lookup', async () => {
  let inFlight = 0;
  const server = await udpServer(async (query, send) => {
    if (inFlight === 20) return send(world.reply(query, { '*': servfail }));
    inFlight++;
    await sleep(15);
    inFlight--;
    honest(query, send);
  });
  assert.equal(await lost(via(server), 300), []);
});

test('a lookup function that throws is a fault of its server', async () => {
  const lookup = () => assert.unreachable('no such thing');
  const { reason } = await ask(
    via([await udpServer(() => {}), 'tls://dns.test:9'], { lookup, timeoutMs: 1000 }),
  );
  assert.match(reason.message, 'tls://dns.test:9 failed (no such thing)');
});

test('behind a stripping server, a slow second one is waited for', async () => {
  const stripping = await udpServer(answering(world, { '*': stripped }));
  const slow = (query, send) =>
    answerAfter(questionText(query) === 'www.example.com. TXT' ? 3000 : 0, query, send);
  await assertSecure(via([stripping, await udpServer(slow)]));
});

test.run();
