// Unsigned data, and aliases that lead to it. Which DS response fails decides between Insecure, Bogus
// and Indeterminate.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { questionToText } from '../../../src/wire/message.js';
import { Type } from '../../../src/wire/types.js';
import { dsOf, newKey, range, rr, rrsig } from '../../support/signer.js';
import { answersOf, validateWith } from '../../support/validator.js';
import {
  createWorld,
  servfail,
  spoil,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const world = standardWorld([
  '*.any CNAME void.guest.example.com.',
  '*.far CNAME www.example.org.',
  'first CNAME second.example.com.',
  'second CNAME www.example.org.',
]);
const com = world.zone('example.com.');
const HOST = { records: ['h A 192.0.2.1'] };
const lookUp = (tree, name, edits, options?) => tree.resolver(edits, options).resolve(name, 'A');
const judge = async (...args) => verdict(await lookUp(...args));
const forged = (name) => ({ [`${name} A`]: () => ({ answer: [rr(name, 'A', '192.0.2.66')] }) });

test("a wildcard alias's own proof does not spoil a denial with no SOA from an unsigned zone", async () => {
  const name = 'x.any.example.com.';
  const withoutSoa = (response) => ({
    ...response,
    authority: response.authority.filter(({ type }) => type !== Type.SOA),
  });
  assert.is(
    await judge(world, name, { [`${name} A`]: withoutSoa }),
    'insecure nxdomain unsigned-delegation',
  );
});

test('nor does it hide an outage there, whoever else has signed it', async () => {
  const name = 'x.any.example.com.';
  const alsoSigned = (response) => {
    const nsec = response.authority.filter(({ type }) => type === Type.NSEC);
    return { ...response, authority: [...response.authority, rrsig(nsec, newKey(), 'org.')] };
  };
  assert.is(
    await judge(world, name, { [`${name} A`]: alsoSigned, 'guest.example.com. DS': servfail }),
    'indeterminate server-failure',
  );
});

test('the target of a wildcard alias is asked for, if the reply has no proof about it', async () => {
  const name = 'x.far.example.com.';
  const halfway = { [`${name} A`]: () => com.lookUp(name, Type.A) };
  assert.is(await judge(world, name, halfway), 'secure answer');
  assert.is(
    await judge(world, name, { ...halfway, 'www.example.org. DS': servfail }),
    'secure answer',
  );
});

test('a chain that takes several replies lists each alias once', async () => {
  const oneStep = (response, name, type) =>
    type === 'A' ? world.zoneFor(name).lookUp(name, Type.A) : response;
  const { cnameChain } = await lookUp(world, 'first.example.com', { '*': oneStep });
  assert.equal(
    cnameChain.map(({ name }) => name),
    ['first.example.com.', 'second.example.com.'],
  );
  const failed = await lookUp(world, 'first.example.com', {
    '*': oneStep,
    'www.example.org. A': spoil('A'),
  });
  assert.equal([failed.status, failed.cnameChain], ['bogus', cnameChain]);
});

test('a Bogus DS response for a signer is not made up for by an unsigned delegation above it', async () => {
  const tree = createWorld([
    { name: '.' },
    { name: 'open.', signed: false },
    { name: 'isle.open.', ds: false, ...HOST },
  ]);
  const answer = tree.zone('.').sign([dsOf('isle.open.', newKey())]);
  const edits = { 'isle.open. DS': () => spoil('DS')({ answer, authority: [] }) };
  assert.is(await judge(tree, 'h.isle.open', edits), 'bogus signature-invalid');
});

test('a delegation may lie below a CNAME, so a DS query that fails there leaves the verdict open', async () => {
  const name = 'x.alias.example.com.';
  assert.is(
    await judge(world, name, { ...forged(name), [`${name} DS`]: servfail }),
    'indeterminate server-failure',
  );
});

test('so it may in a signed zone below a name that is denied', async () => {
  const tree = createWorld([{ name: '.' }, { name: 'signed.ent.', ...HOST }]);
  const authority = tree.zone('.').sign([rr('ent.', 'NSEC', '\\000.ent. RRSIG NSEC NXNAME')]);
  const edits = {
    ...forged('h.signed.ent.'),
    'ent. DS': () => ({ authority }),
    'h.signed.ent. DS': servfail,
  };
  assert.is(await judge(tree, 'h.signed.ent', edits), 'indeterminate server-failure');
  // The second run has all its evidence from the start, and so takes one pass.
  const unavailable = { code: 'timeout', detail: '' };
  const answer = (question) =>
    questionToText(question) === 'h.signed.ent. DS'
      ? { unavailable }
      : answersOf(tree, edits)(question);
  const received = new Map();
  for (const run of ['first', 'second']) {
    const { status } = await validateWith(tree.base, 'h.signed.ent', answer, { received });
    assert.is(status, 'indeterminate', run);
  }
});

test("with no reply for a zone's keys or for a DS below it, unsigned data is Indeterminate", async () => {
  const tree = createWorld([{ name: '.' }, { name: 'z.', ...HOST }]);
  const edits = { 'h.z. A': stripped, 'h.z. DS': servfail, 'z. DNSKEY': servfail };
  assert.is(await judge(tree, 'h.z', edits), 'indeterminate server-failure');
});

test('below a DS that names no key, the reason is the first signature that is missing or fails', async () => {
  const tree = createWorld([
    { name: '.' },
    { name: 'z.', ds: () => [dsOf('z.', newKey())], ...HOST },
  ]);
  const reasonWith = async (edits) =>
    (await lookUp(tree, 'h.z', { 'h.z. A': stripped, ...edits })).reason;
  assert.is((await reasonWith({})).code, 'key-missing');
  const { code, dsFault, unprovenDs } = await reasonWith({ 'h.z. DS': stripped });
  assert.equal([code, dsFault, unprovenDs.length], ['signature-missing', 'key-gone', 1]);
});

test('a DS that is shown to lead to no key makes unsigned data Bogus, whatever else fails', async () => {
  const other = () => dsOf('z.', newKey());
  const wrongDigests = (count) => (ksk) =>
    range(count).map((i) => rr('z.', 'DS', dsOf('z.', ksk).rdata.fill(i, 4)));
  const withoutDo = (response) => ({ ...response, edns: undefined });
  const soa = [rr('z.', 'SOA', 'a. b. 1 1 1 1 1')];
  const unpublished = newKey();
  const alsoSigned = ({ answer }) => ({
    answer: [...answer, rrsig(answer.slice(0, 2), unpublished, 'z.')],
  });
  for (const [i, [ds, keys, expected]] of [
    [() => [other()], withoutDo, 'bogus'],
    [true, () => withoutDo({ authority: soa }), 'bogus'],
    [true, () => ({}), 'bogus'],
    [wrongDigests(4), undefined, 'bogus'],
    // These show nothing: the keys may have been stripped, or the check would be too costly.
    [true, () => withoutDo({}), 'indeterminate'],
    [() => [other(), dsOf('z.', unpublished)], alsoSigned, 'indeterminate'],
    [wrongDigests(5), undefined, 'indeterminate'],
  ].entries()) {
    const tree = createWorld([{ name: '.' }, { name: 'z.', ds, ...HOST }]);
    const edits = { 'h.z. A': stripped, 'h.z. DS': servfail, 'z. DNSKEY': keys };
    assert.is((await lookUp(tree, 'h.z', edits)).status, expected, `case ${i}`);
  }
});

test('data below a name that is denied gets the hint for an internal zone', async () => {
  const hintsOn = async (name, edit) =>
    (await lookUp(world, name, { [`${name} A`]: edit })).reason.hints?.filter(
      ({ code }) => code === 'insecure-zone',
    ) ?? [];
  const address = (name) => [rr(name, 'A', '192.0.2.66')];
  const name = 'h.corp.example.com.';
  const hint = [{ code: 'insecure-zone', zone: 'corp.example.com.' }];
  assert.equal(await hintsOn(name, () => ({ answer: address(name) })), hint);
  const signedAs = (signer, owner) => () => ({
    answer: createWorld([{ name: '.' }, { name: signer }])
      .zone(signer)
      .sign(address(owner)),
  });
  assert.equal(await hintsOn(name, signedAs('corp.example.com.', name)), hint);
  assert.equal(
    await hintsOn('www.example.com.', signedAs('www.example.com.', 'www.example.com.')),
    [],
  );
});

test('a reason names the zone at fault, or the one that is unsigned', async () => {
  for (const [name, edits, zone] of [
    ['www.guest.example.com', {}, 'guest.example.com.'],
    ['nope.example.net', {}, 'example.net.'],
    ['www.example.com', { 'example.com. DNSKEY': servfail }, 'example.com.'],
    ['www.example.com', { 'www.example.com. A': servfail }, undefined],
    ['www.example.com', { 'example.com. DS': spoil('DS') }, 'com.'],
  ])
    assert.is((await lookUp(world, name, edits)).reason.zone, zone, name);
});

test('data in an insecure zone has its own TTL', async () => {
  assert.is(
    (await lookUp(world, 'www.example.com', {}, { insecureZones: ['example.com'] })).ttl,
    3600,
  );
});

test.run();
