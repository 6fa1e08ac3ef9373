// Lookups behind the servers that people really have, each 30 ms from the lab's Unbound.
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { jsonLines, realmproof } from '../support/command.js';
import { FORWARDERS, STRIPPERS } from '../support/forwarders.js';
import { startRelay } from '../support/lab.js';
import { LAB_ZONES, sharedLab } from '../support/lab-zones.js';

const UPSTREAM = '127.0.0.2';
const range = (length) => Array.from({ length }, (_, i) => i);

let relayed;
async function labWithRelay() {
  const lab = await sharedLab();
  await (relayed ??= startRelay(UPSTREAM, lab.port, 30));
  return lab;
}

/** Runs `use` on a server that has just started, and so has an empty cache. */
async function behind(start, use) {
  const lab = await labWithRelay();
  const running = await start(lab, UPSTREAM);
  const resolvers = [];
  const via = (...servers) =>
    resolvers[resolvers.push(createResolver({ servers, anchors: lab.anchors, ca: lab.ca })) - 1];
  try {
    await use({ lab, via, running });
  } finally {
    for (const resolver of resolvers) resolver.close();
    await running.stop();
  }
}

const HOSTS = [
  '',
  'www.',
  'plain.',
  'big.',
  'nope.',
  'x.y.nope.',
  'b.deep.',
  'x.pool.',
  'x.any.',
  'to-void.',
  'to-open.',
  'www.moved.',
];
const CALLS = LAB_ZONES.filter(({ records }) => records).flatMap(({ name: zone }) =>
  HOSTS.flatMap((host) => ['krb1', 'kerberos-txt'].map((method) => [host + zone, method])),
);

async function verdictOf(resolver, [name, method]) {
  const { outcome, status, source, realms, reason } = await resolver.findRealm(name, { method });
  const why = status === 'indeterminate' ? reason.message : '';
  return [name, method, outcome, status, source, ...realms, why].join(' ');
}
const verdictsOf = (resolver) => Promise.all(CALLS.map((call) => verdictOf(resolver, call)));
const unlike = (actual, expected) =>
  actual.flatMap((line, i) => (line === expected[i] ? [] : `${line} | ${expected[i]}`));

/** Wildcards, missing names and missing names in an NSEC3 zone. Gives what was not found. */
async function lost(resolver, prefix, count = 1000) {
  const zones = ['pool.example.com', 'example.com', 'example.org'];
  const results = await Promise.all(
    range(count).map((i) => resolver.findRealm(`${prefix}${i}.${zones[i % 3]}`)),
  );
  return results
    .filter(({ outcome }) => outcome !== 'found')
    .map(({ reason }) => reason.message)
    .slice(0, 3);
}

const OFFERS = { 'systemd-resolved': ['udp', 'tcp'], dnsmasq: ['udp', 'tcp'] };

for (const [name, start] of Object.entries(FORWARDERS)) {
  for (const transport of OFFERS[name] ?? ['udp', 'tcp', 'tls', 'https']) {
    test(`${name} over ${transport}: the verdicts are those behind Unbound, cold and warm`, () =>
      behind(start, async ({ lab, via, running: { servers } }) => {
        const expected = await verdictsOf(via(lab.address));
        for (const status of ['secure', 'insecure', 'bogus'])
          assert.ok(expected.filter((line) => line.includes(` ${status} `)).length > 50);
        // One at a time and each on a new resolver, as the command is run, and then all at once.
        for (const i of range(HOSTS.length * 2))
          assert.is(await verdictOf(via(servers[transport]), CALLS[i]), expected[i]);
        for (const round of ['cold', 'warm'])
          assert.equal(
            unlike(await verdictsOf(via(servers[transport])), expected).slice(0, 3),
            [],
            round,
          );
      }));

    test(`${name} over ${transport}: 1,000 lookups at once lose none, cold and warm`, () =>
      behind(start, async ({ via, running: { servers } }) => {
        for (const round of ['cold', 'warm'])
          assert.equal(await lost(via(servers[transport]), 'h'), [], round);
      }));

    test(`${name} over ${transport}: a batch survives a restart`, () =>
      behind(start, async ({ lab, via, running }) => {
        const batch = lost(via(running.servers[transport]), 'r', 600);
        assert.is(await Promise.race([batch, sleep(100, 'still running')]), 'still running');
        await running.stop();
        await sleep(400);
        Object.assign(running, await start(lab, UPSTREAM));
        assert.equal(await batch, []);
      }));
  }
}

test("a name in dnsmasq's hosts file gets its zone's realm, and its address is not believed", () =>
  behind(FORWARDERS.dnsmasq, async ({ via, running: { servers } }) => {
    const resolver = via(servers.udp);
    assert.equal((await resolver.findRealm('printer.example.com')).realms, ['EXAMPLE.COM']);
    assert.is((await resolver.resolve('printer.example.com', 'TXT')).result, 'nxdomain');
    assert.is((await via(servers.udp).resolve('printer.example.com', 'A')).status, 'bogus');
    // A resolver that holds the zone's denial does not ask.
    assert.is((await resolver.resolve('printer.example.com', 'A')).result, 'nxdomain');
  }));

for (const [name, start] of Object.entries(STRIPPERS)) {
  test(`${name}: the user is told of a way out, and it works`, () =>
    behind(start, async ({ lab, running: { servers } }) => {
      const ask = async (REALMPROOF_SERVERS) => {
        const args = [
          'realm',
          'www.example.com',
          'nope.example.org',
          '--json',
          '--anchors',
          lab.anchorFile,
          '--ca',
          lab.caFile,
        ];
        return jsonLines((await realmproof(args, { env: { REALMPROOF_SERVERS } })).stdout);
      };
      for (const { status, reason } of await ask(servers.udp)) {
        assert.equal([status, reason.code], ['bogus', 'signature-missing']);
        assert.match(reason.message, `${servers.udp} passes no signatures`);
        assert.match(reason.message, 'try another server with --server');
      }
      const results = await ask(`${servers.udp}, https://127.0.0.1:${lab.httpsPort}/dns-query`);
      assert.equal(
        results.map(({ realms }) => realms),
        [['WWW.EXAMPLE.COM'], ['EXAMPLE.ORG']],
      );
    }));
}

test.run();
