// Several DS or DNSKEY responses for one zone, each of which could have been in force.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { questionToText } from '../../../src/wire/message.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { readResponse } from '../../../src/validator/response.js';
import { Type } from '../../../src/wire/types.js';
import { responseTo } from '../../support/captures.js';
import { keyLine } from '../../support/rollover.js';
import { DAY, NOW, dsOf, newKey, nsec3Hash, range, rr } from '../../support/signer.js';
import { answersOf, validateWith } from '../../support/validator.js';
import { createWorld, spoil, stripped } from '../../support/world.js';
import { withKeys } from '../../support/zone.js';

const [root, zone] = [{ name: '.' }, { name: 'z.', records: ['@ A 192.0.2.1'] }].map(withKeys);
const worldWith = (changes = {}, parent = {}) =>
  createWorld([
    { ...root, ...parent },
    { ...zone, ...changes },
  ]);
const signedOn = (day) => ({ period: { inception: NOW + day * DAY } });
const signed = worldWith();
const unsigned = worldWith({ signed: false });
const read = (world, question, edit?) =>
  readResponse(readMessage(responseTo(world, question, edit)));
const dsIn = (world, edit?) => read(world, 'z. DS', edit);
const keysIn = (world, edit?) => read(world, 'z. DNSKEY', edit);
const FORGED = { 'z. A': [read(signed, 'z. A', stripped)] };
const CONFLICT = 'bogus signature-missing z.';

/** Each of `responses` could have been in force. `earlier` had been seen before them. */
function withHistory(responses, earlier) {
  const dataOf = ({ answer, authority }) =>
    JSON.stringify([...answer, ...authority].map(({ rdatas }) => rdatas));
  const all = [...responses, ...earlier];
  const alternatives = all.map((response) => ({
    response,
    when: responses.includes(response) ? 'cached' : 'before',
    away: 0,
    data: all.map(dataOf).indexOf(dataOf(response)),
  }));
  return { responses, isFinal: true, history: { alternatives, earlier, hasGaps: false } };
}

/** Validates "z. A". `given` has the responses for some questions, and `signed` answers the others. */
function validated({ superseded = [], ...given }, limits = {}) {
  function answer(question) {
    const responses = given[questionToText(question)];
    if (!responses) return answersOf(signed)(question);
    return withHistory(responses, question.type === Type.DS ? superseded : []);
  }
  return validateWith(signed.base, 'z.', answer, { limits });
}

async function judge(given, limits?) {
  const { status, reason } = await validated(given, limits);
  return [status, reason?.code, reason?.conflictAt].filter(Boolean).join(' ');
}

test('if none holds, the failure is that of the first', async () => {
  for (const [question, responseIn, type] of [
    ['z. DS', dsIn, 'DS'],
    ['z. DNSKEY', keysIn, 'DNSKEY'],
  ]) {
    const [damaged, bare] = [spoil(type), stripped].map((edit) => responseIn(signed, edit));
    assert.is(await judge({ [question]: [damaged, bare] }), 'bogus signature-invalid');
    assert.is(await judge({ [question]: [bare, damaged] }), 'bogus signature-missing');
  }
});

test('a DS RRset that the budget leaves unchecked does not let a denial stand', async () => {
  const given = { ...FORGED, 'z. DS': [dsIn(unsigned), dsIn(signed)] };
  // The root's keys take one check, and the denial two.
  assert.is(await judge(given, { signatureChecks: 3 }), 'indeterminate limit-signature-checks');
  assert.is(await judge(given, { signatureChecks: 5 }), CONFLICT);
});

test('data that is proven is not checked again under other signatures', async () => {
  const copies = range(5).map((day) => keysIn(worldWith(signedOn(-day))));
  const { status, spent } = await validated({ 'z. DNSKEY': copies });
  assert.equal([status, spent.signatureChecks], ['secure', 4]);
});

test('responses that share only some of their data are each proven', async () => {
  const other = dsOf('z.', newKey(15, 257));
  // It sorts before the other record, so the first RRset is the start of the second.
  other.rdata.writeUInt16BE(0);
  const [stale, whole] = [[other], [other, dsOf('z.', zone.ksk)]].map((records) =>
    worldWith({ ds: () => records }),
  );
  assert.is(await judge({ 'z. DS': [dsIn(stale), dsIn(whole)] }), 'secure');

  const proof = unsigned.zone('.').proofFor('z.');
  const present = dsIn(signed, ({ answer }) => ({ answer: [...proof, ...answer] }));
  for (const more of [[], signed.zone('.').proofFor('.')]) {
    const denied = dsIn(signed, () => ({ authority: [...proof, ...more] }));
    assert.is(await judge({ ...FORGED, 'z. DS': [denied, present] }), CONFLICT);
  }
});

test('a proof that the name is no delegation counts against one that it is unsigned', async () => {
  const noCut = dsIn(createWorld([{ ...root, records: ['z A 192.0.2.1'] }]));
  for (const responses of [
    [dsIn(unsigned), noCut],
    [noCut, dsIn(unsigned)],
  ])
    assert.is(await judge({ ...FORGED, 'z. DS': responses }), CONFLICT);
});

test('two DS RRsets are no conflict', async () => {
  const responses = [dsIn(signed), dsIn(worldWith({ ksk: newKey(15, 257) }))];
  assert.is(await judge({ ...FORGED, 'z. DS': responses }), 'bogus signature-missing');
});

test('a DS RRset is superseded if the latest denial was signed after it', async () => {
  const deniedOn = (day, denial) =>
    dsIn(worldWith({ signed: false }, { denial, ...signedOn(day) }));
  const superseded = [dsIn(worldWith({}, signedOn(-5)))];
  const judgeWith = (...responses) => judge({ ...FORGED, 'z. DS': responses, superseded });
  assert.is(await judgeWith(deniedOn(-9, 'nsec')), CONFLICT);
  assert.is(
    await judgeWith(deniedOn(-9, 'nsec'), deniedOn(-1, 'nsec3')),
    'insecure unsigned-delegation',
  );
});

test('only a DS RRset comes back from being superseded, and only in place of a denial', async () => {
  const replaced = dsIn(worldWith({ ksk: newKey(15, 257) }));
  assert.is(
    await judge({ 'z. DS': [replaced], superseded: [dsIn(worldWith({}, signedOn(-1)))] }),
    'bogus key-missing',
  );
  const noCut = dsIn(createWorld([{ ...root, records: ['z A 192.0.2.1'], ...signedOn(-1) }]));
  assert.is(
    await judge({ ...FORGED, 'z. DS': [dsIn(unsigned)], superseded: [noCut] }),
    'insecure unsigned-delegation',
  );
});

test('below an anchor that is not supported, a superseded DS RRset changes nothing', async () => {
  const answer = (question) => withHistory(answersOf(signed)(question).responses, [dsIn(signed)]);
  const { reason } = await validateWith({ anchors: keyLine(newKey(5, 257)) }, 'z.', answer);
  assert.is(reason.code, 'unsupported-algorithm');
});

test('the date of an opt-out denial is that of the span, and not of the closest encloser', async () => {
  const parent = signed.zone('.');
  const [apex, hash] = ['.', 'z.'].map((name) => nsec3Hash(name));
  const nsec3 = (owner, data, day) =>
    parent.sign([rr(`${owner}.`, 'NSEC3', `1 1 0 - ${data}`)], signedOn(day).period);
  const around = (end) => hash.slice(0, -4) + end;
  const denial = (encloserDay, spanDay) =>
    dsIn(signed, () => ({
      authority: [
        ...nsec3(apex, `${apex.slice(0, -4)}vvvv NS SOA`, encloserDay),
        ...nsec3(around('0000'), around('vvvv'), spanDay),
      ],
    }));
  const superseded = [dsIn(worldWith({}, signedOn(-5)))];
  assert.is(await judge({ ...FORGED, 'z. DS': [denial(-1, -9)], superseded }), CONFLICT);
  assert.is(await judge({ ...FORGED, 'z. DS': [denial(-9, -1)], superseded }), 'insecure opt-out');
});

test('a superseded DS RRset counts against a denial even if its signer has yet to be proven', async () => {
  const tree = (middle, child) =>
    createWorld([root, ...middle, { name: 'a.m.', records: ['@ A 192.0.2.1'], ...child }]);
  const withMiddle = tree([{ name: 'm.', ...signedOn(-1) }], {});
  const without = tree([], { signed: false });
  const answer = (question) =>
    questionToText(question) === 'a.m. DS'
      ? withHistory([read(without, 'a.m. DS')], [read(withMiddle, 'a.m. DS')])
      : answersOf(withMiddle)(question);
  const { status, asked } = await validateWith(signed.base, 'a.m.', answer);
  assert.equal([status, asked.includes('m. DNSKEY')], ['secure', true]);
});

test('the failure is that of the DNSKEY RRset which has the key', async () => {
  const rolled = keysIn(worldWith({ zsk: newKey() }));
  const damaged = { 'z. A': [read(signed, 'z. A', spoil('A'))] };
  for (const responses of [
    [rolled, keysIn(signed)],
    [keysIn(signed), rolled],
  ])
    assert.is(await judge({ ...damaged, 'z. DNSKEY': responses }), 'bogus signature-invalid');
});

test('the evidence of a verdict has the response that held', async () => {
  const good = keysIn(signed);
  const { responses } = await validated({ 'z. DNSKEY': [keysIn(signed, stripped), good] });
  assert.ok(responses.includes(good.bytes));
});

test.run();
