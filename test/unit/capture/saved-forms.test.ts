// Captures as tools write them and as people paste them.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, verifyCaptures } from '../../../src/index.js';
import {
  CHAIN,
  FALLBACK,
  asChain,
  asDig,
  asJson,
  asLines,
  asPcap,
  responseTo,
} from '../../support/captures.js';
import { collect, inChunks, longTest, refuses, savedForms } from '../../support/checks.js';
import { spoil, standardWorld } from '../../support/world.js';

const world = standardWorld();
const responses = (questions) => questions.map((question) => responseTo(world, question));
const fallback = responses(FALLBACK);
const fixture = (name) => readFileSync(`test/fixtures/captures/${name}`);

async function statuses(contents, options = world.base) {
  const files = contents.map((content) => ({ name: 'file', open: () => content }));
  return (await collect(verifyCaptures(files, options))).map(({ status }) => status);
}

test('delv +mtrace gives its responses, however it was saved', async () => {
  const options = { anchors: fixture('root.ds').toString(), now: () => Date.parse('2026-12-20') };
  for (const [form, text] of Object.entries(savedForms(fixture('delv-mtrace.txt').toString())))
    assert.equal(await statuses([text], options), Array(4).fill('secure'), form);
  assert.equal(await statuses([fixture('wire.hex')], options), ['secure']);
});

test('a negative answer of plain delv is refused with what to run', () =>
  refuses(
    () => readCapture('; a.test.\t900\tIN\t\\-TXT\t;-$NXRRSET\n; a.test. RRSIG NSEC ...\n'),
    'bad-capture',
    /negative answer for "a.test." .* delv \+mtrace/,
  ));

test('dnstap streams, with its times', async () => {
  const file = fixture('kdig.dnstap');
  const many = await readCapture(inChunks(Buffer.concat(Array(400).fill(file)), 1000));
  assert.equal([many.responses.length, many.warnings], [400, []]);
  assert.match(many.capturedAt, /^2026-12-20T/);
  assert.match((await readCapture(file.subarray(0, -30))).warnings[0], 'middle of a frame');
  const other = Buffer.from(file.toString('latin1').replace('Dnstap', 'Others'), 'latin1');
  await refuses(() => readCapture(other), 'bad-capture', /not dnstap/);
  const huge = Buffer.from(file).fill(0xff, 42, 46);
  await refuses(() => readCapture(huge), 'bad-capture', /byte 42: .* over the limit/);
});

const hex = (bytes) => bytes.toString('hex');
const base64 = (bytes) => bytes.toString('base64');
const wrap = (text, width) => text.replace(new RegExp(`.{${width}}`, 'g'), '$&\n');

function listing(bytes, width, radix, row) {
  const offset = (at) => at.toString(radix).padStart(width, '0');
  const rows = [];
  for (let at = 0; at < bytes.length; at += 16) {
    const part = bytes.subarray(at, at + 16);
    rows.push(offset(at) + row(hex(part), part.toString('latin1').replace(/[^ -~]/g, '.')));
  }
  return `${rows.join('\n')}\n${radix === 16 && width === 8 ? '' : offset(bytes.length)}\n`;
}
const xxd = (bytes) =>
  listing(bytes, 8, 16, (row, text) => `: ${row.replace(/..../g, '$& ').padEnd(40)} ${text}`);
const words = (row) => row.replace(/(..)(..)?/g, (_, low, high = '00') => ` ${high}${low}`);

const ENCODINGS = {
  hex,
  'wrapped hex': (bytes) => wrap(hex(bytes).toUpperCase(), 61),
  colons: (bytes) => hex(bytes).replace(/..(?!$)/g, '$&:'),
  '0x': (bytes) => wrap(hex(bytes).replace(/../g, '0x$&, '), 72),
  groups: (bytes) => hex(bytes).replace(/..../g, '$& '),
  xxd,
  'hexdump -C': (bytes) =>
    listing(bytes, 8, 16, (row, text) => ` ${row.replace(/../g, ' $&').padEnd(49)} |${text}|`),
  hexdump: (bytes) => listing(bytes, 7, 16, words),
  'hexdump -x': (bytes) => listing(bytes, 7, 16, (row) => words(row).replaceAll(' ', '    ')),
  'od -x': (bytes) => listing(bytes, 7, 8, words),
  base64,
  'wrapped base64': (bytes) => wrap(base64(bytes), 70),
  base64url: (bytes) => bytes.toString('base64url'),
  'gzip inside and out': (bytes) => gzipSync(base64(gzipSync(bytes))),
  fenced: (bytes) => `Here it is:\n\n\`\`\`\n$ xxd file\n${xxd(bytes)}\`\`\`\nThanks!\n`,
};

test('hex and base64 of any binary format read as the bytes do', async () => {
  const proof = Buffer.concat([Buffer.from('\x0eme@example.com'), asChain(fallback)]);
  assert.equal(await readCapture(proof), await readCapture(asChain(fallback)));
  for (const bytes of [fallback[0], asPcap(fallback), proof, fixture('kdig.dnstap')]) {
    for (const [form, encode] of Object.entries(ENCODINGS))
      assert.equal(await readCapture(encode(bytes)), await readCapture(bytes), form);
  }
  assert.is((await readCapture(fallback.map(base64).join('\n'))).responses.length, fallback.length);
});

longTest('hex and base64 of a large file are read across chunks', async () => {
  const large = asPcap(Array(6000).fill(fallback[0]));
  for (const encode of [hex, base64, xxd])
    assert.is((await readCapture(encode(large))).responses.length, 6000);
});

test('damaged or endlessly nested encodings are refused', async () => {
  const [bytes] = fallback;
  for (const [content, message] of [
    ['00000000: 64636261 00000001  abcd....\n', /xxd -e/],
    [hex(bytes).slice(1), /odd number of digits/],
    [xxd(bytes).replace(/^00000020.*\n/m, ''), /line 3: .* a row is lost/],
    [[1, 2, 3, 4, 5].reduce((inner) => gzipSync(inner), bytes), /layers .* over the limit of 4/],
    ['00000000  00 00\n*\n7ffffff0\n', /"\*" are over the limit/],
    [hex(Buffer.alloc(40, 0x80).fill(1, 0, 4)), /in the decoded hex: byte 0/],
  ])
    await refuses(() => readCapture(content), 'bad-capture', message);
});

test('fences, the prose round them and colours are passed over', async () => {
  for (const text of [asDig(fallback), asLines(fallback), asJson(fallback), hex(fallback[0])]) {
    for (const pasted of [
      `# It's broken (again\n\nI got "this:\n\`\`\`console\n${text}\n\`\`\`\n\nAny idea?\n`,
      `~~~\r\n${text}\r\n~~~`,
      `\x1b]0;title\x07${text.replace(/.+/g, '\x1b[1;32m$&\x1b[m\x1b[K')}`,
    ])
      assert.equal(await readCapture(pasted), await readCapture(text));
  }
});

test('broken JSON is refused with the line of its first bad token', async () => {
  for (const [text, line] of [
    ['{\n"a": [1, {}, [], -2.5e3, null],\n"b": oops\n}', 3],
    ['{\n"a": "x\\"\\u00e9",\n}\n', 3],
    ['{\n"a": "never closed,\n"b": 1}', 2],
    ['{\n"a": [1,\n2}\n}', 3],
    ['{\n"a"\n"b"\n}', 3],
    ['{"a": 1}\n{"a":\n1}', 2],
    ['{\n"a": [\n"b"', 3],
  ]) {
    const message = new RegExp(`^line ${line}: the JSON is broken`);
    await refuses(() => readCapture(text), 'bad-capture', message);
  }
});

test('a format that is not read is named, with what to run', async () => {
  const binary = (digits) => Buffer.from(digits.padEnd(60, '0'), 'hex');
  for (const [content, message] of [
    [fixture('dig-yaml.txt'), /YAML .* run dig/],
    [fixture('dig-short.txt'), /\+short.* run dig/],
    [fixture('kdig-json.txt'), /JSON of kdig .* without \+json/],
    [fixture('doh-json.txt'), /JSON of a DoH .* run dig/],
    [fixture('capture.pcap.xz'), /xz -d/],
    [base64(fixture('capture.pcap.xz')), /xz -d/],
    [binary('28b52ffd'), /zstd -d/],
    [binary('425a6839314159265359'), /bzip2 -d/],
    [binary('504b0304'), /unzip/],
    [binary('04224d18'), /lz4 -d/],
    ['192.0.2.1\n', /\+short/],
    ['2001:db8:1111:2222:3333:4444:5555:6666\n', /\+short/],
    ['10 mail.example.com.\n', /\+short/],
    ['. 60 IN DNSKEY 257 3 8 [key id = 7]\n', /\+nocrypto/],
    ['Server:\t\t127.0.0.1\nAddress:\t127.0.0.1#53\n', /nslookup/],
    ['a.test has address 192.0.2.1\n', /output of host/],
    ['a.test descriptive text "x"\n', /output of host/],
  ])
    await refuses(() => readCapture(content), 'bad-capture', message);
});

longTest('dig text that is cut anywhere, or has lost any record, is never Bogus', async () => {
  const keys = asJson(responses(CHAIN));
  const text = asDig(responses(['x.pool.example.com. TXT', 'plain.example.com. TXT']));
  const lines = text.split('\n');
  const damaged = [
    ...Array.from({ length: text.length }, (_, end) => text.slice(0, end)),
    ...lines.map((_, i) => lines.slice(i).join('\n')),
    ...lines.map((line, i) => lines.toSpliced(i, line.includes('\tIN\t') ? 1 : 0).join('\n')),
  ];
  for (const content of damaged) {
    const found = await statuses([content, keys]).catch(({ code }) => [code]);
    assert.not.ok(found.includes('bogus') || found.includes(undefined), content);
  }
  const forged = asDig([responseTo(world, 'example.com. TXT', spoil('TXT'))]);
  assert.is((await statuses([forged, keys]))[0], 'bogus');
});

longTest(
  'text that holds nothing is bounded, and a capture that holds something is not',
  async () => {
    for (const [start, filler] of [
      ['', '\n'],
      [asDig(fallback), `; ${'x'.repeat(999)}\n`],
      [`${hex(fallback[0])}\n`, `${' '.repeat(999)}\n`],
      ['{', '\n'],
      ['', '0000\n'],
    ]) {
      const text = start + filler.repeat(70e6 / (filler.length + 31));
      await refuses(() => readCapture(gzipSync(text)), 'bad-capture', /holds no .* over the limit/);
    }
    const wordy = `${asDig(fallback.slice(0, 1))}; ${'x'.repeat(4000)}\n`;
    assert.is((await readCapture(wordy.repeat(14_000))).responses.length, 14_000);
  },
);

test.run();
