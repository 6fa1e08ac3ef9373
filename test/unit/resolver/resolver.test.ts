// Round trips, the cache, sharing and aborts, over a transport in memory.
import { getEventListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createNodeCrypto } from '../../../src/crypto/node.js';
import { createResolver } from '../../../src/index.js';
import { createCache } from '../../../src/resolver/cache.js';
import { TIMING } from '../../../src/resolver/timing.js';
import { refuses } from '../../support/checks.js';
import { clock, sleep } from '../../support/clock.js';
import { virtualResolver } from '../../support/resolvers.js';
import { NOW } from '../../support/signer.js';
import { questionIn, servfail, spoil, standardWorld, verdict } from '../../support/world.js';

const world = standardWorld([
  'far CNAME www.example.org.',
  'far.deep CNAME a.deep.example.org.',
  'far-plain CNAME plain.example.org.',
  '_kerberos TXT "EXAMPLE.COM"',
  '_kerberos._udp SRV 0 0 88 www.example.com.',
]);

/** A network that holds its replies until the resolver can do nothing more without them. */
function steppedNetwork(options = {}, isLost = () => false) {
  const undelivered = [];
  const signals = [];
  const transport = (query, signal) =>
    new Promise((resolve) => {
      const { name, type } = questionIn(query);
      signals.push(signal);
      if (!isLost(`${name} ${type}`))
        undelivered.push({ asked: `${name} ${type}`, release: () => resolve(world.reply(query)) });
    });
  const resolver = virtualResolver({ ...world.base, transport, ...options });

  /** Gives the queries of each round trip that the call took. */
  async function rounds(call) {
    const state = { done: false };
    const pending = call(resolver).finally(() => (state.done = true));
    const trips = [];
    while (!state.done) {
      // The virtual clock stands still while a signature is checked on the thread pool.
      await sleep(1);
      const trip = undelivered.splice(0);
      assert.ok(state.done || trip.length > 0, `${call} waits for a query that was lost`);
      if (!state.done) trips.push(trip.map(({ asked }) => asked));
      for (const { release } of trip) release();
    }
    return Object.assign(trips, { result: await pending });
  }
  return { resolver, rounds, signals };
}

test('a cold call takes one round trip and at most 24 queries, and an alias into another zone two', async () => {
  for (const [call, count] of [
    [(r) => r.resolve('www.example.com', 'TXT'), 1],
    [(r) => r.resolve('www.sub.example.org', 'TXT'), 1],
    [(r) => r.resolve('example.com', 'TXT'), 1],
    [(r) => r.resolve('www.guest.example.com', 'TXT'), 1],
    [(r) => r.resolve('example.com', 'DS'), 1],
    [(r) => r.findRealm('www.example.com'), 1],
    [(r) => r.findRealm('plain.example.com'), 1],
    [(r) => r.findRealm('a.deep.example.com'), 1],
    [(r) => r.findRealm('nope.sub.example.org'), 1],
    [(r) => r.findRealm('a.deep.example.com', { method: 'kerberos-txt' }), 1],
    [(r) => r.findRealm('a.deep.example.com', { method: ['kerberos-txt', 'krb1'] }), 1],
    [(r) => r.findRealm('nope.sub.example.org', { method: ['krb1', 'kerberos-txt'] }), 1],
    [(r) => r.findRealm('jo@plain.example.com', { method: ['krb1', 'kerberos-txt'] }), 1],
    [(r) => r.findKdcs('EXAMPLE.COM'), 1],
    [(r) => r.findRealm('far.example.com'), 2],
    [(r) => r.findRealm('far-plain.example.com'), 2],
    [(r) => r.findRealm('far.deep.example.com', { method: ['krb1', 'kerberos-txt'] }), 2],
    [(r) => r.findRealm('far.example.com', { method: 'kerberos-txt' }), 2],
  ]) {
    const trips = await steppedNetwork().rounds(call);
    assert.is(trips.length, count, `${call}: ${trips.join('\n')}`);
    assert.ok(trips.flat().length <= 24, `${call}: ${trips.flat().length} queries`);
    assert.match(trips.result.status, /secure/);
  }
});

test('what is cached is not asked for again', async () => {
  const { rounds } = steppedNetwork();
  const asked = async (name) => [...(await rounds((r) => r.resolve(name, 'TXT')))];
  await asked('www.example.com');
  assert.equal(await asked('www.example.com'), []);
  assert.equal(await asked('plain.example.com'), [['plain.example.com. TXT']]);
  assert.equal(await asked('www.sub.example.com'), [
    [
      'www.sub.example.com. TXT',
      'sub.example.com. DS',
      'sub.example.com. DNSKEY',
      'www.sub.example.com. DS',
      'www.sub.example.com. DNSKEY',
    ],
  ]);
  await asked('www.guest.example.com');
  assert.equal(await asked('x.y.guest.example.com'), [['x.y.guest.example.com. TXT']]);
});

test('a warm resolver prefetches nothing for a procedure', async () => {
  const { rounds } = steppedNetwork();
  await rounds((r) => r.findRealm('www.example.com'));
  const asked = async (name) => [...(await rounds((r) => r.findRealm(name)))];
  assert.equal(await asked('alias.example.com'), [['alias.example.com. TXT']]);
  assert.not((await asked('a.deep.example.com')).flat().includes('deep.example.com. TXT'));
});

test("a procedure's prefetch is not waited for, not used until it is asked for, and ends with the call", async () => {
  const { rounds, signals } = steppedNetwork({}, (asked) => asked === 'example.com. TXT');
  const { result } = await rounds((r) => r.findRealm('www.example.com'));
  assert.equal(result.realms, ['WEB.EXAMPLE.COM']);
  assert.is(signals.filter(({ aborted }) => aborted).length, 1);

  const forged = () => world.resolver({ 'example.com. TXT': spoil('TXT') });
  assert.is((await forged().findRealm('www.example.com')).outcome, 'found');
  assert.is((await forged().findRealm('plain.example.com')).status, 'bogus');
  const frugal = await steppedNetwork({ prefetch: false }).rounds((r) =>
    r.findRealm('www.example.com'),
  );
  assert.not(frugal.flat().includes('example.com. TXT'));
});

test('prefetches are bounded, can be turned off, and are never waited for', async () => {
  const deep = await steppedNetwork().rounds((r) => r.resolve(`${'a.'.repeat(100)}example.com`));
  assert.equal([deep.length, deep[0].length], [1, 14]);
  const frugal = await steppedNetwork({ prefetch: false }).rounds((r) =>
    r.resolve('www.example.com'),
  );
  assert.equal(frugal.flat(), [
    'www.example.com. A',
    'example.com. DS',
    'com. DS',
    '. DNSKEY',
    'com. DNSKEY',
    'example.com. DNSKEY',
  ]);

  for (const [name, expected] of [
    ['a.deep.example.com', 'secure answer'],
    ['www.guest.example.com', 'insecure answer unsigned-delegation'],
  ]) {
    const { rounds, signals } = steppedNetwork({}, (asked) =>
      /deep.* D|guest.* DNSKEY|www.* DS/.test(asked),
    );
    assert.is(
      verdict((await rounds((r) => r.resolve(name, name.startsWith('a') ? 'A' : 'TXT'))).result),
      expected,
    );
    assert.ok(signals.some(({ aborted }) => aborted));
  }
});

test('TTLs count down, and nothing is kept past them', async () => {
  let now = NOW;
  const resolver = world.resolver({}, { now: () => now * 1000 });
  const at = async (offset, type = 'TXT') => {
    now = NOW + offset;
    const before = resolver.asked.length;
    const { ttl, records } = await resolver.resolve('www.example.com', type);
    assert.ok(records.every((record) => record.ttl === ttl));
    return [ttl, resolver.asked.length > before];
  };
  assert.equal(
    [await at(0), await at(100), await at(3599), await at(3600)],
    [
      [3600, true],
      [3500, false],
      [1, false],
      [3600, true],
    ],
  );
  assert.equal(
    [await at(3600, 'MX'), await at(4199, 'MX'), await at(4200, 'MX')],
    [
      [600, true],
      [1, false],
      [600, true],
    ],
  );
  now = NOW - 40 * 86_400;
  assert.is(
    verdict(await resolver.resolve('www.example.com', 'TXT')),
    'bogus signature-not-yet-valid',
  );
});

test('a clock that is set back during a lookup does not lengthen a TTL', async () => {
  for (const [call, expected] of [
    [(r) => r.resolve('www.example.com'), 3600],
    [(r) => r.findRealm('www.example.com'), 3600],
    [(r) => r.findKdcs('GUEST.EXAMPLE.COM'), 600],
    [async (r) => (await r.resolve4('www.example.com', { ttl: true }))[0], 3600],
  ]) {
    let now = NOW;
    const setBack = (response) => {
      now = NOW - 86_400;
      return response;
    };
    const { ttl } = await call(world.resolver({ '*': setBack }, { now: () => now * 1000 }));
    assert.ok(ttl <= expected, `${call}: ${ttl}`);
  }
});

test('a signature that was made during the lookup is valid', async () => {
  let now = NOW;
  const signedNow = ({ answer }) => ({
    answer: world.zone('example.com.').sign(answer.slice(0, 1), { inception: (now = NOW + 1) }),
  });
  assert.is(
    verdict(
      await world
        .resolver({ 'www.example.com. A': signedNow }, { now: () => now * 1000 })
        .resolve('www.example.com'),
    ),
    'secure answer',
  );
});

test('Bogus is cached for five seconds, and a failure of the network for two', async () => {
  let now = NOW;
  const edits = { 'www.example.com. TXT': spoil('TXT'), 'www.example.com. A': servfail };
  const resolver = world.resolver(edits, { now: () => now * 1000 });
  const statuses = async () => [
    (await resolver.resolve('www.example.com', 'TXT')).status,
    (await resolver.resolve('www.example.com', 'A')).status,
  ];
  assert.equal(await statuses(), ['bogus', 'indeterminate']);
  for (const key of Object.keys(edits)) delete edits[key];
  const sent = resolver.asked.length;
  assert.equal([await statuses(), resolver.asked.length], [['bogus', 'indeterminate'], sent]);
  await sleep(2000);
  assert.equal(await statuses(), ['bogus', 'secure']);
  now += 5;
  assert.equal(await statuses(), ['secure', 'secure']);
});

test('a batch in one zone does not ask about each host as if it were a zone', async () => {
  for (const [zone, status] of [
    ['pool.example.com', 'secure'],
    ['guest.example.com', 'insecure'],
  ]) {
    const resolver = world.resolver();
    const names = Array.from({ length: 64 }, (_, i) => `h${i}.${zone}`);
    for (const result of await Promise.all(names.map((name) => resolver.resolve(name, 'TXT'))))
      assert.is(result.status, status);
    assert.ok(resolver.asked.length <= 64 + 9, `${resolver.asked.length} queries`);
  }
});

test('neither a caller nor a transport can change the cache', async () => {
  const replies = [];
  const transport = async (query) => replies[replies.push(Buffer.from(world.reply(query))) - 1];
  const resolver = virtualResolver({ ...world.base, transport });
  const wreck = (value) =>
    Object.keys(value).forEach((key) =>
      typeof value[key] === 'object' ? wreck(value[key]) : (value[key] = 0),
    );
  const lookUp = () =>
    Promise.all([
      resolver.findRealm('www.example.com', { explain: true, onResponse: wreck }),
      resolver.resolve('www.guest.example.com', 'TXT'),
      resolver.resolveTxt('www.example.com'),
    ]);
  const first = await lookUp();
  const copy = structuredClone(first);
  [first, ...replies].forEach(wreck);
  assert.equal(await lookUp(), copy);
  assert.equal(JSON.parse(JSON.stringify(copy)), copy);
});

test('the cache is bounded, keeps what is in use, and can be turned off', async () => {
  const store = createCache(1000, { entryBytes: 100 });
  const keys = Array.from({ length: 100 }, (_, i) => `k${i}`);
  for (const key of keys) {
    store.set(key, true, 0, Infinity, 0);
    assert.ok(store.get('k0', 0));
  }
  assert.is(store.get('k99', 86_400), undefined);
  assert.is(store.get('k80', 0), undefined);
  const resolver = world.resolver({}, { cacheBytes: 0, prefetch: false });
  for (let i = 0; i < 2; i++)
    assert.is((await resolver.resolve('www.example.com')).status, 'secure');
  assert.is(resolver.asked.length, 12);
});

test('identical concurrent queries are sent once', async () => {
  const resolver = world.resolver();
  const results = await Promise.all(
    Array.from({ length: 300 }, (_, i) =>
      resolver.findRealm(`${i % 2 ? 'www' : 'plain'}.example.com`),
    ),
  );
  assert.ok(results.every(({ outcome }) => outcome === 'found'));
  assert.equal(resolver.asked, [...new Set(resolver.asked)]);
});

test("one caller's abort fails no other, and leaves nothing behind", async () => {
  const { rounds, resolver, signals } = steppedNetwork();
  const controller = new AbortController();
  const aborted = resolver
    .resolve('www.example.com', 'TXT', { signal: controller.signal })
    .catch((error) => error);
  const { result } = await rounds(async (r) => {
    const other = r.resolve('www.example.com', 'TXT');
    await Promise.resolve().then(() => controller.abort());
    return other;
  });
  assert.equal([(await aborted).name, result.status], ['AbortError', 'secure']);
  assert.equal(getEventListeners(controller.signal, 'abort'), []);
  assert.is(
    await resolver
      .resolve('www.example.com', 'TXT', { signal: controller.signal })
      .catch((error) => error),
    controller.signal.reason,
  );

  signals.length = 0;
  const shared = new AbortController();
  const calls = Array.from({ length: 200 }, (_, i) =>
    resolver.findRealm(`h${i}.example.com`, { signal: shared.signal }).catch((error) => error),
  );
  await nextTurn();
  assert.is(getEventListeners(shared.signal, 'abort').length, 1);
  shared.abort('why');
  assert.ok((await Promise.all(calls)).every((error) => error === 'why'));
  assert.ok(signals.length > 0 && signals.every((signal) => signal.aborted));
});

test('calls that wait for a slot behind a dead network end with the first', async () => {
  const { resolver, signals } = steppedNetwork({ timeoutMs: 50, prefetch: false }, () => true);
  const results = await Promise.all(
    Array.from({ length: 3000 }, (_, i) => resolver.resolve(`h${i}.example.com`)),
  );
  assert.ok(results.every((result) => verdict(result) === 'indeterminate timeout'));
  assert.ok(signals.length < 3000);
});

test('calls that are stuck hold up neither other names nor later calls for the same', async () => {
  let broken = true;
  const transport = (query) =>
    broken && questionIn(query).name === 'plain.example.com.'
      ? new Promise(() => {})
      : Promise.resolve(world.reply(query));
  const resolver = virtualResolver({ ...world.base, transport, timeoutMs: 600_000 });
  const startedAt = clock.now();
  const stuck = Promise.allSettled(
    Array.from({ length: 70 }, () => resolver.resolve('plain.example.com')),
  );
  assert.is(verdict(await resolver.resolve('www.example.com')), 'secure answer');
  broken = false;
  await sleep(2100);
  assert.is(verdict(await resolver.resolve('plain.example.com')), 'secure answer');
  assert.ok(clock.now() - startedAt < TIMING.timeoutMs, 'a call waited for the stuck ones');
  resolver.close();
  await stuck;
});

test('signature checks that never end outlast neither the deadline, an abort nor close', async () => {
  const stuck = (timeoutMs) => {
    let onCheck;
    const checking = new Promise((resolve) => (onCheck = resolve));
    const importKey = () => () => new Promise(() => onCheck());
    const resolver = virtualResolver(
      { ...world.base, timeoutMs, transport: async (query) => world.reply(query) },
      { createCrypto: () => ({ ...createNodeCrypto(), importKey }) },
    );
    return { resolver, checking };
  };
  const { reason } = await stuck(50).resolver.resolve('www.example.com');
  assert.is(reason.code, 'timeout');
  assert.match(reason.message, 'could not be checked in time');

  const { resolver, checking } = stuck(600_000);
  const startedAt = clock.now();
  const controller = new AbortController();
  const aborted = resolver.resolve('www.example.com', 'A', { signal: controller.signal });
  const closed = resolver.resolve('www.example.com', 'TXT');
  await checking;
  controller.abort('why');
  assert.is(await aborted.catch((error) => error), 'why');
  resolver.close();
  await refuses(() => closed, 'closed');
  assert.is(clock.now(), startedAt);
});

test('close rejects open and later calls', async () => {
  const { resolver } = steppedNetwork({}, () => true);
  const startedAt = clock.now();
  const open = resolver.resolve('www.example.com');
  resolver.close();
  await refuses(() => open, 'closed');
  await refuses(() => resolver.findRealm('www.example.com'), 'closed');
  assert.is(clock.now(), startedAt);
});

test('whatever a transport does gives a result', async () => {
  for (const [transport, message] of [
    [
      () => {
        throw new Error('no\x1b route');
      },
      /failed \(no\\u\{1b\} route\)/,
    ],
    [() => Promise.reject(undefined), /failed/],
    [async () => 'text', /not a Uint8Array/],
    [async () => new Uint8Array(3), /malformed/],
    [async () => new Uint8Array(70_000), /too long/],
    [async (query) => query, /not a reply/],
  ]) {
    const result = await virtualResolver({ ...world.base, transport }).resolve('www.example.com');
    assert.equal([verdict(result), result.records], ['indeterminate server-failure', []]);
    assert.match(result.reason.message, message);
  }
});

test('misuse is refused', async () => {
  for (const options of [
    null,
    { anchor: '' },
    { allowSha1: 'false' },
    { minRsaBits: NaN },
    { timeoutMs: 0 },
    { servers: [] },
    { servers: '127.0.0.1' },
    { servers: ['127.0.0.1'], transport() {} },
    { servers: ['127.0.0.1'], ca: 'text' },
  ]) {
    await refuses(() => createResolver(options), 'bad-option');
  }
  for (const server of [
    'dns.example',
    '192.0.2',
    '192.0.2.01',
    '127.0.0.1:0',
    '127.0.0.1:70000',
    'http://127.0.0.1/',
    'tls://a b',
    'tls://1.2.3',
    'tcp://127.0.0.1/path',
    '127.0.0.1#name',
    'https://u@127.0.0.1/',
    '',
  ]) {
    await refuses(() => createResolver({ servers: [server] }), 'bad-option', /the server/);
  }
  await refuses(() => world.resolver({}, { now: () => NaN }).resolve('com'), 'bad-option');
  for (const type of ['ANY', 'RRSIG', 'OPT', 'AXFR', 0, 'NOPE', 70_000])
    await refuses(() => world.resolver().resolve('com', type), 'bad-type');
  for (const name of ['a..b', '192.0.2.1', 'a b', ''])
    await refuses(() => world.resolver().resolve(name), 'bad-name');
  assert.is((await world.resolver().resolve(' WWW.example.com ', 16)).records[0].type, 'TXT');
});

test.run();
