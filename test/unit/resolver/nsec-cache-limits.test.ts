// What the aggressive NSEC cache must leave to a server.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { DAY, NOW } from '../../support/signer.js';
import { createWorld, verdict } from '../../support/world.js';

test('a range is used for three hours at most, even while its chain gets newer ones', async () => {
  let now = NOW;
  const records = [`*.w ${DAY} TXT "x"`, 'm.w A 192.0.2.1'];
  const world = createWorld([{ name: '.', records, nsecTtl: DAY, keyTtl: DAY }]);
  const resolver = world.resolver({}, { now: () => now * 1000 });
  await resolver.resolve('a.w', 'TXT');
  now += 5000;
  await resolver.resolve('x.w', 'TXT');
  now = NOW + 10_800;
  resolver.asked.length = 0;
  for (const name of ['y.w', 'b.w']) await resolver.resolve(name, 'TXT');
  assert.equal(
    resolver.asked.filter((asked) => asked.endsWith('TXT')),
    ['b.w. TXT'],
  );
});

test('cached ranges give no NODATA, even where they prove it', async () => {
  // The wildcard is an empty non-terminal, so the range that covers it shows it to have no type.
  const resolver = createWorld([
    { name: '.', records: ['a.* A 192.0.2.1', 'm A 192.0.2.1'] },
  ]).resolver();
  for (const name of ['.', 'm']) await resolver.resolve(name, 'SRV');
  assert.is(verdict(await resolver.resolve('x', 'TXT')), 'secure nodata');
  assert.ok(resolver.asked.includes('x. TXT'));
});

test('a lookup that began a second earlier adds to the chain, and does not replace it', async () => {
  let now = NOW + 1;
  const world = createWorld([{ name: '.', records: ['m A 192.0.2.1'] }]);
  const resolver = world.resolver({}, { now: () => now * 1000 });
  await resolver.resolve('x');
  now = NOW;
  await resolver.resolve('a');
  now = NOW + 1;
  await resolver.resolve('y');
  assert.not(resolver.asked.includes('y. A'));
});

test.run();
