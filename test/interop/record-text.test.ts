// The reader of record text against what BIND prints and signs.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { badText } from '../../src/errors.js';
import { checkZone } from '../../src/index.js';
import { toHex } from '../../src/wire/text/encodings.js';
import { readLines } from '../../src/wire/text/lines.js';
import { nameToText } from '../../src/wire/text/names.js';
import { recordFromText } from '../../src/wire/text/records.js';
import { Type, readTypeBitmap, typeFromText } from '../../src/wire/types.js';
import { scratch } from '../support/command.js';
import { tool } from '../support/lab.js';
import { RARE_RECORDS } from '../support/rare-records.js';

const APEX = '$ORIGIN z.\n$TTL 60\n@ SOA a. b. 1 1 1 1 60\n@ NS a.\n';
const file = scratch();

function call(program: string, ...args: string[]): string {
  return execFileSync(tool(program), args, { cwd: file(), encoding: 'utf8', stdio: 'pipe' });
}

/** A zone in which record number 3 has the owner r3. */
function zoneOf(records: string[]): string {
  return file('zone', APEX + records.map((text, i) => `r${i} ${text}\n`).join(''));
}

/** The data of each record, as it is read from what BIND prints for it. */
function throughBind(records: string[], style = 'full'): Uint8Array[] {
  const text = call(
    'named-compilezone',
    '-q',
    '-i',
    'none',
    '-k',
    'ignore',
    '-s',
    style,
    '-o',
    '-',
    'z.',
    zoneOf(records),
  );
  const byOwner = new Map<string, Uint8Array>();
  readLines(text.split('\n'), {
    visit: (record) => record && byOwner.set(nameToText(record.name), recordFromText(record).rdata),
    refuse: badText,
  });
  return records.map((_, i) => byOwner.get(`r${i}.z.`) as Uint8Array);
}

test('what BIND prints for a rare record has its bytes, on one line and on several', () => {
  const expected = RARE_RECORDS.map(([, hex]) => hex.replaceAll(' ', ''));
  const written = RARE_RECORDS.map(([text]) => text);
  const generic = written.map(
    (text, i) =>
      `TYPE${typeFromText(text.split(' ')[0])} \\# ${expected[i].length / 2} ${expected[i]}`,
  );
  for (const style of ['full', 'relative'])
    for (const records of [written, generic])
      assert.equal(throughBind(records, style).map(toHex), expected);
});

test('every mnemonic that BIND prints for a type or an algorithm is known', () => {
  const upTo = (end: number): number[] => Array.from({ length: end }, (_, i) => i);
  const types = [...upTo(1024), Type.TA, Type.DLV];
  const [nsec] = throughBind([`NSEC . ${types.map((type) => `TYPE${type}`).join(' ')}`]);
  assert.equal(readTypeBitmap(nsec.subarray(1)), types);
  const certificates = throughBind(upTo(256).map((number) => `CERT ${number} 0 ${number} AAEC`));
  assert.equal(
    certificates.map((rdata) => [rdata[1], rdata[4]]),
    upTo(256).map((number) => [number, number]),
  );
});

test("BIND's signatures on rare records verify", async () => {
  call('dnssec-keygen', '-q', '-a', 'ED25519', '-f', 'KSK', 'z.');
  call('dnssec-keygen', '-q', '-a', 'ED25519', 'z.');
  call('dnssec-signzone', '-q', '-S', '-o', 'z.', zoneOf(RARE_RECORDS.map(([text]) => text)));
  assert.equal((await checkZone(readFileSync(file('zone.signed')))).problems, []);
});

test.run();
