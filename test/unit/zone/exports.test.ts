// Zones as servers and providers write them, and the limits on what a small file can cause.
import { gzipSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone } from '../../../src/index.js';
import {
  NO_RECORD,
  createKeptRecords,
  keepRecord,
  recordsAt,
} from '../../../src/zone/read/records.js';
import { longTest, refuses } from '../../support/checks.js';
import { CLI, run, scratch } from '../../support/command.js';

const HEAD = '$ORIGIN z.example.\n@ SOA a b 1 1 1 1 1\n@ TXT "v=krb1; realm=Z"\n';
const found = async (content, options?) => {
  const { zone, records, problems } = await checkZone(content, options);
  return [zone, records, ...problems.map(({ line, code }) => `${line}:${code}`)].join(' ');
};
const refused = (content, message, options?) =>
  refuses(() => checkZone(content, options), 'bad-text', message);

test('stamps, and types and classes that are not known, do not stop the check', async () => {
  for (const [lines, expected] of [
    ['pc [AGE:37] 600 A 192.0.2.1\n  [AGE:37] 600 TXT "spf"', '4 5:fallback-blocked'],
    ['@ ALIAS lb.\nwww 60 IN LUA TXT "f()"\nx 60 AWS ALIAS A y\n@ alias lb.', '6'],
    ['$DATE 20260101000000\nv CHAOS TXT "1"', '3'],
    ['x TTX "v=krb1; realm=X"', '3 4:unknown-type'],
  ])
    assert.is(await found(HEAD + lines), `z.example. ${expected}`, lines);
  await refused(`${HEAD}  www TXT "v=krb1"`, /line 4: "www" is not a record type/);
});

test("Cloudflare's export and FreeIPA's list are read, with an origin or without", async () => {
  const cloudflare =
    'z.example 1 IN SOA a. b. 1 1 1 1 1\nz.example. 1 IN TXT "v=krb1; realm=Z"\nm.z.example. 1 IN TXT "spf"';
  const freeIpa =
    '  IPA DNS records:\n    _kerberos.z.example. 60 IN TXT "a b"\n    ca.z.example. 60 IN A 192.0.2.1';
  for (const origin of [undefined, 'z.example']) {
    assert.is(await found(cloudflare, { origin }), 'z.example. 3 3:fallback-blocked');
    assert.is(await found(freeIpa, { origin }), 'z.example. 2 2:unusable-realm');
  }
});

test('an owner with the origin twice, or with an octal asterisk, gets a warning', async () => {
  const lines =
    'z.example A 1\n\\052.a A 1\n\\\\052 A 1\nxz.example A 1\n$ORIGIN sub\nw.z.example A 1';
  assert.is(await found(HEAD + lines), 'z.example. 7 4:origin-twice 5:octal-escape 9:origin-twice');
});

test('gzip is read whole or refused, and other binary files are named', async () => {
  const packed = gzipSync(HEAD);
  assert.is(await found(Buffer.concat([packed, gzipSync('a A 1')])), 'z.example. 3');
  assert.is(await found('$INCLUDE a.gz', { include: () => packed }), 'z.example. 2');
  await refused(packed.subarray(0, -9), /cut short/);
  await refused(Buffer.from(packed).fill(0xff, 10, 20), /gzip data is damaged/);
  await refused(Uint8Array.of(0, 0, 0, 2, 0, 0, 0, 1), /raw format.*named-compilezone/);
  await refused(Buffer.from('\xfd7zXZ\0', 'latin1'), /xz -dk/);
  await refused('$INCLUDE a', /"a": it is a binary file/, { include: () => new Uint8Array(9) });
  await refused('{"ResourceRecordSets": []}', /JSON/);
});

test('the totals of $GENERATE and $INCLUDE are bounded', async () => {
  await refused(HEAD + '$GENERATE 1-900000 h$ A 1\n'.repeat(3), /line 6: .*2,000,000 records/);
  await refused(`${HEAD}$GENERATE 1-900000 h$ TXT ${'x'.repeat(200)}`, /128 MiB/);
  const fan = (path) => (path.length > 6 ? 'h A 1' : `$INCLUDE ${path}x\n`.repeat(10));
  await refused(`${HEAD}$INCLUDE x`, /20,000 files/, { include: fan });
  const spellings = Array.from({ length: 99 }, (_, i) => `$INCLUDE ${'./'.repeat(i)}a\n`).join('');
  await refused(HEAD + spellings, /read again/, { include: () => `h KEY ${'x'.repeat(900_000)}` });
});

longTest('text that holds nothing is bounded, but not the comments of many records', async () => {
  const blank = '\n'.repeat(2_200_000);
  for (const content of [gzipSync(HEAD + blank), `${HEAD}a A (${blank}`])
    await refused(content, /holds no record goes over the limit/);
  await refused(gzipSync(HEAD + `h KEY ${'x'.repeat(9999)}\n`.repeat(2000)), /200 times/);
  assert.is(await found(HEAD + `a A 1${'\n'.repeat(50)}`.repeat(50_000)), 'z.example. 50002');
});

test('a transfer by dig or kdig with +nocrypto is refused by name', async () => {
  for (const line of [
    '@ RRSIG SOA 13 2 3600 20270201000000 20261101000000 33930 z.example. [omitted]',
    '@ DNSKEY 256 3 13 [key id = 33930]',
    '@ DNSKEY 256 3 13 (\n [id = 33930]\n ) ; ZSK',
    'sub DS 1 13 2 [omitted]',
  ])
    await refused(HEAD + line, /line 4: .*\+nocrypto/);
  assert.is(await found(`${HEAD}@ TXT [omitted]`), 'z.example. 3');
});

test('records come back as they were kept, across blocks, and their size is bounded', () => {
  const kept = createKeptRecords();
  const record = { type: 25, ttl: 2 ** 32 - 1, origin: null, data: ['\ufeffé', 'x'.repeat(1e6)] };
  const places = [1, 2, 3, 4, 5].map((line) => ({ line, file: line === 3 ? 'a' : undefined }));
  const keep = (previous, place) => keepRecord(kept, previous, record, place);
  assert.equal(
    recordsAt(kept, { lastRecord: places.reduce(keep, NO_RECORD) }),
    places.map((place) => ({ ...place, ...record })),
  );
  // Full blocks are stood in for, to spare the test a gigabyte.
  kept.blocks.length = 256;
  kept.end = 2 ** 30;
  assert.throws(() => keep(NO_RECORD, places[0]), /limit of 1 GiB/);
});

longTest(
  'a zone that would fill the heap is refused, whether by its names or by its problems',
  async () => {
    const file = scratch();
    for (const [lines, expected] of [
      ['$GENERATE 1-1900000 h$ A 192.0.2.1', 2],
      ['$GENERATE 1-100000 h$.z.example TXT spf', 2],
      ['$GENERATE 1-30000 h$ A 192.0.2.1', 0],
    ]) {
      const args = ['--max-old-space-size=64', CLI, 'check', file('zone', HEAD + lines)];
      const { status, stderr } = await run(process.execPath, args);
      assert.is(status, expected, lines);
      if (expected) assert.match(stderr, 'too large for the heap');
    }
  },
);

test.run();
