// After `install`, a name that is proven to lie below an unsigned delegation is Node's business.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lookupOperation, resolveOperation } from '../../../src/node-dns/operations.js';
import { clock } from '../../support/clock.js';
import { scratch } from '../../support/command.js';
import { clientWith, outcome } from '../../support/hand-over.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { dsOf, rr } from '../../support/signer.js';
import {
  createWorld,
  questionIn,
  questionText,
  servfail,
  spoil,
  stripped,
} from '../../support/world.js';
import { withKeys } from '../../support/zone.js';

const records = ['* A 127.0.0.9'];
const [root, com] = [{ name: '.' }, { name: 'com.', denial: 'optout' }].map(withKeys);
const withUnknownDigest = (ksk) => {
  const ds = dsOf('odd.com.', ksk);
  ds.rdata[3] = 200;
  return [ds];
};
const world = createWorld([
  root,
  com,
  { name: 'signed.com.', records: [...records, 'out CNAME www.open.com.'] },
  { name: 'open.com.', signed: false, records: [...records, 'in CNAME www.signed.com.'] },
  { name: 'guest.signed.com.', signed: false, records },
  { name: 'odd.com.', records, ds: withUnknownDigest },
]);
const hostsFile = scratch()('hosts', '');
const VALIDATED = '127.0.0.9';
test.after.each(closeServers);

async function onSystem(edits = {}, options = {}) {
  const server = await udpServer((query, send) => {
    if (edits[questionText(query)] !== 'silent')
      clock.setTimer(10, () => answering(world, edits)(query, send));
  });
  return Object.assign(clientWith({ ...world.base, hostsFile, ...options }, [server]), { server });
}
const lookUp = (client, name) => outcome(client, lookupOperation, name);

test('unsigned names are handed over, and names in signed zones are not', async () => {
  for (const operation of [lookupOperation, resolveOperation('A')])
    for (const [name, expected] of Object.entries({
      'www.open.com': 'Node',
      'open.com': 'Node',
      'in.open.com': 'Node',
      'www.guest.signed.com': 'Node',
      'www.signed.com': VALIDATED,
      'out.signed.com': VALIDATED,
      'www.odd.com': VALIDATED,
    })) {
      const warm = await onSystem();
      await lookUp(warm, 'a.signed.com');
      for (const client of [await onSystem(), warm, warm])
        assert.is(await outcome(client, operation, name), expected, name);
    }
  assert.is(await outcome(await onSystem(), resolveOperation('ANY'), 'www.open.com'), 'Node');
  assert.is(await outcome(await onSystem(), resolveOperation('ANY'), 'www.signed.com'), 'ENOTIMP');
});

test("a zone's first name takes one round trip, and its others none", async () => {
  const client = await onSystem();
  await lookUp(client, 'www.signed.com');
  for (const zone of ['open.com', 'guest.signed.com']) {
    const started = clock.now();
    assert.is(await lookUp(client, `a.${zone}`), 'Node');
    assert.ok(clock.now() - started <= (zone === 'open.com' ? 10 : 20));
    const { length } = client.server.queries;
    assert.is(await lookUp(client, `b.${zone}`), 'Node');
    assert.is(client.server.queries.length, length);
  }
});

test("the proof does not wait for the name's own records", async () => {
  for (const edit of ['silent', servfail]) {
    const client = await onSystem({ 'www.open.com. A': edit, 'www.open.com. AAAA': edit });
    const started = clock.now();
    assert.is(await lookUp(client, 'www.open.com'), 'Node');
    assert.ok(clock.now() - started <= 20);
  }
  const client = await onSystem(
    { 'a.guest.signed.com. A': servfail, 'b.guest.signed.com. AAAA': 'silent' },
    { cacheBytes: 0 },
  );
  assert.is(await outcome(client, resolveOperation('A'), 'a.guest.signed.com'), 'Node');
  assert.is(await lookUp(client, 'b.guest.signed.com'), 'Node');
});

test('no failure and no replayed proof hands a name over', async () => {
  const past = (_response, name, type) => createWorld([root, com]).respond(name, type);
  for (const [edits, expected] of [
    [{ 'www.signed.com. A': stripped }, 'EBOGUS'],
    [{ '*': spoil('DS') }, 'EBOGUS'],
    [{ 'www.signed.com. A': servfail }, 'ESERVFAIL'],
    [{ 'www.signed.com. A': stripped, 'signed.com. DS': servfail }, 'ESERVFAIL'],
    [{ 'www.signed.com. A': stripped, 'signed.com. DS': () => ({}) }, 'EBOGUS'],
    [{ 'www.signed.com. A': stripped, 'www.signed.com. DS': past }, 'EBOGUS'],
  ])
    assert.is(
      await outcome(await onSystem(edits), resolveOperation('A'), 'www.signed.com'),
      expected,
    );
  const replayed = await onSystem({ 'www.signed.com. A': past });
  assert.is.not(await outcome(replayed, resolveOperation('A'), 'www.signed.com'), 'Node');
});

test("it applies only where the system's servers come first, and never with requireSecure", async () => {
  const { address } = await udpServer(answering(world));
  for (const [options, expected] of [
    [{ servers: ['system', address] }, 'Node'],
    [{ servers: [address, 'system'] }, VALIDATED],
    [{ requireSecure: true }, 'EINSECURE'],
  ])
    assert.is(await lookUp(await onSystem({}, options), 'www.open.com'), expected);
});

test('a second server brings the proof where the first strips DNSSEC', async () => {
  const cloud = await udpServer(answering(world, { '*': stripped }));
  const second = await udpServer(answering(world));
  const client = clientWith({ ...world.base, hostsFile, servers: ['system', second.address] }, [
    cloud,
  ]);
  assert.equal(
    [await lookUp(client, 'a.open.com'), await lookUp(client, 'b.open.com')],
    ['Node', 'Node'],
  );
  assert.not(second.queries.some(({ query }) => questionIn(query).name.startsWith('b.')));
});

test('cancel ends the search for the proof', async () => {
  const client = await onSystem({ 'open.com. DS': 'silent', 'www.open.com. DS': 'silent' });
  const open = outcome(client, resolveOperation('A'), 'www.open.com');
  clock.setTimer(100, () => client.cancel());
  assert.is(await open, 'ECANCELLED');
});

test("a Resolver at a zone's own server gets the chain of trust from the default servers", async () => {
  const ownOnly = (response, name, type) =>
    !name.endsWith('signed.com.')
      ? { rcode: 5 }
      : type === 'DS' && name === 'signed.com.'
        ? world.respond(name, 'MX')
        : response;
  for (const [edit, expected] of [
    [ownOnly, VALIDATED],
    [(...args) => spoil('A')({ answer: [], authority: [], ...ownOnly(...args) }), 'EBOGUS'],
  ]) {
    const own = await udpServer(answering(world, { '*': edit }));
    const client = await onSystem({
      'www.signed.com. A': () => ({ answer: [rr('www.signed.com.', 'A', '127.0.0.66')] }),
    });
    const resolver = client.create();
    resolver.setServers([own.address]);
    assert.is(await outcome(resolver, resolveOperation('A'), 'www.signed.com'), expected);
    assert.ok(client.server.queries.every(({ query }) => /DS|DNSKEY/.test(questionIn(query).type)));
  }
});

test('the default servers learn nothing from a Resolver whose servers are encrypted', async () => {
  const client = await onSystem();
  const resolver = client.create();
  resolver.setServers([`tls://${client.server.address}`]);
  assert.is(await outcome(resolver, resolveOperation('A'), 'www.signed.com'), 'ESERVFAIL');
  assert.equal(client.server.queries, []);
});

test("a health check's new Resolver finds that its server is dead", async () => {
  const client = await onSystem();
  const check = () => outcome(client.create(), resolveOperation('A'), 'www.signed.com');
  assert.is(await check(), VALIDATED);
  client.server.close();
  assert.is(await check(), 'ESERVFAIL');
});

test.run();
