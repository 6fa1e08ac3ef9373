// Zone cuts, anchors and aliases.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { rdataToText } from '../../../src/wire/rdata.js';
import { Flag } from '../../../src/wire/message.js';
import { Type } from '../../../src/wire/types.js';
import { dsOf, newKey, restated, rr, rrsig } from '../../support/signer.js';
import {
  anchorLine,
  createWorld,
  servfail,
  spoil,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const LONG = `${'a'.repeat(60)}.`.repeat(3);
const world = standardWorld([
  'to-guest CNAME www.guest.example.com.',
  'to-void CNAME void.guest.example.com.',
  'to-org CNAME www.example.org.',
  'to-nope CNAME nope.example.org.',
  'to-plain CNAME plain.example.com.',
  '*.any CNAME void.guest.example.com.',
  '*.all CNAME www.example.com.',
  'loop CNAME loop.example.com.',
  'two CNAME a.',
  'two CNAME b.',
  `long DNAME ${LONG}`,
  '*.d DNAME example.org.',
  'brief 7 CNAME www.example.com.',
  '*.down CNAME nope.sub.example.com.',
]);
const com = world.zone('example.com.');

async function expect(name, type, edits, expected, options = {}, tree = world) {
  const results = await Promise.all(
    [true, false].map((prefetch) =>
      tree.resolver(edits, { ...options, prefetch }).resolve(name, type),
    ),
  );
  for (const result of results)
    assert.is(verdict(result), expected, `${name}: ${verdict(result)}: ${result.reason?.message}`);
  return results[0];
}

test('stripped signatures are Bogus, whatever the AD bit says', async () => {
  const withAd = (response) => ({
    ...stripped(response),
    flags: Flag.QR | Flag.RA | Flag.AD,
    edns: undefined,
  });
  for (const name of [
    'www.example.com.',
    'a.deep.example.org.',
    'nope.example.com.',
    'x.pool.example.com.',
    'alias.example.com.',
    'www.moved.example.com.',
    'sub.example.net.',
  ]) {
    const { reason } = await expect(
      name,
      'A',
      { [`${name} A`]: withAd },
      'bogus signature-missing',
    );
    assert.match(reason.message, /which is signed; the response has no DO bit/);
  }
  await expect('www.example.com', 'A', { '*': withAd }, 'bogus signature-missing');
});

test('an unsigned delegation needs its proof', async () => {
  const { reason, records, ttl } = await expect(
    'www.guest.example.com',
    'TXT',
    {},
    'insecure answer unsigned-delegation',
  );
  assert.equal(
    [reason.message, records.length, ttl],
    ['guest.example.com. is not signed: example.com. delegates it with no DS', 1, 600],
  );
  await expect('nope.guest.example.org', 'TXT', {}, 'insecure nxdomain unsigned-delegation');
  await expect(
    'www.guest.example.com',
    'TXT',
    { 'guest.example.com. DS': stripped },
    'bogus signature-missing',
  );
  await expect(
    'www.guest.example.com',
    'TXT',
    { 'guest.example.com. DS': spoil('NSEC') },
    'bogus signature-invalid',
  );
  await expect(
    'www.guest.example.com',
    'TXT',
    { 'guest.example.com. DS': servfail },
    'indeterminate server-failure',
  );
});

test('a query that fails matters only if the proof needs it', async () => {
  const tree = createWorld([
    { name: '.' },
    { name: 'signed.ent.', records: ['h A 192.0.2.1'] },
    { name: 'open.ent.', signed: false, records: ['h A 192.0.2.1'] },
    { name: 'isle.open.ent.', ds: false, records: ['h A 192.0.2.1'] },
  ]);
  const edits = {
    'ent. DS': servfail,
    'ent. DNSKEY': servfail,
    'open.ent. DNSKEY': servfail,
    'isle.open.ent. DS': servfail,
    'h.open.ent. DS': servfail,
  };
  await expect('h.signed.ent', 'A', edits, 'secure answer', {}, tree);
  await expect('h.open.ent', 'A', edits, 'insecure answer unsigned-delegation', {}, tree);
  await expect('h.isle.open.ent', 'A', edits, 'insecure answer unsigned-delegation', {}, tree);
  await expect(
    'h.signed.ent',
    'A',
    { ...edits, 'h.signed.ent. A': stripped },
    'bogus signature-missing',
    {},
    tree,
  );
  await expect(
    'h.signed.ent',
    'A',
    { 'signed.ent. DS': servfail },
    'indeterminate server-failure',
    {},
    tree,
  );
  await expect(
    'h.signed.ent',
    'A',
    { 'signed.ent. DNSKEY': servfail },
    'indeterminate server-failure',
    {},
    tree,
  );
});

test('an outage behind a wildcard alias is Indeterminate', async () => {
  await expect(
    'x.down.example.com',
    'A',
    { 'sub.example.com. DNSKEY': servfail },
    'indeterminate server-failure',
  );
  await expect(
    'x.any.example.com',
    'A',
    { 'guest.example.com. DS': servfail },
    'indeterminate server-failure',
  );
});

test('a referral is no answer, with or without DNSSEC records', async () => {
  const referral = {
    flags: Flag.QR,
    authority: [
      rr('guest.example.com.', 'NS', 'ns.invalid.'),
      ...com.proofFor('guest.example.com.'),
    ],
  };
  await expect(
    'www.guest.example.com',
    'TXT',
    { 'www.guest.example.com. TXT': () => referral },
    'indeterminate server-failure',
  );
  await expect(
    'www.guest.example.com',
    'TXT',
    { 'guest.example.com. DS': () => referral },
    'insecure answer unsigned-delegation',
  );
});

test('a name that is proven absent needs no query below it, and hides no delegation', async () => {
  await expect(
    'a.b.nope.example.com',
    'A',
    {
      'a.b.nope.example.com. A': stripped,
      'b.nope.example.com. DS': servfail,
      'a.b.nope.example.com. DS': servfail,
    },
    'bogus signature-missing',
  );
  await expect(
    'a.b.moved.example.com',
    'A',
    { 'a.b.moved.example.com. A': () => ({}), 'a.b.moved.example.com. DS': servfail },
    'bogus signature-missing',
  );
  const tree = createWorld([{ name: '.' }, { name: 'open.ent.', signed: false }]);
  const authority = tree.zone('.').sign([rr('ent.', 'NSEC', '\\000.ent. RRSIG NSEC NXNAME')]);
  await expect(
    'open.ent',
    'SOA',
    { 'ent. DS': () => ({ authority }) },
    'insecure answer unsigned-delegation',
    {},
    tree,
  );
});

test('a failed proof stays Bogus when a helper query fails', async () => {
  const edits = {
    'www.example.com. TXT': () => ({ authority: com.proofFor('plain.example.com.') }),
    'www.example.com. DS': servfail,
  };
  await expect('www.example.com', 'TXT', edits, 'bogus proof-missing');
  const TXT = [rr('www.example.com.', 'TXT', '"x"')];
  const answer = [
    ...TXT,
    rrsig(TXT, newKey(), 'www.example.com.'),
    rrsig(TXT, newKey(), 'example.com.'),
  ];
  await expect(
    'www.example.com',
    'TXT',
    { ...edits, 'www.example.com. TXT': () => ({ answer }) },
    'bogus key-missing',
  );
});

test('only the zone that holds a name, or one above it, can sign for it', async () => {
  const TXT = [rr('www.example.com.', 'TXT', '"forged"')];
  for (const other of ['example.org.', 'sub.example.com.']) {
    await expect(
      'www.example.com',
      'TXT',
      { 'www.example.com. TXT': () => ({ answer: world.zone(other).sign(TXT) }) },
      'bogus signature-missing',
    );
  }
  // Naming an unsigned zone as the signer must not make the answer Insecure.
  const answer = [...TXT, rrsig(TXT, newKey(), 'guest.example.com.')];
  await expect(
    'www.example.com',
    'TXT',
    { 'www.example.com. TXT': () => ({ answer }) },
    'bogus signature-missing',
  );
  const ownDs = world.zone('sub.example.com.').sign(com.set('sub.example.com.', Type.DS));
  await expect(
    'www.sub.example.com',
    'TXT',
    { 'sub.example.com. DS': () => ({ answer: ownDs }) },
    'bogus signature-missing',
  );
});

test('the closest anchor counts, and a DS question belongs to the parent', async () => {
  const pinned = (key) => ({ anchors: [world.base.anchors, anchorLine('example.com.', key)] });
  await expect(
    'www.example.com',
    'TXT',
    { 'example.com. DS': servfail },
    'secure answer',
    pinned(com.ksk),
  );
  await expect('www.example.com', 'TXT', {}, 'bogus key-missing', pinned(newKey()));
  await expect('www.example.com', 'TXT', {}, 'bogus key-missing', {
    anchors: pinned(newKey()).anchors.reverse(),
  });
  await expect('example.com', 'DS', {}, 'secure answer', pinned(newKey()));
  const fromAbove = world.zone('com.').sign([rr('www.example.com.', 'TXT', '"forged"')]);
  await expect(
    'www.example.com',
    'TXT',
    { 'www.example.com. TXT': () => ({ answer: fromAbove }) },
    'bogus signature-missing',
    pinned(com.ksk),
  );
  const alone = { anchors: anchorLine('example.com.', com.ksk) };
  await expect('example.com', 'DS', {}, 'indeterminate no-anchor', alone);
  await expect('to-org.example.com', 'TXT', {}, 'indeterminate no-anchor', alone);
  const resolver = world.resolver({}, alone);
  await resolver.resolve('www.example.org');
  assert.equal(resolver.asked, []);
});

test('a DNSKEY anchor must be the key itself, and not only share its tag', async () => {
  const { ksk } = world.zone('.');
  const line = ({ rdata }) => ({
    anchors: `. DNSKEY ${rdataToText(Type.DNSKEY, new Uint8Array(rdata))}`,
  });
  await expect('www.example.com', 'TXT', {}, 'secure answer', line(ksk));
  const twin = restated(ksk, {
    bytes: Buffer.concat([ksk.bytes.subarray(2), ksk.bytes.subarray(0, 2)]),
  });
  assert.is(twin.tag, ksk.tag);
  assert.match(
    (await expect('www.example.com', 'TXT', {}, 'bogus key-missing', line(twin))).reason.message,
    /right key tag on another key, while its trust anchor/,
  );
});

test('an insecure zone makes that suffix alone Insecure', async () => {
  const options = { insecureZones: ['Example.COM'] };
  await expect(
    'www.example.com',
    'TXT',
    { '*': stripped },
    'insecure answer insecure-zone',
    options,
  );
  await expect('www.sub.example.com', 'TXT', {}, 'insecure answer insecure-zone', options);
  await expect('example.com', 'DS', {}, 'secure answer', options);
  await expect('xexample.com', 'A', {}, 'secure nxdomain', options);
  await expect('www.example.org', 'TXT', { '*': stripped }, 'bogus signature-missing', options);
  const anchors = [
    world.base.anchors,
    anchorLine('sub.example.com.', world.zone('sub.example.com.').ksk),
  ];
  await expect('www.sub.example.com', 'TXT', {}, 'secure answer', { ...options, anchors });
});

test('an alias chain is as strong as its weakest link', async () => {
  assert.equal((await expect('to-org.example.com', 'A', {}, 'secure answer')).records, [
    { name: 'www.example.org.', type: 'A', ttl: 3600, data: '192.0.2.1', value: '192.0.2.1' },
  ]);
  assert.is((await expect('brief.example.com', 'A', {}, 'secure answer')).ttl, 7);
  await expect('to-nope.example.com', 'A', {}, 'secure nxdomain');
  await expect('to-guest.example.com', 'TXT', {}, 'insecure answer unsigned-delegation');
  await expect('to-void.example.com', 'TXT', {}, 'insecure nxdomain unsigned-delegation');
  await expect('x.any.example.com', 'TXT', {}, 'insecure nxdomain unsigned-delegation');
  await expect(
    'to-org.example.com',
    'A',
    { 'to-org.example.com. A': spoil('CNAME') },
    'bogus signature-invalid',
  );
  await expect(
    'to-org.example.com',
    'A',
    { 'to-org.example.com. A': spoil('A') },
    'bogus signature-invalid',
  );
  await expect(
    'to-org.example.com',
    'A',
    { '*': (response) => ({ ...response, answer: response.answer.toReversed() }) },
    'secure answer',
  );
  await expect('alias.example.com', 'CNAME', {}, 'secure answer');
});

test('when an upstream stops halfway, the target is asked for', async () => {
  const halfway = (name, type) => ({ [`${name} ${type}`]: () => com.lookUp(name, Type[type]) });
  await expect('to-org.example.com', 'A', halfway('to-org.example.com.', 'A'), 'secure answer');
  await expect(
    'to-guest.example.com',
    'TXT',
    halfway('to-guest.example.com.', 'TXT'),
    'insecure answer unsigned-delegation',
  );
  await expect('x.all.example.com', 'A', halfway('x.all.example.com.', 'A'), 'secure answer');
  await expect(
    'x.any.example.com',
    'A',
    halfway('x.any.example.com.', 'A'),
    'insecure nxdomain unsigned-delegation',
  );
  const noSoa = (response) => ({ ...response, authority: response.authority.slice(2) });
  await expect(
    'to-plain.example.com',
    'TXT',
    { 'to-plain.example.com. TXT': noSoa, 'plain.example.com. TXT': servfail },
    'secure nodata',
  );
  await expect(
    'to-plain.example.com',
    'TXT',
    { 'to-plain.example.com. TXT': (response) => spoil('NSEC')(noSoa(response)) },
    'bogus signature-invalid',
  );
  await expect(
    'to-plain.example.com',
    'TXT',
    {
      'to-plain.example.com. TXT': (response) => ({
        ...response,
        authority: response.authority.slice(0, 2),
      }),
    },
    'bogus proof-missing',
  );
});

test("an alias to a zone's apex is not denied its DS by that zone's own server", async () => {
  const tree = createWorld([
    { name: '.' },
    { name: 'signed.', records: ['up CNAME signed.'] },
    { name: 'open.', signed: false, records: ['up CNAME open.'] },
  ]);
  for (const [apex, expected] of [
    ['signed.', 'secure answer'],
    ['open.', 'insecure nodata unsigned-delegation'],
  ]) {
    const [name, zone] = [`up.${apex}`, tree.zone(apex)];
    const fromChild = () => ({
      ...zone.lookUp(apex, Type.DS),
      answer: zone.lookUp(name, Type.DS).answer,
    });
    await expect(name, 'DS', { [`${name} DS`]: fromChild }, expected, {}, tree);
  }
  // Its denial of any other type stands, and so does the parent's of DS.
  await expect('up.signed', 'MX', { 'signed. MX': servfail }, 'secure nodata', {}, tree);
  await expect(
    'to-plain.example.com',
    'DS',
    { 'plain.example.com. DS': servfail },
    'secure nodata',
  );
});

test('a DNAME is followed by its signed target, and never by the CNAME beside it', async () => {
  const name = 'www.moved.example.com.';
  const forged = () => ({
    answer: [
      ...com.lookUp(name, Type.A).answer,
      rr(name, 'CNAME', 'plain.example.com.'),
      ...world.respond('plain.example.com.', 'A').answer,
    ],
  });
  assert.is(
    (await expect(name, 'A', { [`${name} A`]: forged }, 'secure answer')).records[0].name,
    'www.example.org.',
  );
  assert.is((await expect(name, 'CNAME', {}, 'secure answer')).records[0].data, 'www.example.org.');
  await expect(name, 'A', { [`${name} A`]: spoil('DNAME') }, 'bogus signature-invalid');
  await expect('moved.example.com', 'DNAME', {}, 'secure answer');
  await expect(name, 'DNAME', {}, 'secure nodata');
  await expect(
    'moved.example.com',
    'A',
    { 'moved.example.com. A': () => com.lookUp(name, Type.A) },
    'bogus signature-missing',
  );
});

test('a wildcard DNAME is refused, and one above the anchor is passed over', async () => {
  const expanded = com.lookUp('x.d.example.com.', Type.DNAME);
  await expect(
    'www.x.d.example.com',
    'A',
    { 'www.x.d.example.com. A': () => expanded },
    'bogus signature-invalid',
  );
  const options = { anchors: anchorLine('example.com.', com.ksk), insecureZones: ['.'] };
  const edits = {
    'www.example.com. A': (response) => ({
      answer: [rr('com.', 'DNAME', 'org.'), ...response.answer],
    }),
  };
  await expect('www.example.com', 'A', edits, 'secure answer', options);
});

test('an alias that leads nowhere is Indeterminate', async () => {
  await expect('loop.example.com', 'A', {}, 'indeterminate limit-alias-links');
  await expect('two.example.com', 'A', {}, 'indeterminate alias-unusable');
  const name = `${'b'.repeat(40)}.${'b'.repeat(40)}.long.example.com.`;
  await expect(name, 'A', {}, 'indeterminate alias-unusable');
});

test('the chain is drawn from the anchor down, with the broken link last', async () => {
  const draw = async (name, edits) =>
    (await world.resolver(edits).resolve(name, 'TXT', { explain: true })).chain.map(
      (link) => `${link.depth} ${link.name} ${link.type} ${link.status}`,
    );
  const top = [
    '0 . DS secure',
    '1 . DNSKEY secure',
    '2 com. DS secure',
    '3 com. DNSKEY secure',
    '4 example.com. DS secure',
  ];
  assert.equal(await draw('alias.example.com'), [
    ...top,
    '5 example.com. DNSKEY secure',
    '6 alias.example.com. CNAME secure',
    '6 www.example.com. TXT secure',
  ]);
  assert.equal(await draw('www.example.com', { 'example.com. DNSKEY': stripped }), [
    ...top,
    '5 example.com. DNSKEY bogus',
  ]);
  assert.equal((await draw('www.guest.example.com')).slice(6), [
    '6 guest.example.com. DS insecure',
    '7 www.guest.example.com. TXT insecure',
  ]);
});

test('an anchor vouches for its own zone alone', async () => {
  const rootKey = rdataToText(Type.DNSKEY, new Uint8Array(world.zone('.').ksk.rdata));
  await expect('com', 'SOA', {}, 'bogus key-missing', {
    anchors: [anchorLine('.', newKey()), `other. DNSKEY ${rootKey}`],
  });
});

test('a CNAME does not redirect the names below it', async () => {
  const edits = { 'x.alias.example.com. A': () => com.lookUp('alias.example.com.', Type.A) };
  await expect('x.alias.example.com', 'A', edits, 'bogus signature-missing');
});

test('NXDOMAIN after an alias is a denial to prove, and one with no SOA can be proven', async () => {
  const name = 'to-nope.example.com.';
  await expect(
    name,
    'A',
    { [`${name} A`]: (response) => ({ ...response, authority: [] }) },
    'bogus signature-missing',
  );
  const proofsAlone = (response) => ({ ...response, authority: response.authority.slice(2) });
  await expect(
    'to-org.example.com',
    'MX',
    { 'to-org.example.com. MX': proofsAlone, 'www.example.org. MX': servfail },
    'secure nodata',
  );
});

test('unsigned data is kept no longer than its own TTL', async () => {
  const shorten = (records) => records.map((record) => ({ ...record, ttl: 9 }));
  for (const [type, expected] of [
    ['TXT', 'answer'],
    ['A', 'nodata'],
  ]) {
    const edits = {
      [`www.guest.example.com. ${type}`]: ({ answer, authority }) => ({
        answer: shorten(answer),
        authority: shorten(authority),
      }),
    };
    assert.is(
      (
        await expect(
          'www.guest.example.com',
          type,
          edits,
          `insecure ${expected} unsigned-delegation`,
        )
      ).ttl,
      9,
    );
  }
});

test('a reason points at the cause', async () => {
  const ksk = newKey(15, 257);
  const tree = createWorld([
    { name: '.' },
    { name: 'z.', ds: () => [dsOf('z.', ksk)] },
    { name: 'online.' },
    { name: 'child.online.', signed: false, records: ['h A 192.0.2.1'] },
    { name: 'out.', denial: 'optout' },
    { name: 'open.out.', signed: false, records: ['h A 192.0.2.1'] },
  ]);
  const resolver = tree.resolver({
    'z. DNSKEY': ({ answer }) => ({ answer: [...answer, rrsig(answer.slice(0, 2), ksk, 'z.')] }),
    'child.online. DS': () => ({
      authority: tree.zone('online.').sign([rr('child.online.', 'NSEC', 'online. RRSIG NSEC')]),
    }),
  });
  for (const [name, message] of [
    ['h.z', new RegExp(`key ${ksk.tag}, which is not in the set`)],
    [
      'h.child.online',
      /takes child\.online\. for a zone, but the NSEC of online\. shows no delegation/,
    ],
    ['h.open.out', /^open\.out\. is not signed: .*opt-out/],
  ])
    assert.match((await resolver.resolve(name)).reason.message, message);
});

test.run();
