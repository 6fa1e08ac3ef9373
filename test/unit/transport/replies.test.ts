// Which bytes count as the reply to a query, and the IDs that make one hard to forge (RFC 5452).
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { matchReply, randomId, readReply } from '../../../src/transport/channel.js';
import { Flag, Rcode } from '../../../src/wire/message.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { whyUnusable } from '../../../src/wire/reply.js';
import { nameFromText } from '../../../src/wire/text/names.js';
import { CLASS_IN, Type } from '../../../src/wire/types.js';
import { range, rr } from '../../support/signer.js';
import { encode } from '../../support/world.js';

const QUESTION = { name: nameFromText('a.test.'), type: Type.A };
const ANOTHER = 'answered another question';
const { NOERROR, NXDOMAIN, SERVFAIL, REFUSED } = Rcode;

const echo = (changes = {}) => ({ ...QUESTION, class: CLASS_IN, ...changes });
const reply = (fields = {}, id = 0) => encode('a.test.', 'A', fields, id);

function outcome(fields) {
  const result = readReply(reply(fields), QUESTION);
  return typeof result === 'string' ? result : 'accepted';
}

test('a reply must repeat the name, in either case', () => {
  for (const rcode of [NOERROR, NXDOMAIN, REFUSED]) {
    const naming = (name) => outcome({ rcode, questions: [echo({ name: nameFromText(name) })] });
    assert.is(naming('A.Test.'), 'accepted');
    for (const name of ['b.test.', 'test.', 'a.a.test.']) assert.is(naming(name), ANOTHER, name);
  }
});

test('a reply must be of class IN', () => {
  for (const rcode of [NOERROR, NXDOMAIN, REFUSED])
    for (const number of [0, 3, 255, 0x8001])
      assert.is(outcome({ rcode, questions: [echo({ class: number })] }), ANOTHER);
});

test('a reply must repeat the type, but an NXDOMAIN for another type is put right', () => {
  const questions = [echo({ type: Type.MX })];
  for (const rcode of [NOERROR, REFUSED]) assert.is(outcome({ rcode, questions }), ANOTHER);
  const bytes = reply({ rcode: NXDOMAIN, questions });
  const mended = readReply(bytes, QUESTION);
  assert.is(mended.questions[0].type, Type.A);
  assert.equal(mended.bytes, reply({ rcode: NXDOMAIN }));
  assert.equal(bytes, reply({ rcode: NXDOMAIN, questions }));
});

test('an NXDOMAIN that is malformed once its type is put right is refused', () => {
  const head = reply({ rcode: NXDOMAIN, questions: [echo({ type: Type.MX })], edns: undefined });
  // The owner points at the first byte of the type: the root for MX, and no label for type 0x4001.
  const record = [0xc0, head.length - 4, 0, Type.TXT, 0, 1, 0, 0, 0, 0, 0, 1, 0];
  const bytes = Uint8Array.of(...head, ...record);
  bytes[9] = 1;
  assert.is(readReply(bytes, { ...QUESTION, type: Type.MX }).authority.length, 1);
  assert.is(readReply(bytes, { ...QUESTION, type: 0x4001 }), ANOTHER);
});

test('a reply has one question, which only an error or a truncated reply may leave out', () => {
  const truncated = Flag.QR | Flag.TC;
  for (const rcode of [NOERROR, NXDOMAIN]) {
    assert.is(outcome({ rcode, questions: [] }), ANOTHER);
    assert.is(outcome({ rcode, questions: [], flags: truncated }), 'accepted');
  }
  assert.is(outcome({ rcode: SERVFAIL, questions: [] }), 'accepted');
  assert.is(outcome({ questions: [echo({ type: Type.MX })], flags: truncated }), ANOTHER);
  assert.is(outcome({ questions: [echo(), echo()] }), ANOTHER);
});

test('a query, another opcode and a malformed message are no reply', () => {
  for (const flags of [0, ...range(15).map((opcode) => Flag.QR | ((opcode + 1) << 11))])
    assert.is(outcome({ flags }), 'sent something that is not a reply');
  assert.match(readReply(reply().subarray(0, -1), QUESTION), /^sent a malformed reply \(.+\)$/);
});

test('a reply goes only to the query with its ID and its question', () => {
  const notes = [];
  const open = (question) => ({ question, listener: { note: (text) => notes.push(text) } });
  const pending = new Map([
    [0x0102, open(QUESTION)],
    [0x0201, open({ ...QUESTION, type: Type.MX })],
  ]);
  const [query, message] = matchReply(pending, reply({}, 0x0102));
  assert.is(query, pending.get(0x0102));
  assert.is(message.id, 0x0102);
  for (const bytes of [reply({}, 0x0103), reply({}, 0x0002), reply({}, 0x0102).subarray(0, 11)])
    assert.is(matchReply(pending, bytes), undefined);
  assert.equal(notes, []);

  assert.is(matchReply(pending, reply({}, 0x0201)), undefined);
  assert.equal(notes, [ANOTHER]);
  const bareHeader = reply({ rcode: REFUSED, questions: [], edns: undefined }, 0x0102);
  assert.is(matchReply(pending, bareHeader)[1].rcode, REFUSED);
});

test('IDs use all 16 bits, and follow no step or short cycle', () => {
  // Random IDs miss each bound by chance less than once in 10^30 runs.
  const ids = range(4096).map(() => randomId());
  const steps = ids.slice(1).map((id, i) => (id - ids[i]) & 0xffff);
  assert.ok(new Set(ids).size > 3700, 'the IDs repeat');
  assert.ok(new Set(steps).size > 3700, 'the steps between the IDs repeat');
  for (const bit of range(16)) {
    const ones = ids.filter((id) => (id >> bit) & 1).length;
    assert.ok(Math.abs(ones - 2048) < 512, `bit ${bit} is set in ${ones} IDs`);
  }
});

test("IDs come from the system's secure generator, and one that is in use is passed over", () => {
  const drawn = new Set();
  const original = crypto.getRandomValues.bind(crypto);
  crypto.getRandomValues = (array) => {
    for (const value of original(array)) drawn.add(value);
    return array;
  };
  try {
    const inUse = new Map(range(0x8000).map((half) => [2 * half, 'open']));
    // The first few hundred may have been drawn before this test began.
    const ids = range(2048).map(() => randomId(inUse));
    assert.ok(ids.slice(1024).every((id) => drawn.has(id)));
    assert.not(ids.some((id) => inUse.has(id)));
  } finally {
    delete crypto.getRandomValues;
  }
});

const why = (fields, type = 'A') => whyUnusable(readMessage(encode('a.test.', type, fields)));

test('only a whole NOERROR or NXDOMAIN is worth validating', () => {
  for (const rcode of [NOERROR, NXDOMAIN]) {
    assert.is(why({ rcode }), undefined);
    assert.is(why({ rcode, flags: Flag.QR | Flag.TC }), 'sent a truncated reply');
  }
  assert.is(why({ rcode: REFUSED }), 'refused the query (REFUSED)');
  assert.is(why({ rcode: SERVFAIL, edns: undefined }), 'failed (SERVFAIL)');
  assert.is(why({ rcode: Rcode.NOTIMP }), 'failed (NOTIMP)');
  assert.match(why({ rcode: Rcode.NOTIMP, edns: undefined }), 'rejects EDNS');
});

test('a referral has NS records and no answer or SOA, from a server that does not recurse', () => {
  const [ns, soa] = [rr('test.', 'NS', 'ns.test.'), rr('test.', 'SOA', 'a. b. 1 2 3 4 5')];
  const other = rr('test.', 'NSEC', 'z. NS');
  const referral = { flags: Flag.QR, authority: [ns, other] };
  const sideways = { flags: Flag.QR | Flag.AA, authority: [rr('other.', 'NS', 'ns.test.')] };
  for (const fields of [referral, sideways])
    assert.is(why(fields), 'sent a referral: it does not recurse');
  assert.is(why(referral, 'DS'), undefined);
  for (const change of [
    { flags: Flag.QR | Flag.RA },
    { flags: Flag.QR | Flag.AA },
    { rcode: NXDOMAIN },
    { questions: [] },
    { answer: [rr('a.test.', 'A', '192.0.2.1')] },
    { authority: [ns, soa] },
    { authority: [other] },
  ])
    assert.is(why({ ...referral, ...change }), undefined);
});

test.run();
