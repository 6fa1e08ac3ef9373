// Whole rollovers (RFC 5011). Each step reads the state that the last one wrote.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as browser from '../../../src/browser.js';
import * as node from '../../../src/index.js';
import { rdataToText } from '../../../src/wire/rdata.js';
import { typeToText } from '../../../src/wire/types.js';
import { A, B, C, SHA1, UNKNOWN, ZSK, client, from, iso, on } from '../../support/anchor-client.js';
import { refuses } from '../../support/checks.js';
import { keyLine, keySet, revoked } from '../../support/rollover.js';
import { DAY, restated } from '../../support/signer.js';
import { anchorLine, createWorld, damaged, encode, verdict } from '../../support/world.js';

for (const [name, entry] of Object.entries({ node, browser })) {
  test(`from RSA to ECDSA, in the ${name} entry`, async () => {
    const one = client(anchorLine('.', A), { entry });
    assert.is(await one.see(0, [A], [A]), 'secure');
    assert.is(one.last.nextUpdate, iso(1));
    assert.is(await one.see(1, [A, B], [A]), 'secure, B pending');
    assert.is(one.last.zones[0].keys.find(({ keyTag }) => keyTag === B.tag).waitsUntil, iso(31));
    assert.is(await one.see(31 - 1 / DAY, [A, B], [A, B]), 'secure');
    assert.not(await one.trusts(B));
    assert.is(await one.see(31, [A, B], [A]), 'secure, B trusted');
    assert.is(await one.see(40, [A, B], [B]), 'secure');
    assert.is(await one.see(50, [revoked(A), B], [revoked(A), B]), 'secure, A revoked');
    assert.is(await one.see(51, [revoked(A), B], [revoked(A), B]), 'secure');
    assert.is(await one.see(200, [B], [B]), 'secure');
    assert.equal([await one.trusts(A), await one.trusts(B)], [false, true]);
    const listed = entry.listAnchors({ anchors: one.state });
    assert.equal(
      listed.map(({ record }) => record),
      [keyLine(B)],
    );
  });
}

test('a key that goes away starts its wait again, and a pending key vouches for nothing', async () => {
  const one = from(A);
  await one.see(0, [A, B], [A]);
  assert.is(await one.see(29, [A], [A]), 'secure, B dropped');
  assert.is(await one.see(30, [A, B], [A]), 'secure, B pending');
  assert.is(await one.see(59, [A, B], [A]), 'secure');
  assert.is(await one.see(61, [A, B], [B]), 'bogus');
  assert.is(await one.see(62, [A, B], [A]), 'secure, B trusted');
});

test('a TTL above 30 days is the wait', async () => {
  const one = from(A);
  const see = (day) => one.receive(day, keySet(day, [A, B], [A], { ttl: 40 * DAY, days: 90 }));
  await see(0);
  assert.is(one.last.nextUpdate, iso(15));
  assert.equal([await see(39), await see(40)], ['secure', 'secure, B trusted']);
});

test('the wait takes its TTL from the first RRset that held the key', async () => {
  const see = (one, day, days) => one.receive(day, keySet(day, [A, B], [A], { ttl: days * DAY }));
  const [lowered, raised, unknown] = [from(A), from(A), from(A)];
  await see(lowered, 0, 40);
  assert.is(lowered.last.zones[0].keys.find(({ keyTag }) => keyTag === B.tag).waitsUntil, iso(40));
  unknown.state = lowered.state.replace(` ;;first_ttl=${40 * DAY}`, '');
  assert.not.match(unknown.state, 'first_ttl');
  assert.equal(
    [await see(lowered, 39, 1), await see(lowered, 40, 1)],
    ['secure', 'secure, B trusted'],
  );
  await see(raised, 0, 1);
  assert.is(await see(raised, 30, 40), 'secure, B trusted');
  assert.equal(
    [await see(unknown, 31, 35), await see(unknown, 34, 1), await see(unknown, 35, 1)],
    ['secure', 'secure', 'secure, B trusted'],
  );
});

test('a missing key stays trusted, as a key or as a DS record', async () => {
  const one = from(A, B, C);
  assert.is(await one.see(0, [A, B], [A]), 'secure, C missing');
  assert.is(await one.see(1, [A], [A]), 'secure, B missing');
  assert.is(await one.see(900, [A], [A]), 'secure');
  assert.equal([await one.trusts(B), await one.trusts(C)], [true, true]);
  assert.is(await one.see(901, [A, B, C], [C]), 'secure, B trusted, C trusted');
});

test('only its own signature revokes a key', async () => {
  const one = from(A, B);
  assert.is(await one.see(0, [revoked(A), B], [B]), 'secure, A missing');
  const set = keySet(1, [revoked(A), B], [B, revoked(A)]);
  assert.is(await one.receive(1, set.with(-1, damaged(set.at(-1)))), 'secure');
  assert.is(await one.see(2, [revoked(A), B], [A, B]), 'secure');
  assert.ok(await one.trusts(A));
  assert.is(await one.see(3, [revoked(A), B], [revoked(A), B]), 'secure, A revoked');
  assert.not(await one.trusts(A));
  assert.not.match(one.state, ' DS ');
});

test('an RRset that only a revoked key signs revokes it, and changes nothing else', async () => {
  const one = from(A, B);
  assert.is(await one.see(0, [revoked(A), C], [revoked(A), C]), 'bogus, A revoked');
  assert.ok(one.last.changed);
  assert.equal([await one.trusts(A), await one.trusts(B)], [false, true]);
  // Nor does it help to publish the key in both forms.
  const other = from(A, B);
  assert.is(await other.see(0, [A, revoked(A), C], [A, revoked(A)]), 'bogus, A revoked');
  assert.is(other.last.zones[0].reason.code, 'key-unusable');
});

test('a revoked key never comes back, under any flags', async () => {
  const one = from(A, B);
  await one.see(0, [revoked(A), revoked(C), B], [revoked(A), revoked(C), B]);
  const disguised = restated(A, { flags: 259 });
  for (const day of [1, 40, 4000])
    assert.is(await one.see(day, [A, disguised, B, C], [A, B]), 'secure');
  assert.is(await one.see(4001, [A], [A]), 'bogus');
  assert.equal(one.last.zones[0].keys.map(({ state }) => state).sort(), [
    'revoked',
    'revoked',
    'trusted',
  ]);
});

test('a wait starts again once all keys that vouched for it are revoked', async () => {
  const end = [
    [revoked(A), B, C],
    [revoked(A), B],
  ];
  const [alone, both, unknown] = [from(A, B), from(A, B), from(A, B)];
  await alone.see(0, [A, B, C], [A]);
  assert.is(await alone.see(30, ...end), 'secure, A revoked, C pending');
  assert.is(await alone.see(59, ...end), 'secure');
  assert.is(await alone.see(60, ...end), 'secure, C trusted');
  await both.see(0, [A, B, C], [A, B]);
  unknown.state = both.state.replace(/;;vouchers=.*/, '');
  assert.is(await both.see(30, ...end), 'secure, A revoked, C trusted');
  assert.is(await unknown.see(30, ...end), 'secure, A revoked, C pending');
});

test('a replayed older RRset starts no wait, ends none in trust, and still takes trust away', async () => {
  const one = from(A);
  const old = keySet(0, [A, B, C], [A], { days: 90 });
  await one.receive(0, old);
  assert.is(await one.see(10, [A, B], [A]), 'secure, C dropped');
  assert.is(await one.receive(40, old), 'older-set');
  assert.not(one.last.changed);
  assert.is(await one.receive(41, keySet(9, [A], [A], { days: 90 })), 'older-set, B dropped');
});

test('a clock that goes back starts no wait', async () => {
  const one = from(A);
  const set = (...keys) => keySet(0, keys, [A], { days: 90 });
  await one.receive(20, set(A));
  assert.is(await one.receive(1, set(A, B)), 'clock-went-back');
  assert.is(await one.receive(31, set(A, B)), 'secure, B pending');
  assert.is(await one.receive(60, set(A, B)), 'secure');
});

test('a key that cannot be used is never trusted', async () => {
  const one = from(A);
  for (const day of [0, 40]) assert.is(await one.see(day, [A, SHA1, UNKNOWN], [A]), 'secure');
  assert.equal(
    one.last.zones[0].keys.map(({ state }) => state),
    ['trusted', 'unsupported', 'unsupported'],
  );
  const strict = client(anchorLine('.', B), { minRsaBits: 2048 });
  assert.is(await strict.see(0, [A, B], [B]), 'secure');
});

test('with no anchor left, updates and lookups fail and say why', async () => {
  const one = from(A);
  await one.see(0, [A, B], [A]);
  assert.is(await one.see(9, [revoked(A), B], [revoked(A), B]), 'bogus, A revoked, B dropped');
  assert.match(one.last.zones[0].reason.message, /has been revoked; get new anchors/);
  assert.is(await one.see(10, [A], [A]), 'indeterminate');
  await refuses(() => one.trusts(A), 'bad-anchors', /has been revoked; get new anchors/);
});

test('a zone with no usable anchor left is not Insecure, nor handed to the anchor above', async () => {
  const zone = 'example.';
  for (const spare of [[], [SHA1], [UNKNOWN]]) {
    const one = client(
      [anchorLine('.', B), ...[A, ...spare].map((key) => keyLine(key, zone))].join('\n'),
    );
    const sets = [
      ...keySet(0, [B], [B]),
      ...keySet(0, [revoked(A), ...spare], [revoked(A)], { zone }),
    ];
    await one.receive(0, sets);
    assert.equal(
      one.last.zones.map(({ status }) => status),
      ['secure', 'bogus'],
    );
    const resolver = node.createResolver({ ...on(0, sets), anchors: one.state });
    const result = await resolver.resolve(zone, 'DNSKEY');
    assert.is(verdict(result), 'indeterminate no-anchor');
    assert.match(result.reason.message, 'has been revoked');
    assert.is((await resolver.resolve('.', 'DNSKEY')).status, 'secure');
  }
});

test('a forged, expired or absent RRset leaves the state as it was', async () => {
  const one = from(A);
  await one.see(0, [A, B], [A]);
  const before = (one.state += '; a note\n');
  const forged = keySet(40, [A, B, revoked(C)], [B, revoked(C)]);
  for (const set of [forged, keySet(0, [A, B], [A]), keySet(40, [A, ZSK], [ZSK]), []]) {
    assert.is(await one.receive(40, set), 'bogus');
    assert.equal([one.state, one.last.changed, one.last.nextUpdate], [before, false, iso(40.2)]);
  }
});

test('root keys that match no anchor say that the anchors may be out of date', async () => {
  const reason = async (zone) => {
    const options = { ...on(0, keySet(0, [B], [B], { zone })), anchors: anchorLine(zone, A) };
    return (await node.createResolver(options).resolve(zone, 'DNSKEY')).reason.message;
  };
  assert.match(await reason('.'), /may be out of date: .*root-anchors\.xml/);
  assert.not.match(await reason('example.'), 'root-anchors');
});

test('a pending key with no start time has not served its wait', async () => {
  const one = from(A);
  one.state = `${keyLine(A)}\n${keyLine(B)} ;;state=1 [ ADDPEND ]\n`;
  assert.is(await one.see(0, [A, B], [A]), 'secure, B pending');
});

test('a damaged state is refused, and the starting anchors are not used in its place', async () => {
  const update = (state) => () => node.updateAnchors(state, { ...on(0, []), anchors: keyLine(A) });
  for (const [state, cause] of [
    ['', /holds no DS or DNSKEY/],
    [';;id: . 1\n;;last_success: soon', /line 2: last_success must be a number/],
    [';;last_success: 1', /before any ;;id/],
    [`${keyLine(A)} ;;first_ttl=long`, /line 1: first_ttl must be/],
    [`${keyLine(A)} ;;state=9`, /line 1: state must be/],
    [`${anchorLine('.', A)} ;;state=4`, /DS record can only/],
    [`${keyLine(A)}\n. NS a.`, /line 2: .*only DS and DNSKEY/],
  ])
    await refuses(update(state), 'bad-anchors', cause);
  await refuses(update({}), 'bad-option', /the state must be/);
});

async function stateWithRevokedA() {
  const one = from(A, B);
  assert.is(await one.see(-1, [revoked(A), B], [revoked(A), B]), 'secure, A revoked');
  return one.state;
}

/** The verdicts on an answer and a denial: live, in a replay and in `verifyCaptures`. */
async function verdictsIn(world, anchors) {
  const options = { ...world.base, anchors };
  const found = new Set();
  for (const name of ['www.test', 'absent.test']) {
    const responses = [];
    await world.resolver().resolve(name, 'A', { onResponse: (bytes) => responses.push(bytes) });
    const content = node.writeCapture(responses);
    const file = { name: 'saved', open: () => content };
    const transport = node.replay(await node.readCapture(content));
    const results = [
      await world.resolver({}, { anchors }).resolve(name),
      await node.createResolver({ ...options, transport }).resolve(name),
    ];
    for await (const result of node.verifyCaptures([file], options))
      if (result.type === 'A') results.push(result);
    assert.is(results.length, 3);
    for (const { status, reason } of results)
      found.add(reason ? `${status} ${reason.code}` : status);
  }
  return [...found];
}

test('a revoked key signs nothing, under any flags and beside any anchor', async () => {
  const state = await stateWithRevokedA();
  const records = ['www.test A 192.0.2.1'];
  const root = (keys) => createWorld([{ name: '.', records, ...keys }]);
  const refused = ['bogus key-unusable'];
  assert.equal(await verdictsIn(root({ ksk: B, zsk: ZSK, extraKeys: [A] }), state), ['secure']);
  for (const flags of [257, 256, 259]) {
    const key = restated(A, { flags });
    assert.equal(await verdictsIn(root({ ksk: B, zsk: key }), state), refused);
    for (const beside of [anchorLine('.', key), keyLine(key)])
      assert.equal(await verdictsIn(root({ ksk: key, zsk: ZSK }), [beside, state]), refused);
  }
  const plainLines = [keyLine(B), keyLine(revoked(A))].join('\n');
  assert.equal(await verdictsIn(root({ ksk: B, zsk: A }), plainLines), refused);
  const child = { name: 'test.', ksk: A, records: ['www A 192.0.2.1'] };
  assert.equal(await verdictsIn(createWorld([{ name: '.', ksk: B }, child]), state), refused);
});

test('a key that is revoked in one zone validates no update of another', async () => {
  const zone = 'example.';
  const state = `${await stateWithRevokedA()}${keyLine(A, zone)}\n`;
  const { zones } = await node.updateAnchors(state, on(0, keySet(0, [A, C], [A], { zone })));
  assert.equal([verdict(zones[1]), zones[1].changes], ['bogus key-unusable', []]);
});

test('the check calls a revoked key in an older RRset neither new nor trusted', async () => {
  const state = await stateWithRevokedA();
  const statesOfA = async (anchors) => {
    const [{ keys }] = await node.checkAnchors({ ...on(0, keySet(-5, [A, B], [B])), anchors });
    return keys.filter(({ keyTag }) => keyTag === A.tag).map((key) => key.state);
  };
  assert.equal(await statesOfA(state), []);
  assert.equal(await statesOfA([state, anchorLine('.', A)]), ['revoked']);
});

test('the output of dig starts a state, as anchors or as the state, and its ZSK is dropped', async () => {
  const lines = keySet(0, [A, ZSK], [A, ZSK]).map(
    ({ type, rdata }) =>
      `.\t172800\tIN\t${typeToText(type)}\t${rdataToText(type, new Uint8Array(rdata))}`,
  );
  const dig = [';; ANSWER SECTION:', ...lines, ''].join('\n');
  assert.match(dig, 'RRSIG');
  for (const one of [client(dig), Object.assign(client(), { state: dig })]) {
    assert.is(await one.see(0, [A], [A, ZSK]), 'secure, ZSK dropped');
    assert.equal([await one.trusts(A), await one.trusts(ZSK)], [true, false]);
    assert.is(await one.see(1, [A, C], [ZSK]), 'bogus');
  }
});

test('an anchor without the SEP flag stays until a trusted SEP key validates', async () => {
  const one = from(A, ZSK);
  assert.is(await one.see(0, [A, B], [ZSK]), 'secure, B pending');
  assert.is(await one.see(1, [A, B], [B, ZSK]), 'secure');
  assert.ok(await one.trusts(ZSK));
  // The ZSK alone had validated B, so that wait starts again.
  assert.is(await one.receive(30, keySet(30, [A, B], [A])), 'secure, B pending, ZSK dropped');
  const both = client([anchorLine('.', A), anchorLine('.', ZSK), keyLine(ZSK)]);
  assert.is(await both.see(0, [A, B], [A, ZSK]), 'secure, B pending, ZSK dropped');
  assert.match(both.state, new RegExp(`vouchers=${A.tag}\\s`));
  assert.not(await both.trusts(ZSK));
});

test('a first anchor for a key that is already revoked is not kept', async () => {
  for (const beside of [anchorLine('.', A), keyLine(A)]) {
    const one = client([beside, await stateWithRevokedA()]);
    await one.see(0, [A, B], [A, B]);
    assert.equal(one.last.zones[0].keys.map(({ state }) => state).sort(), ['revoked', 'trusted']);
  }
});

async function replaying(...sets) {
  const responses = sets.map((answer) => encode('.', 'DNSKEY', { answer }));
  return node.replay(await node.readCapture(node.writeCapture(responses)));
}

test('a revocation counts wherever it stands in a capture', async () => {
  const anchors = [A, B].map((key) => anchorLine('.', key));
  const sets = [keySet(1, [revoked(A), B], [revoked(A)]), keySet(0, [A, B, C], [A])];
  for (const order of [sets, sets.toReversed()]) {
    const one = client(anchors, { transport: await replaying(...order) });
    assert.is(await one.receive(1, []), 'bogus, A revoked');
  }
});

/** A trusted key has signed it, but a lookup gives up on the bad signatures that come first. */
function pastTheLimit(keys) {
  const junk = [1, 2, 3, 4, 5, 6, 7, 8].map((age) => damaged(keySet(-age, keys, [A]).at(-1)));
  return [...junk, ...keySet(0, keys, [A])];
}

test('an RRset that the lookup found Bogus adds no key, though a trusted key signed it', async () => {
  const one = from(A);
  assert.is(await one.receive(0, pastTheLimit([A, B])), 'bogus');
  assert.equal([one.last.zones[0].reason.code, one.last.changed], ['limit-failed-checks', false]);
});

test('a reply that gave way to another starts no wait, and ends none', async () => {
  const first = from(A);
  await first.see(-1, [A, B], [A]);
  const transport = await replaying(pastTheLimit([A, C]), keySet(0, [A, B], [A]));
  const one = Object.assign(client(undefined, { transport }), { state: first.state });
  assert.is(await one.receive(0, []), 'secure');
});

test('the signature of a pending key validates nothing in an update', async () => {
  const one = from(A, C);
  await one.see(0, [A, B, C], [A, C]);
  // The lookup accepts the signature of A, which the same RRset revokes. That leaves only B's.
  assert.is(await one.see(30, [A, revoked(A), B, C], [A, revoked(A), B]), 'bogus, A revoked');
  assert.not(await one.trusts(B));
});

test.run();
