// Plain DNS through loopback servers that misbehave.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TIMING } from '../../../src/resolver/timing.js';
import { Flag } from '../../../src/wire/message.js';
import { longTest } from '../../support/checks.js';
import { clock } from '../../support/clock.js';
import { run } from '../../support/command.js';
import { ask, resolversWith, virtualResolver } from '../../support/resolvers.js';
import {
  answering,
  closeServers,
  closedPort,
  dualServer,
  udpServer,
} from '../../support/servers.js';
import { NOW } from '../../support/signer.js';
import {
  encode,
  questionIn,
  servfail,
  spoil,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const world = standardWorld();
const honest = answering(world);
const via = resolversWith(world.base);
test.after.each(closeServers);

test('queries have random IDs and source ports, over IPv4 and IPv6', async () => {
  for (const host of ['127.0.0.1', '::1']) {
    const server = await udpServer(honest, { host });
    assert.is(verdict(await ask(via([server]))), 'secure answer');
    assert.ok(new Set(server.queries.map(({ from }) => from.port)).size > 3);
    assert.ok(new Set(server.queries.map(({ query }) => query.readUInt16BE(0))).size > 3);
  }
});

test("the system's servers are the default", async () => {
  const { address } = await udpServer(honest);
  const resolver = virtualResolver(world.base, { defaultServers: () => [address] });
  assert.is(verdict(await ask(resolver)), 'secure answer');
});

test('junk, a wrong ID and a wrong question are ignored', async () => {
  const server = await udpServer((query, send) => {
    const { id, name, type } = questionIn(query);
    const refusal = { rcode: 5 };
    for (const junk of [
      Buffer.from('junk'),
      query,
      world.reply(query).subarray(0, 40),
      encode(name, type, refusal, id ^ 1),
      encode('other.', type, refusal, id),
      encode(name, 'MX', refusal, id),
      encode(name, type, { questions: [] }, id),
    ])
      send(junk);
    honest(query, send);
  });
  assert.is(verdict(await ask(via([server]))), 'secure answer');
});

test('lost packets are sent again', async () => {
  const seen = new Map();
  const server = await udpServer((query, send) => {
    const key = query.toString('hex');
    if (seen.set(key, (seen.get(key) ?? 0) + 1).get(key) === 3) honest(query, send);
  });
  assert.is(verdict(await ask(via([server]))), 'secure answer');
});

test('a silent server is asked a few times with back-off, and is named at the deadline', async () => {
  const server = await udpServer(() => {});
  const result = await ask(via([server], { timeoutMs: 600, prefetch: false }));
  assert.equal(result.reason, {
    code: 'timeout',
    ede: 22,
    detail: 'no answer in time for www.example.com. TXT',
    servers: [{ server: server.address, outcome: 'no-reply', detail: 'did not answer' }],
    message: `no answer in time for www.example.com. TXT: ${server.address} did not answer`,
  });
  assert.ok(server.queries.length <= 3);
});

test('a truncated reply is fetched over TCP', async () => {
  const truncate = answering(world, { '*': () => ({ flags: Flag.QR | Flag.TC }) });
  const server = await dualServer(truncate, honest);
  assert.is(verdict(await ask(via([server]))), 'secure answer');
  assert.is(server.tcp.sockets.length, 1);
  server.tcp.close();
  assert.match(
    (await ask(via([server]))).reason.message,
    'truncated its reply, and over TCP refused the connection',
  );
});

const FAULTS = {
  'is silent': [() => {}, 'indeterminate', /did not answer/],
  refuses: [
    answering(world, { '*': () => ({ rcode: 5 }) }),
    'indeterminate',
    /refused the query \(REFUSED\)/,
  ],
  fails: [answering(world, { '*': servfail }), 'indeterminate', /failed \(SERVFAIL\)/],
  'rejects EDNS': [
    answering(world, { '*': () => ({ rcode: 1, edns: undefined, questions: [] }) }),
    'indeterminate',
    /rejects EDNS/,
  ],
  'strips signatures': [
    answering(world, { '*': (response) => ({ ...stripped(response), edns: undefined }) }),
    'bogus',
    /stripped/,
  ],
  'forges the answer': [answering(world, { '*': spoil('TXT') }), 'bogus', /does not verify/],
  'forges a key': [
    answering(world, { 'com. DNSKEY': spoil('DNSKEY') }),
    'bogus',
    /com\. DNSKEY .* does not verify/,
  ],
};

for (const [fault, [handle, status, message]] of Object.entries(FAULTS)) {
  test(`a server that ${fault} is named, passed over and remembered`, async () => {
    const [bad, good] = [await udpServer(handle), await udpServer(honest)];
    const alone = await ask(via([bad], fault === 'is silent' ? { timeoutMs: 100 } : {}));
    assert.equal([alone.status, alone.records], [status, []]);
    assert.match(alone.reason.message, message);
    assert.match(alone.reason.message, bad.address);

    const resolver = via([bad, good]);
    assert.is(verdict(await ask(resolver)), 'secure answer');
    good.queries.length = 0;
    bad.queries.length = 0;
    assert.is(verdict(await ask(resolver, 'example.com')), 'secure answer');
    const firstAsked = ({ queries }) =>
      queries.some(
        ({ query }) =>
          questionIn(query).name === 'example.com.' && questionIn(query).type === 'TXT',
      );
    assert.equal([firstAsked(bad), firstAsked(good)], [false, true]);
  });
}

test('when every server is bad the reason names each, and Bogus beside an outage is not cached', async () => {
  const edits = { '*': servfail };
  const [forger, failing, closed] = [
    await udpServer(FAULTS['forges the answer'][0]),
    await udpServer(answering(world, edits)),
    await closedPort(),
  ];
  const resolver = via([forger, failing, closed]);
  const { status, reason } = await ask(resolver);
  assert.is(status, 'bogus');
  assert.match(
    reason.message,
    `(as sent by ${forger.address}; ${failing.address} failed (SERVFAIL); ${closed} refused the connection`,
  );
  delete edits['*'];
  assert.is(verdict(await ask(resolver)), 'secure answer');
});

test('a silent second server does not hold up a Bogus verdict until the deadline', async () => {
  const [forger, silent] = [await udpServer(FAULTS['forges a key'][0]), await udpServer(() => {})];
  const deadline = clock.now() + TIMING.timeoutMs;
  assert.match(
    (await ask(via([forger, silent]))).reason.message,
    `${silent.address} did not answer`,
  );
  assert.ok(clock.now() < deadline);
});

test("a forged alias chain does not use up the honest server's share of links", async () => {
  const long = standardWorld([
    ...Array.from({ length: 12 }, (_, i) => `h${i} CNAME h${i + 1}.example.com.`),
    'h12 TXT "end"',
  ]);
  const servers = [
    await udpServer(answering(long, { '*': spoil('TXT') })),
    await udpServer(answering(long)),
  ];
  assert.is(verdict(await ask(via(servers, long.base), 'h0.example.com')), 'secure answer');
});

test('a wrong clock is told by how much', async () => {
  const { reason } = await ask(
    via([await udpServer(honest)], { now: () => (NOW + 40 * 86_400) * 1000 }),
  );
  assert.match(
    reason.message,
    /expired at 2026-07-01T00:00:00Z, 10 days before the validation time/,
  );
});

/** A program that uses the built library. It must end by itself. */
const program = (address, body) => `
  import { createResolver } from './dist/index.js';
  const resolver = createResolver({ servers: ['${address}'], anchors: '${world.base.anchors}', now: () => ${NOW * 1000}, timeoutMs: 600000 });
  ${body}`;

longTest('10,000 lookups at once all finish within 256 open files', async () => {
  const body = `
    const results = await Promise.all(Array.from({ length: 10000 }, (_, i) => resolver.findRealm('h' + i + '.example.com')));
    console.log(results.filter(({ outcome }) => outcome === 'found').length);`;
  const { stdout, stderr } = await run(
    'sh',
    ['-c', 'ulimit -n 256 && exec "$0" --input-type=module', process.execPath],
    { input: program((await udpServer(honest)).address, body) },
  );
  assert.equal([stdout, stderr], ['10000\n', '']);
});

test('an abort leaves no socket or timer', async () => {
  const body = `await resolver.resolve('com', 'A', { signal: AbortSignal.timeout(50) }).catch((error) => console.log(error.name));`;
  const { stdout, status } = await run(process.execPath, ['--input-type=module'], {
    input: program((await udpServer(() => {})).address, body),
    timeout: 60_000,
  });
  assert.equal([stdout, status], ['TimeoutError\n', 0]);
});

test.run();
