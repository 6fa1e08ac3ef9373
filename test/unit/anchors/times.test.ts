// The times of a rollover: what counts as an older RRset, how long a key waits, and when to ask again.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { A, B, C, client, from, iso } from '../../support/anchor-client.js';
import { keyLine, keySet, revoked, timeOf } from '../../support/rollover.js';
import { DAY } from '../../support/signer.js';

/** One RRset, with a signature by A and one by B that are each made in their own way. */
function signedApart(keys, [dayOfA, ofA], [dayOfB, ofB]) {
  return [...keySet(dayOfA, keys, [A], ofA), keySet(dayOfB, keys, [B], ofB).at(-1)];
}
const lineOf = ({ state }, key) =>
  state.split('\n').find((line) => line.includes(`id = ${key.tag}}`));

test('an RRset is as new as its newest signature', async () => {
  const one = from(A, B);
  await one.receive(10, signedApart([A, B], [0], [9]));
  assert.is(await one.receive(11, keySet(5, [A, B, C], [A])), 'older-set');
});

test('the wait takes the longest original TTL', async () => {
  const one = from(A, B);
  await one.receive(0, signedApart([A, B, C], [0, { ttl: DAY }], [0, { ttl: 40 * DAY }]));
  assert.is(one.last.zones[0].keys.find(({ keyTag }) => keyTag === C.tag).waitsUntil, iso(40));
});

test('the next update is due halfway to the first expiry, if that is before half the TTL', async () => {
  const one = from(A, B);
  await one.receive(0, signedApart([A, B], [0, { days: 1 }], [0, { days: 21 }]));
  assert.is(one.last.nextUpdate, iso(0.5));
});

test('the clock has gone back if it is before the last update, and not if it stands at it', async () => {
  const one = from(A);
  const set = (...keys) => keySet(0, keys, [A], { days: 90 });
  for (const day of [0, 20]) await one.receive(day, set(A));
  assert.is(await one.receive(10, set(A, B)), 'clock-went-back');
  assert.is(await one.receive(20, set(A, B)), 'secure, B pending');
  assert.is(await one.receive(20, keySet(-1, [A, B], [A], { days: 90 })), 'older-set');
});

test('a key keeps the time of its last change, and a pending one counts its RRsets', async () => {
  const one = client();
  one.state = `${keyLine(A)}\n`;
  for (const day of [1, 2]) await one.see(day, [A, B], [A]);
  assert.match(lineOf(one, A), `lastchange=${timeOf(1)} `);
  assert.match(lineOf(one, B), 'count=2 ');
});

test('a wait with unknown validating keys goes on while no trusted key is removed', async () => {
  const one = from(A);
  await one.see(0, [A, B, C], [A]);
  one.state = one.state.replace(/;;vouchers=.*/g, '');
  assert.is(await one.see(10, [A, B, revoked(C)], [A, revoked(C)]), 'secure, C revoked');
  assert.is(await one.see(30, [A, B], [A]), 'secure, B trusted');
});

test.run();
