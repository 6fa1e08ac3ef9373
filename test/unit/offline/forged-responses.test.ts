// Only what is proven says what a response in a capture is.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { createResponseIndex } from '../../../src/offline/response-index.js';
import { mayHaveDs, recordingOf } from '../../../src/offline/recording.js';
import { LOOSE_OPTION } from '../../../src/wire/loose-mark.js';
import { nameKey } from '../../../src/wire/name.js';
import { nameFromText } from '../../../src/wire/text/names.js';
import { Type } from '../../../src/wire/types.js';
import { DNSSEC_EDNS } from '../../../src/wire/write-message.js';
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
  com,
  forged,
  lookup,
  newKeys,
  newZsk,
  on,
  replaying,
  root,
  signed,
  signedOn,
  undated,
  unsignedZone,
  verdicts,
  verify,
  withConflict,
  worldWith,
} from '../../support/key-changes.js';
import { virtualResolver } from '../../support/resolvers.js';
import { DAY, NOW, dsOf, newKey, range, rr } from '../../support/signer.js';
import { createWorld, encode, isSignature, spoil, stripped, verdict } from '../../support/world.js';

const denial = responseTo(unsignedZone, DS);
const withStray = (world, i = 0) =>
  responseTo(world, DS, (response) => ({ ...response, answer: [rr('x.', 'TXT', `"${i}"`)] }));
const unsignedDs = (i) =>
  responseTo(signed, DS, () => {
    const ds = dsOf(ZONE, signed.zone(ZONE).ksk);
    ds.rdata.writeUInt16BE(i);
    return { answer: [ds] };
  });
const resolve = async (content) => withConflict(await (await replaying(content)).resolve(ZONE));

test('a stray record does not make a replayed denial pass for an answer, or for a new denial', async () => {
  const attack = on(9, [forged, withStray(unsignedZone)]);
  assert.equal(await verdicts([on(0, lookup(worldWith({}, signedOn(-1)))), attack]), [
    SECURE,
    CONFLICT,
  ]);
  assert.equal(await verdicts([on(0, lookup(unsignedZone)), on(4, lookup(signed)), attack]), [
    INSECURE,
    SECURE,
    CONFLICT,
  ]);
});

test('a copy that cannot be proven is never taken for a repeat of the real response', async () => {
  const joined = ([ds, signature]) => {
    const text = `${nameKey(nameFromText(ZONE))}${Type.RRSIG} `;
    return [
      {
        ...ds,
        rdata: Buffer.concat([ds.rdata, Buffer.from(`\n${text}`, 'latin1'), signature.rdata]),
      },
    ];
  };
  for (const edit of [
    ({ answer }) => ({ answer: answer.map((record) => ({ ...record, class: 3 })) }),
    ({ answer: [ds, signature] }) => ({ answer: [signature], authority: [ds] }),
    ({ answer }) => ({ answer: joined(answer) }),
  ]) {
    const copy = on(0, [responseTo(signed, DS, edit)]);
    assert.equal(await verdicts([copy, on(0, lookup(signed)), on(0.01, [forged, denial])]), [
      SECURE,
      CONFLICT,
    ]);
  }
});

test('unsigned DS answers do not crowd out the proven one', async () => {
  const flood = range(40).map(unsignedDs);
  const attack = [...flood, forged, denial];
  assert.equal(await verdicts([on(0, lookup(signed)), on(0.01, attack)]), [SECURE, CONFLICT]);
  assert.is(
    await resolve(undated([...flood.slice(20), ...lookup(signed, CHAIN), ...attack])),
    CONFLICT,
  );
});

test('a forgery that is nearer in time does not rule out the proven keys', async () => {
  const nearer = on(9, [responseTo(newZsk, KEYS, spoil('DNSKEY')), unsignedDs(1)]);
  assert.equal(
    await verdicts([on(0, lookup(signed, CHAIN)), nearer, on(9, lookup(signed, [WWW]))]),
    [SECURE],
  );
});

test('an older signature on a DS RRset that was put back does not hide the newer one', async () => {
  const [older, newer] = [-9, -1].map((day) => worldWith({}, signedOn(day)));
  const attack = on(9, [forged, responseTo(worldWith({ signed: false }, signedOn(-5)), DS)]);
  const keys = on(
    0,
    lookup(
      signed,
      CHAIN.filter((question) => question !== DS),
    ),
  );
  assert.equal(await verdicts([keys, on(0, lookup(older, [DS])), attack]), [INSECURE]);
  assert.equal(
    await verdicts([keys, on(0, lookup(newer, [DS])), on(1, lookup(older, [DS])), attack]),
    [CONFLICT],
  );
  const both = responseTo(older, DS, ({ answer }) => ({
    answer: [...answer, ...newer.respond(ZONE, 'DS').answer.filter(isSignature)],
  }));
  assert.equal(await verdicts([keys, on(0, [both]), attack]), [CONFLICT]);
});

test('where a limit has dropped a possible DS, nothing at or below its name is Insecure', async () => {
  const flood = range(600).map(unsignedDs);
  const buried = (responses) =>
    undated([...flood.slice(0, 300), ...responses, ...flood.slice(300), forged, denial]);
  const chain = lookup(signed, CHAIN);
  assert.is(await resolve(buried(chain)), 'indeterminate limit-reply-bytes');

  const parentKeys = range(600).map((i) =>
    responseTo(signed, 'com. DNSKEY', () => ({
      answer: [rr('com.', 'DNSKEY', Buffer.from(`key ${i}`))],
    })),
  );
  assert.is(
    await resolve(undated([...lookup(unsignedZone, [`${ZONE} A`, ...CHAIN]), ...parentKeys])),
    'indeterminate limit-reply-bytes',
  );
});

test('where a limit has dropped the keys in force, keys from another time do not stand in', async () => {
  const flood = range(600).map((i) =>
    responseTo(signed, KEYS, () => ({ answer: [rr(ZONE, 'DNSKEY', Buffer.from(`key ${i}`))] })),
  );
  const buried = [...flood.slice(0, 300), ...lookup(newZsk, [KEYS]), ...flood.slice(300)];
  const files = [on(0, lookup(signed, CHAIN)), on(9, [...buried, ...lookup(signed, [WWW])])];
  const result = (await verify(files)).find(({ type }) => type === 'A');
  assert.match(result.status, /bogus|indeterminate/);
});

test('a response to a question in another class answers none in class IN', async () => {
  const questions = [{ name: nameFromText(ZONE), type: Type.DS, class: 3 }];
  const inChaos = responseTo(unsignedZone, DS, (response) => ({ ...response, questions }));
  const rest = lookup(unsignedZone, [`${ZONE} A`, ...CHAIN.filter((one) => one !== DS)]);
  assert.is(await resolve(undated([inChaos, ...rest])), 'indeterminate capture-incomplete');
});

test('tiny forgeries for each label of a deep name are charged in every pass', async () => {
  const names = range(12).map((i) => `${'a.'.repeat(i + 1)}${ZONE}`);
  const flood = names.flatMap((name) =>
    range(250).map((i) => encode(name, 'DS', { answer: [rr('.', 'TXT', `"${i}"`)] })),
  );
  const deep = encode(names.at(-1), 'A', { answer: [rr(names.at(-1), 'A', '192.0.2.66')] });
  const resolver = await replaying(undated([deep, ...lookup(signed, CHAIN), ...flood]));
  assert.is(verdict(await resolver.resolve(names.at(-1))), 'indeterminate limit-queries');
});

test('a denial that is only signed again and again leaves no gap', async () => {
  const { authority } = unsignedZone.respond(ZONE, 'DS');
  const resigned = range(300).map((i) =>
    responseTo(unsignedZone, DS, () => ({
      authority: unsignedZone.zone('com.').sign([authority[2]], { inception: NOW - i }),
    })),
  );
  assert.is(
    await resolve(undated([...resigned, ...lookup(unsignedZone, [`${ZONE} A`, ...CHAIN])])),
    INSECURE,
  );
});

test('with no room left, a dropped DS RRset leaves a gap, and a repeat or a denial does not', () => {
  const key = nameKey(nameFromText(ZONE));
  const index = createResponseIndex();
  index.addIfRepeat(withStray(unsignedZone), {});
  assert.not(index.hasGap(key));
  index.add(unsignedDs(1));
  index.addIfRepeat(unsignedDs(1), {});
  assert.not(index.hasGap(key));

  const full = createResponseIndex();
  full.addIfRepeat(responseTo(signed, DS), {});
  assert.ok(mayHaveDs(recordingOf([], full), key, NOW));
});

test('no TTL keeps a response in force for more than two days', async () => {
  const lasting = worldWith({ keyTtl: 30 * DAY });
  const at = (day) =>
    verdicts([
      on(0, lookup(lasting)),
      on(day, lookup(newZsk, [KEYS])),
      on(day, lookup(lasting, [WWW])),
    ]);
  assert.equal(await at(1.9), [SECURE, SECURE]);
  assert.equal(await at(2.1), [SECURE, 'bogus key-missing']);
});

test('a forged signature does not stretch the TTL of the RRset beside it', async () => {
  const stretched = responseTo(signed, KEYS, ({ answer }) => {
    const rdata = Buffer.from(answer.at(-1).rdata);
    rdata.writeUInt32BE(2 * DAY, 4);
    return { answer: [...answer, { ...answer.at(-1), rdata }] };
  });
  const files = [
    on(0, [stretched, ...lookup(signed, CHAIN)]),
    on(1, [...lookup(newZsk, [KEYS]), ...lookup(signed, [WWW])]),
  ];
  assert.equal(await verdicts(files), ['bogus key-missing']);
});

test('a denial from another time does not stand in for a DS RRset that has expired', async () => {
  const expired = responseTo(worldWith({}, { period: { expiration: NOW + DAY } }), DS);
  const files = [on(0, lookup(unsignedZone, CHAIN)), on(9, [forged, expired])];
  assert.equal(await verdicts(files), ['bogus signature-expired']);
});

test('a line that is added to a loose DS RRset does not let a denial stand', async () => {
  const lines = asLines([...lookup(signed, CHAIN), unsignedDs(1)]);
  const results = await verify([undated([forged, denial]), lines], {});
  assert.is(verdict(results[0]), 'bogus signature-invalid');
});

test("a parent's replayed proof counts only before the capture has the child's DS", async () => {
  const parent = { denial: 'optout' };
  const today = worldWith({}, parent);
  const past = createWorld([root, { ...com, ...parent }]);
  const chain = on(1, lookup(today, CHAIN));
  for (const [replayed, before] of [
    [lookup(past, [WWW]), 'insecure nxdomain opt-out'],
    [[responseTo(today, WWW, stripped), responseTo(past, 'www.example.com. DS')], FORGED],
  ]) {
    assert.equal(await verdicts([chain, on(1, replayed)]), [FORGED]);
    assert.equal(await verdicts([chain, on(0, replayed)]), [before]);
  }
});

test('keys whose signature was not yet valid for one answer count for a later one', async () => {
  const rolled = worldWith({ zsk: newKey(), period: { inception: NOW + 5 } });
  const minutes = (count) => count / 1440;
  const files = [on(0, lookup(signed, CHAIN)), on(5 / DAY, lookup(rolled, [KEYS]))];
  const late = on(minutes(28), lookup(rolled, [WWW]));
  assert.equal(await verdicts([...files, late]), [SECURE]);
  // More answers than are validated at once, so that the first has left its memo.
  const early = on(0, Array(70).fill(responseTo(signed, WWW)));
  assert.equal(await verdicts([...files, early, late]), Array(71).fill(SECURE));

  let now = NOW;
  const content = undated([...lookup(signed), ...lookup(rolled, [KEYS, `${ZONE} A`])]);
  const resolver = await replaying(content, { now: () => now * 1000 });
  assert.is(verdict(await resolver.resolve('www.example.com')), SECURE);
  now += 60;
  assert.is(verdict(await resolver.resolve(ZONE)), SECURE);
});

test('unsigned data during an outage is blamed on the DS, though older keys are proven', async () => {
  const results = await verify([
    on(0, lookup(signed, CHAIN)),
    on(1, [forged, ...lookup(newKeys, [KEYS])]),
  ]);
  assert.is(results.find(({ type }) => type === 'A').reason.dsFault, 'key-gone');
});

const marked = (response) => ({
  ...stripped(response),
  edns: {
    ...DNSSEC_EDNS,
    options: range(2).map(() => ({ code: LOOSE_OPTION, data: Buffer.of(1) })),
  },
});

test("the mark of loose records counts for nothing in a server's bytes, captured or saved", async () => {
  const responses = [responseTo(signed, `${ZONE} A`, marked), ...lookup(signed, CHAIN)];
  for (const content of [asPcap(responses), undated(responses)]) {
    assert.equal(await verdicts([content], {}), [FORGED]);
    assert.is(await resolve(content), FORGED);
    assert.is(await resolve(writeCapture((await readCapture(content)).responses)), FORGED);
  }

  const saved = [];
  const onResponse = (bytes) => saved.push(bytes);
  const live = await signed.resolver({ [`${ZONE} A`]: marked }).resolve(ZONE, 'A', { onResponse });
  assert.is(verdict(live), FORGED);
  assert.is(await resolve(writeCapture(saved)), FORGED);
});

test("a server's record cannot pass for a response that a saved chain carries", async () => {
  const inner = responseTo(signed, `${ZONE} A`, marked);
  const carrier = signed.zone('.').sign([{ name: '.', type: 65_532, ttl: 0, rdata: inner }]);
  const saved = [
    responseTo(signed, `${ZONE} A`, ({ answer }) => ({ answer: [...answer, ...carrier] })),
    ...lookup(signed, CHAIN),
  ];
  const capture = await readCapture(writeCapture(saved, { format: 'chain' }));
  assert.not(capture.responses.some((bytes) => Buffer.from(inner).equals(bytes)));
  const transport = replay(capture);
  assert.is(verdict(await virtualResolver({ ...signed.base, transport }).resolve(ZONE)), SECURE);
});

test.run();
