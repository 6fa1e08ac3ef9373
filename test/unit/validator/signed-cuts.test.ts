// No signer above a proven signed cut may speak for a name below it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { virtualResolver } from '../../support/resolvers.js';
import { NOW, range, rr } from '../../support/signer.js';
import { createWorld, servfail, stripped, verdict } from '../../support/world.js';
import { withKeys } from '../../support/zone.js';

const [root, com, zone] = [
  { name: '.' },
  { name: 'com.', denial: 'optout' },
  {
    name: 'example.com.',
    records: ['@ A 192.0.2.1', 'www A 192.0.2.1', 'alias CNAME www.example.com.'],
  },
].map(withKeys);
const today = createWorld([root, com, zone]);
/** What com said before example.com was delegated with a DS. Its signatures still hold. */
const past = (changes = {}) => createWorld([root, { ...com, ...changes }]);
const replayed = (world) => (_response, name, type) => world.respond(name, type);
const FORGERY = { 'www.example.com. A': stripped, 'www.example.com. DS': replayed(past()) };
const FORGED = 'bogus signature-missing';

async function warmed(edits, options?) {
  const resolver = today.resolver(edits, options);
  assert.is(verdict(await resolver.resolve('example.com')), 'secure answer');
  return resolver;
}

test("a parent's old opt-out proof does not make a name in a signed zone Insecure", async () => {
  for (const prefetch of [true, false])
    for (const resolver of [
      today.resolver(FORGERY, { prefetch }),
      await warmed(FORGERY, { prefetch }),
    ]) {
      const result = await resolver.resolve('www.example.com');
      assert.is(verdict(result), FORGED);
      assert.match(result.reason.message, 'com. cannot sign for it');
    }
});

test('a DS RRset that the caller has looked up guards its zone too', async () => {
  const edits = {};
  const resolver = today.resolver(edits);
  assert.is(verdict(await resolver.resolve('example.com', 'DS')), 'secure answer');
  Object.assign(edits, FORGERY, { 'example.com. DS': replayed(past()) });
  assert.is(verdict(await resolver.resolve('www.example.com')), FORGED);
});

test('the proof does not count either if the forgery names a signer of its own', async () => {
  const withSigner = ({ answer: [address] }) => ({
    answer: createWorld([root, { name: 'www.example.com.' }])
      .zone('www.example.com.')
      .sign([address]),
  });
  const resolver = today.resolver({ ...FORGERY, 'www.example.com. A': withSigner });
  assert.is(verdict(await resolver.resolve('www.example.com')), FORGED);
});

test("a parent's old denial, answer, wildcard or DNAME is Bogus, and so is the saved lookup", async () => {
  for (const changes of [
    {},
    { denial: 'nsec' },
    { records: ['www.example A 192.0.2.66'] },
    { denial: 'nsec', records: ['* A 192.0.2.66'] },
    { records: ['@ DNAME invalid.'] },
  ]) {
    const resolver = await warmed({ 'www.example.com. A': replayed(past(changes)) });
    const saved = [];
    const live = await resolver.resolve('www.example.com', 'A', {
      onResponse: (bytes) => saved.push(bytes),
    });
    assert.is(verdict(live), FORGED, JSON.stringify(changes));
    const transport = replay(await readCapture(writeCapture(saved)));
    const again = await virtualResolver({ ...today.base, transport }).resolve('www.example.com');
    assert.is(verdict(again), FORGED, JSON.stringify(changes));
  }
});

test('a cut that the first link of a CNAME chain proves holds for the next', async () => {
  const resolver = today.resolver({
    'alias.example.com. A': ({ answer }) => ({
      ...past().respond('www.example.com.', 'A'),
      answer: answer.slice(0, 2),
    }),
  });
  assert.is(verdict(await resolver.resolve('alias.example.com')), FORGED);
});

test('an opt-out proof that was cached stops counting once the DS above it is proven', async () => {
  const edits = { ...FORGERY, 'www.example.com. MX': stripped, 'example.com. DS': servfail };
  const resolver = today.resolver(edits);
  assert.is(verdict(await resolver.resolve('www.example.com')), 'insecure answer opt-out');
  delete edits['example.com. DS'];
  assert.is(verdict(await resolver.resolve('example.com')), 'secure answer');
  assert.is(verdict(await resolver.resolve('www.example.com', 'MX')), FORGED);
});

test('a flood of unsigned delegations does not push a signed cut out of the cache', async () => {
  const unsignedAnswer = (_response, name) => ({ answer: [rr(name, 'A', '192.0.2.9')] });
  const others = range(200).map((i) => `d${i}.com.`);
  const resolver = await warmed(
    {
      ...Object.fromEntries(others.map((name) => [`${name} A`, unsignedAnswer])),
      'www.example.com. A': replayed(past()),
    },
    { cacheBytes: 1 << 20 },
  );
  for (const name of others) assert.is((await resolver.resolve(name)).status, 'insecure');
  assert.is(verdict(await resolver.resolve('www.example.com')), FORGED);
});

test('an unsigned DNAME above a signed cut is Bogus, when the cut between has left the cache', async () => {
  const child = { name: 'sub.example.com.', records: ['* A 192.0.2.1'] };
  const others = range(40).map((i) => ({ name: `d${i}.com.` }));
  const edits = {};
  const resolver = createWorld([root, com, zone, child, ...others]).resolver(edits, {
    cacheBytes: 1 << 20,
    aggressiveNsec: false,
  });
  for (const [i, { name }] of others.entries())
    for (const asked of [`h${i}.sub.example.com`, name])
      assert.is((await resolver.resolve(asked)).status, 'secure');
  edits['example.com. DS'] = replayed(past());
  edits['www.sub.example.com. A'] = () => ({ answer: [rr('example.com.', 'DNAME', 'd0.com.')] });
  assert.is(verdict(await resolver.resolve('www.sub.example.com')), FORGED);
});

test("the parent speaks again once the DS RRset's TTL has passed", async () => {
  let now = NOW;
  const edits = {};
  const resolver = await warmed(edits, { now: () => now * 1000 });
  edits['*'] = replayed(past({ denial: 'nsec' }));
  now += 3601;
  assert.is(verdict(await resolver.resolve('www.example.com')), 'secure nxdomain');
});

test('the parent still signs its own NSEC record at the cut', async () => {
  const world = createWorld([root, { ...com, denial: 'nsec' }, zone]);
  const answer = world.zone('com.').proofFor('example.com.');
  const resolver = world.resolver({ 'example.com. NSEC': () => ({ answer }) });
  assert.is(verdict(await resolver.resolve('example.com')), 'secure answer');
  assert.is(verdict(await resolver.resolve('example.com', 'NSEC')), 'secure answer');
});

test.run();
