// Captures that span a change of keys, and captures of referrals.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeCapture } from '../../../src/index.js';
import { addSighting } from '../../../src/offline/in-force.js';
import { dsResponseInReferral } from '../../../src/resolver/referral-ds.js';
import { Flag } from '../../../src/wire/message.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { CHAIN, asLines, asPcap, responseTo } from '../../support/captures.js';
import {
  CONFLICT,
  DS,
  FORGED,
  INSECURE,
  KEYS,
  SECURE,
  WWW,
  ZONE,
  forged,
  lookup,
  newKeys,
  newZsk,
  on,
  replaying,
  signed,
  signedOn,
  undated,
  unsignedZone,
  verdicts,
  verify,
  withConflict,
  worldWith,
} from '../../support/key-changes.js';
import { DAY, NOW, newKey, range, rr } from '../../support/signer.js';
import { encode, spoil, standardWorld, stripped, verdict } from '../../support/world.js';

test('every response of a capture that spans a roll is Secure, with times or without', async () => {
  const parentRolled = worldWith({ zsk: newKey() }, { ksk: newKey(15, 257), zsk: newKey() });
  for (const later of [newZsk, newKeys, parentRolled]) {
    const [before, after] = [signed, later].map((world) => lookup(world));
    for (const [files, options] of [
      [[on(0, before), on(9, after)]],
      [[on(9, after), on(0, before)], {}],
      [[on(0, before), on(0.001, after)]],
      [[undated(before), undated(after)], {}],
      [[on(0, before), undated(after)]],
    ])
      assert.equal((await verify(files, options)).map(verdict), Array(12).fill(SECURE));
    const keysOfBoth = undated([...lookup(signed, CHAIN), ...after]);
    assert.is(verdict(await (await replaying(keysOfBoth)).resolve('www.example.com')), SECURE);
  }
});

test('record lines that span a roll are Secure, and a key that was added to them is not', async () => {
  const both = asLines([...lookup(signed), ...lookup(newKeys, [`${ZONE} A`, ...CHAIN])]);
  assert.equal((await verify([both], {})).map(verdict), Array(9).fill(SECURE));
  const extra = asLines(lookup(newZsk, [KEYS])).replace(/.*RRSIG.*\n/, '');
  const signature = /.*RRSIG.*\n/.exec(asLines(lookup(signed, [KEYS])))[0];
  for (const added of [extra, extra + signature]) {
    const results = await verify(
      [asLines([...lookup(newZsk, [WWW]), ...lookup(signed, CHAIN)]) + added],
      {},
    );
    assert.is(results[0].status, 'bogus');
    assert.ok(results.some(({ type, status }) => type === 'DNSKEY' && status === 'bogus'));
  }
});

test('a key that was not in force at the time of a response does not prove it', async () => {
  for (const later of [newZsk, newKeys]) {
    const files = [
      on(0, lookup(signed)),
      on(9, lookup(later)),
      on(9, lookup(signed, [WWW])),
      on(0, lookup(later, [WWW])),
    ];
    for (const options of [undefined, {}])
      assert.equal(await verdicts(files, options), [
        SECURE,
        SECURE,
        'bogus key-missing',
        'bogus key-missing',
      ]);
  }
});

test('between two sightings either key will do, and a cached one holds for its TTL', async () => {
  const keys = [on(0, lookup(signed, CHAIN)), on(9, lookup(newZsk, CHAIN))];
  const both = (day) =>
    verdicts([...keys, on(day, lookup(signed, [WWW])), on(day, lookup(newZsk, [WWW]))]);
  assert.equal(await both(4), [SECURE, SECURE]);
  assert.equal(await both(0.01), [SECURE, 'bogus key-missing']);
  assert.equal(await both(8.999), ['bogus key-missing', SECURE]);
  assert.equal(await both(12), ['bogus key-missing', SECURE]);
});

test('a DNSKEY RRset that no DS proves never lends its keys', async () => {
  const files = [undated(lookup(signed)), undated(lookup(newKeys, [WWW, KEYS]))];
  assert.equal(await verdicts(files, {}), [SECURE, 'bogus key-missing']);
});

test('an outage is seen at its own time only', async () => {
  const stale = [...lookup(newKeys, [WWW, KEYS]), ...lookup(signed, CHAIN.slice(1))];
  const results = await verify([on(0, lookup(signed)), on(1, stale), on(2, lookup(newKeys))]);
  assert.equal(
    results
      .filter(({ type }) => type === 'A')
      .map(({ status, reason }) => reason?.dsFault ?? status),
    ['secure', 'key-gone', 'secure'],
  );
});

test('a zone is Insecure once its DS is removed, and until it has one', async () => {
  const [withDs, without] = [lookup(signed), lookup(unsignedZone)];
  assert.equal(await verdicts([on(0, withDs), on(9, without), on(0, [forged])]), [
    SECURE,
    INSECURE,
    FORGED,
  ]);
  assert.equal(await verdicts([on(0, without), on(9, withDs), on(9, [forged])]), [
    INSECURE,
    SECURE,
    FORGED,
  ]);
  const removedLater = lookup(worldWith({ signed: false }, signedOn(8)));
  assert.equal(await verdicts([on(0, withDs), on(9, removedLater)]), [SECURE, INSECURE]);
});

test('a replayed denial of DS does not hide a forgery', async () => {
  const attack = [forged, ...lookup(unsignedZone, [DS])];
  assert.equal(await verdicts([on(0, lookup(signed)), on(0.01, attack)]), [SECURE, CONFLICT]);
  assert.equal(await verdicts([undated(lookup(signed)), undated(attack)], {}), [SECURE, CONFLICT]);
  const below = [responseTo(signed, WWW, stripped), attack[1]];
  assert.equal(await verdicts([on(0, lookup(signed)), on(0.01, below)]), [
    SECURE,
    `indeterminate capture-incomplete conflict at ${ZONE}`,
  ]);
  // The same denial was seen before the DS.
  assert.equal(
    await verdicts([on(0, lookup(unsignedZone)), on(4, lookup(signed)), on(9, attack)]),
    [INSECURE, SECURE, CONFLICT],
  );

  // The denial was signed before the DS was, however fresh the records beside it are.
  for (const denial of ['nsec', 'nsec3', 'optout']) {
    const now = worldWith({}, { denial, records: ['a A 192.0.2.9'], ...signedOn(-1) });
    const old = worldWith({ signed: false }, { denial, records: ['a A 192.0.2.9'] });
    const fresh = now.zone('com.').lookUp('a.com.', 16).authority.slice(0, 2);
    const replayed = responseTo(old, DS, ({ authority }) => ({
      authority: [...fresh, ...authority.slice(2)],
    }));
    assert.equal(
      await verdicts([on(0, lookup(now)), on(9, [forged, replayed])]),
      [SECURE, CONFLICT],
      denial,
    );
  }
});

test('a lookup in a capture reports the conflict, and saves both sides of it', async () => {
  let content = undated([forged, ...lookup(unsignedZone, [DS]), ...lookup(signed, CHAIN)]);
  for (const round of ['first', 'saved']) {
    const used = [];
    const result = await (
      await replaying(content)
    ).resolve(ZONE, 'A', { onResponse: (bytes) => used.push(bytes) });
    assert.is(withConflict(result), CONFLICT, round);
    assert.match(result.reason.message, 'the evidence conflicts');
    content = writeCapture(used);
  }
});

test('a forged DS makes no conflict, and a flood of denials does not crowd out a real one', async () => {
  const badDs = responseTo(signed, DS, spoil('DS'));
  assert.equal(await verdicts([undated([badDs]), undated(lookup(unsignedZone))], {}), [INSECURE]);
  const denial = unsignedZone.respond(ZONE, 'DS');
  const flood = range(600).map((i) =>
    Buffer.from(
      encode(ZONE, 'DS', { authority: [...denial.authority, rr('x.', 'TXT', `"${i}"`)] }),
    ),
  );
  const all = [...flood.slice(0, 300), ...lookup(signed, CHAIN), ...flood.slice(300), forged];
  assert.is(withConflict(await (await replaying(undated(all))).resolve(ZONE)), CONFLICT);
});

test('a key that expires is forgotten, even beside one that lasts', async () => {
  const brief = worldWith({ zsk: newKey(), period: { expiration: NOW + 60 } });
  const answer = (name) =>
    Buffer.from(
      encode(name, 'A', {
        answer: brief.zone(ZONE).sign([rr(name, 'A', '192.0.2.1')], { expiration: NOW + DAY }),
      }),
    );
  let now = NOW;
  const content = undated([
    ...lookup(signed, CHAIN),
    ...lookup(brief, [KEYS]),
    answer(`a.${ZONE}`),
    answer(`b.${ZONE}`),
  ]);
  const resolver = await replaying(content, { now: () => now * 1000 });
  assert.is(verdict(await resolver.resolve(`a.${ZONE}`)), SECURE);
  now += 120;
  assert.is(verdict(await resolver.resolve(`b.${ZONE}`)), 'bogus key-missing');
});

test('a long capture keeps the keys of its middle, and a bounded list of times', async () => {
  const days = range(25).map((day) => on(day, lookup(worldWith({ zsk: newKey() }))));
  assert.equal(await verdicts(days), Array(25).fill(SECURE));
  const seen = { sightings: [], isUndated: false, ttl: 60, hasAnswer: true, data: '' };
  for (const i of range(1000)) addSighting(seen, ((i * 7) % 1000) * 3600, undefined);
  assert.equal(
    [seen.sightings.length, seen.sightings[0].first, seen.sightings.at(-1).last],
    [32, 0, 999 * 3600],
  );
});

test('at a later time, keys that were signed again still prove an old response', async () => {
  const brief = worldWith({ period: { expiration: NOW + DAY } });
  const files = [
    on(0, [...lookup(signed, [WWW]), ...lookup(brief, CHAIN)]),
    on(9, lookup(signed, CHAIN)),
  ];
  assert.equal(await verdicts(files, { now: () => (NOW + 9 * DAY) * 1000 }), [SECURE]);
});

const tree = standardWorld();
/** What the parent of `child` sends for a question below it. */
function referral(child, question, edit = (response) => response) {
  const { answer, authority } = edit(tree.respond(child, 'DS'));
  const proof = answer.length > 0 ? answer : authority.slice(2);
  const [name, type] = question.split(' ');
  return Buffer.from(
    encode(name, type, { flags: Flag.QR, authority: [rr(child, 'NS', 'ns.invalid.'), ...proof] }),
  );
}
const iterated = (tld, child, question, edit?) => [
  ...[`${tld}.`, `example.${tld}.`].map((cut) => referral(cut, question)),
  referral(`${child}.example.${tld}.`, question, edit),
  ...lookup(tree, [
    '. DNSKEY',
    `${tld}. DNSKEY`,
    `example.${tld}. DNSKEY`,
    ...(child === 'sub' ? [`sub.example.${tld}. DNSKEY`] : []),
    question,
  ]),
];

test('the DS, NSEC and NSEC3 records of referrals prove the cuts', async () => {
  for (const tld of ['com', 'org', 'net'])
    for (const [child, expected] of [
      ['sub', SECURE],
      ['guest', tld === 'net' ? 'insecure answer opt-out' : INSECURE],
    ]) {
      const name = `www.${child}.example.${tld}.`;
      const content = asPcap(iterated(tld, child, `${name} TXT`));
      const results = await verify([content], tree.base);
      assert.is(verdict(results.at(-1)), expected);
      assert.equal(
        results.slice(0, 3).map((result) => [result.name, result.type, result.referral]),
        [`${tld}.`, `example.${tld}.`, `${child}.example.${tld}.`].map((cut) => [cut, 'DS', true]),
      );
      assert.not(results.some(({ status }) => status === 'bogus' || status === 'indeterminate'));
      assert.is(
        verdict(await (await replaying(content, tree.base)).resolve(name, 'TXT')),
        expected,
      );
    }
});

test('a referral proves nothing unless its records validate, and is no answer to its own question', async () => {
  const question = 'www.sub.example.com. TXT';
  const last = async (responses) => verdict((await verify([asPcap(responses)], tree.base)).at(-1));
  assert.is(await last(iterated('com', 'sub', question, spoil('DS'))), 'bogus signature-invalid');
  assert.is(
    await last(iterated('com', 'sub', question, stripped)),
    'indeterminate capture-incomplete',
  );
  const onlyReferrals = await replaying(
    asPcap(iterated('com', 'sub', question).slice(0, -1)),
    tree.base,
  );
  assert.is(
    verdict(await onlyReferrals.resolve('www.sub.example.com', 'TXT')),
    'indeterminate capture-incomplete',
  );
  // A DS question is referred on like any other, and that is no denial.
  const referred = await replaying(
    asPcap([referral('com.', DS), ...lookup(tree, [WWW, KEYS, 'com. DNSKEY', '. DNSKEY'])]),
    tree.base,
  );
  assert.is(verdict(await referred.resolve('www.example.com')), 'indeterminate capture-incomplete');
});

test('only a referral towards the name gives a DS response', () => {
  const dsIn = (bytes) => dsResponseInReferral(readMessage(bytes));
  const found = dsIn(referral(ZONE, WWW));
  assert.equal(readMessage(found.bytes).answer, found.answer);
  assert.is(dsIn(referral('org.', WWW)), undefined);
  const withNs = (response) => ({
    ...response,
    authority: [rr('example.org.', 'NS', 'ns.invalid.'), ...response.authority.slice(2)],
  });
  for (const question of ['www.example.org. MX', 'www.example.org. A', 'absent.example.org. A'])
    assert.is(dsIn(responseTo(tree, question, withNs)), undefined);
});

test.run();
