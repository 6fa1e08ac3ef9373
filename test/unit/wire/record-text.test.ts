// The one reader of record text. test/interop/record-text.test.ts compares it with BIND's.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { RealmproofError, attempt, badOption } from '../../../src/errors.js';
import { checkZone } from '../../../src/index.js';
import { ROOT } from '../../../src/wire/name.js';
import { rdataToText } from '../../../src/wire/rdata.js';
import { toHex } from '../../../src/wire/text/encodings.js';
import { readLines } from '../../../src/wire/text/lines.js';
import { isReadable, recordFromText } from '../../../src/wire/text/records.js';
import { withAsciiNames } from '../../../src/wire/text/unicode-names.js';
import { type ZoneEntry, createLexer } from '../../../src/wire/text/zone-lexer.js';
import { type TextRecord, readEntry } from '../../../src/wire/text/zone-text.js';
import { typeFromText, typeToText } from '../../../src/wire/types.js';
import { RARE_RECORDS } from '../../support/rare-records.js';

const entryOf = (line: string): ZoneEntry => createLexer().read(line) as ZoneEntry;
const textOf = (text: string): TextRecord =>
  readEntry(entryOf(`a. ${text}`), { origin: ROOT }) as TextRecord;
const hexOf = (text: string): string => toHex(recordFromText(textOf(text)).rdata);

function printed(text: string): string {
  const { type, rdata } = recordFromText(textOf(text));
  return `${typeToText(type)} ${rdataToText(type, rdata)}`;
}

test('rare types give their bytes, and so does the text that results have for them', () => {
  for (const [text, hex] of RARE_RECORDS) {
    assert.ok(isReadable(textOf(text)), text);
    assert.is(hexOf(text), hex.replaceAll(' ', ''), text);
    assert.is(hexOf(printed(text)), hexOf(text), text);
  }
});

test('malformed data of a rare type is refused', () => {
  for (const text of [
    'WKS 192.0.2.1 6 65536',
    'NSAP 47',
    'NSAP 0x470',
    'NSAP 0x',
    'ATMA +',
    'ATMA +1a',
    'ATMA 392',
    'EID',
    'SINK 1 2',
    'DOA 1 2 3 ""',
    'DOA 1 2 3 "" - AAEC',
    'HHIT',
    'NXT a. CAA',
    'NXT a. 0',
    'SIG',
    'KEY 256 3 13',
    'KEY 32768 3 13',
    'DNSKEY 49152 3 13',
    'A6',
    'A6 129 ::1 a.',
    'A6 0 ::1 a.',
    'A6 64 ::1',
  ])
    assert.instance(
      attempt(() => hexOf(text)),
      RealmproofError,
      text,
    );
});

test('WKS with the names of a local database is not malformed, but cannot be read', () => {
  assert.not(isReadable(textOf('WKS 192.0.2.1 tcp smtp')));
  assert.not(isReadable(textOf('WKS 192.0.2.1 sctp 25')));
});

test('the text of results does not use the mnemonics and forms that are only read', () => {
  assert.equal(
    'HHIT BRID UNECE ISO UINFO UID GID UNSPEC CLA IPN'
      .split(' ')
      .map((type) => typeToText(typeFromText(type))),
    [67, 68, 69, 70, 100, 101, 102, 103, 263, 264].map((type) => `TYPE${type}`),
  );
  assert.is(printed('NSEC a. A HHIT'), 'NSEC a. A TYPE67');
  assert.is(printed('NXT a. A NXT'), 'NXT a. 40000002');
  assert.is(printed('KEY 49152 3 13'), 'KEY \\# 4 C000030D');
});

test('Unicode is converted in names, and nowhere else', () => {
  const converted = (line: string): string => withAsciiNames(entryOf(line)).tokens.join(' ');
  for (const line of [
    'mühle. 1 IN NSEC A\\.b.mühle.Z. A',
    '  mühle. 1 IN MX 1 mühle.',
    ' NS mühle.',
    'txt CNAME mühle.',
    '$ORIGIN mühle.',
    'a. LP 1 mühle.',
  ])
    assert.is(converted(line), line.trim().replaceAll('mühle', 'xn--mhle-0ra'));
  for (const line of ['a. TXT mühle. "mühle."', 'a. CAA 0 issue mühle.', 'a. ODD mühle.'])
    assert.is(converted(line), line);
  assert.is(converted('a. NAPTR 1 1 ü. ü. ü. ü.'), 'a. NAPTR 1 1 ü. ü. ü. xn--tda.');
  const shortened = entryOf('a. NS b….');
  assert.equal(
    withAsciiNames(shortened, (token) => token.includes('…')),
    shortened,
  );
});

test('check converts Unicode names only in what dig or kdig has printed', async () => {
  const soa = 'z. 1 IN SOA a. b. 1 1 1 1 1\n';
  const record = 'mühle.z. 1 IN TXT "v=krb1; realm="\n';
  const found = async (text: string): Promise<string> => JSON.stringify(await checkZone(text));
  for (const banner of [';; AXFR for z.\n', '\n; <<>> DiG 9.18.49 <<>> axfr z.\n']) {
    assert.match(await found(banner + soa + record), 'xn--mhle-0ra');
    assert.match(await found(soa + banner + record), '195');
  }
  assert.not.match(await found(soa + record), 'xn--');
});

test('the line loop names the line at fault, and allows for pasting only if asked', () => {
  const read = (lines: string[], mayBePasted: boolean): string | undefined =>
    attempt(() => readLines(lines, { visit() {}, refuse: badOption, mayBePasted }))?.message;
  const pasted = ['a. A 192.0.2.1', '\ufeff  b. A 192.0.2.2'];
  assert.is(read(pasted, true), undefined);
  assert.match(read(pasted, false), /^line 2: /);
  assert.match(read(['a. NS (', 'b.'], true), /^line 2: the parenthesis opened on line 1/);
});

test.run();
