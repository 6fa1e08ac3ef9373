// The check of ZONEMD against ldns, on zones that it has digested and that are then changed.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone } from '../../src/index.js';
import { scratch } from '../support/command.js';
import { tool } from '../support/lab.js';

const RECORDS = `$ORIGIN z.example.
$TTL 3600
@ SOA NS admin 9 7200 900 604800 900
@ NS NS
@ TXT "v=krb1; realm=z"
ns A 192.0.2.1
Mail MX 5 MAIL
mail LOC 52 22 23.5 N 4 53 32.001 W -2.25m 35m 100m 0.5m
*.pool 60 A 192.0.2.4
odd\\.\\000 TYPE65280 \\# 1 00
sub NS ns.sub
ns.sub A 192.0.2.5
x.sub TXT "occluded"
`;

const file = scratch();
const call = (program, ...args) =>
  execFileSync(tool(program), args, { cwd: file(), encoding: 'utf8', stdio: 'pipe' }).trim();

function digested(flags, keys) {
  call('ldns-signzone', ...flags, '-f', file('out'), file('zone', RECORDS), ...keys);
  return readFileSync(file('out'), 'utf8');
}

async function assertVerdict(text, isSound, what) {
  const { status } = spawnSync(tool('ldns-verify-zone'), ['-Z', file('changed', text)]);
  assert.is(status === 0, isSound, `ldns: ${what}`);
  assert.is((await checkZone(text)).verified.zonemd, isSound ? 'verified' : 'failed', what);
}

for (const flags of ['-z 1:1', '-z 1:2 -n', '-z 1:1 -z 1:2', '-Z -z 1:1']) {
  test(`the verdict is that of ldns-verify-zone after ldns-signzone ${flags}`, async () => {
    const isSigned = !flags.includes('-Z');
    const keys = isSigned ? [call('ldns-keygen', '-k', '-a', 'ECDSAP256SHA256', 'z.example')] : [];
    const text = digested(flags.split(' '), keys);
    const options = isSigned ? { ds: readFileSync(file(`${keys[0]}.ds`)) } : {};
    const { signed, problems } = await checkZone(text, options);
    assert.equal([signed, problems.filter(({ severity }) => severity === 'error')], [isSigned, []]);
    await assertVerdict(text, true, 'unchanged');
    await assertVerdict(text + /^.*192\.0\.2\.5\n/m.exec(text)[0], true, 'a duplicate');
    await assertVerdict(text.replace('192.0.2.5', '192.0.2.6'), false, 'glue');
    await assertVerdict(text.replace('occluded', 'Occluded'), false, 'occluded data');
    await assertVerdict(text.replace(/(ZONEMD\s+)9 1/g, '$18 1'), false, 'the serial');
  });
}

test.run();
