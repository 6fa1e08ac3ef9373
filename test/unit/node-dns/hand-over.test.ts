// Which names go to Node's own resolver. A stand-in takes its place, so nothing leaves the process.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Resolver } from '../../../src/dns.js';
import { optionsFrom } from '../../../src/node-dns/environment.js';
import { handlingOf } from '../../../src/node-dns/hand-over.js';
import {
  lookupOperation,
  lookupServiceOperation,
  resolveOperation,
  reverseOperation,
} from '../../../src/node-dns/operations.js';
import { refuses } from '../../support/checks.js';
import { scratch } from '../../support/command.js';
import { call, clientWith, outcome } from '../../support/hand-over.js';
import { onVirtualClock } from '../../support/resolvers.js';
import {
  anchorLine,
  createWorld,
  questionText,
  servfail,
  spoil,
  stripped,
} from '../../support/world.js';

const host = ['www A 192.0.2.1'];
const world = createWorld([
  { name: '.', records: ['aliased CNAME gone.'] },
  { name: 'com.' },
  { name: 'arpa.' },
  { name: 'unsigned.', signed: false },
  {
    name: 'example.com.',
    records: host,
  },
  ...['corp.internal.', 'corp.lan.', 'corp.'].map((name) => ({ name, ds: false, records: host })),
]);
const plain = createWorld([{ name: '.' }, { name: 'com.' }]);
const file = scratch();
const hostsFile = file('hosts', '192.0.2.9 listed.example.com listed.nowhere\n');

function validatorIn(tree, edits = {}, options = {}) {
  const asked = [];
  const transport = (query) => {
    asked.push(questionText(query));
    return edits === 'silent' ? new Promise(() => {}) : Promise.resolve(tree.reply(query, edits));
  };
  return Object.assign(clientWith({ ...tree.base, hostsFile, transport, ...options }), { asked });
}

/** `lookup` and `resolve4` must agree on each name. */
async function assertOutcomes(validator, expected) {
  for (const operation of [lookupOperation, resolveOperation('A')])
    for (const [name, result] of Object.entries(expected))
      assert.is(await outcome(validator, operation, name), result, name);
}

test('single labels, private suffixes and insecure zones are handed over with no query', async () => {
  const validator = validatorIn(world, {}, { insecureZones: ['lab.example.com'] });
  const names = 'DB.Internal. db.default.svc.cluster.local nas.home.arpa a.lab.example.com';
  await assertOutcomes(validator, Object.fromEntries(names.split(' ').map((n) => [n, 'Node'])));
  for (const name of ['db', 'com'])
    assert.is(await outcome(validator, lookupOperation, name), 'Node');
  assert.equal(validator.asked, []);
});

test('the resolve family has no search list, so one label is a TLD there', async () => {
  assert.is((await call(validatorIn(world), resolveOperation('SOA'), ['com'])).serial, 1);
  assert.is(
    await outcome(validatorIn(world, { '*': spoil('SOA') }), resolveOperation('SOA'), 'com'),
    'EBOGUS',
  );
  assert.is(await outcome(validatorIn(world), resolveOperation('A'), 'db'), 'Node');
});

test('a name is handed over if the root proves its TLD absent, and not if the TLD exists', () =>
  assertOutcomes(validatorIn(world), {
    'db.default': 'Node',
    'db.': 'Node',
    'www.example.com': '192.0.2.1',
    'www。example。com': '192.0.2.1',
    'nope.example.com': 'ENOTFOUND',
    'internal.example.com': 'ENOTFOUND',
    'nope.com': 'ENOTFOUND',
    'nope.unsigned': 'ENOTFOUND',
    'nothome.arpa': 'ENOTFOUND',
    // The root has an alias here, and denies only its target.
    'db.aliased': 'ENOTFOUND',
  }));

test("a name that Node's resolver might read in another way is never handed over", async () => {
  const validator = validatorIn(plain, { '*': servfail });
  for (const name of ['www.example.com\0.internal', 'www.example.com .local'])
    assert.is(await outcome(validator, resolveOperation('A'), name), 'EBADNAME');
  assert.is(
    await outcome(validator, resolveOperation('A'), 'www\\046example\\046com'),
    'ESERVFAIL',
  );
});

test('a signed alias to a private name is not handed over', async () => {
  const names = ['to-internal', 'to-lan', 'to-db'].map((label) => `${label}.example.com`);
  const all = (code) => Object.fromEntries(names.map((name) => [name, code]));
  const tree = createWorld([
    { name: '.' },
    {
      name: 'example.com.',
      records: ['to-internal CNAME db.internal.', 'to-lan CNAME db.lan.', 'to-db CNAME db.'],
    },
  ]);
  await assertOutcomes(validatorIn(tree), all('ENOTFOUND'));
  await assertOutcomes(validatorIn(tree, { '*': spoil('NSEC') }), all('EBOGUS'));
});

test('nothing but a Secure proof hands a name over', async () => {
  await assertOutcomes(validatorIn(plain, { '*': stripped }), { 'db.lan': 'EBOGUS' });
  await assertOutcomes(validatorIn(plain, { '*': spoil('NSEC') }), { 'db.lan': 'EBOGUS' });
  await assertOutcomes(validatorIn(plain, { '*': () => ({ rcode: 3 }) }), { 'a.com': 'EBOGUS' });
  // A true denial of another TLD proves nothing about this one.
  const denial = () => plain.respond('lan.', 'DS');
  await assertOutcomes(validatorIn(plain, { 'com. DS': denial }), { 'a.com': 'EBOGUS' });
  const optOut = createWorld([{ name: '.', denial: 'optout' }]);
  await assertOutcomes(validatorIn(optOut), { 'db.lan': 'ENOTFOUND' });
});

test("no verdict has Node's code and our reason, and hands nothing over", async () => {
  for (const [edits, ofQuery, reason] of [
    ['silent', 'ETIMEOUT', 'timeout'],
    [{ '*': servfail }, 'ESERVFAIL', 'server-failure'],
  ]) {
    const validator = validatorIn(plain, edits);
    for (const [operation, args, code] of [
      [lookupOperation, ['db.lan'], 'EAI_AGAIN'],
      [lookupServiceOperation, ['198.18.0.1', 22], 'EAI_AGAIN'],
      [resolveOperation('MX'), ['db.lan'], ofQuery],
      [reverseOperation, ['198.18.0.1'], ofQuery],
    ]) {
      const error = await refuses(() => call(validator, operation, args), code, code);
      assert.is(error.reason.code, reason);
    }
  }
});

test('once the query for the TLD has timed out, the name itself is not asked for', async () => {
  const validator = validatorIn(plain, 'silent');
  assert.is(await outcome(validator, resolveOperation('MX'), 'db.lan'), 'ETIMEOUT');
  assert.ok(validator.asked.includes('lan. DS'));
  assert.not(validator.asked.includes('db.lan. MX'));
});

test('the root has no TLD to ask for, and is never handed over', () => {
  assert.equal(handlingOf(validatorIn(plain).context(), lookupOperation(['.'])), {
    kind: 'validate',
  });
});

test("a Resolver gives Node's codes only if it is asked to", async () => {
  const transport = async (query) => plain.reply(query, { '*': servfail });
  const make = (more) => onVirtualClock(() => new Resolver({ ...plain.base, transport, ...more }));
  await refuses(() => make().resolve4('a.com'), 'EINDETERMINATE');
  await refuses(() => make({ nodeErrorCodes: true }).resolve4('a.com'), 'ESERVFAIL');
  const error = await refuses(() => make({ nodeErrorCodes: true }).lookup('a.com'), 'EAI_AGAIN');
  assert.equal([error.errno, error.syscall, error.hostname], [-3001, 'getaddrinfo', 'a.com']);
});

test("the user's anchor for a private zone wins, and the closest zone counts", async () => {
  const own = ['corp.internal.', 'corp.lan.', 'corp.'].map((z) => anchorLine(z, world.zone(z).ksk));
  const options = { anchors: [world.base.anchors, ...own], insecureZones: ['lan', 'dev.corp.lan'] };
  await assertOutcomes(validatorIn(world, {}, options), {
    'www.corp.internal': '192.0.2.1',
    'www.corp.lan': '192.0.2.1',
    'nope.corp.internal': 'ENOTFOUND',
    'other.internal': 'Node',
    'other.lan': 'Node',
    'www.dev.corp.lan': 'Node',
  });
  assert.is(await outcome(validatorIn(world, {}, options), lookupOperation, 'corp'), 'ENOTFOUND');
  await assertOutcomes(validatorIn(world, { '*': spoil('A') }, options), {
    'www.corp.internal': 'EBOGUS',
  });
});

test('with requireSecure nothing is handed over', async () => {
  const validator = validatorIn(plain, {}, { requireSecure: true, insecureZones: ['lab.com'] });
  await assertOutcomes(validator, {
    db: 'ENOTFOUND',
    'db.internal': 'ENOTFOUND',
    'db.lan': 'ENOTFOUND',
    'db.lab.com': 'EINSECURE',
  });
  assert.is(await outcome(validator, reverseOperation, '10.0.0.1'), 'ENOTFOUND');
  assert.is(await outcome(validator, lookupOperation, 'localhost', 4), '127.0.0.1');
});

test('only private addresses are handed over in reverse', async () => {
  const validator = validatorIn(world);
  for (const [addresses, expected] of [
    [
      '10.0.0.1 127.0.0.1 172.16.0.1 172.31.0.1 192.168.0.1 100.64.0.1 ::1 fd00::1 fe80::1%lo',
      'Node',
    ],
    ['172.15.0.1 172.32.0.1 100.128.0.1 110.0.0.1 198.18.0.10 2001:2::1 ::2', 'ENOTFOUND'],
  ])
    for (const address of addresses.split(' '))
      for (const operation of [reverseOperation, lookupServiceOperation])
        assert.is(await outcome(validator, operation, address, 22), expected, address);
  assert.is(await outcome(validator, lookupServiceOperation, '::ffff:10.0.0.1', 22), 'Node');
});

test('ANY and unknown types are refused unless the name is handed over', async () => {
  for (const operation of [resolveOperation('ANY'), resolveOperation('SVCB')]) {
    assert.is(await outcome(validatorIn(world), operation, 'www.example.com'), 'ENOTIMP');
    assert.is(await outcome(validatorIn(world), operation, 'db.internal'), 'Node');
  }
});

test('the hosts file and localhost need no server', async () => {
  const validator = validatorIn(world, 'silent');
  assert.is(await outcome(validator, lookupOperation, 'listed.nowhere'), '192.0.2.9');
  assert.is(await outcome(validator, lookupOperation, 'app.localhost', 4), '127.0.0.1');
  assert.equal(validator.asked, []);
});

test('cancel ends open calls on either route, and new resolvers share the keys and no answers', async () => {
  const validator = validatorIn(world);
  const open = ['db.local', 'db.default', 'www.example.com'].map((name) =>
    outcome(validator, resolveOperation('A'), name),
  );
  validator.cancel();
  assert.equal(await Promise.all(open), Array(3).fill('ECANCELLED'));
  await assertOutcomes(validator, { 'www.example.com': '192.0.2.1' });
  const count = validator.asked.length;
  await assertOutcomes(validator.create(), { 'www.example.com': '192.0.2.1' });
  assert.equal(
    validator.asked
      .slice(count)
      .filter((text) => /DNSKEY|example.com. DS/.test(text) && !text.startsWith('www')),
    [],
  );
  assert.ok(validator.asked.slice(count).includes('www.example.com. A'));
});

test('the variables become options, and a bad one is named', async () => {
  file('own.ds', world.base.anchors);
  const { anchors, ...rest } = optionsFrom(
    {
      REALMPROOF_SERVERS: '127.0.0.1:5353, tls://dns.test',
      REALMPROOF_ANCHORS: 'builtin,own.ds',
      REALMPROOF_INSECURE_ZONES: 'a.test,b.test',
      REALMPROOF_REQUIRE_SECURE: 'False',
      REALMPROOF_MODE: ' Report',
    },
    file(),
  );
  assert.equal(anchors.map(String), ['builtin', world.base.anchors]);
  assert.equal(rest, {
    servers: ['127.0.0.1:5353', 'tls://dns.test'],
    insecureZones: ['a.test', 'b.test'],
    requireSecure: false,
    mode: 'report',
  });
  for (const [name, value, cause] of [
    ['REALMPROOF_SERVERS', 'dns.test', 'is not an IP address'],
    ['REALMPROOF_SERVERS', ',', 'no server'],
    ['REALMPROOF_ANCHORS', 'missing.ds', 'cannot read .*ENOENT'],
    ['REALMPROOF_ANCHORS', file('junk.ds', 'junk'), 'junk.ds'],
    ['REALMPROOF_INSECURE_ZONES', 'a..test', 'a..test'],
    ['REALMPROOF_REQUIRE_SECURE', 'ture', 'ture'],
    ['REALMPROOF_MODE', 'audit', 'not enforce or report'],
  ]) {
    const message = new RegExp(`^${name}: .*${cause}`);
    await refuses(() => optionsFrom({ [name]: value }, file()), 'bad-option', message);
  }
});

test.run();
