// Answers from NSEC and NSEC3 ranges that earlier replies brought (RFC 8198).
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { chainBytes, findCovering, withRange } from '../../../src/resolver/nsec-chain.js';
import {
  commonAncestor,
  compareNames,
  isAtOrBelow,
  parentOf,
  sortKey,
} from '../../../src/wire/name.js';
import { holds } from '../../support/checks.js';
import { virtualResolver } from '../../support/resolvers.js';
import { DAY, NOW, dsOf, newKey, nsec3Hash, restated, rr } from '../../support/signer.js';
import {
  anchorLine,
  createWorld,
  questionIn,
  spoil,
  standardWorld,
  verdict,
} from '../../support/world.js';
import { withKeys } from '../../support/zone.js';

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
  return `${verdict(result)}, ${resolver.asked.includes(`${name}. ${type}`) ? 'asked' : 'cached'}`;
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

  test(`cached ranges of example.${tld} stop at names, cuts and DNAMEs, and deny no type`, async () => {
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

  test(`evidence from cached ranges of example.${tld} replays, and says where it is from`, async () => {
    const resolver = await warmed(tld);
    for (const name of [`n1x.example.${tld}`, `x.pool.example.${tld}`]) {
      const responses = [];
      const onResponse = (bytes) => responses.push(bytes);
      const { chain, ...live } = await resolver.resolve(name, 'TXT', { explain: true, onResponse });
      assert.match(chain.at(-1).detail, /no query was sent.*reply for \S+example\.\w+\. TXT/);
      for (const format of ['json', 'chain']) {
        const transport = replay(await readCapture(writeCapture(responses, { format })));
        assert.equal(
          await virtualResolver({ ...world.base, transport }).resolve(name, 'TXT'),
          live,
        );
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

test('a chain that stops halfway and ends in a cached range is cached, with its evidence', async () => {
  const halfway = ({ answer }) => ({ answer: answer.slice(0, 2) });
  const resolver = await warmed('com', {}, { 'lost.example.com. TXT': halfway });
  const responses = [];
  const onResponse = (bytes) => responses.push(bytes);
  await resolver.resolve('lost.example.com', 'TXT');
  await resolver.resolve('lost.example.com', 'TXT', { onResponse });
  assert.equal(resolver.asked, ['lost.example.com. TXT']);
  const transport = replay(await readCapture(writeCapture(responses)));
  const again = await virtualResolver({ ...world.base, transport }).resolve(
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
  const resolver = virtualResolver({ ...before.base, transport, now: () => now * 1000 });
  await resolver.resolve('a.k', 'TXT');
  [current, now] = [after, NOW + 100];
  await resolver.resolve('l', 'TXT');
  assert.is((await resolver.resolve('b.k', 'TXT')).records[0].data, '"new"');
});

/** A resolver whose zones and time can be changed between lookups. */
function changing(zones, edits = {}) {
  const state = { zones, now: NOW };
  const asked = [];
  const transport = async (query) => {
    const { name, type } = questionIn(query);
    asked.push(`${name} ${type}`);
    return state.zones.reply(query, edits);
  };
  const resolver = virtualResolver({ ...zones.base, transport, now: () => state.now * 1000 });
  return Object.assign(state, { resolver: Object.assign(resolver, { asked }) });
}

test('a range from a wildcard answer denies names no longer than the SOA allows', async () => {
  const records = ['*.w TXT "x"', 'z A 192.0.2.1'];
  const state = changing(createWorld([{ name: '.', records, nsecTtl: 3000 }]));
  await state.resolver.resolve('a.w', 'TXT');
  state.now += 300;
  assert.is((await state.resolver.resolve('a', 'TXT')).ttl, 600);
  assert.is((await state.resolver.resolve('x', 'TXT')).ttl, 300);
  state.now += 300;
  assert.is(await outcome(state.resolver, 'y'), 'secure nxdomain, asked');
});

test('a range from a wildcard answer is used for three hours at most', async () => {
  const records = [`*.w ${DAY} TXT "x"`];
  const state = changing(createWorld([{ name: '.', records, nsecTtl: DAY, keyTtl: DAY }]));
  await state.resolver.resolve('a.w', 'TXT');
  state.now = NOW + 10_799;
  assert.is(await outcome(state.resolver, 'b.w'), 'secure answer, cached');
  state.now = NOW + 10_800;
  assert.is(await outcome(state.resolver, 'c.w'), 'secure answer, asked');
});

test('a range is used neither before it was stored nor after its TTL', async () => {
  for (const offset of [-1, 600]) {
    const state = changing(
      createWorld([{ name: '.', records: ['*.w TXT "x"', 'm.w A 192.0.2.1'] }]),
    );
    // The keys, the wildcard and the chain hold at both times. Only the range after m.w does not.
    await state.resolver.resolve('m.w', 'A');
    state.now = NOW + 100;
    await state.resolver.resolve('x.w', 'TXT');
    state.now += offset;
    await state.resolver.resolve('a.w', 'TXT');
    assert.is(await outcome(state.resolver, 'b.w'), 'secure answer, cached');
    assert.is(await outcome(state.resolver, 'y.w'), 'secure answer, asked', `${offset}`);
  }
});

test('a range does not outlive its key, even if the next key has the same tag', async () => {
  const [ksk, zsk] = [newKey(15, 257), newKey()];
  // The tag is a sum of 16-bit words, so it does not depend on their order.
  const { bytes } = zsk;
  const twin = restated(zsk, { bytes: Buffer.concat([bytes.subarray(2), bytes.subarray(0, 2)]) });
  const signedBy = (key) =>
    createWorld([{ name: '.', ksk, zsk: key, keyTtl: 60, records: ['m A 192.0.2.1'] }]);
  const state = changing(signedBy(zsk));
  await state.resolver.resolve('a', 'TXT');
  state.zones = signedBy(twin);
  state.now += 60;
  assert.is((await state.resolver.resolve('.', 'DNSKEY')).status, 'secure');
  assert.is(await outcome(state.resolver, 'b'), 'bogus signature-invalid, asked');
});

for (const denial of ['nsec', 'nsec3']) {
  const keys = { ksk: newKey(15, 257), zsk: newKey() };
  const version = (...records) => createWorld([{ name: '.', denial, ...keys, records }]);
  const APEX = '@ TXT "v=krb1; realm=apex"';

  test(`${denial}: a range that leads back to itself is not used`, async () => {
    const zones = version(APEX, 'www A 192.0.2.1', 'www TXT "v=krb1; realm=own"');
    const zone = zones.zone('.');
    const hash = nsec3Hash('.');
    const loop =
      denial === 'nsec'
        ? rr('.', 'NSEC', '. SOA NS TXT')
        : rr(`${hash}.`, 'NSEC3', `1 0 0 - ${hash} SOA NS TXT`);
    const typo = ({ rcode, authority }) => ({
      rcode,
      authority: [...authority.slice(0, 2), ...zone.sign([loop])],
    });
    for (const first of [[], ['www']]) {
      const resolver = zones.resolver({ 'typo. A': typo });
      for (const name of [...first, 'typo'])
        assert.is((await resolver.resolve(name)).status, 'secure');
      assert.equal((await resolver.findRealm('www')).realms, ['OWN']);
    }
  });

  test(`${denial}: a range never denies a name that is proven to exist, whichever came first`, async () => {
    const before = version(APEX, 'm A 192.0.2.1');
    const cases: [string[], string, string, string][] = [
      [['w A 192.0.2.1', 'w TXT "own"'], 'w A', 'w', 'answer'],
      [['w TXT "own"'], 'w A', 'w', 'answer'],
      [['a.w A 192.0.2.1'], 'a.w A', 'w', 'nodata'],
      [['w A 192.0.2.1', 'b.w TXT "own"'], 'w A', 'b.w', 'answer'],
      [['* A 192.0.2.1'], 'w A', 'x', 'nodata'],
      [['* MX 1 m.'], 'w A', 'x', 'nodata'],
    ];
    for (const [records, proof, name, expected] of cases) {
      const after = version(APEX, 'm A 192.0.2.1', ...records);
      const state = changing(after);
      assert.is((await state.resolver.resolve(...proof.split(' '))).status, 'secure');
      // One server still has the older version, and its ranges cover the whole zone.
      state.zones = before;
      for (const missing of NAMES) await state.resolver.resolve(`${missing}.m`);
      for (const missing of ['m', '.']) await state.resolver.resolve(missing, 'SRV');
      state.zones = after;
      assert.is(await outcome(state.resolver, name), `secure ${expected}, asked`, records.join());
    }
  });

  test(`${denial}: a newer range replaces the older ones that it overlaps`, async () => {
    const state = changing(version('m A 192.0.2.1'));
    for (const missing of NAMES) await state.resolver.resolve(missing);
    const added = NAMES.map((name) => `${name}x`);
    state.zones = version('m A 192.0.2.1', ...added.map((name) => `${name} TXT "new"`));
    // These are asked, since they exist. Each brings a short range in place of a long one.
    for (const name of ['m', '.']) await state.resolver.resolve(name, 'SRV');
    for (const name of added)
      assert.is(await outcome(state.resolver, name), 'secure answer, asked', name);
  });
}

test('the hosts of an internal zone that its parent denies are all Bogus, in any order', async () => {
  const internal = (response, name, type) =>
    name.endsWith('corp.example.com.') && type === 'TXT'
      ? { answer: [rr(name, 'TXT', '"v=krb1; realm=corp.example.com"')] }
      : response;
  const resolver = world.resolver({ '*': internal });
  const batch = async (prefix) => {
    const hosts = Array.from({ length: 300 }, (_, i) => `${prefix}${i}.corp.example.com`);
    return new Set((await Promise.all(hosts.map((host) => resolver.findRealm(host)))).map(verdict));
  };
  assert.equal([...(await batch('a'))], ['bogus signature-missing']);
  // The denials of the DS queries were not cached, and a range that is cached stays clear of corp.
  assert.is(await outcome(resolver, 'cors.example.com'), 'secure nxdomain, asked');
  assert.equal([...(await batch('b'))], ['bogus signature-missing']);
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
  assert.is(await outcome(resolver, 'c'), 'secure nxdomain, cached');
});

const range = (owner, next, storedAt = 0) => ({
  owner,
  next,
  storedAt,
  expires: 9999,
  bytes: 2000,
});

test('a chain drops its oldest ranges to stay within its size', () => {
  let chain = [];
  for (let i = 0; i < 1000; i++)
    chain = withRange(chain, range(`${2000 - i}`, `${2001 - i}`, i), 100_000);
  assert.is(chainBytes(chain), 100_000);
  assert.equal([chain[0].storedAt, chain.at(-1).storedAt], [999, 950]);
});

test('a chain holds no two ranges that overlap', () => {
  const chain = [range('b', 'd'), range('d', 'g'), range('g', 'k'), range('x', 'b')];
  const after = (owner, next) =>
    withRange(chain, range(owner, next), Infinity)
      .map((one) => one.owner + one.next)
      .join();
  assert.is(after('e', 'f'), 'bd,ef,gk,xb');
  assert.is(after('c', 'h'), 'ch,xb');
  assert.is(after('a', 'b'), 'ab,bd,dg,gk');
  assert.is(after('k', 'd'), 'dg,gk,kd');
  assert.equal(
    ['a', 'b', 'c', 'm'].map((position) => findCovering(chain, position, 0)?.owner),
    ['x', undefined, 'b', undefined],
  );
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

test("a parent's older range does not deny a child zone that has since been proven", async () => {
  const [root, zone] = [
    { name: '.', records: ['alias CNAME www.new.z.'] },
    { name: 'z.', records: ['@ TXT "v=krb1; realm=parent"', 'www TXT "x"'], nsecTtl: 3600 },
  ].map(withKeys);
  const before = createWorld([root, zone]);
  for (const [signed, edits] of [[true], [false], [true, { 'alias. TXT': spoil('TXT') }]]) {
    const briefDs = (ksk) => [{ ...dsOf('new.z.', ksk), ttl: 60 }];
    const child = {
      name: 'new.z.',
      signed,
      ds: briefDs,
      records: ['www 60 TXT "v=krb1; realm=child"'],
    };
    const after = createWorld([root, { ...zone, nsecTtl: 60 }, child]);
    let [now, current] = [NOW, before];
    const transport = async (query) => current.reply(query, edits);
    const resolver = virtualResolver({ ...before.base, now: () => now * 1000, transport });
    assert.is(verdict(await resolver.resolve('missing.z', 'TXT')), 'secure nxdomain');
    current = after;
    // The range still denies the child, so it is first met as the target of an alias.
    assert.is(verdict(await resolver.resolve('other.new.z', 'TXT')), 'secure nxdomain');
    for (const wait of [0, 120]) {
      now += wait;
      const { result } = await resolver.resolve(wait ? 'www.new.z' : 'alias', 'TXT');
      assert.is(result, edits && !wait ? undefined : 'answer');
    }
  }
});

test.run();
