// Whatever `verify` cannot judge is listed as Indeterminate.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { verifyCaptures } from '../../../src/index.js';
import { CHAIN, asDig, asJson, asLines, responseTo } from '../../support/captures.js';
import { collect } from '../../support/checks.js';
import { standardWorld, stripped } from '../../support/world.js';

const world = standardWorld(['two A 192.0.2.1', 'two A 192.0.2.2']);
const keys = asJson(CHAIN.map((question) => responseTo(world, question)));
const two = responseTo(world, 'two.example.com. A');
const denial = responseTo(world, 'absent.example.com. A');

async function verdicts(data) {
  const files = Object.entries({ data, keys }).map(([name, one]) => ({ name, open: () => one }));
  const results = await collect(verifyCaptures(files, world.base));
  return results
    .filter(({ file }) => file === 'data')
    .map(({ status, reason }) => (status === 'secure' ? status : `${status} ${reason.code}`));
}
const INCOMPLETE = 'indeterminate capture-incomplete';
const withoutLine = (text, pattern) => text.replace(new RegExp(`^.*${pattern}.*\n`, 'm'), '');

test('a response that lacks records is listed in its place', async () => {
  const short = withoutLine(asDig([denial]), 'SOA');
  assert.equal(await verdicts(asDig([two]) + short + asDig([two])), [
    'secure',
    INCOMPLETE,
    'secure',
  ]);
});

test('so is what the end of a file has cut', async () => {
  const text = asDig([two, two]);
  assert.equal(await verdicts(text.slice(0, text.lastIndexOf('192.0.2.1'))), [
    'secure',
    INCOMPLETE,
  ]);
  const raw = Buffer.concat([two, two.subarray(0, 60)]);
  assert.equal(await verdicts(raw), ['secure', INCOMPLETE]);
});

test('an RRset with a gap is listed once, and so is a negative answer of delv', async () => {
  assert.equal(await verdicts(asLines([two]).replace(/^.*192\.0\.2\.2.*$/m, '...')), [INCOMPLETE]);
  const delv = '; negative response, fully validated\n; a.example.com. 60 IN \\-A ;-$NXRRSET\n';
  assert.equal(await verdicts(asDig([two]) + delv), ['secure', INCOMPLETE]);
});

test('a type that cannot be read from text is listed', async () => {
  assert.equal(await verdicts('a.example.com. 60 IN TYPE4000 some words\n'), [
    'indeterminate malformed-response',
  ]);
});

test('so is a record of another class, but not the TSIG of a transfer', async () => {
  const lines = asLines([two]);
  assert.equal(await verdicts(`${lines}two.example.com. 60 CH A \\# 4 01020304\n`), [
    INCOMPLETE,
    'secure',
  ]);
  const tsig = 'key. 0 ANY TSIG hmac-sha256. 1700000000 300 3 AAAA 1234 NOERROR 0\n';
  assert.equal(await verdicts(lines + tsig), ['secure']);
});

test("a signature in parentheses after an NSEC record's bit map is read", async () => {
  const [nsec, rrsig] = asLines([responseTo(world, 'two.example.com. NSEC')]).split('\n');
  const fields = rrsig.split(/\s+/).slice(3);
  const text = `${nsec}\n\t${fields.slice(0, 5).join(' ')} (\n\t${fields.slice(5).join(' ')} )\n`;
  assert.equal(await verdicts(text), ['secure']);
});

test('the DS and NSEC at a cut must be signed, and the NS and glue need not be', async () => {
  const zone = `${asLines([responseTo(world, 'example.com. SOA')])}
sub.example.com. 60 IN NS ns.sub.example.com.
ns.sub.example.com. 60 IN A 192.0.2.9
`;
  assert.equal(await verdicts(zone), ['secure']);
  for (const data of [`DS 1 13 2 ${'ab'.repeat(32)}`, 'NSEC z.example.com. NS RRSIG NSEC']) {
    const [first, second, ...rest] = await verdicts(`${zone}sub.example.com. 60 IN ${data}\n`);
    assert.equal([first, rest], ['secure', []]);
    assert.match(second, /^(bogus|indeterminate) /);
  }
});

test('an NS RRset at a name that an NSEC covers is no delegation', async () => {
  const zone = asLines([responseTo(world, 'example.com. SOA'), denial]);
  const added = 'absent.example.com. 60 IN NS x.test.\na.absent.example.com. 60 IN A 192.0.2.9\n';
  const others = (await verdicts(zone + added)).filter((verdict) => verdict !== 'secure');
  assert.is(others.length, 2);
});

test('a response that DNSViz got without the DO bit is not Bogus', async () => {
  const bare = responseTo(world, 'example.com. SOA', stripped);
  const probe = (...history) =>
    JSON.stringify({
      'example.com.': {
        analysis_start: '2026-06-01 00:00:00 UTC',
        queries: [{ responses: { a: { b: { message: bare.toString('base64'), history } } } }],
      },
    });
  const change = (action, flags?) => ({ cause: 'TIMEOUT', action, action_arg: flags });
  for (const dropped of [change('CLEAR_EDNS_FLAG', 32768), change('DISABLE_EDNS')])
    assert.equal(await verdicts(probe(dropped, change('USE_TCP'))), [INCOMPLETE]);
  for (const history of [
    [],
    [change('CLEAR_EDNS_FLAG', 128)],
    [change('CLEAR_EDNS_FLAG', 32768), change('SET_EDNS_FLAG', 32768)],
  ])
    assert.equal(await verdicts(probe(...history)), ['bogus signature-missing']);
});

test.run();
