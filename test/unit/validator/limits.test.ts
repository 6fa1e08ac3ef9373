// Work is bounded. These tests count operations at the crypto seam and at the transport.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createNodeCrypto } from '../../../src/crypto/node.js';
import { createCache } from '../../../src/resolver/cache.js';
import { MAX_PREFETCHES } from '../../../src/resolver/prefetch.js';
import { LIMITS, createBudget, createTally, spend } from '../../../src/validator/limits.js';
import { checkingInNoTime, virtualResolver } from '../../support/resolvers.js';
import { dsOf, newKey, nsec3Hash, range, rr, rrsig, u16 } from '../../support/signer.js';
import { answersOf, responseOf, validateWith } from '../../support/validator.js';
import { createWorld, damaged, standardWorld, stripped, verdict } from '../../support/world.js';
import {
  DEEP,
  WORST,
  hostileZone,
  mailExchangers,
  roomyKey,
  twins,
} from '../../support/worst-replies.js';

function counting(world, edits = {}, options = {}) {
  const counts = { imports: 0, checks: 0, sha1: 0, sha384: 0, sha256: 0, queries: 0 };
  const real = createNodeCrypto();
  const crypto = {
    digest: (hash, data) => (counts[hash]++, real.digest(hash, data)),
    importKey(key) {
      counts.imports++;
      const verify = real.importKey(key);
      return (...args) => (counts.checks++, verify(...args));
    },
  };
  const transport = async (query) => (counts.queries++, world.reply(query, edits));
  const resolver = virtualResolver(
    { ...world.base, transport, ...options },
    { createCrypto: () => checkingInNoTime(crypto) },
  );
  return {
    counts,
    resolver,
    judge: async (name, type = 'A') => verdict(await resolver.resolve(name, type)),
  };
}

const A = [rr('h.z.', 'A', '192.0.2.1')];
const zoneWith = (spec) =>
  createWorld([{ name: '.' }, { name: 'z.', records: ['h A 192.0.2.1'], ...spec }]);
/** The root's keys, the DS RRset and the zone's keys. */
const CHAIN_CHECKS = 3;

test('hundreds of keys and signatures with one tag take a few checks', async () => {
  const zsk = roomyKey(256);
  const bad = range(300).map((i) => damaged(rrsig(A, zsk, 'z.', { originalTtl: i })));
  const { counts, judge } = counting(zoneWith({ zsk, extraKeys: twins(zsk, 400) }), {
    'h.z. A': () => ({ answer: [...A, ...bad] }),
  });
  assert.is(await judge('h.z'), 'bogus limit-keys-per-tag');
  assert.is(counts.checks, CHAIN_CHECKS + LIMITS.keysPerTag);
  assert.is(counts.imports, counts.checks);
});

test('colliding keys within the limit are all tried', async () => {
  const zsk = roomyKey(256);
  const { judge } = counting(zoneWith({ zsk, extraKeys: twins(zsk, LIMITS.keysPerTag - 1) }));
  assert.equal([await judge('h.z'), await judge('x.z')], ['secure answer', 'secure nxdomain']);
});

test('failed checks on one RRset are bounded, even if a good signature follows', async () => {
  const world = zoneWith();
  const { zsk } = world.zone('z.');
  const after = (failures) =>
    counting(world, {
      'h.z. A': ({ answer }) => ({
        answer: [
          ...range(failures).map((i) => damaged(rrsig(A, zsk, 'z.', { originalTtl: i }))),
          ...answer,
        ],
      }),
    });
  assert.is(await after(LIMITS.failedChecksPerRrset - 1).judge('h.z'), 'secure answer');
  const { counts, judge } = after(300);
  assert.is(await judge('h.z'), 'bogus limit-failed-checks');
  assert.is(counts.checks, CHAIN_CHECKS + LIMITS.failedChecksPerRrset);
});

test('a limit is not passed over in favour of another signer', async () => {
  const world = zoneWith();
  const bad = range(20).map((i) =>
    damaged(rrsig(A, world.zone('z.').zsk, 'z.', { originalTtl: i })),
  );
  const { judge } = counting(world, {
    'h.z. A': () => ({ answer: [...bad, ...world.zone('.').sign(A)] }),
  });
  assert.is(await judge('h.z'), 'bogus limit-failed-checks');
});

test('DS digests are bounded', async () => {
  const ksk = roomyKey(257);
  const extraKeys = twins(ksk, 300);
  const { counts, judge } = counting(
    zoneWith({ ksk, extraKeys, ds: () => extraKeys.map((key) => damaged(dsOf('z.', key, 4))) }),
  );
  assert.is(await judge('h.z'), 'indeterminate limit-ds-digests');
  assert.is(counts.sha384, LIMITS.dsDigests - 1);
});

test('signature checks are bounded over a whole alias chain', async () => {
  const world = createWorld([
    { name: '.' },
    {
      name: 'z.',
      records: [...range(16).map((i) => `h${i} CNAME h${i + 1}.z.`), 'h16 A 192.0.2.1'],
    },
  ]);
  const padded = ({ answer }) => ({
    answer: answer.flatMap((record) =>
      record.type === 46 ? [...range(7).map(() => damaged(record)), record] : record,
    ),
  });
  assert.is(await counting(world).judge('h0.z'), 'secure answer');
  const { counts, judge } = counting(world, { 'h0.z. A': padded });
  assert.is(await judge('h0.z'), 'indeterminate limit-signature-checks');
  assert.is(counts.checks, LIMITS.signatureChecks);
});

test('NSEC3 hashes are bounded for a deep name and many salts', async () => {
  const world = zoneWith({ denial: 'nsec3' });
  const name = `${'a.'.repeat(120)}z.`;
  const salts = range(200).map((i) => u16(i).toString('hex'));
  const authority = salts.flatMap((salt) =>
    world
      .zone('z.')
      .sign([rr(`${nsec3Hash('z.', { salt })}.z.`, 'NSEC3', `1 0 50 ${salt} ${'0'.repeat(32)}`)]),
  );
  const { counts, judge } = counting(world, { [`${name} A`]: () => ({ rcode: 3, authority }) });
  assert.is(await judge(name), 'indeterminate limit-nsec3-hashes');
  assert.is(counts.sha1, LIMITS.nsec3Hashes * 51);
  assert.is(await counting(world).judge(name), 'secure nxdomain');
});

test('NSEC3 above the iteration limit is never hashed', async () => {
  const { counts, judge } = counting(zoneWith({ denial: 'nsec3', iterations: 500 }));
  assert.is(await judge('x.z'), 'insecure nxdomain nsec3-iterations');
  assert.is(counts.sha1, 0);
});

test('queries are bounded, and a limit is never Insecure', async () => {
  const deep = (label) => `${'a.'.repeat(100)}${label}.z.`;
  const zones = [
    ['p', 'q'],
    ['q', 'r'],
  ].map(([own, next]) => ({
    name: deep(own),
    signed: false,
    records: [`h CNAME h.${deep(next)}`],
  }));
  const { counts, judge } = counting(createWorld([{ name: '.' }, { name: 'z.' }, ...zones]));
  assert.is(await judge(`h.${deep('p')}`), 'indeterminate limit-queries');
  assert.ok(counts.queries <= LIMITS.queries + MAX_PREFETCHES, `${counts.queries} queries`);
});

test('a cold chain of 10 wildcard aliases across zones three deep fits', async () => {
  const zones = range(11).flatMap((i) => [
    { name: `t${i}.` },
    { name: `d.t${i}.` },
    {
      name: `s.d.t${i}.`,
      denial: 'nsec3',
      records: [i < 10 ? `* CNAME h.s.d.t${i + 1}.` : 'other A 192.0.2.1'],
    },
  ]);
  assert.is(
    await counting(createWorld([{ name: '.' }, ...zones])).judge('h.s.d.t0'),
    'secure nxdomain',
  );
});

test('a 34-label ip6.arpa name fits, signed, denied or unsigned', async () => {
  const nibbles = (count) => `${'0.'.repeat(count)}ip6.arpa.`;
  const tree = (last) =>
    createWorld([
      { name: '.' },
      { name: 'arpa.' },
      { name: nibbles(0) },
      { name: nibbles(3), denial: 'nsec3', iterations: 10 },
      { name: nibbles(8), denial: 'nsec3' },
      { name: nibbles(31), records: ['0 PTR h.z.'], ...last },
    ]);
  assert.is(await counting(tree()).judge(nibbles(32), 'PTR'), 'secure answer');
  assert.is(
    await counting(tree()).judge(`${'1.'.repeat(24)}${nibbles(8)}`, 'PTR'),
    'secure nxdomain',
  );
  assert.is(
    await counting(tree({ signed: false })).judge(nibbles(32), 'PTR'),
    'insecure answer unsigned-delegation',
  );
  assert.is(
    await counting(tree(), { [`${nibbles(32)} PTR`]: stripped }).judge(nibbles(32), 'PTR'),
    'bogus signature-missing',
  );
});

test('a lookup checks each signature once, and a resolver each denial once', async () => {
  const { counts, judge } = counting(standardWorld());
  await judge('www.example.com');
  assert.equal([counts.imports, counts.checks], [6, 6]);
  await judge('nope1.example.com');
  const before = counts.checks;
  assert.is(await judge('nope2.example.com'), 'secure nxdomain');
  assert.is(counts.checks, before);
});

test('passes repeat no work, even with no cache', async () => {
  const { base, reply } = standardWorld(['*.any CNAME nope.example.org.']);
  const { status, asked, spent } = await validateWith(
    base,
    'x.any.example.com.',
    answersOf({ reply }),
  );
  assert.equal([status, asked.length], ['secure', 10]);
  // Nine signatures are on DS and DNSKEY. The wildcard has two, and the denial three or four.
  assert.ok(spent.signatureChecks <= 15, `${spent.signatureChecks} checks`);
  assert.equal(
    [spent.queries, spent.dsDigests, spent.aliasLinks, spent.nsec3Hashes],
    [10, 5, 1, 3],
  );
});

test('a budget that one response has spent is not won back by a better one', async () => {
  const world = zoneWith();
  const { base, reply } = world;
  const junk = world.zone('z.').sign(range(1400).map((i) => rr('0.z.', 'NSEC', `0${i}.z.`)));
  const padded = ({ rcode, authority }) => ({
    rcode,
    authority: [...authority.slice(0, 2), ...junk],
  });
  const { reason } = await validateWith(base, 'x.z.', (question) => ({
    responses: [...range(3).map(() => ({ 'x.z. A': padded })), {}].map((edits) =>
      responseOf(reply, question, edits),
    ),
    isFinal: true,
  }));
  assert.is(reason.code, 'limit-denial-records');
});

/** Runs one of the worst replies, and counts what reaches the crypto and the transport. */
async function suffer(what) {
  const { base, reply, call } = WORST[what]();
  const { counts, resolver } = counting({ base, reply }, {}, { aggressiveNsec: false });
  return { result: await call(resolver), counts };
}

test('a signature by a key that cannot be used is a failed check', async () => {
  const { result } = await suffer('a huge RSA key, named by 1,900 empty signatures');
  assert.is(verdict(result), 'bogus limit-failed-checks');
  const crowded = await suffer('thousands of keys and stray signatures');
  assert.equal([verdict(crowded.result), crowded.counts.checks], ['secure answer', 4]);
});

test('padding of denials is counted, and ends the lookup after a few replies', async () => {
  for (const [what, code] of [
    ['120 DS denials, each with 440 NSEC3 records whose salts alternate', 'limit-denial-records'],
    ['120 DS denials, each with 1,400 NSEC records', 'limit-denial-records'],
    ['120 DS denials, each with 4,000 unrelated records', 'limit-reply-bytes'],
  ]) {
    const { result, counts } = await suffer(what);
    assert.is(verdict(result), `indeterminate ${code}`);
    assert.ok(counts.queries < 30, `${what}: ${counts.queries} queries`);
  }
});

test('the questions of one call share a budget', async () => {
  const { result, counts } = await suffer('a climb of 115 labels through padded denials');
  assert.equal([result.outcome, result.reason.code], ['untrusted', 'limit-reply-bytes']);
  assert.ok(counts.queries < MAX_PREFETCHES + 20, `${counts.queries} queries`);
  const honest = counting(zoneWith({ records: ['_kerberos TXT "Z"'] })).resolver;
  assert.equal((await honest.findRealm(DEEP.slice(10), { method: 'kerberos-txt' })).realms, ['Z']);
});

test('a check counts for more where its data is huge', async () => {
  assert.is((await suffer('4,000 MX records of 120 labels')).result.records.length, 4000);
  const { result, counts } = await suffer('the same after 7 bad Ed448 signatures');
  assert.equal(
    [verdict(result), counts.checks],
    ['indeterminate limit-signature-checks', CHAIN_CHECKS + 4],
  );
});

test('only the deepest signers of an RRset are tried', async () => {
  const world = zoneWith();
  const answer = [rr(DEEP, 'A', '192.0.2.1')];
  const strays = range(120).map((i) => rrsig(answer, world.zone('z.').zsk, DEEP.slice(2 * i)));
  const edits = { [`${DEEP} A`]: () => ({ answer: [...answer, ...strays] }) };
  const { reason, asked } = await validateWith(world.base, DEEP, answersOf(world, edits));
  assert.is(reason.code, 'signer-not-zone');
  assert.equal(
    asked.filter((question) => /^a\..* DS$/.test(question)),
    range(LIMITS.signersPerRrset).map((i) => `${DEEP.slice(2 * i)} DS`),
  );
});

test('huge lists are given in the generic form', async () => {
  for (const what of ['bit maps of 450,000 types', '16,000 service parameters']) {
    const { records } = (await suffer(what)).result;
    assert.ok(records.length > 0 && records.every(({ data }) => /^\\# \d+ [0-9A-F]+$/.test(data)));
  }
});

test('the event loop gets a turn between the many checks of one reply', async () => {
  const { base, reply, call } = WORST['16 aliases, each after 7 bad P-384 signatures']();
  const { counts, resolver } = counting({ base, reply });
  await nextTurn();
  const lookup = call(resolver);
  await nextTurn();
  assert.ok(counts.checks < 32, `${counts.checks} checks in one turn`);
  assert.is(verdict(await lookup), 'indeterminate limit-signature-checks');
});

test('targets and realms multiply into a bounded number of principals, the preferred first', async () => {
  const { result } = await suffer('2,400 SRV targets and 6,400 realms');
  const { targets, realms, principals, warnings } = result;
  assert.equal([targets.length, realms.length, principals.length], [2400, 6400, 4096]);
  assert.is(principals[1], `ldap/${targets[0].host}@${realms[1]}`);
  assert.equal(warnings, [
    { code: 'left-out', message: 'only the first 4096 of 15360000 principals are given' },
  ]);
});

test('warnings are bounded', async () => {
  const { warnings } = (await suffer('9,000 unusable realms at a name of 120 labels')).result;
  assert.equal([warnings.length, warnings.at(-1).code], [33, 'left-out']);
});

test('the cache is charged for records as they are once expanded', async () => {
  const { counts, resolver } = counting(
    hostileZone({}, (response, name, type, zone) =>
      type === 'MX'
        ? { answer: zone.sign(mailExchangers(name).map((rdata) => rr(name, type, rdata))) }
        : response,
    ),
  );
  // Each takes 64 KiB on the wire and over 2 MiB in memory, so the first has to make way.
  const queriesFor = async (label) => {
    const before = counts.queries;
    assert.is((await resolver.resolve(`${label}.${DEEP.slice(-122)}`, 'MX')).status, 'secure');
    return counts.queries - before;
  };
  await queriesFor('a');
  assert.is(await queriesFor('a'), 0);
  await queriesFor('b');
  await queriesFor('c');
  assert.ok((await queriesFor('a')) > 0);
});

test('a store is charged for the whole of a buffer that it keeps alive, and only once', () => {
  const kept = (viewFor) => {
    const store = createCache(100_000, { entryBytes: 100 });
    for (const i of range(20)) store.set(`k${i}`, true, 0, 1, 0, [viewFor()]);
    return range(20).filter((i) => store.get(`k${19 - i}`, 0)).length;
  };
  const shared = new Uint8Array(20_000);
  assert.is(
    kept(() => shared.subarray(0, 1)),
    20,
  );
  assert.ok(kept(() => new Uint8Array(20_000).subarray(0, 1)) <= 4);
  assert.is(
    kept(() => new Uint8Array(60_000).subarray(0, 1)),
    0,
  );
});

test('a call may spend twice what a question may, and not one more', () => {
  const call = createTally();
  const subject = { name: Uint8Array.of(0), type: 1 };
  for (const _ of range(2)) spend(createBudget(call), 'queries', subject, LIMITS.queries);
  assert.throws(
    () => spend(createBudget(call), 'queries', subject),
    ({ reason }) => reason.detail.endsWith(`more than ${2 * LIMITS.queries} queries`),
  );
});

test('a key is hashed once, and only if it has signed the DNSKEY RRset', async () => {
  const standby = range(3).map(() => newKey(15, 257));
  const ds = (ksk) => [ksk, ...standby].flatMap((key) => [dsOf('z.', key), dsOf('z.', key, 4)]);
  const world = createWorld([{ name: '.' }, { name: 'z.', extraKeys: standby, ds }]);
  const { status, spent } = await validateWith(world.base, 'z.', answersOf(world));
  assert.equal([status, spent.dsDigests], ['secure', 2]);
});

test('a name is hashed once, though two kinds of denial are tried', async () => {
  const world = createWorld([{ name: '.', denial: 'nsec3' }]);
  const edits = { 'x. A': (response) => ({ ...response, rcode: 0 }) };
  const { status, spent } = await validateWith(world.base, 'x.', answersOf(world, edits));
  assert.equal([status, spent.nsec3Hashes], ['secure', 3]);
});

test.run();
