import dnsPacket from 'dns-packet';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RealmproofError } from '../../../src/errors.js';
import { LAYOUTS, rdataFromText, rdataToText } from '../../../src/wire/rdata.js';
import { Flag } from '../../../src/wire/message.js';
import { nameFromText, nameToText } from '../../../src/wire/text/names.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { Type } from '../../../src/wire/types.js';
import { writeMessage } from '../../../src/wire/write-message.js';
import { tokenize } from '../../../src/wire/text/zone-lexer.js';
import { damage, holds, resultOrTypedError } from '../../support/checks.js';
import { encode, standardWorld } from '../../support/world.js';

const sample = encode(
  'x.pool.example.org.',
  'A',
  standardWorld().respond('x.pool.example.org.', 'A'),
);

test('any bytes give a message or a typed error, and a message survives being written again', () =>
  holds(
    fc.asyncProperty(fc.oneof(fc.uint8Array({ maxLength: 80 }), damage(sample)), async (bytes) => {
      const message = await resultOrTypedError(() => readMessage(bytes));
      if (message instanceof RealmproofError) return assert.is(message.code, 'bad-message');
      if (message.flags & Flag.TC) return assert.equal(message.answer, []);
      assert.equal({ ...readMessage(writeMessage(message)), bytes }, { ...message, bytes });
    }),
    3000,
  ));

test('any name round-trips through printable text', () =>
  holds(
    fc.property(
      fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 6 }),
      (labels) => {
        const name = Uint8Array.from([...labels.flatMap((label) => [label.length, ...label]), 0]);
        assert.match(nameToText(name), /^[!-~]+$/);
        assert.equal(nameFromText(nameToText(name)), name);
      },
    ),
    1000,
  ));

test('any data of any type round-trips through printable text', () => {
  const bytes = fc
    .array(fc.oneof(fc.nat(4), fc.nat(255)), { maxLength: 30 })
    .map((list) => Uint8Array.from(list));
  return holds(
    fc.property(fc.constantFrom(...LAYOUTS.keys(), 65_280), bytes, (type, rdata) => {
      const text = rdataToText(type, rdata);
      assert.match(text, /^[ -~]+$/);
      assert.equal(rdataFromText(type, tokenize(text)), rdata);
    }),
    5000,
  );
});

const host = fc
  .array(fc.stringMatching(/^[a-z0-9-]{1,12}$/), { minLength: 1, maxLength: 4 })
  .map((labels) => labels.join('.'));
const word = fc.stringMatching(/^[a-z =;]{0,40}$/);
const blob = fc.uint8Array({ minLength: 1, maxLength: 40 }).map((bytes) => Buffer.from(bytes));
const short = fc.nat(65_535);

/** A type, dns-packet's form of the data, and the text that it must have. */
const known = fc.oneof(
  fc.ipV4().map((address) => ['A', address, address]),
  host.map((name) => ['CNAME', name, `${name}.`]),
  fc
    .tuple(short, host)
    .map(([preference, exchange]) => [
      'MX',
      { preference, exchange },
      `${preference} ${exchange}.`,
    ]),
  fc
    .tuple(short, short, short, host)
    .map(([priority, weight, port, target]) => [
      'SRV',
      { priority, weight, port, target },
      `${priority} ${weight} ${port} ${target}.`,
    ]),
  fc
    .array(word, { minLength: 1, maxLength: 4 })
    .map((strings) => ['TXT', strings, strings.map((text) => `"${text}"`).join(' ')]),
  fc
    .tuple(short, blob)
    .map(([keyTag, digest]) => [
      'DS',
      { keyTag, algorithm: 8, digestType: 2, digest },
      `${keyTag} 8 2 ${digest.toString('hex').toUpperCase()}`,
    ]),
  fc
    .tuple(short, blob)
    .map(([flags, key]) => [
      'DNSKEY',
      { flags, algorithm: 13, key },
      `${flags} 3 13 ${key.toString('base64')}`,
    ]),
  fc
    .tuple(host, fc.subarray(['A', 'NS', 'MX', 'RRSIG', 'CAA'], { minLength: 1 }))
    .map(([nextDomain, rrtypes]) => [
      'NSEC',
      { nextDomain, rrtypes },
      `${nextDomain}. ${rrtypes.join(' ')}`,
    ]),
);

test('wire and text forms agree with dns-packet', () =>
  holds(
    fc.property(host, fc.nat(), known, (name, ttl, [type, data, text]) => {
      const bytes = dnsPacket.encode({
        type: 'response',
        questions: [{ name, type }],
        answers: [{ name, type, ttl, data }],
      });
      const message = readMessage(bytes);
      const [record] = message.answer;
      assert.equal(
        [nameToText(record.name), record.ttl, rdataToText(record.type, record.rdata)],
        [`${name}.`, ttl, text],
      );
      assert.equal(rdataFromText(Type[type], tokenize(text)), record.rdata);
      assert.ok(bytes.equals(writeMessage(message)));
    }),
    1000,
  ));

test.run();
