// Denials and wildcard proofs, honest and made of genuine records that prove something else.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Type } from '../../../src/wire/types.js';
import { NOW, nsec3Hash, rr, rrsig } from '../../support/signer.js';
import {
  createWorld,
  damaged,
  spoil,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const world = standardWorld(['x.*.hollow A 192.0.2.9', '*.any CNAME www.example.com.']);
const NXDOMAIN = 3;

async function expect(tree, name, type, edit, expected, options = {}) {
  const result = await tree
    .resolver(edit ? { [`${name} ${type}`]: edit } : {}, options)
    .resolve(name, type);
  assert.is(
    verdict(result),
    expected,
    `${name} ${type}: ${verdict(result)}: ${result.reason?.message}`,
  );
  return result;
}
const soaOf = (zone) => zone.sign(zone.set(zone.name, Type.SOA));
/** Every denial record of the zone, which is all that an attacker could ever collect. */
const wholeChain = (zone) => [...zone.chained].flatMap(zone.proofFor);
const denying =
  (zone, rcode, records = wholeChain(zone)) =>
  () => ({ rcode, authority: [...soaOf(zone), ...records] });

for (const apex of ['example.com.', 'example.org.']) {
  const zone = world.zone(apex);
  const kind = zone.denial;

  test(`${kind}: honest denials and wildcards are Secure`, async () => {
    for (const [name, type, result] of [
      ['nope', 'A', 'nxdomain'],
      ['zzz', 'A', 'nxdomain'],
      ['a.b.nope', 'A', 'nxdomain'],
      ['x.fixed.pool', 'TXT', 'nxdomain'],
      ['0.deep', 'A', 'nxdomain'],
      ['plain', 'TXT', 'nodata'],
      ['deep', 'A', 'nodata'],
      ['x.pool', 'A', 'nodata'],
      ['guest', 'DS', 'nodata'],
      ['moved', 'A', 'nodata'],
      ['x.pool', 'TXT', 'answer'],
      ['x.y.pool', 'TXT', 'answer'],
      ['*.pool', 'TXT', 'answer'],
      ['*.x.pool', 'TXT', 'answer'],
    ]) {
      await expect(world, `${name}.${apex}`, type, null, `secure ${result}`);
    }
  });

  test(`${kind}: the whole chain cannot deny what exists`, async () => {
    for (const [name, type] of [
      ['www', 'TXT'],
      ['alias', 'TXT'],
      ['x.pool', 'TXT'],
      ['sub', 'SOA'],
      ['sub', 'DS'],
      ['www.sub', 'TXT'],
      ['www.moved', 'TXT'],
    ]) {
      for (const rcode of [0, NXDOMAIN])
        await expect(world, `${name}.${apex}`, type, denying(zone, rcode), 'bogus proof-missing');
    }
  });

  test(`${kind}: a denial needs each of its records, signed`, async () => {
    for (const [label, type] of [
      ['nope', 'A'],
      ['x.pool', 'A'],
      ['plain', 'TXT'],
      ['x.pool', 'TXT'],
    ]) {
      const name = `${label}.${apex}`;
      const owners = world
        .respond(name, type)
        .authority.filter((record) => record.type === Type.NSEC || record.type === Type.NSEC3);
      for (const { name: owner } of owners) {
        const isProof = (record) =>
          record.name === owner &&
          record.type !== Type.SOA &&
          record.rdata.readUInt16BE(0) !== Type.SOA;
        const only = (edit) => (response) => ({
          ...response,
          authority: [
            ...response.authority.filter((record) => !isProof(record)),
            ...edit({ answer: [], authority: response.authority.filter(isProof) }).authority,
          ],
        });
        await expect(
          world,
          name,
          type,
          only(() => ({ authority: [] })),
          'bogus proof-missing',
        );
        await expect(world, name, type, only(stripped), 'bogus proof-missing');
        await expect(world, name, type, only(spoil(kind.toUpperCase())), 'bogus signature-invalid');
      }
    }
  });

  test(`${kind}: a wildcard does not answer for a name that exists, or below one`, async () => {
    for (const label of ['fixed.pool', 'x.fixed.pool']) {
      const name = `${label}.${apex}`;
      const answer = world
        .respond(`x.pool.${apex}`, 'TXT')
        .answer.map((record) => ({ ...record, name }));
      await expect(
        world,
        name,
        'TXT',
        () => ({ answer, authority: wholeChain(zone) }),
        'bogus proof-missing',
      );
    }
  });

  test(`${kind}: the records overrule NOERROR, and a child cannot deny its own DS`, async () => {
    await expect(world, `nope.${apex}`, 'A', denying(zone, 0), 'secure nxdomain');
    await expect(world, `www.${apex}`, 'A', denying(zone, 0), 'bogus proof-missing');
    await expect(world, apex, 'DS', denying(zone, 0), 'bogus signature-missing');
  });

  test(`${kind}: the SOA may be absent, but sets the TTL and must be genuine`, async () => {
    const name = `plain.${apex}`;
    const withSoa = (soa, overrides) => () => ({
      authority: [...(soa ? zone.sign([soa], overrides) : []), ...zone.proofFor(name)],
    });
    const ttl = async (edit) => (await expect(world, name, 'TXT', edit, 'secure nodata')).ttl;
    assert.is(await ttl(withSoa()), 600);
    assert.is(await ttl(withSoa(rr(apex, 'SOA', 'a. b. 1 1 1 1 20'))), 20);
    assert.is(await ttl(withSoa(rr(apex, 'SOA', 'a. b. 1 1 1 1 900'), { expiration: NOW + 9 })), 9);
    await expect(world, name, 'TXT', spoil('SOA'), 'bogus signature-invalid');
    await expect(
      world,
      name,
      'TXT',
      () => ({ authority: [...zone.set(apex, Type.SOA), ...zone.proofFor(name)] }),
      'bogus signature-missing',
    );
    assert.is((await expect(world, `x.pool.${apex}`, 'TXT', null, 'secure answer')).ttl, 600);
  });
}

const com = world.zone('example.com.');
const org = world.zone('example.org.');
const nsec = (owner, data) => com.sign([rr(owner, 'NSEC', data)]);
const nsec3 = (data, owner = nsec3Hash('x.example.org.')) =>
  org.sign([rr(`${owner}.example.org.`, 'NSEC3', data)]);
const LAST = 'v'.repeat(32);

test('NXDOMAIN over a proof of NODATA is NODATA with NSEC, and Bogus with NSEC3', async () => {
  await expect(world, 'deep.example.com.', 'A', denying(com, NXDOMAIN), 'secure nodata');
  await expect(world, 'deep.example.org.', 'A', denying(org, NXDOMAIN), 'bogus proof-missing');
});

test('a wildcard that is an empty non-terminal gives NODATA', async () => {
  await expect(world, 'y.hollow.example.com.', 'A', null, 'secure nodata');
  await expect(world, 'y.hollow.example.com.', 'A', denying(com, NXDOMAIN), 'secure nodata');
  await expect(world, 'y.any.example.com.', 'A', denying(com, 0), 'bogus proof-missing');
});

test('compact denial says NXDOMAIN under either RCODE', async () => {
  for (const rcode of [0, NXDOMAIN]) {
    await expect(
      world,
      'x.example.com.',
      'A',
      denying(com, rcode, nsec('x.example.com.', '\\000.x.example.com. RRSIG NSEC NXNAME')),
      'secure nxdomain',
    );
    await expect(
      world,
      'x.example.org.',
      'A',
      denying(org, rcode, nsec3(`1 0 0 - ${LAST} NXNAME`)),
      'secure nxdomain',
    );
  }
});

test("a wildcard's NSEC speaks for the wildcard, under whatever name it is sent", async () => {
  const under = (name) =>
    com.proofFor('*.pool.example.com.').map((record) => ({ ...record, name }));
  await expect(
    world,
    'fixed.pool.example.com.',
    'A',
    denying(com, 0, under('fixed.pool.example.com.')),
    'bogus proof-missing',
  );
  await expect(
    world,
    'a.pool.example.com.',
    'A',
    denying(com, 0, under('a.pool.example.com.')),
    'secure nodata',
  );
  // A worthless first signature must not hide that the valid one is the wildcard's.
  const [record, signature] = under('fixed.pool.example.com.');
  const decoy = { ...signature, rdata: Buffer.from(signature.rdata).fill(4, 3, 4) };
  await expect(
    world,
    'fixed.pool.example.com.',
    'A',
    denying(com, 0, [record, decoy, signature]),
    'bogus signature-invalid',
  );
});

test('an NSEC must lie in its zone, and only the last one wraps', async () => {
  const apexProof = com.proofFor('example.com.');
  for (const records of [
    nsec('www.example.com.', 'zzz.com. A'),
    nsec('www.example.com.', 'plain.example.com. A'),
    com.sign([
      rr(
        'www.example.com.',
        'NSEC',
        Buffer.from([1, 0x7a, 7, ...Buffer.from('example\x03com\0'), 0, 0]),
      ),
    ]),
  ]) {
    await expect(
      world,
      'x.example.com.',
      'A',
      denying(com, NXDOMAIN, [...apexProof, ...records]),
      'bogus proof-missing',
    );
  }
  await expect(
    world,
    'x.example.com.',
    'A',
    denying(com, NXDOMAIN, nsec('a.a.com.', 'z.example.com. A')),
    'bogus proof-missing',
  );
});

test("the parent's and the child's NSEC at a cut may share a message", async () => {
  const both = [
    ...com.proofFor('sub.example.com.'),
    ...world.zone('sub.example.com.').proofFor('sub.example.com.'),
  ];
  await expect(world, 'sub.example.com.', 'TXT', () => ({ authority: both }), 'secure nodata');
  await expect(
    world,
    'subz.example.com.',
    'A',
    denying(com, NXDOMAIN, [...both, ...com.proofFor('example.com.')]),
    'secure nxdomain',
  );
});

test('an NSEC with the SOA bit denies DS only at the root', async () => {
  await expect(
    world,
    'guest.example.com.',
    'DS',
    denying(com, 0, nsec('guest.example.com.', 'z.example.com. NS SOA')),
    'bogus proof-missing',
  );
  await expect(world, '.', 'DS', null, 'secure nodata');
});

test('NSEC3 records with an unknown hash, flag or shape are ignored', async () => {
  await expect(
    world,
    'x.example.org.',
    'A',
    denying(org, 0, nsec3(`1 0 0 - ${LAST}`)),
    'secure nodata',
  );
  const hash = nsec3Hash('x.example.org.');
  for (const records of [
    nsec3(`2 0 0 - ${LAST}`),
    nsec3(`1 2 0 - ${LAST}`),
    nsec3('1 0 0 - vvvvvvvv'),
    nsec3(`1 0 0 - ${LAST}`, `${hash}.deeper`),
    nsec3(Buffer.from([1])),
    nsec3(Buffer.from([1, 0, 0, 0, 0, 20, ...Buffer.alloc(20), 0, 0])),
  ]) {
    await expect(world, 'x.example.org.', 'A', denying(org, 0, records), 'bogus proof-missing');
  }
  // The apex's record covers next to nothing, and a short owner must not cover the rest.
  const apex = nsec3Hash('example.org.');
  const apexProof = nsec3(`1 0 0 - ${apex.slice(0, -2)}vv NS SOA`, apex);
  await expect(
    world,
    'x.example.org.',
    'A',
    denying(org, NXDOMAIN, [...apexProof, ...nsec3(`1 0 0 - ${LAST}`, '00')]),
    'bogus proof-missing',
  );
});

test('what rests on an opt-out span is Insecure, and what matches is not', async () => {
  for (const [name, type, expected] of [
    ['nope', 'A', 'insecure nxdomain opt-out'],
    ['x.pool', 'TXT', 'insecure answer opt-out'],
    ['x.pool', 'A', 'insecure nodata opt-out'],
    ['guest', 'DS', 'insecure nodata opt-out'],
    ['www.guest', 'TXT', 'insecure answer opt-out'],
    ['plain', 'TXT', 'secure nodata'],
    ['www.sub', 'TXT', 'secure answer'],
  ]) {
    await expect(world, `${name}.example.net.`, type, null, expected);
  }
  const net = world.zone('example.net.');
  for (const name of ['www.example.net.', 'www.sub.example.net.'])
    await expect(world, name, 'TXT', denying(net, NXDOMAIN), 'bogus proof-missing');
});

test('an opt-out span denies DS even where its record is that of a wildcard alias', async () => {
  const children = Array.from({ length: 12 }, (_, i) => ({ name: `c${i}.z.`, signed: false }));
  const tree = createWorld([
    { name: '.' },
    { name: 'z.', denial: 'optout', records: ['* CNAME z.'] },
    ...children,
  ]);
  for (const { name } of children) await expect(tree, name, 'SOA', null, 'insecure answer opt-out');
});

test('an NSEC cannot deny itself', async () => {
  await expect(
    world,
    'x.example.com.',
    'NSEC',
    denying(com, 0, nsec('x.example.com.', 'z.example.com. A')),
    'bogus proof-missing',
  );
  await expect(world, 'deep.example.com.', 'NSEC', null, 'secure nodata');
});

test("the parent's NSEC3 at an unsigned delegation makes what is below Insecure, and never Secure", async () => {
  await expect(
    world,
    'guest.example.org.',
    'A',
    denying(org, 0),
    'insecure nodata unsigned-delegation',
  );
  await expect(
    world,
    'www.guest.example.org.',
    'TXT',
    denying(org, NXDOMAIN),
    'insecure nxdomain unsigned-delegation',
  );
  await expect(
    world,
    'www.guest.example.org.',
    'TXT',
    denying(org, 0),
    'insecure nodata unsigned-delegation',
  );
  await expect(
    world,
    'www.guest.example.com.',
    'TXT',
    denying(com, NXDOMAIN),
    'bogus proof-missing',
  );
});

test('an NSEC3 makes a delegation unsigned only if its signature verifies', async () => {
  const cut = 'sub.example.org.';
  const claim = denying(org, 0, nsec3(`1 0 0 - ${LAST} NS`, nsec3Hash(cut)));
  const forged = () => spoil('NSEC3')({ answer: [], ...claim() });
  const name = `www.${cut}`;
  for (const asked of [cut, name]) {
    await expect(world, asked, 'A', claim, 'insecure nodata unsigned-delegation');
    await expect(world, asked, 'A', forged, 'bogus signature-invalid');
  }
  const result = await world
    .resolver({
      [`${name} A`]: () => ({ answer: [rr(name, 'A', '192.0.2.66')] }),
      [`${name} DS`]: forged,
    })
    .resolve(name, 'A');
  assert.equal([verdict(result), result.records], ['bogus signature-invalid', []]);
});

test('a genuine opt-out span does not reach into a signed child by a forged encloser', async () => {
  const net = world.zone('example.net.');
  const name = 'x.www.sub.example.net.';
  const owner = `${nsec3Hash('www.sub.example.net.')}.example.net.`;
  const [encloser, signature] = net.sign([rr(owner, 'NSEC3', `1 0 0 - ${LAST} A`)]);
  const records = [...net.proofFor(name), encloser, damaged(signature)];
  await expect(world, name, 'A', denying(net, 0, records), 'bogus signature-invalid');
});

test('NSEC3 above the iteration limit is Insecure, once its signature has verified', async () => {
  const tree = (iterations) =>
    createWorld([
      { name: '.' },
      {
        name: 'z.',
        denial: 'nsec3',
        iterations,
        salt: 'ab',
        records: ['h A 192.0.2.1', '*.w A 192.0.2.2'],
      },
    ]);
  await expect(tree(50), 'x.z.', 'A', null, 'secure nxdomain');
  const costly = tree(51);
  assert.is(
    (await expect(costly, 'x.z.', 'A', null, 'insecure nxdomain nsec3-iterations')).reason.ede,
    27,
  );
  await expect(costly, 'h.z.', 'TXT', null, 'insecure nodata nsec3-iterations');
  await expect(costly, 'x.w.z.', 'A', null, 'insecure answer nsec3-iterations');
  await expect(costly, 'h.z.', 'A', null, 'secure answer');
  await expect(costly, 'x.z.', 'A', spoil('NSEC3'), 'bogus signature-invalid');
  await expect(costly, 'x.z.', 'A', null, 'secure nxdomain', { maxNsec3Iterations: 51 });
});

test('NSEC3 records are each hashed with their own salt', async () => {
  const otherChain = nsec3(
    `1 0 0 ab ${nsec3Hash('www.example.org.', { salt: 'ab' })}`,
    nsec3Hash('www.example.org.'),
  );
  await expect(
    world,
    'www.example.org.',
    'TXT',
    denying(org, 0, [...org.proofFor('example.org.'), ...otherChain]),
    'bogus proof-missing',
  );
});

test('only an NSEC is read as one, and only if its own zone signed it', async () => {
  const lookalike = com.sign([
    { ...rr('www.example.com.', 'NSEC', 'z.example.com. A'), type: 65_280 },
  ]);
  await expect(world, 'www.example.com.', 'TXT', denying(com, 0, lookalike), 'bogus proof-missing');
  const foreign = world
    .zone('example.org.')
    .sign([rr('m.example.com.', 'NSEC', 'p.example.com. A')]);
  await expect(
    world,
    'nope.example.com.',
    'A',
    denying(com, NXDOMAIN, [...foreign, ...wholeChain(com)]),
    'secure nxdomain',
  );
});

test("the parent's NSEC is picked at a cut, though the child's sorts first", async () => {
  const own = [rr('guest.example.com.', 'NSEC', 'a.guest.example.com. NS SOA')];
  const both = [
    ...own,
    rrsig(own, com.ksk, 'guest.example.com.'),
    ...com.proofFor('guest.example.com.'),
  ];
  await expect(world, 'guest.example.com.', 'DS', () => ({ authority: both }), 'secure nodata');
});

test('every record of a proof caps the ttl', async () => {
  for (const [name, type] of [
    ['nope.example.com.', 'A'],
    ['x.pool.example.com.', 'TXT'],
  ]) {
    const { answer, authority, rcode } = world.respond(name, type);
    for (const brief of [...answer, ...authority]) {
      const shorten = (records) =>
        records.map((record) => (record === brief ? { ...record, ttl: 9 } : record));
      const edit = () => ({
        rcode,
        answer: shorten(answer),
        authority: [...soaOf(org), ...shorten(authority)],
      });
      assert.is(
        (await expect(world, name, type, edit, rcode ? 'secure nxdomain' : 'secure answer')).ttl,
        9,
      );
    }
  }
});

test('NODATA with no matching NSEC3 needs opt-out, and no wildcard that has the type', async () => {
  await expect(world, 'nope.example.org.', 'DS', denying(org, 0), 'secure nxdomain');
  await expect(world, 'x.pool.example.org.', 'TXT', denying(org, 0), 'bogus proof-missing');
  const net = world.zone('example.net.');
  await expect(world, 'x.pool.example.net.', 'TXT', denying(net, 0), 'bogus proof-missing');
  await expect(world, 'nope.example.net.', 'A', denying(net, 0), 'insecure nodata opt-out');
});

test('a bad signature on an opt-out span stays Bogus', async () => {
  const net = world.zone('example.net.');
  await expect(
    world,
    'nope.example.net.',
    'A',
    () => spoil('NSEC3')({ rcode: NXDOMAIN, answer: [], authority: wholeChain(net) }),
    'bogus signature-invalid',
  );
});

test('the denial of a DS counts under either RCODE', async () => {
  const result = await world
    .resolver({ 'guest.example.org. DS': denying(org, NXDOMAIN) })
    .resolve('www.guest.example.org', 'TXT');
  assert.is(verdict(result), 'insecure answer unsigned-delegation');
});

test('a wildcard alias may bring both NSEC records of a cut, whichever zone it leads into', async () => {
  const tree = createWorld([
    { name: '.' },
    { name: 'z.', records: ['* CNAME c.z.'] },
    { name: 'c.z.', records: ['* CNAME d.c.z.'] },
    { name: 'd.c.z.', records: ['* CNAME d.c.z.'] },
  ]);
  for (const [name, type, result] of [
    ['www.z.', 'AAAA', 'nodata'],
    ['www.c.z.', 'AAAA', 'nodata'],
    ['www.d.c.z.', 'DS', 'answer'],
  ])
    await expect(tree, name, type, null, `secure ${result}`);
  await expect(tree, 'www.z.', 'AAAA', spoil('NSEC'), 'bogus signature-invalid');
});

test.run();
