// Answers from NSEC and NSEC3 ranges that earlier replies brought (RFC 8198).
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver, readCapture, replay, writeCapture } from '../../../src/index.js';
import { createShelf } from '../../../src/resolver/held/shelf.js';
import {
  commonAncestor,
  compareNames,
  isAtOrBelow,
  parentOf,
  sortKey,
} from '../../../src/wire/name.js';
import { holds } from '../../support/checks.js';
import { NOW, dsOf, newKey } from '../../support/signer.js';
import { anchorLine, createWorld, standardWorld, verdict } from '../../support/world.js';

const world = standardWorld(['*.any CNAME www.example.com.', 'lost CNAME n1x.example.com.']);
const NAMES = Array.from({ length: 60 }, (_, i) => `n${i}`);

/** Asks for enough names to have seen every range of a small zone. */
async function warmed(tld, options, edits = {}) {
  const resolver = world.resolver(edits, options);
  for (const label of [...NAMES, 'b', 'e', 'h', 'moved0', 'sub0', 'z', 'a.pool', 'z.pool'])
    await resolver.resolve(`${label}.example.${tld}`, 'TXT');
  for (const label of NAMES) await resolver.resolve(`${label}.pool.example.${tld}`, 'TXT');
  resolver.asked.length = 0;
  return resolver;
}

/** The verdict, and whether the question itself was sent. */
async function outcome(resolver, name, type = 'TXT') {
  const result = await resolver.resolve(name, type);
  return `${verdict(result)}, ${resolver.asked.includes(`${name}. ${type}`) ? 'asked' : 'held'}`;
}

for (const tld of ['com', 'org']) {
  test(`missing names and wildcards under example.${tld} need no query`, async () => {
    const resolver = await warmed(tld);
    assert.is(verdict(await resolver.resolve(`n1.n1x.example.${tld}`, 'A')), 'secure nxdomain');
    const { records } = await resolver.resolve(`X.y.pool.example.${tld}`, 'TXT');
    assert.equal(
      records.map(({ name, data }) => [name.toLowerCase(), data]),
      [[`x.y.pool.example.${tld}.`, '"v=krb1; realm=pool.example.com"']],
    );
    assert.equal(resolver.asked, []);
  });

  test(`held proofs of example.${tld} stop at names, cuts and DNAMEs, and deny no type`, async () => {
    const resolver = await warmed(tld);
    for (const [name, type, expected] of [
      ['www', 'TXT', 'secure answer'],
      ['plain', 'TXT', 'secure nodata'],
      ['deep', 'TXT', 'secure nodata'],
      ['fixed.pool', 'TXT', 'secure nodata'],
      ['x.pool', 'A', 'secure nodata'],
      ['www.sub', 'TXT', 'secure answer'],
      ['www.guest', 'TXT', 'insecure answer unsigned-delegation'],
      ['www.moved', 'TXT', 'secure answer'],
    ])
      assert.is(
        await outcome(resolver, `${name}.example.${tld}`, type),
        `${expected}, asked`,
        name,
      );
    assert.is(
      verdict(await resolver.resolve(`x.fixed.pool.example.${tld}`, 'TXT')),
      'secure nxdomain',
    );
  });

  test(`evidence from held proofs of example.${tld} replays, and says where it is from`, async () => {
    const resolver = await warmed(tld);
    for (const name of [`n1x.example.${tld}`, `x.pool.example.${tld}`]) {
      const responses = [];
      const onResponse = (bytes) => responses.push(bytes);
      const { chain, ...live } = await resolver.resolve(name, 'TXT', { explain: true, onResponse });
      assert.match(chain.at(-1).detail, /no query was sent.*reply for \S+example\.\w+\. TXT/);
      for (const format of ['json', 'chain']) {
        const transport = replay(await readCapture(writeCapture(responses, { format })));
        assert.equal(await createResolver({ ...world.base, transport }).resolve(name, 'TXT'), live);
      }
    }
    assert.equal(resolver.asked, []);
  });
}

test('a wildcard alias is asked for once, with its chain', async () => {
  const resolver = world.resolver({}, { prefetch: false });
  await resolver.resolve('a.any.example.com', 'TXT');
  resolver.asked.length = 0;
  for (let i = 0; i < 3; i++) await resolver.resolve('b.any.example.com', 'TXT');
  assert.equal(resolver.asked, ['b.any.example.com. TXT']);
});

test('a chain that stops halfway and ends in a held proof is cached, with its evidence', async () => {
  const halfway = ({ answer }) => ({ answer: answer.slice(0, 2) });
  const resolver = await warmed('com', {}, { 'lost.example.com. TXT': halfway });
  const responses = [];
  const onResponse = (bytes) => responses.push(bytes);
  await resolver.resolve('lost.example.com', 'TXT');
  await resolver.resolve('lost.example.com', 'TXT', { onResponse });
  assert.equal(resolver.asked, ['lost.example.com. TXT']);
  const transport = replay(await readCapture(writeCapture(responses)));
  const again = await createResolver({ ...world.base, transport }).resolve(
    'lost.example.com',
    'TXT',
  );
  assert.is(verdict(again), 'secure nxdomain');
});

test('a name that no anchor covers gives a verdict', async () => {
  const anchors = anchorLine('example.com.', world.zone('example.com.').ksk);
  const result = await world.resolver({}, { anchors }).resolve('www.example.org');
  assert.is(verdict(result), 'indeterminate no-anchor');
});

test("a child's wildcard is not joined to its parent's range once the child is unsigned", async () => {
  const keys = { ksk: newKey(15, 257), zsk: newKey() };
  const brief = (ksk) => [{ ...dsOf('k.', ksk), ttl: 60 }];
  const before = createWorld([
    { name: '.', ...keys },
    { name: 'k.', ds: brief, records: ['* TXT "old"'] },
  ]);
  const after = createWorld([
    { name: '.', ...keys },
    { name: 'k.', signed: false, records: ['* TXT "new"'] },
  ]);
  let [current, now] = [before, NOW];
  const transport = async (query) => current.reply(query);
  const resolver = createResolver({ ...before.base, transport, now: () => now * 1000 });
  await resolver.resolve('a.k', 'TXT');
  [current, now] = [after, NOW + 100];
  await resolver.resolve('l', 'TXT');
  assert.is((await resolver.resolve('b.k', 'TXT')).records[0].data, '"new"');
});

test('a range from a wildcard answer denies names no longer than the SOA allows', async () => {
  let now = NOW;
  const zone = createWorld([{ name: '.', records: ['*.w TXT "x"', 'z A 192.0.2.1'] }]);
  const resolver = zone.resolver({}, { now: () => now * 1000 });
  await resolver.resolve('a.w', 'TXT');
  now += 300;
  const { ttl } = await resolver.resolve('a', 'TXT');
  assert.is((await resolver.resolve('x', 'TXT')).ttl, ttl - 300);
});

test('an opt-out span is never used', async () => {
  const resolver = await warmed('net');
  assert.is(await outcome(resolver, 'n1x.example.net'), 'insecure nxdomain opt-out, asked');
  assert.is(await outcome(resolver, 'x.pool.example.net'), 'insecure answer opt-out, asked');
});

test('a closer anchor or an insecure zone is not crossed', async () => {
  const pinned = anchorLine('n1x.example.com.', newKey(15, 257));
  const resolver = await warmed('com', {
    anchors: [world.base.anchors, pinned],
    insecureZones: ['n2x.example.com'],
  });
  assert.match(await outcome(resolver, 'a.n1x.example.com'), /^bogus .*asked$/);
  assert.is(await outcome(resolver, 'a.n2x.example.com'), 'insecure nxdomain insecure-zone, asked');
});

test('the ttl is what is left of the records used, whatever TTL the sender claimed', async () => {
  const inflated = (records) => records.map((record) => ({ ...record, ttl: 86_400 }));
  const edits = {
    '*': (sent) => ({
      ...sent,
      answer: inflated(sent.answer),
      authority: inflated(sent.authority),
    }),
  };
  for (const suffix of ['.example.com', '.pool.example.com']) {
    let now = NOW;
    const resolver = world.resolver(edits, { now: () => now * 1000 });
    const { ttl } = await resolver.resolve(`n1${suffix}`, 'TXT');
    now += ttl - 5;
    assert.is((await resolver.resolve(`n2${suffix}`, 'TXT')).ttl, 5);
    assert.not(resolver.asked.includes(`n2${suffix}. TXT`));
    now += 5;
    assert.match(await outcome(resolver, `n3${suffix}`), 'asked');
  }
});

test('the option, or a cache of no size, turns it off', async () => {
  for (const options of [{ aggressiveNsec: false }, { cacheBytes: 0 }])
    assert.is(
      await outcome(await warmed('com', options), 'n1x.example.com'),
      'secure nxdomain, asked',
    );
});

test('a root range that wraps round denies what sorts last', async () => {
  const resolver = createWorld([{ name: '.' }, { name: 'a.' }]).resolver();
  await resolver.resolve('b', 'TXT');
  assert.is(await outcome(resolver, 'c'), 'secure nxdomain, held');
});

test('the shelf drops its oldest sets to stay within its size', () => {
  const shelf = createShelf(100_000);
  const rrset = { rdatas: [new Uint8Array(800)], signatures: [{ value: new Uint8Array(200) }] };
  const points = Array.from({ length: 1000 }, (_, i) => String(1000 + i));
  for (const from of points)
    shelf.put('row', { from, to: '', rrset, origin: '', stored: 0, expires: 9 });
  const kept = points.filter((point) => shelf.find('row', point, 1, ({ from }) => from === point));
  assert.ok(kept.length > 10 && kept.length < 100, `${kept.length} kept`);
  assert.is(kept.at(-1), '1999');
});

test('sort keys are in canonical order, and the common ancestor is the longest', () => {
  const label = fc.array(fc.constantFrom(0, 1, 42, 65, 97, 98, 255), {
    minLength: 1,
    maxLength: 3,
  });
  const name = fc
    .array(label, { maxLength: 3 })
    .map((labels) => Uint8Array.from([...labels.flatMap((bytes) => [bytes.length, ...bytes]), 0]));
  return holds(
    fc.property(name, name, (a, b) => {
      assert.is(sortKey(a) < sortKey(b), compareNames(a, b) < 0);
      let ancestor = a;
      while (!isAtOrBelow(b, ancestor)) ancestor = parentOf(ancestor);
      assert.equal(commonAncestor(a, b), ancestor);
    }),
    2000,
  );
});

test.run();
