// How the records of a reply are read: as RRsets, as an answer, and as loose records.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver, readCapture, replay, writeCapture } from '../../../src/index.js';
import { LOOSE_OPTION } from '../../../src/wire/loose-mark.js';
import { saneTtl } from '../../../src/validator/rrset.js';
import { DNSSEC_EDNS } from '../../../src/wire/write-message.js';
import { responseTo } from '../../support/captures.js';
import { newKey, nsec3Hash, rr, rrsig } from '../../support/signer.js';
import { createWorld, spoil, standardWorld, stripped, verdict } from '../../support/world.js';

const world = standardWorld();
const [com, org, net] = ['com', 'org', 'net'].map((tld) => world.zone(`example.${tld}.`));
const WWW = 'www.example.com. A';
const NXDOMAIN = 3;
const lookUp = (question, edit, tree = world) =>
  tree.resolver({ [question]: edit }).resolve(...question.split(' '));
const judge = async (...args) => verdict(await lookUp(...args));

test('the highest TTL is 2^31 - 1', () => {
  assert.equal([2 ** 31 - 1, 2 ** 31].map(saneTtl), [2 ** 31 - 1, 0]);
});

test('of two DNAMEs above a name the higher counts, in either order', async () => {
  const honest = world.respond('www.deep.moved.example.com.', 'A');
  const occluded = com.sign([rr('deep.moved.example.com.', 'DNAME', 'example.com.')]);
  for (const answer of [
    [...occluded, ...honest.answer],
    [...honest.answer, ...occluded],
  ]) {
    const { cnameChain } = await lookUp('www.deep.moved.example.com. A', () => ({
      ...honest,
      answer,
    }));
    assert.is(cnameChain[0].target, 'www.deep.example.org.');
  }
});

test("an RRset is split only if it is NSEC, and has both the parent's record and the child's", async () => {
  const nsecs = (...types) =>
    types.map((list) => rr('www.example.com.', 'NSEC', `z.example.com. ${list}`));
  const lookalikes = nsecs('A', 'SOA').map((record) => ({ ...record, type: 65_280 }));
  for (const [type, records] of [
    ['NSEC', nsecs('A', 'TXT')],
    ['TYPE65280', lookalikes],
  ]) {
    const result = await lookUp(`www.example.com. ${type}`, () => ({ answer: com.sign(records) }));
    assert.equal([result.status, result.records.length], ['secure', 2]);
  }
});

test("another zone's signature does not make an NSEC a wildcard's", async () => {
  const [record, signature] = com.proofFor('www.example.com.');
  const foreign = rrsig([record], newKey(), 'org.', { labels: 2 });
  assert.is(
    await judge('www.example.com. MX', () => ({ authority: [record, foreign, signature] })),
    'secure nodata',
  );
});

test('an NSEC3 whose owner is no hash is ignored', async () => {
  const tree = createWorld([{ name: '.', denial: 'nsec3' }]);
  const junk = ['.', 'z-z.'].flatMap((owner) =>
    tree.zone('.').sign([rr(owner, 'NSEC3', `1 0 0 - ${nsec3Hash('.')}`)]),
  );
  const padded = (response) => ({ ...response, authority: [...junk, ...response.authority] });
  assert.is(await judge('x. A', padded, tree), 'secure nxdomain');
});

test('an NSEC3 proof of NODATA does not do for NXDOMAIN, even where it is Insecure', async () => {
  const denying = (zone, rcode, records) => () => ({
    rcode,
    authority: [...zone.sign(zone.set(zone.name, 6)), ...records],
  });
  const nsec3 = (owner, data) =>
    net.sign([rr(`${owner}.example.net.`, 'NSEC3', `1 1 0 - ${data}`)]);
  const [apex, hash] = ['example.net.', 'x.example.net.'].map((name) => nsec3Hash(name));
  // Neither record covers the wildcard.
  const span = [
    ...nsec3(apex, `${apex.slice(0, -4)}vvvv NS SOA`),
    ...nsec3(`${hash.slice(0, -4)}0000`, `${hash.slice(0, -4)}vvvv`),
  ];
  for (const [question, zone, records, code] of [
    ['x.example.net. A', net, span, 'opt-out'],
    ['guest.example.org. A', org, org.proofFor('guest.example.org.'), 'unsigned-delegation'],
  ]) {
    assert.is(await judge(question, denying(zone, 0, records)), `insecure nodata ${code}`);
    assert.is(await judge(question, denying(zone, NXDOMAIN, records)), 'bogus proof-missing');
  }
});

/** Adds an EDNS option whose one byte is 1. In the mark of loose records, that says "may be unsigned". */
const withOption =
  (code, edit = (response) => response) =>
  (response) => ({
    ...edit(response),
    edns: { ...DNSSEC_EDNS, options: [{ code, data: Uint8Array.of(1) }] },
  });
const loose = (edit?) => withOption(LOOSE_OPTION, edit);

async function judgeCapture(question, edits) {
  const zones = ['com.', 'example.com.', 'www.example.com.', 'guest.example.com.'];
  const questions = new Set([
    question,
    '. DNSKEY',
    ...zones.flatMap((zone) => [`${zone} DS`, `${zone} DNSKEY`]),
  ]);
  const responses = [...questions].map((one) => responseTo(world, one, edits[one]));
  const transport = replay(await readCapture(writeCapture(responses)));
  return verdict(
    await createResolver({ ...world.base, transport }).resolve(...question.split(' ')),
  );
}

test('the mark of loose records counts in a capture alone, and no other option does', async () => {
  assert.is(
    await judgeCapture(WWW, { [WWW]: loose(stripped) }),
    'indeterminate capture-incomplete',
  );
  assert.is(
    await judgeCapture(WWW, { [WWW]: withOption(10, stripped) }),
    'bogus signature-missing',
  );
  assert.is(await judge(WWW, loose(stripped)), 'bogus signature-missing');
});

test('loose records that may be unsigned are Bogus if a signature fails, or a DS has none', async () => {
  assert.is(await judgeCapture(WWW, { [WWW]: loose(spoil('A')) }), 'bogus signature-invalid');
  assert.is(
    await judgeCapture(WWW, { [WWW]: loose(), 'example.com. DS': stripped }),
    'bogus signature-missing',
  );
});

test('loose records with no answer and no proof leave the verdict open', async () => {
  const MX = 'www.example.com. MX';
  const wrongRange = () => ({ authority: com.proofFor('plain.example.com.') });
  for (const question of [MX, 'example.com. DNSKEY'])
    assert.is(
      await judgeCapture(MX, { [question]: loose(wrongRange) }),
      'indeterminate capture-incomplete',
    );
  // The proof that the zone above is unsigned says nothing about a DS RRset within it.
  const DS = 'www.guest.example.com. DS';
  assert.is(
    await judgeCapture(DS, { [DS]: loose(() => ({})) }),
    'indeterminate capture-incomplete',
  );
});

test('loose records are Bogus if their signer is proven to be no zone', async () => {
  const question = 'www.example.com. DNSKEY';
  const [record] = com.proofFor('www.example.com.');
  const authority = [record, rrsig([record], newKey(), 'www.example.com.')];
  assert.is(
    await judgeCapture(question, { [question]: loose(() => ({ authority })) }),
    'bogus signer-not-zone',
  );
});

test.run();
