// `check` against dnssec-verify, on zones that BIND and ldns have signed and that are then damaged.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone } from '../../src/index.js';
import { scratch } from '../support/command.js';
import { tool } from '../support/lab.js';

const RECORDS = `$ORIGIN z.example.
$TTL 3600
@ SOA ns admin 1 7200 900 604800 900
@ NS NS
@ TXT "v=krb1; realm=z"
ns A 192.0.2.1
Mail A 192.0.2.2
mail MX 5 MAIL
a.b.deep A 192.0.2.3
*.pool A 192.0.2.4
odd\\.\\000 TYPE65280 \\# 1 00
safe NS ns.safe
safe DS 1 13 2 ${'00'.repeat(32)}
ns.safe A 192.0.2.5
open NS open
open A 192.0.2.6
x.open TXT "occluded"
only.far NS ns.invalid.
moved DNAME example.net.
x.moved A 192.0.2.7
`;

const RARE_TYPES = `LOC 52 22 23.5 N 4 53 32.001 W -2.25m 35m 100m 0.5m
LOC 1 S 2 3 E 0
CERT PGP 0 0 AAEC
APL 1:192.0.2.0/24 !2:2001:db8::/32 1:0.0.0.0/0
IPSECKEY 10 0 2 . AAEC
IPSECKEY 10 2 2 2001:db8::1 AAEC
IPSECKEY 10 3 2 Gate AAEC
AMTRELAY 10 1 1 192.0.2.1
HIP 2 200100107B1A74DF365639CC39F1D578 AAEC Rvs.example.
EUI48 00-00-5e-00-53-2a
EUI64 00-00-5e-ef-10-00-00-2a
NID 10 14:4fff:ff20:ee64
L64 10 2001:db8:1140:1000
L32 10 192.0.2.0
LP 10 L64.example.
TALINK A.example. b.example.
X25 311061700956
ISDN 150862028003217 004
GPOS -32.6882 116.8652 10.0`.replace(/^/gm, 'rare ');

function workspace() {
  const file = scratch();
  const call = (program, ...args) =>
    execFileSync(tool(program), args, { cwd: file(), encoding: 'utf8', stdio: 'pipe' }).trim();
  const newKey = (algorithm, ...flags) =>
    call('dnssec-keygen', '-q', '-a', algorithm, ...flags, 'z.example');
  const newPair = (algorithm = 'ECDSAP256SHA256') => [
    newKey(algorithm, '-f', 'KSK'),
    newKey(algorithm),
  ];
  function sign(flags, records = RECORDS) {
    call(
      'dnssec-signzone',
      '-q',
      '-P',
      '-S',
      '-x',
      ...flags,
      '-o',
      'z.example',
      file('zone', records),
    );
    return readFileSync(file('zone.signed'), 'utf8');
  }
  return { file, call, newKey, newPair, sign };
}

const file = scratch();
const passesBind = (text) =>
  spawnSync(tool('dnssec-verify'), ['-q', '-o', 'z.example', file('zone', text)]).status === 0;
const problemsOf = async (text) =>
  (await checkZone(text)).problems.filter(({ code }) => code !== 'opt-out');

async function assertClean(text, what) {
  assert.ok(passesBind(text), what);
  assert.equal(await problemsOf(text), [], what);
}

async function assertSameVerdict(text, what) {
  const errors = (await problemsOf(text)).filter(({ severity }) => severity === 'error');
  const passes = passesBind(text);
  assert.is(errors.length === 0, passes, `${what}: ${JSON.stringify(errors)}`);
  return passes;
}

const DENIALS = {
  NSEC: [],
  NSEC3: ['-3', 'abcd', '-H', '2'],
  'opt-out': ['-3', '-', '-H', '0', '-A'],
};

/** The owner and the type of the RRset that a line is in, or that it signs. */
function rrsetOf(line) {
  const [owner, , , type, covered] = line.split(/\s+/);
  return `${owner.toLowerCase()} ${type === 'RRSIG' ? covered : type}`;
}

for (const [denial, flags] of Object.entries(DENIALS)) {
  test(`${denial}: the verdict is BIND's when a line, an RRset or a name is dropped, or a line is added`, async () => {
    const { newPair, sign } = workspace();
    newPair();
    await assertClean(sign([...flags, '-j', '86400']), 'in the default style');
    const lines = sign([...flags, '-O', 'full'])
      .split('\n')
      .filter((line) => /^[^;\s]/.test(line));
    const variants = new Map();
    const add = (what, kept) => variants.set(`${kept.join('\n')}\n`, what);
    for (const line of lines) {
      const rrset = rrsetOf(line);
      const owner = rrset.split(' ')[0];
      // With no SOA, the file is no zone to either program.
      if (owner === 'z.example.' && rrset.endsWith('SOA') && !line.includes('RRSIG')) continue;
      add(
        `without ${line}`,
        lines.filter((other) => other !== line),
      );
      if (!rrset.endsWith('SOA'))
        add(
          `without ${rrset}`,
          lines.filter((other) => rrsetOf(other) !== rrset),
        );
      if (owner !== 'z.example.')
        add(
          `without ${owner}`,
          lines.filter((other) => !rrsetOf(other).startsWith(`${owner} `)),
        );
      const edited = line.replace(/192\.0\.2|realm=|(?<=RRSIG.* z\.example\. )\S{4}/, (old) =>
        old.startsWith('192') ? '192.0.3' : old === 'realm=' ? 'realm=y' : 'AAAA',
      );
      add(
        `with ${edited}`,
        lines.map((other) => (other === line ? edited : other)),
      );
    }
    for (const line of [
      'new A 192.0.2.9',
      'mail AAAA ::1',
      'deep A 192.0.2.9',
      'deep NS ns.invalid.',
      'ns2.safe A 192.0.2.9',
      `open DS 1 13 2 ${'00'.repeat(32)}`,
    ])
      add(`with ${line}`, [...lines, line.replace(' ', '.z.example. 3600 IN ')]);

    // BIND lets an unsigned delegation stay out of an NSEC3 chain with no opt-out. Its DS could not
    // be denied, so the child zone would be Bogus.
    for (const owner of ['new', 'x.y.new']) {
      const delegated = [...lines, `${owner}.z.example. 3600 IN NS ns.invalid.`];
      if (denial !== 'NSEC3') add(`with a delegation at ${owner}`, delegated);
      else assert.is((await problemsOf(delegated.join('\n')))[0].code, 'nsec-missing');
    }

    let refused = 0;
    for (const [text, what] of variants) if (!(await assertSameVerdict(text, what))) refused++;
    assert.ok(refused > 60 && refused < variants.size - 5, `${refused} of ${variants.size}`);
  });
}

test('every algorithm, and the types that few zones have', async () => {
  for (const algorithm of ['RSASHA256', 'RSASHA512', 'ECDSAP384SHA384', 'ED25519', 'ED448']) {
    const { newPair, sign } = workspace();
    newPair(algorithm);
    const text = sign([], `${RECORDS}${RARE_TYPES}\n`);
    await assertClean(text, algorithm);
    assert.not(await assertSameVerdict(text.replace('52 22 23', '52 22 24'), algorithm));
  }
});

test('rollovers of a key and of the algorithm', async () => {
  const { call, newKey, newPair, sign } = workspace();
  const [ksk] = newPair();
  newKey('ECDSAP256SHA256', '-P', 'now', '-A', '+30d');
  await assertClean(sign([]), 'a ZSK that is only published');
  newKey('ECDSAP256SHA256', '-f', 'KSK');
  await assertClean(sign([]), 'two KSKs');
  call('dnssec-revoke', '-r', ksk);
  await assertClean(sign([]), 'a revoked KSK');
  newPair('ED25519');
  const text = sign(['-O', 'full']);
  await assertClean(text, 'two algorithms');
  for (const type of ['MX', 'DNSKEY', 'SOA'])
    assert.not(
      await assertSameVerdict(
        text.replace(new RegExp(`^.*RRSIG\\s+${type} 15 .*$`, 'gm'), ''),
        type,
      ),
    );
});

test('signatures outside their period', async () => {
  const { newPair, sign } = workspace();
  newPair();
  for (const [from, until] of [
    ['now-7200', 'now-3600'],
    ['now+3600', 'now+2592000'],
  ])
    assert.not(await assertSameVerdict(sign(['-s', from, '-e', until]), from));
});

test('a changed TTL and a single key, which BIND refuses and validators accept', async () => {
  const { newKey, sign } = workspace();
  newKey('ECDSAP256SHA256');
  const single = sign(['-z']);
  assert.equal([passesBind(single), await problemsOf(single)], [false, []]);
  newKey('ECDSAP256SHA256', '-f', 'KSK');
  const changed = sign(['-O', 'full']).replace(/3600(?= IN MX)/, '60');
  const codes = (await problemsOf(changed)).map(({ code }) => code);
  assert.equal([passesBind(changed), codes], [false, ['ttl-changed']]);
});

test('zones that ldns has signed', async () => {
  const { file: inFolder, call, newPair } = workspace();
  const keys = newPair();
  // ldns takes the names below a DNAME for the zone's own.
  const path = inFolder('zone', RECORDS.replace(/^x\.moved.*\n/m, ''));
  for (const flags of [[], ['-n'], ['-n', '-p']]) {
    call('ldns-signzone', ...flags, path, ...keys);
    await assertClean(readFileSync(`${path}.signed`, 'utf8'), flags.join(' '));
  }
});

test.run();
