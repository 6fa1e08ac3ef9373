// A Secure result says until when, and `explain` says which link and which key.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { verifyCaptures } from '../../../src/index.js';
import { isoTime } from '../../../src/wire/text/numbers.js';
import { CHAIN, asJson, responseTo } from '../../support/captures.js';
import { collect } from '../../support/checks.js';
import { DAY, NOW, dsOf, newKey } from '../../support/signer.js';
import { anchorLine, createWorld, spoil, standardWorld, unsigned } from '../../support/world.js';

const ZONE = 'example.com.';
const inDays = (days) => isoTime(NOW + days * DAY);
const lasting = (days) => ({ period: { expiration: NOW + days * DAY } });
const RECORDS = [
  '@ TXT "v=krb1; realm=example.com"',
  'www A 192.0.2.1',
  '*.pool A 192.0.2.2',
  'far CNAME www.example.org.',
  '_kerberos._udp SRV 0 0 88 www.example.com.',
];
const worldWith = ({ root = {}, com = {}, zone = {}, org = {} }) =>
  createWorld([
    { name: '.', ...root },
    { name: 'com.', ...com },
    { name: ZONE, records: RECORDS, ...zone },
    { name: 'example.org.', records: ['www A 192.0.2.3'], ...org },
  ]);
/** Signs one type of the zone's RRsets again, to expire sooner. */
const resigned = (world, type, days) => (response) => {
  const edit = (records) => {
    const rrset = records.filter((record) => record.type === type).slice(0, 1);
    if (rrset.length === 0) return records;
    const others = records.filter(
      (record) =>
        record.name !== rrset[0].name ||
        (record.type !== type &&
          (unsigned([record]).length > 0 || record.rdata.readUInt16BE(0) !== type)),
    );
    return [...others, ...world.zone(ZONE).sign(rrset, lasting(days).period)];
  };
  return { ...response, answer: edit(response.answer), authority: edit(response.authority) };
};
const [SOA, SRV, NSEC] = [6, 33, 47];

test('validUntil is the first expiry, wherever in the proof it is', async () => {
  for (const place of ['root', 'com', 'zone', 'org']) {
    const resolver = worldWith({ [place]: lasting(3) }).resolver();
    for (const round of ['fresh', 'cached'])
      assert.is(
        (await resolver.resolve('far.example.com')).validUntil,
        inDays(3),
        `${place} ${round}`,
      );
    assert.is(
      (await resolver.resolve('www.example.com')).validUntil,
      inDays(place === 'org' ? 30 : 3),
    );
  }
});

test('the records of a denial or a wildcard count, from the NSEC cache too', async () => {
  const world = worldWith({});
  for (const [type, names] of [
    [SOA, ['m1', 'm2']],
    [NSEC, ['m1', 'm2']],
    [NSEC, ['a.pool', 'b.pool']],
  ]) {
    const resolver = world.resolver({ [`${names[0]}.${ZONE} A`]: resigned(world, type, 2) });
    for (const name of names)
      assert.is((await resolver.resolve(`${name}.${ZONE}`)).validUntil, inDays(2));
    assert.not(resolver.asked.includes(`${names[1]}.${ZONE} A`));
  }
});

test('findRealm, findKdcs and verify count every lookup, and only Secure has a date', async () => {
  const world = worldWith({});
  const resolver = world.resolver({
    [`www.${ZONE} TXT`]: resigned(world, NSEC, 2),
    [`_kerberos._udp.${ZONE} SRV`]: resigned(world, SRV, 1),
    [`www.${ZONE} A`]: spoil('A'),
  });
  const realm = await resolver.findRealm('www.example.com');
  assert.equal([realm.source, realm.validUntil], ['apex', inDays(2)]);
  assert.is((await resolver.findKdcs('EXAMPLE.COM')).validUntil, inDays(1));
  assert.not('validUntil' in (await resolver.resolve('www.example.com')));
  assert.not('validUntil' in (await standardWorld().resolver().findRealm('www.guest.example.com')));

  const short = worldWith({ com: lasting(4) });
  const open = () => asJson(CHAIN.map((question) => responseTo(short, question)));
  const results = await collect(verifyCaptures([{ name: 'file', open }], short.base));
  assert.equal(
    results.map(({ validUntil }) => validUntil),
    [4, 4, 4, 30, 30].map(inDays),
  );
});

/** Root anchors in IANA's form, each for a key and with the days that it has left. */
function anchorsEnding(...entries) {
  const digests = entries.map(
    ([key, days, type = 2]) =>
      `<KeyDigest id="k${key.tag}" validFrom="${inDays(-9)}" validUntil="${inDays(days)}"><KeyTag>${key.tag}</KeyTag><Algorithm>15</Algorithm><DigestType>${type}</DigestType><Digest>${dsOf('.', key, type).rdata.toString('hex', 4)}</Digest></KeyDigest>`,
  );
  return `<TrustAnchor><Zone>.</Zone>${digests.join('')}</TrustAnchor>`;
}

test('a trust anchor that ends counts, if the proof uses it and no other for its key lasts longer', async () => {
  const world = worldWith({});
  const { ksk } = world.zone('.');
  const ofRoot = anchorsEnding([newKey(), 1], [newKey(), 20], [ksk, 5], [ksk, 3, 4]);
  const anchors = [ofRoot, anchorLine('other.', ksk)];
  assert.is(
    (await world.resolver({}, { anchors }).resolve('www.example.com')).validUntil,
    inDays(5),
  );
});

test('the ttl ends with the first trust anchor that does', async () => {
  const world = worldWith({});
  const anchors = anchorsEnding([newKey(), 20], [world.zone('.').ksk, 0.01]);
  assert.is((await world.resolver({}, { anchors }).resolve('www.example.com')).ttl, 864);
});

test("a denial's period starts with the last of its signatures", async () => {
  const world = worldWith({});
  const zone = world.zone(ZONE);
  const soa = zone.sign(zone.set(ZONE, 6), { inception: NOW - DAY });
  const edits = {
    'www.example.com. MX': ({ authority }) => ({ authority: [...soa, ...authority.slice(2)] }),
  };
  const { chain } = await world.resolver(edits).resolve('www.example.com', 'MX', { explain: true });
  assert.is(chain.at(-1).validFrom, inDays(-1));
});

test("explain gives each link's period, and every key with its role", async () => {
  const [standby, revoked] = [newKey(15, 257), newKey(15, 385)];
  const ds = (ksk) => [dsOf(ZONE, ksk), dsOf(ZONE, ksk, 4), dsOf(ZONE, standby)];
  const world = worldWith({
    com: { ...lasting(4), zsk: newKey(15, 257) },
    zone: { ds, extraKeys: [revoked] },
  });
  const { ksk, zsk } = world.zone(ZONE);
  const explained = async (edits, ...question) =>
    (await world.resolver(edits).resolve(...question, { explain: true })).chain;
  const chain = await explained({}, 'www.example.com', 'A');
  assert.equal(
    chain.map(({ validUntil }) => validUntil),
    [undefined, ...[30, 30, 4, 4, 30, 30].map(inDays)],
  );
  assert.is(chain[1].validFrom, inDays(-30));
  assert.equal(chain[3].keys[0], {
    keyTag: world.zone('com.').ksk.tag,
    algorithm: 15,
    role: 'CSK',
    entryPoint: true,
  });
  for (const links of [
    chain,
    await explained({}, ZONE, 'DNSKEY'),
    await explained({ [`${ZONE} DNSKEY`]: spoil('DNSKEY') }, ZONE, 'SOA'),
  ])
    assert.equal(
      links[5].keys.map(({ keyTag, role, entryPoint }) => [keyTag, role, entryPoint]),
      [
        [ksk.tag, 'KSK', true],
        [zsk.tag, 'ZSK', false],
        [revoked.tag, 'revoked', false],
        [standby.tag, 'absent', true],
      ],
    );
});

test('resolve gives the aliases that it followed, up to a failure', async () => {
  const world = standardWorld(['two CNAME alias.example.com.', 'out CNAME www.moved.example.com.']);
  const chainOf = async (name, edits) => (await world.resolver(edits).resolve(name)).cnameChain;
  const two = [
    { name: 'two.example.com.', target: 'alias.example.com.', status: 'secure' },
    { name: 'alias.example.com.', target: 'www.example.com.', status: 'secure' },
  ];
  assert.equal(await chainOf('two.example.com'), two);
  assert.equal(await chainOf('two.example.com', { '*': spoil('A') }), two);
  assert.is(await chainOf('two.example.com', { '*': spoil('CNAME') }), undefined);
  assert.is(await chainOf('www.example.com'), undefined);
  assert.equal((await chainOf('out.example.com'))[1], {
    name: 'www.moved.example.com.',
    target: 'www.example.org.',
    status: 'secure',
    dname: 'moved.example.com.',
  });
});

test.run();
