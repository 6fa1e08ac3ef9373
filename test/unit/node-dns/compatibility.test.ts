import { ALL, V4MAPPED } from 'node:dns';
import node from 'node:dns/promises';
import { promisify } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as entry from '../../../src/dns.js';
import { dnsSettingsFrom } from '../../../src/node-dns/options.js';
import { RealmproofError } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';
import { run, scratch } from '../../support/command.js';
import { onVirtualClock } from '../../support/resolvers.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { servfail, spoil, standardWorld } from '../../support/world.js';

const { Resolver, createLookup, default: dns } = entry;
const file = scratch();
const world = standardWorld([
  ...[1, 2, 3].map((i) => `many A 192.0.2.${i}`),
  'both A 192.0.2.7',
  'both AAAA 2001:db8::7',
  'h TLSA 3 1 1 ABCD',
  'short A \\# 3 010203',
]);
const optionsFor = (edits, options) => ({
  ...world.base,
  hostsFile: file('absent'),
  transport: async (query) => world.reply(query, edits),
  ...options,
});
const resolverFor = (edits, options) =>
  onVirtualClock(() => new Resolver(optionsFor(edits, options)));
const addresses = async (resolver, name, options) =>
  (await resolver.lookup(name, { all: true, ...options })).map(({ address }) => address).join(' ');

test.after.each(closeServers);

test('the module has all that node:dns/promises has, by name and by default', () => {
  for (const [name, value] of Object.entries(node)) {
    if (typeof value === 'string') assert.is(dns[name], value);
    else assert.type(dns[name], 'function', name);
  }
  assert.equal({ ...entry }, { ...dns, default: dns });
  for (const name of Object.getOwnPropertyNames(node.Resolver.prototype))
    assert.ok(Object.hasOwn(Resolver.prototype, name), name);
});

test('importing the module opens nothing', async () => {
  const input = `import { createHook } from 'node:async_hooks';
    const opened = [];
    createHook({ init: (_, type) => /DNS|UDP|TCP|Timeout/.test(type) && opened.push(type) }).enable();
    await import('node:dns/promises');
    opened.length = 0;
    await import('realmproof/dns');
    console.log(opened.length);`;
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module'], { input });
  assert.is(stderr + stdout, '0\n');
});

test("the module's functions validate, at the servers that it is given", async () => {
  const { address } = await udpServer(answering(world));
  dns.setServers([address]);
  assert.equal(dns.getServers(), [address]);
  // They trust the real root's keys, which have not signed this root.
  await refuses(() => entry.resolve('www.example.com', 'TXT'), 'EBOGUS');
});

test('Secure and Insecure answers are given, and the other verdicts reject', async () => {
  const resolver = resolverFor({
    'www.example.com. TXT': spoil('TXT'),
    'example.com. TXT': servfail,
  });
  assert.equal(await resolver.resolve('www.guest.example.com', 'TXT'), [
    ['v=krb1; realm=guest.example.com'],
  ]);
  assert.equal(await resolver.resolve4('alias.example.com', { ttl: true }), [
    { address: '192.0.2.1', ttl: 3600 },
  ]);
  assert.equal(await resolver.resolveTlsa('h.example.com'), [
    { certUsage: 3, selector: 1, match: 1, data: Uint8Array.of(0xab, 0xcd).buffer },
  ]);
  const error = await refuses(() => resolver.resolveTxt('WWW.example.com'), 'EBOGUS');
  assert.instance(error, RealmproofError);
  assert.equal(
    [error.syscall, error.hostname, error.reason.code],
    ['queryTxt', 'WWW.example.com', 'signature-invalid'],
  );
  await refuses(() => resolver.resolveTxt('example.com'), 'EINDETERMINATE');
  await refuses(() => resolver.resolve4('nope.guest.example.com'), 'ENOTFOUND');
  await refuses(() => resolver.resolve4('short.example.com'), 'EBADRESP');
  await refuses(() => resolver.resolve('example.com', 'ANY'), 'ENOTIMP', /cannot prove/);
  await refuses(() => resolver.setLocalAddress('127.0.0.2'), 'ENOTIMP');
});

test('requireSecure rejects unsigned answers and unsigned denials', async () => {
  const resolver = resolverFor({}, { requireSecure: true });
  assert.equal(await resolver.resolve('www.example.com'), ['192.0.2.1']);
  for (const method of ['resolveTxt', 'resolve4', 'lookup'])
    await refuses(() => resolver[method]('www.guest.example.com'), 'EINSECURE');
});

test('addresses rotate', async () => {
  const resolver = resolverFor();
  for (const next of [
    async () => (await resolver.resolve4('many.example.com'))[0],
    async () => (await resolver.lookup('many.example.com')).address,
  ])
    assert.equal([await next(), await next(), await next()].sort(), [
      '192.0.2.1',
      '192.0.2.2',
      '192.0.2.3',
    ]);
});

test("bad arguments throw at once, with the class and code of Node's errors", async () => {
  const { address } = await udpServer(answering(world));
  const thrown = (module, misuse) => {
    const resolver = new module.Resolver();
    resolver.setServers([address]);
    try {
      misuse(resolver, module);
    } catch ({ name, code }) {
      return { name, code };
    }
    return assert.unreachable(String(misuse));
  };
  for (const misuse of [
    ...['resolve', 'resolve4', 'resolveSoa', 'resolveAny', 'reverse', 'setServers'].map(
      (method) => (resolver) => resolver[method](1),
    ),
    ...[1, 'txt', 'DS', 'toString'].map((type) => (resolver) => resolver.resolve('a', type)),
    ...[[1], ['x']].map((servers) => (resolver) => resolver.setServers(servers)),
    ...[{ timeout: -2 }, { timeout: '1' }, { tries: 0 }, { tries: 1.5 }].map(
      (options) => (_, module) => new module.Resolver(options),
    ),
    ...[5, 'x', { family: 5 }, { hints: 1 }, { all: 1 }, { order: 'x' }, { verbatim: 1 }].map(
      (options) => (_, module) => module.lookup('127.0.0.1', options),
    ),
    (_, module) => module.lookup(1),
    ...[['x', 1], ['127.0.0.1', -1], ['127.0.0.1']].map(
      (args) => (_, module) => module.lookupService(...args),
    ),
  ])
    assert.equal(thrown(dns, misuse), thrown(node, misuse), String(misuse));
  for (const options of [{ requireSecure: 'yes' }, { requiresSecure: true }])
    await refuses(() => resolverFor({}, options), 'bad-option');
});

test('root is set and listed like any other server', () => {
  const resolver = resolverFor();
  resolver.setServers(['127.0.0.1:5', 'root']);
  assert.equal(resolver.getServers(), ['127.0.0.1:5', 'root']);
});

test('servers are listed as Node lists them', () => {
  const [ours, theirs] = [resolverFor(), new node.Resolver()];
  for (const resolver of [ours, theirs])
    resolver.setServers(['127.0.0.1:53', '[::1]:53', '[::1]:54', '127.0.0.2:5']);
  assert.equal(ours.getServers(), theirs.getServers());
  assert.throws(() => ours.setServers(['x']));
  assert.equal(ours.getServers(), theirs.getServers());
});

test('cancel rejects open calls, at old servers too, and not later ones', async () => {
  const [silent, honest] = [await udpServer(() => {}), await udpServer(answering(world))];
  const resolver = resolverFor({}, { transport: undefined, servers: [silent.address] });
  const open = [resolver.resolve4('www.example.com'), resolver.lookup('www.example.com')];
  resolver.setServers([honest.address]);
  resolver.cancel();
  const errors = await Promise.all(open.map((call) => refuses(() => call, 'ECANCELLED')));
  assert.equal(
    errors.map(({ syscall }) => syscall),
    ['queryA', 'getaddrinfo'],
  );
  assert.equal(await resolver.resolve4('www.example.com'), ['192.0.2.1']);
});

test('timeout and tries set the deadline, unless timeoutMs does', async () => {
  for (const [options, deadline] of [
    [{}, 10_000],
    [{ timeout: 20, tries: 2 }, 40],
    [{ timeout: -1, tries: 1 }, 2500],
    [{ timeout: 20, maxTimeout: 5 }, 20],
    [{ timeout: 20, timeoutMs: 7 }, 7],
  ])
    assert.is(dnsSettingsFrom(options).own.timeoutMs, deadline);
  const resolver = resolverFor(
    {},
    { transport: () => new Promise(() => {}), timeout: 20, tries: 2 },
  );
  const { reason } = await refuses(() => resolver.resolve4('www.example.com'), 'EINDETERMINATE');
  assert.is(reason.code, 'timeout');
});

test('lookup follows family, order and hints', async () => {
  const resolver = resolverFor();
  const both = (options) => addresses(resolver, 'both.example.com', options);
  assert.is(await both({ order: 'ipv4first' }), '192.0.2.7 2001:db8::7');
  assert.is(await both({ order: 'ipv6first' }), '2001:db8::7 192.0.2.7');
  assert.is(await both({ family: 'IPv4' }), '192.0.2.7');
  assert.is(await both({ family: 6, hints: V4MAPPED }), '2001:db8::7');
  assert.is(await both({ family: 6, hints: V4MAPPED | ALL }), '2001:db8::7 ::ffff:192.0.2.7');
  await refuses(() => resolver.lookup('www.example.com', 6), 'ENOTFOUND');
});

test('lookup gets over one family that fails, but not over one that is Bogus', async () => {
  const failing = resolverFor({
    'both.example.com. AAAA': servfail,
    'www.example.com. A': servfail,
  });
  assert.is(await addresses(failing, 'both.example.com'), '192.0.2.7');
  await refuses(() => failing.lookup('www.example.com'), 'EINDETERMINATE');
  await refuses(
    () => resolverFor({ 'both.example.com. AAAA': spoil('AAAA') }).lookup('both.example.com'),
    'EBOGUS',
  );
});

test('literals, localhost and the hosts file need no server, and are for lookup alone', async () => {
  const hostsFile = file(
    'hosts',
    '# a\n::9 Box www.example.com # other\r\n192.0.2.9\tbox\nx box\n',
  );
  const offline = resolverFor({ '*': servfail }, { hostsFile, requireSecure: true });
  assert.equal(await offline.lookup('::2', 4), { address: '::2', family: 6 });
  assert.equal(await offline.lookup(''), { address: null, family: 4 });
  assert.is(await addresses(offline, 'LOCALHOST.'), '127.0.0.1 ::1');
  assert.is(await addresses(offline, 'app.localhost', { family: 6 }), '::1');
  assert.is(await addresses(offline, 'BOX', { order: 'verbatim' }), '::9 192.0.2.9');

  const online = resolverFor({}, { hostsFile });
  assert.is(await addresses(online, 'www.example.com'), '::9');
  assert.is(await addresses(online, 'www.example.com', { family: 4 }), '192.0.2.1');
  for (const name of ['other', 'u@www.example.com'])
    await refuses(() => online.lookup(name), 'ENOTFOUND');
  for (const name of ['box', 'localhost']) await refuses(() => online.resolve4(name), 'ENOTFOUND');

  file('hosts', '192.0.2.10 box');
  assert.is(await addresses(offline, 'box'), '192.0.2.10');
});

test('createLookup calls back as dns.lookup does', async () => {
  const lookup = createLookup(optionsFor());
  const call = (...args) => new Promise((done) => lookup(...args, (...results) => done(results)));
  assert.equal(await call('www.example.com'), [null, '192.0.2.1', 4]);
  assert.equal(await call('both.example.com', 6), [null, '2001:db8::7', 6]);
  assert.equal(await call('www.example.com', { all: true }), [
    null,
    [{ address: '192.0.2.1', family: 4 }],
  ]);
  const [{ code, syscall }] = await call('nope.example.com', {});
  assert.equal([code, syscall], ['ENOTFOUND', 'getaddrinfo']);
  assert.equal(await promisify(lookup)('www.example.com'), { address: '192.0.2.1', family: 4 });
  await refuses(() => lookup('www.example.com', {}), 'ERR_INVALID_ARG_TYPE');
});

test.run();
