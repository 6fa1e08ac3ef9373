// Which published key an entry of the state stands for, and which keys may validate an update.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../../src/index.js';
import { A, B, C, SHA1, ZSK, client, from, on } from '../../support/anchor-client.js';
import { keyLine, keySet, revoked } from '../../support/rollover.js';
import { newKey, range, restated } from '../../support/signer.js';
import { anchorLine, createWorld } from '../../support/world.js';

const statesIn = ({ last }) => last.zones[0].keys.map(({ state }) => state).sort();
const stateOf = ({ last }, key) =>
  last.zones[0].keys.find(({ keyTag }) => keyTag === key.tag)?.state;

test('a revocation ends one key, and no other of its algorithm or with its bytes', async () => {
  for (const other of [newKey(8, 257), restated({ ...A, algorithm: 10 }, {})]) {
    const one = from(A, B, other);
    await one.see(0, [A, B, other], [B]);
    await one.see(1, [revoked(A), B, other], [revoked(A), B]);
    assert.equal([stateOf(one, A), stateOf(one, other)], ['revoked', 'trusted']);
  }
});

test('a key revokes itself under any flags, and with no other signature', async () => {
  const one = client([keyLine(A), keyLine(B)]);
  const disguised = revoked(restated(A, { flags: 256 }));
  await one.see(0, [disguised], [disguised]);
  assert.equal([stateOf(one, A), statesIn(one)], [undefined, ['revoked', 'trusted']]);
});

test('a DS anchor goes with its key, which is kept as revoked once', async () => {
  const one = from(A, B);
  await one.see(0, [revoked(A)], [revoked(A)]);
  assert.equal(statesIn(one), ['revoked', 'trusted']);
  await one.see(1, [revoked(A), B], [revoked(A), B]);
  assert.equal(statesIn(one), ['revoked', 'trusted']);
});

test('a DS anchor with another key tag, or an unknown digest, stands for no key', async () => {
  const [, , , tag, algorithm, , digest] = anchorLine('.', B).split(' ');
  for (const data of [
    `${Number(tag) ^ 1} ${algorithm} 2 ${digest}`,
    `${tag} ${algorithm} 99 ${digest}`,
  ]) {
    const one = client();
    one.state = `${keyLine(A)}\n. IN DS ${data}\n`;
    await one.see(0, [A, B], [A]);
    assert.equal(statesIn(one), ['missing', 'pending', 'trusted']);
  }
});

test('a key that is not tracked validates nothing', async () => {
  const one = from(A, B);
  // The lookup accepts the signature of A, which the same RRset revokes.
  assert.is(await one.see(0, [A, revoked(A), C], [A, revoked(A), C, ZSK]), 'bogus, A revoked');
});

test('revoked keys that are not tracked cannot use up the checks before one that is', async () => {
  const one = from(B, C);
  // They sort first. One key's forged signatures are as costly as many keys.
  const decoy = revoked(newKey(13, 257));
  const keys = [decoy, revoked(C)];
  const padding = range(130).map((age) => keySet(-age / 100, keys, [decoy]).at(-1));
  await one.receive(0, [...padding, ...keySet(0, keys, [revoked(C)])]);
  assert.is(stateOf(one, C), 'revoked');
});

test('a key that is no zone key, or has another protocol, starts no wait', async () => {
  const one = from(A);
  const unusable = [restated(B, { flags: 1 }), restated(C, { protocol: 2 })];
  await one.see(0, [A, ...unusable], [A]);
  assert.equal(statesIn(one), ['trusted', 'unsupported', 'unsupported']);
});

test('only a new key with the SEP flag that cannot sign is listed as unsupported', async () => {
  const one = client([keyLine(A), keyLine(SHA1)]);
  await one.see(0, [A, B, SHA1, newKey(7)], [A]);
  assert.equal(statesIn(one), ['pending', 'trusted', 'trusted']);
});

test('a pending key is no anchor, and is not revoked either', async () => {
  const one = from(A);
  await one.see(0, [A, B], [A]);
  const world = createWorld([{ name: '.', ksk: A, zsk: B }]);
  assert.is(
    (await world.resolver({}, { anchors: one.state }).resolve('.', 'SOA')).status,
    'secure',
  );
  const alone = createResolver({ ...on(0, keySet(0, [B], [B])), anchors: one.state });
  assert.is((await alone.resolve('.', 'DNSKEY')).status, 'bogus');
});

test('a change tells the state that its own key had before', async () => {
  const one = from(A, B);
  await one.see(0, [revoked(A), B, C], [revoked(A), B]);
  const changeOf = ({ tag }) => one.last.zones[0].changes.find(({ keyTag }) => keyTag === tag);
  assert.equal(changeOf(A), { keyTag: A.tag, algorithm: 8, from: 'trusted', to: 'revoked' });
  assert.equal(changeOf(C), { keyTag: C.tag, algorithm: 15, to: 'pending' });
  assert.equal(
    one.last.zones[0].keys.filter((key) => key.waitsUntil).map(({ keyTag }) => keyTag),
    [C.tag],
  );
});

test('each pending key that goes away is reported', async () => {
  const one = from(A);
  await one.see(0, [A, B, C], [A]);
  assert.is(await one.see(1, [A], [A]), 'secure, B dropped, C dropped');
});

test('a pending key does not change the verdict of anchors that are all unsupported', async () => {
  const one = client();
  one.state = `${keyLine(SHA1)}\n${keyLine(B)} ;;state=1 [ ADDPEND ] ;;lastchange=1\n`;
  assert.is(await one.see(0, [SHA1, B], [SHA1, B]), 'insecure');
});

test.run();
