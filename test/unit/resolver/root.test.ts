// The server `root`, which follows referrals.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as browser from '../../../src/browser.js';
import { createResolver, readCapture, replay, writeCapture } from '../../../src/index.js';
import { readRootHints, scopeOf } from '../../../src/resolver/root/hints.js';
import { Flag } from '../../../src/wire/message.js';
import { ipv4FromText, ipv6FromText } from '../../../src/wire/text/names.js';
import { authoritativeTree } from '../../support/authoritative.js';
import { longTest, refuses } from '../../support/checks.js';
import { clock, sleep } from '../../support/clock.js';
import { ask, assertSecure } from '../../support/resolvers.js';
import {
  answering,
  closeServers,
  dualServer,
  streamServer,
  udpServer,
} from '../../support/servers.js';
import { range, rr } from '../../support/signer.js';
import {
  CHILD,
  OTHER,
  ROOT,
  STANDARD,
  TLD,
  TWO,
  ZONE,
  treeWith,
  world,
} from '../../support/standard-tree.js';
import {
  createWorld,
  questionIn,
  servfail,
  spoil,
  stripped,
  verdict,
} from '../../support/world.js';
import { selfSigned } from '../../support/certificate.js';

test.after.each(closeServers);

longTest(
  'it gives the verdicts of a recursive server, cold and warm, with and without a cache',
  async () => {
    const tree = await treeWith();
    const [recursive, warm] = [world.resolver(), tree.resolver()];
    const gist = (result) => [verdict(result), result.records.map(({ data }) => data)];
    const labels = [
      '',
      'www.',
      'plain.',
      'deep.',
      'a.b.nope.',
      'x.pool.',
      'alias.',
      'far.',
      'www.moved.',
      'www.sub.',
      'sub.',
      'guest.',
      'www.guest.',
      'no.guest.',
    ];
    const names = ['com', 'org', 'net'].flatMap((tld) =>
      labels.map((label) => `${label}example.${tld}`),
    );
    for (const name of [...names, '.', 'com', 'a.b.nope', 'a.b.nope.com']) {
      for (const type of ['TXT', 'DS']) {
        const expected = gist(await recursive.resolve(name, type));
        for (const resolver of [
          warm,
          tree.resolver([], { cacheBytes: type === 'DS' ? 0 : undefined }),
        ])
          assert.equal(gist(await resolver.resolve(name, type)), expected, `${name} ${type}`);
      }
    }
  },
);

test('a cold lookup shows each server only its labels, takes DS from referrals, and replays', async () => {
  const tree = await treeWith();
  const responses = [];
  const onResponse = (bytes) => responses.push(bytes);
  const result = await tree.resolver().resolve('www.example.com', 'TXT', { onResponse });
  assert.equal(tree.log, [
    `${ROOT} com. A`,
    `${ROOT} . DNSKEY`,
    `${TLD} example.com. A`,
    `${TLD} com. DNSKEY`,
    `${ZONE} www.example.com. TXT`,
    `${ZONE} example.com. DNSKEY`,
  ]);
  const transport = replay(await readCapture(writeCapture(responses)));
  assert.equal(await ask(createResolver({ ...world.base, transport })), result);
});

test('the denial in a referral proves a zone unsigned, and a missing top-level domain hides the name', async () => {
  const tree = await treeWith();
  const resolver = tree.resolver();
  assert.is((await ask(resolver, 'www.guest.example.com')).status, 'insecure');
  assert.not(tree.log.includes(`${ZONE} guest.example.com. DS`));
  assert.is(verdict(await ask(resolver, 'secret.corp')), 'secure nxdomain');
  assert.not(tree.log.some((line) => line.includes('secret')));
});

test('a cut below an empty non-terminal is found, even where that is denied without a proof', async () => {
  const zones = createWorld([
    { name: '.' },
    { name: 'uk.' },
    { name: 'a.co.uk.', records: ['h TXT "x"'] },
  ]);
  const placement = {
    '.': [`r. ${ROOT}`],
    'uk.': [`ns.uk. ${TLD}`],
    'a.co.uk.': [`ns.a.co.uk. ${ZONE}`],
  };
  const denying = (response, name) => (name === 'co.uk.' ? { rcode: 3 } : response);
  for (const edits of [{}, { [TLD]: denying }])
    await assertSecure((await authoritativeTree(zones, placement, edits)).resolver(), 'h.a.co.uk');
});

test('a name server with no glue is looked up, and glue from outside the sender is not believed', async () => {
  for (const address of [`(${OTHER})`, '127.9.0.66']) {
    const placement = {
      'example.org.': [`ns2.example.com. ${address}`, `ns.example.org. (${OTHER})`],
    };
    const tree = await treeWith(placement);
    await assertSecure(tree.resolver(), 'www.example.org');
    assert.not(tree.contacted.has('127.9.0.66'));
  }
});

const upward = () => ({ flags: Flag.QR, authority: [rr('.', 'NS', 'a.root.')] });
const sideways = () => ({ flags: Flag.QR, authority: [rr('other.example.com.', 'NS', 'a.gtld.')] });
for (const [what, edit] of Object.entries({
  'is silent': () => undefined,
  refuses: () => ({ rcode: 5 }),
  fails: servfail,
  'refers upward': upward,
  'refers sideways': sideways,
  'refers upward with AA': () => ({ ...upward(), flags: Flag.QR | Flag.AA }),
  'refers to its own zone': () => ({
    flags: Flag.QR,
    authority: [rr('example.com.', 'NS', 'a.gtld.')],
  }),
  'rejects EDNS': () => ({ rcode: 1, edns: undefined }),
  forges: spoil('TXT'),
  'has stale keys': spoil('DNSKEY'),
  'serves the zone unsigned': stripped,
})) {
  test(`a server that ${what} gives way to the zone's other one`, async () => {
    for (const bad of [ZONE, OTHER]) {
      const tree = await treeWith(TWO, { [bad]: edit });
      for (let i = 0; i < 4; i++) await assertSecure(tree.resolver());
    }
    const alone = await ask((await treeWith({}, { [ZONE]: edit })).resolver());
    assert.match(alone.status, /bogus|indeterminate/);
  });
}

test('a silent server with glue gives way to one without', async () => {
  const placement = {
    'example.org.': [`ns.example.org. 127.9.0.7`, `ns2.example.com. (${OTHER})`],
  };
  await assertSecure(
    (await treeWith(placement, { '127.9.0.7': () => undefined })).resolver(),
    'www.example.org',
  );
});

test('a truncated reply is fetched over TCP, and one address family is enough', async () => {
  const truncating = (response, _name, _type, protocol) =>
    protocol === 'udp' ? { flags: response.flags | Flag.TC } : response;
  await assertSecure((await treeWith({}, { [ZONE]: truncating, [TLD]: truncating })).resolver());
  const both = range(6).flatMap((i) => [
    `ns${i}.example.com. 127.9.1.${i}`,
    `ns${i}.example.com. fd00::${i + 1}`,
  ]);
  for (const family of ['127.9.1.', 'fd00:']) {
    const tree = await treeWith({ 'example.com.': both });
    for (const address of tree.ports.keys())
      if (address.startsWith(family)) tree.ports.delete(address);
    const started = clock.now();
    await assertSecure(tree.resolver());
    assert.is(clock.now(), started);
  }
});

test("a server's records for another zone are dropped, even where that zone is unsigned", async () => {
  const target = 'www.guest.example.org.';
  const lying = (response, name, type) =>
    type === 'TXT' && name === 'www.guest.example.com.'
      ? { answer: [rr(name, 'CNAME', target), rr(target, 'TXT', '"forged"')] }
      : response;
  const { records } = await ask(
    (await treeWith({}, { [CHILD]: lying })).resolver(),
    'www.guest.example.com',
  );
  assert.equal(
    records.map(({ data }) => data),
    ['"v=krb1; realm=guest.example.com"'],
  );
});

test('local addresses are followed only from local hints', async () => {
  const [publicRoot, publicTld] = ['192.0.2.1', '192.0.2.2'];
  for (const address of [ZONE, '10.0.0.1', '169.254.169.254', 'fd00::1', '::ffff:127.0.0.1']) {
    const tree = await treeWith({
      '.': [`a.root. ${publicRoot}`],
      'com.': [`a.gtld. ${publicTld}`],
      'example.com.': [`ns.example.com. ${address}`],
    });
    assert.match(
      (await ask(tree.resolver())).reason.message,
      'none has an address that may be asked',
    );
    assert.equal([...tree.contacted], [publicRoot, publicTld]);
  }
  const scopes = (list) => [
    ...new Set(
      list
        .split(' ')
        .map((text) => scopeOf(text.includes(':') ? ipv6FromText(text) : ipv4FromText(text))),
    ),
  ];
  assert.equal(
    scopes('100.64.0.1 172.16.0.1 172.31.0.1 192.168.1.1 ::1 fe80::1 64:ff9b::10.0.0.1'),
    ['local'],
  );
  assert.equal(scopes('100.128.0.1 172.32.0.1 192.0.2.1 2001:db8::1'), ['public']);
  assert.equal(scopes('0.0.0.0 224.0.0.1 255.255.255.255 :: ff02::1 ::127.0.0.1'), ['unusable']);
});

test('40 false name servers and a loop cost little, and a call has a bound', async () => {
  const falseNames = range(40).map((i) => `ns${i}.nope.example.com.`);
  const loop = {
    'example.org.': ['a.example.net.', 'b.example.net.'],
    'example.net.': ['a.example.org.', 'b.example.org.'],
  };
  for (const placement of [{ 'example.org.': falseNames }, loop]) {
    const tree = await treeWith(placement);
    assert.is(
      verdict(await ask(tree.resolver(), 'www.example.org')),
      'indeterminate server-failure',
    );
    assert.ok(tree.log.length < 16, tree.log.join('\n'));
  }

  // Every zone refers to name servers in new zones, without end.
  let count = 0;
  const endless = (_response, name) => ({
    flags: Flag.QR,
    authority: range(3).map(() =>
      rr(name.split('.').slice(-3).join('.'), 'NS', `ns.z${count++}.com.`),
    ),
  });
  const tree = await treeWith({}, { [TLD]: endless });
  const resolver = tree.resolver();
  for (const _ of range(3))
    assert.match((await ask(resolver)).reason.message, 'after 64 lookups of name servers');
  assert.ok(tree.log.length <= 70, `${tree.log.length} queries`);
});

test('lookups of name servers with no glue nest four deep', async () => {
  let count = 0;
  const chained = (_response, name) => ({
    flags: Flag.QR,
    authority: [rr(name.split('.').slice(-3).join('.'), 'NS', `ns.z${++count}.com.`)],
  });
  const tree = await treeWith({}, { [TLD]: chained });
  assert.is(verdict(await ask(tree.resolver())), 'indeterminate server-failure');
  const depths = tree.log.map((line) => / z(\d+)\.com\. A$/.exec(line)?.[1]).filter(Boolean);
  assert.is(depths.length, 4, tree.log.join('\n'));
});

test('a zone that has moved is found again through its parent', async () => {
  const placement = { ...STANDARD, 'example.org.': [`ns.example.org. ${OTHER}`] };
  const tree = await authoritativeTree(world, placement);
  const resolver = tree.resolver();
  await assertSecure(resolver);
  placement['example.com.'] = [`ns.example.com. ${OTHER}`];
  await assertSecure(resolver, 'example.com');
});

test('behind a server that fails or strips signatures, it gets the proof', async () => {
  const denialsOnly = (response) => (response.answer.length > 0 ? response : stripped(response));
  for (const edit of [stripped, denialsOnly, servfail, () => ({ rcode: 1, edns: undefined })]) {
    const resolver = (await treeWith()).resolver([
      await udpServer(answering(world, { '*': edit })),
    ]);
    assert.equal((await resolver.findRealm('plain.example.com')).realms, ['EXAMPLE.COM']);
    assert.is(verdict(await ask(resolver, 'nope.example.org')), 'secure nxdomain');
    assert.is(verdict(await ask(resolver, 'www.guest.example.net')), 'insecure answer opt-out');
  }
});

test('it is not asked for a slow server, a signed Bogus reply, an internal name or an encrypted server', async () => {
  const slow = async (query, send) => {
    await sleep(4500);
    answering(world)(query, send);
  };
  const soa = [rr('corp.example.com.', 'SOA', 'ns. admin. 1 1 1 1 1')];
  const internal = (response, name) =>
    name.endsWith('corp.example.com.') ? { authority: soa } : response;
  const tls = selfSigned();
  for (const [server, name, expected] of [
    [await udpServer(slow), 'www.example.com', 'secure'],
    [await udpServer(answering(world, { '*': spoil('TXT') })), 'www.example.com', 'bogus'],
    [
      await udpServer(answering(world, { 'www.example.com. TXT': stripped })),
      'www.example.com',
      'bogus',
    ],
    [await udpServer(answering(world, { '*': internal })), 'h.corp.example.com', 'bogus'],
    [
      await streamServer(answering(world, { '*': servfail }), { tls }),
      'www.example.com',
      'indeterminate',
    ],
  ]) {
    const tree = await treeWith();
    const resolver = tree.resolver([server], { ca: tls.cert });
    await ask(resolver, 'example.org');
    assert.is((await ask(resolver, name)).status, expected, name);
    assert.equal(tree.log, [], name);
  }
});

test('it is not asked when UDP strips signatures and TCP gives a signed Bogus reply', async () => {
  const tree = await treeWith();
  const server = await dualServer(
    answering(world, { '*': stripped }),
    answering(world, { '*': spoil('TXT') }),
  );
  assert.is((await ask(tree.resolver([server]))).status, 'bogus');
  assert.equal(tree.log, []);
});

test('a server that refuses the probe for a denial does not count as one that strips', async () => {
  const soa = [rr('corp.example.com.', 'SOA', 'ns. admin. 1 1 1 1 1')];
  const internal = (response, name) =>
    name.endsWith('corp.example.com.') ? { authority: soa } : response;
  const server = await udpServer(answering(world, { '. TXT': servfail, '*': internal }));
  const tree = await treeWith();
  const resolver = tree.resolver([server]);
  await assertSecure(resolver);
  assert.is((await ask(resolver, 'h.corp.example.com')).status, 'bogus');
  assert.equal(tree.log, []);
});

test('once a server has stopped stripping, its unsigned names stay with it', async () => {
  let edit = stripped;
  const server = await udpServer(answering(world, { '*': (response) => edit(response) }));
  const tree = await treeWith();
  const resolver = tree.resolver([server]);
  assert.is((await ask(resolver, 'www.guest.example.com')).status, 'insecure');
  edit = (response) => response;
  tree.log.length = 0;
  assert.is((await ask(resolver, 'secret.guest.example.com')).status, 'insecure');
  assert.equal(tree.log, []);
});

test('a prefetch does not pass over root to a server that is listed after it', async () => {
  const server = await udpServer(answering(world));
  const resolver = (await treeWith()).resolver([], { servers: ['root', server.address] });
  assert.equal((await resolver.findRealm('plain.example.com')).realms, ['EXAMPLE.COM']);
  assert.is(server.queries.length, 0);
});

test('a server that takes eight seconds over one name is not given up', async () => {
  const server = await udpServer(async (query, send) => {
    if (questionIn(query).name.startsWith('plain.')) await sleep(8000);
    answering(world)(query, send);
  });
  const tree = await treeWith();
  const resolver = tree.resolver([server]);
  await assertSecure(resolver);
  await sleep(1000);
  await assertSecure(resolver, 'plain.example.com');
  assert.equal(tree.log, []);
});

test('one failed name does not send later names to the root', async () => {
  const tree = await treeWith();
  const resolver = tree.resolver([
    await udpServer(answering(world, { 'www.example.com. TXT': servfail })),
  ]);
  await assertSecure(resolver);
  tree.log.length = 0;
  await assertSecure(resolver, 'www.example.org');
  assert.equal(tree.log, []);
});

test('a server that answers nothing at all is given up after six seconds, and then after one timeout', async () => {
  const resolver = (await treeWith()).resolver([await udpServer(() => {})]);
  for (const [name, least, most] of [
    ['www.example.com', 6000, 8500],
    ['www.example.org', 500, 1500],
  ]) {
    const started = clock.now();
    await assertSecure(resolver, name);
    const ms = clock.now() - started;
    assert.ok(least <= ms && ms <= most, `${name}: ${ms} ms`);
  }
});

test('a port 53 that is intercepted or blocked is named, with the way out', async () => {
  const recursing = (_response, name, type) => ({
    ...world.respond(name, type),
    flags: Flag.QR | Flag.RA,
  });
  for (const [edit, words] of [
    [recursing, 'port 53 intercepted'],
    [(response) => ({ ...response, flags: Flag.QR | Flag.RA }), 'port 53 intercepted'],
    [() => ({ rcode: 5 }), 'port 53 intercepted'],
    [() => undefined, 'port 53 may be blocked'],
    [undefined, 'port 53 blocked'],
  ]) {
    for (const before of [[], [await udpServer(answering(world, { '*': stripped }))]]) {
      const tree = await treeWith({}, { [ROOT]: edit });
      if (!edit) tree.ports.delete(ROOT);
      const { reason } = await ask(tree.resolver(before));
      assert.match(reason.message, words);
      assert.equal(reason.hints, [{ code: 'encrypted-server' }]);
    }
  }
});

test('a silent zone is named, and port 53 is not blamed once another server has replied', async () => {
  const SILENT = '127.9.0.7';
  const zones = createWorld([
    { name: '.' },
    { name: 'com.' },
    { name: 'host.com.', records: [`ns A ${ZONE}`, `mute A ${SILENT}`] },
    { name: 'mute.com.' },
    { name: 'example.com.' },
  ]);
  for (const [nameServers, what] of [
    [[`ns.example.com. ${SILENT}`], 'reply from'],
    [[`mute.host.com. (${SILENT})`], 'reply from'],
    [[`ns.example.com. ${SILENT}`, 'nope.host.com.'], 'reply from'],
    [['other.mute.com.'], 'address for'],
  ]) {
    const placement = {
      '.': [`a.root. ${ROOT}`],
      'com.': [`a.gtld. ${TLD}`],
      'host.com.': [`ns.host.com. ${ZONE}`],
      'mute.com.': [`ns.mute.com. ${SILENT}`],
      'example.com.': nameServers,
    };
    const tree = await authoritativeTree(zones, placement, { [SILENT]: () => undefined });
    const { reason } = await ask(tree.resolver());
    assert.equal(
      [reason.servers[0].detail, reason.hints],
      [`got no ${what} the servers of example.com.`, undefined],
    );
  }
});

test('a port 53 that is blocked after the delegations were cached is still suspected', async () => {
  const edits = {};
  const resolver = (await treeWith({}, edits)).resolver();
  await assertSecure(resolver);
  await sleep(1000);
  for (const address of [ROOT, TLD, ZONE]) edits[address] = () => undefined;
  const { reason } = await ask(resolver, 'example.com');
  assert.match(reason.message, 'the servers of example.com., so port 53 may be blocked');
  assert.equal(reason.hints, [{ code: 'encrypted-server' }]);
});

test('a batch shares its referrals and loses no lookup', async () => {
  const tree = await treeWith();
  const resolver = tree.resolver([], { aggressiveNsec: false });
  const results = await Promise.all(
    range(300).map((i) => resolver.findRealm(`h${i}.pool.example.com`)),
  );
  assert.ok(results.every(({ outcome }) => outcome === 'found'));
  assert.ok(tree.log.length < 320, `${tree.log.length} queries`);
});

test('the built-in hints are read, bad ones are refused, and a browser has no root', async () => {
  const addresses = readRootHints(readFileSync('trust-anchors/root.hints', 'utf8'));
  assert.equal(
    [addresses.length, addresses.every((address) => scopeOf(address) === 'public')],
    [26, true],
  );
  for (const [rootHints, words] of [
    ['', /no NS record/],
    ['. NS a.\nb. A 127.0.0.1', /no NS record/],
    ['. NS a.\na. A x', /line 2/],
  ])
    await refuses(() => createResolver({ servers: ['root'], rootHints }), 'bad-option', words);
  await refuses(
    () => browser.createResolver({ servers: ['root'] }),
    'bad-option',
    /needs UDP and TCP/,
  );
});

test.run();
