import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { toLatin1 } from '../../../src/wire/bytes.js';
import { fromBase32Hex, fromHex, toBase32Hex, toHex } from '../../../src/wire/text/encodings.js';
import { printable, quote } from '../../../src/errors.js';
import { Flag, createUnframer, extendedErrors, rcodeToText } from '../../../src/wire/message.js';
import { compareNames, isAtOrBelow, replaceSuffix, sameName } from '../../../src/wire/name.js';
import { nameFromText as name, nameToText } from '../../../src/wire/text/names.js';
import { isoTimeFromText, periodFromText } from '../../../src/wire/text/numbers.js';
import { canonicalRdata, rdataFromText, rdataToText } from '../../../src/wire/rdata.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { whyUnusable } from '../../../src/wire/reply.js';
import { chunksOf } from '../../../src/wire/text/files.js';
import { Type, readTypeBitmap, typeFromText } from '../../../src/wire/types.js';
import { DNSSEC_EDNS, writeQuery } from '../../../src/wire/write-message.js';
import { createLexer, tokenize } from '../../../src/wire/text/zone-lexer.js';
import { readEntry, toRecord } from '../../../src/wire/text/zone-text.js';
import { collect, inChunks, refuses } from '../../support/checks.js';
import { rr } from '../../support/signer.js';
import { encode } from '../../support/world.js';

const hex = (text) => fromHex(text.replaceAll(' ', ''));
const rdata = (type, text) => rdataFromText(typeFromText(type), tokenize(text));

test('names sort label by label from the right, as unsigned bytes without case', () => {
  const sorted = [
    'z',
    'b.z',
    'x.B.z',
    'Y.b.z',
    'ba.z',
    'c.z',
    '\\000.c.z',
    '*.c.z',
    '_.c.z',
    'A.c.z',
    '\\250.c.z',
  ];
  assert.equal(
    sorted.toReversed().sort((a, b) => compareNames(name(a), name(b))),
    sorted,
  );
});

test('an ancestor is matched by whole labels, and case is folded for ASCII only', () => {
  assert.ok(isAtOrBelow(name('a.Example.COM'), name('example.com')));
  assert.not(isAtOrBelow(name('a\\007example.com'), name('example.com')));
  assert.not(isAtOrBelow(name('a\\.example.com'), name('example.com')));
  assert.not(sameName(name('\\192'), name('\\224')));
  assert.not(sameName(name('[.a'), name('{.a')));
  assert.is(
    replaceSuffix(name(`${'a'.repeat(63)}.b`), name('b'), name(`${'c'.repeat(63)}.`.repeat(3))),
    undefined,
  );
});

test('name text is escaped, and bad names are refused', async () => {
  assert.is(
    nameToText(name('a\\.b\\032\\027\\\\.é😀')),
    'a\\.b\\032\\027\\\\.\\195\\169\\240\\159\\152\\128.',
  );
  assert.is(name('a.'.repeat(127)).length, 255);
  for (const [text, message] of [
    ['', /empty/],
    ['a..b', /empty label/],
    ['.a', /empty label/],
    ['a'.repeat(64), /63/],
    [`${'a.'.repeat(126)}aa`, /255/],
  ]) {
    await refuses(() => name(text), 'bad-name', message);
  }
  for (const text of ['a\\', 'a\\25', 'a\\256']) await refuses(() => name(text), 'bad-text');
  await refuses(() => name('a', null), 'bad-name', /origin/);
});

test('record data has the wire form that its RFC gives', () => {
  for (const [type, text, wire] of [
    ['A', '192.0.2.1', 'C0000201'],
    ['AAAA', '2001:db8:0:1::1', '20010DB8000000010000000000000001'],
    ['AAAA', '::ffff:192.0.2.1', '00000000000000000000FFFFC0000201'],
    ['MX', '10 a.', '000A 016100'],
    ['TXT', '"a\\"b" "" "\\255;"', '03612262 00 02FF3B'],
    ['NSEC', 'A. A MX TYPE1234', `014100 00024001 041B${'00'.repeat(26)}20`],
    ['NSEC3', '1 1 2 - 0000000V', '01010002 00 05000000001F'],
    ['NSEC3PARAM', '1 0 0 AB', '01000000 01AB'],
    [
      'RRSIG',
      'A 13 1 60 19700101000002 19700101000001 7 . AQ==',
      '0001 0D01 0000003C 00000002 00000001 0007 00 01',
    ],
    ['CAA', '0 issue "ca.test"', '00 056973737565 63612E74657374'],
    ['URI', '1 2 "a:b"', '0001 0002 613A62'],
    ['A6', '120 ::1 a.', '78 01 016100'],
    [
      'HTTPS',
      '1 . mandatory=port alpn=h2,h3 no-default-alpn port=53',
      '0001 00 000000020003 00010006026832026833 00020000 000300020035',
    ],
    [
      'SVCB',
      '1 . ipv4hint=1.2.3.4 ech=AQ== ipv6hint=::1',
      `0001 00 0004000401020304 0005000101 00060010${'00'.repeat(15)}01`,
    ],
    [
      'SVCB',
      '1 . key1="\\002a " dohpath="/q" key9="b c"',
      '0001 00 00010003026120 000700022F71 00090003622063',
    ],
    ['TYPE65280', '\\# 2 ABCD', 'ABCD'],
    ['NULL', '\\# 0', ''],
  ]) {
    assert.is(toHex(rdata(type, text)), wire.replaceAll(' ', ''), text);
    assert.is(rdataToText(typeFromText(type), hex(wire)), text);
  }
  assert.equal(rdata('DS', '1 ecdsap256sha256 2 AB cd'), hex('0001 0D 02 ABCD'));
  assert.equal(
    rdata('RRSIG', 'A 13 1 1m 2 1 7 . AQ=='),
    hex('0001 0D01 0000003C 00000002 00000001 0007 00 01'),
  );
});

test('data that has no typed spelling is shown in the generic form', () => {
  for (const [type, wire] of [
    ['A', '010203'],
    ['A', '0102030405'],
    ['TXT', '0561'],
    ['TXT', ''],
    ['NSEC', '00 00024000'],
    ['NSEC', '00 0000'],
    ['MX', '0001 40'],
    ['A6', 'FF'],
    ['HINFO', ''],
    ['HTTPS', '000100 0003000101'],
  ]) {
    assert.is(
      rdataToText(Type[type], hex(wire)),
      `\\# ${hex(wire).length} ${toHex(hex(wire))}`.trim(),
    );
  }
});

test('bad record text is refused with its cause', async () => {
  for (const [type, text, message] of [
    ['A', '1.2.3.256', /IPv4/],
    ['A', '1.2.3.4 x', /follows the end/],
    ['AAAA', '1::2::3', /IPv6/],
    ['AAAA', '::1]/', /IPv6/],
    ['MX', '65536 a.', /0 to 65535/],
    ['MX', '1', /cut short/],
    ['TXT', 'a'.repeat(256), /longer than 255/],
    ['TXT', `${'a'.repeat(255)} `.repeat(257), /longer than 65535/],
    ['TXT', '"a', /not closed/],
    ['TXT', 'a)', /never opened/],
    ['DS', '1 1 1 ABC', /hexadecimal/],
    ['DNSKEY', '1 3 8 A*==', /base64/],
    ['NSEC3', '1 0 0 - W', /base32hex/],
    ['HTTPS', '1 . colour=red', /service parameter/],
    ['LOC', '1 2 3', /generic form/],
    ['A', '\\# 3 01', /declares/],
    ['A', '\\#', /number/],
  ]) {
    await refuses(() => rdata(type, text), 'bad-text', message);
  }
  await refuses(() => typeFromText('TYPE65536'), 'bad-type');
});

test('canonical form lower-cases the names that RFC 4034 and RFC 6840 list, and no others', () => {
  const canonical = (type, text) =>
    rdataToText(Type[type], canonicalRdata(Type[type], rdata(type, text)));
  assert.is(canonical('NAPTR', '1 2 "U" "S" "R" Host.'), '1 2 "U" "S" "R" host.');
  assert.is(canonical('SOA', 'A. B. 65 66 67 68 69'), 'a. b. 65 66 67 68 69');
  assert.is(canonical('A6', '64 ::41 Net.'), '64 ::41 net.');
  assert.is(canonical('NSEC', 'Next. A'), 'Next. A');
  assert.is(canonical('HTTPS', '1 Target.'), '1 Target.');
});

test('a type bit map must be in order and within its bounds', () => {
  assert.equal(readTypeBitmap(hex('000140 010180')), [1, 256]);
  for (const bad of [
    '010180 000140',
    '000140 000140',
    '0000',
    `0021${'01'.repeat(33)}`,
    '000240',
    '00',
  ])
    assert.is(readTypeBitmap(hex(bad)), undefined, bad);
});

test('encodings, periods and times are read strictly', async () => {
  assert.is(toBase32Hex(Buffer.from('foobar')), 'CPNMUOJ1E8');
  assert.is(toLatin1(fromBase32Hex('cpnmuoj1e8')), 'foobar');
  for (const bad of ['C', 'CPNMUOJ1E9', 'CW']) assert.is(fromBase32Hex(bad), undefined);
  assert.is(toLatin1(new Uint8Array(70_000).fill(0x80)), '\x80'.repeat(70_000));
  assert.is(periodFromText('1w1D2h3m4s'), 698_584);
  assert.is(isoTimeFromText('1970-01-02'), 86_400_000);
  assert.is(isoTimeFromText('1970-01-01T02:00+01:00'), 3_600_000);
  for (const bad of ['2026-02-30', '2026-01-01T00:00:00', '1', '2026-13-01'])
    await refuses(() => isoTimeFromText(bad), 'bad-text');
  await refuses(() => periodFromText('1x'), 'bad-text');
});

test('a query has RD, CD and DO set, and offers 1232 bytes', () => {
  assert.equal(
    writeQuery({ name: name('a'), type: 16 }, 0x1234),
    hex('1234 0110 0001 0000 0000 0001 016100 0010 0001 00 0029 04D0 00008000 0000'),
  );
});

const HEAD = '0000 8180 0001 0001 0000 0000 016100 000F 0001';
const OPT = '00 0029 04D0 00000000';

test('compressed names are expanded, in owners and in data', () => {
  const [record] = readMessage(hex(`${HEAD} C00C 000F 0001 0000003C 0006 000A 0162C00C`)).answer;
  assert.is(`${nameToText(record.name)} ${rdataToText(record.type, record.rdata)}`, 'a. 10 b.a.');
});

test('malformed messages are refused with the offset', async () => {
  for (const [wire, message] of [
    ['0000', /header is cut short at byte 0/],
    [`${HEAD} C013 000F`, /pointer/],
    [`${HEAD} C020`, /pointer/],
    [`${HEAD} C002`, /pointer/],
    [`${HEAD} 0161 C013`, /too long/],
    [`${HEAD} 4000`, /unknown type/],
    [`${HEAD} C0`, /name is cut short/],
    [HEAD, /name is cut short/],
    [`${HEAD} 00 0001`, /record is cut short/],
    [`${HEAD} 00 0001 0001 00000000 0004 01`, /data is cut short/],
    [`${HEAD} 00 000F 0001 00000000 0004 000A 00 00`, /MX data does not fit/],
    [`${HEAD} 00 000F 0001 00000000 0001 00 0A00`, /MX data does not fit/],
    [`${HEAD} 00 0001 0001 00000000 0000 00`, /bytes follow/],
    [`${HEAD} ${OPT} 0000`, /OPT/],
    [`0000 8180 0000 0000 0000 0002 ${OPT} 0000 ${OPT} 0000`, /OPT/],
    [`0000 8180 0000 0000 0000 0001 0161 ${OPT} 0000`, /OPT/],
    [`0000 8180 0000 0000 0000 0001 ${OPT} 0004 000F0001`, /option is cut short/],
    ['00'.repeat(65_536), /too long/],
  ]) {
    await refuses(() => readMessage(hex(wire)), 'bad-message', message);
  }
});

test('a name follows at most 127 pointers, which keeps reading linear', async () => {
  const ladder = (steps) => {
    const pointers = Array.from({ length: steps }, (_, i) =>
      (0xc000 + (i === 0 ? 12 : 28 + 2 * i)).toString(16),
    );
    const length = (2 * steps).toString(16).padStart(4, '0');
    return hex(
      `0000 8180 0001 0002 0000 0000 016100 000F 0001 00 000A 0001 00000000 ${length} ${pointers.join('')} ${(0xc000 + 28 + 2 * steps).toString(16)} 000A 0001 00000000 0000`,
    );
  };
  assert.is(nameToText(readMessage(ladder(126)).answer[1].name), 'a.');
  await refuses(() => readMessage(ladder(127)), 'bad-message', /pointer/);
});

test('an odd key does not spoil its message, and a truncated message may end anywhere', () => {
  assert.is(
    readMessage(encode('a.', 'DNSKEY', { answer: [rr('a.', 'DNSKEY', hex('01'))] })).answer.length,
    1,
  );
  assert.is(
    whyUnusable(readMessage(hex(`${HEAD.replace('8180', '8380')} C0`))),
    'sent a truncated reply',
  );
});

test('extended RCODEs and extended errors are read', () => {
  const read = (fields) => readMessage(encode('a.', 'A', fields));
  assert.is(whyUnusable(read({ rcode: 16 })), 'rejects EDNS, which DNSSEC needs (BADVERS)');
  assert.match(whyUnusable(read({ rcode: 1, edns: undefined })), 'rejects EDNS');
  assert.is(whyUnusable(read({ rcode: 1 })), 'failed (FORMERR)');
  const options = [
    { code: 15, data: Buffer.from('\0\x12no\x1b') },
    { code: 15, data: hex('00') },
    { code: 10, data: hex('0000') },
  ];
  assert.is(
    whyUnusable(read({ rcode: 5, edns: { ...DNSSEC_EDNS, dnssecOk: false, options } })),
    'refused the query (REFUSED, EDE 18 Prohibited: "no\\027")',
  );
  assert.equal(extendedErrors(read({ edns: undefined })), []);
  assert.is(rcodeToText(12), 'RCODE12');
  const referral = { authority: [rr('a.', 'NS', 'b.')] };
  assert.match(whyUnusable(read({ ...referral, flags: Flag.QR })), 'does not recurse');
  assert.is(whyUnusable(read(referral)), undefined);
});

function records(text, state = { origin: null }) {
  const lexer = createLexer();
  const entries = text.split('\n').flatMap((line) => lexer.read(line) ?? []);
  lexer.end();
  return entries
    .flatMap((entry) => readEntry(entry, state) ?? [])
    .map((record) => toRecord(record))
    .map(
      (record) =>
        `${nameToText(record.name)} ${record.ttl} ${record.class} ${rdataToText(record.type, record.rdata)}`,
    );
}

test('master-file text has directives, omitted fields, parentheses and comments', async () => {
  const text =
    '$ORIGIN z.\n$ttl 1h\n@ MX ( 1 ; one\n  mail )\n\tin 5 TXT a\\;b "c;d""e"\nx\u00a07 CLASS3 TYPE1 \\# 4 01020304\n';
  assert.equal(records(text), [
    'z. 3600 1 1 mail.z.',
    'z. 5 1 "a;b" "c;d" "e"',
    'x.z. 7 3 1.2.3.4',
  ]);
  for (const [bad, message] of [
    ['a. A (', /line 1 is never closed/],
    [' A 1.2.3.4', /no owner/],
    ['a. 5 IN', /no record type/],
    ['$FOO', /directive/],
    ['\x1b[32m A 1.2.3.4', /escape code/],
    [`a. TXT (\n${'b'.repeat(1 << 20)}`, /longer than/],
  ]) {
    await refuses(() => records(bad), 'bad-text', message);
  }
  await refuses(() => records('a. RRSIG \\# 1 00'), 'bad-message', /does not fit/);
});

test('a stream may be split anywhere', async () => {
  const stream = hex('0002 AABB 0000 0001 CC 00');
  for (let size = 1; size <= stream.length; size++) {
    const unframer = createUnframer();
    const messages = (await collect(inChunks(stream, size))).flatMap((chunk) =>
      unframer.push(chunk),
    );
    assert.equal([messages.map(toHex), unframer.held], [['AABB', '', 'CC'], 1]);
  }
  const big = Buffer.alloc(200_000, 'abc');
  for (const content of [big, inChunks(big, 999), big.toString()]) {
    const chunks = await collect(chunksOf(content));
    assert.is(chunks[0].length, 65_536);
    assert.ok(Buffer.concat(chunks).equals(big));
  }
});

test('outside text is made printable and short', () => {
  assert.is(printable('a\x1b\u202e\u009bé'), 'a\\u{1b}\\u{202e}\\u{9b}é');
  assert.is(quote('a'.repeat(100)).length, 62);
});

test.run();
