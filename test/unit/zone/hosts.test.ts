// The realm that each host of a zone file gets, and the warnings about those that get the wrong one.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkZone } from '../../../src/index.js';
import { jsonLines, scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { createWorld } from '../../support/world.js';

const HEAD = '$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n';
const APEX = '@ TXT "v=krb1; realm=site"';
const IPA = 'ipa TXT "v=krb1; realm=ipa"';
const problemsOf = async (lines) => (await checkZone(HEAD + lines.join('\n'))).problems;
const found = async (...lines) =>
  (await problemsOf(lines)).map(({ line, code, hosts = [] }) => [line, code, ...hosts].join(' '));

test('hosts below a record that they do not inherit are named', async () => {
  const hosts = ['h1.ipa A 192.0.2.1', 'a.b.ipa AAAA ::1', 'www.ipa CNAME h1.ipa'];
  const [{ message, severity }] = await problemsOf([APEX, IPA, ...hosts]);
  assert.match(message, /gives IPA, .*: h1\.ipa\.z\., a\.b\.ipa\.z\., www\.ipa\.z\. get SITE$/);
  assert.is(severity, 'warning');
  assert.equal(await found(APEX, IPA, ...hosts), [
    '4 not-inherited h1.ipa.z. a.b.ipa.z. www.ipa.z.',
  ]);
  assert.equal(await found(IPA, hosts[0]), ['2 no-realm', '3 not-inherited h1.ipa.z.']);
  assert.equal(await found(APEX, 'ipa TXT "v=krb1"', hosts[0]), ['4 not-inherited h1.ipa.z.']);
  const [many] = await problemsOf([APEX, IPA, '$GENERATE 1-25 h$.ipa A 192.0.2.1']);
  assert.match(many.message, /h10\.ipa\.z\. get SITE \(and 15 more\)$/);
  assert.is(many.hosts.length, 25);
});

test('a host that has the realm above it, or a record of its own, gets no warning', async () => {
  for (const lines of [
    ['h.ipa A 192.0.2.1', 'h.ipa TXT "v=krb1; realm=other"'],
    ['b.ipa TXT "v=krb1; realm=site"', 'h.b.ipa A 192.0.2.1'],
    ['h.ipa CNAME ipa', 'out.ipa CNAME elsewhere.example.'],
    ['_ldap._tcp.ipa SRV 0 0 389 ipa', 'cut.ipa NS ns.cut.ipa', 'ns.cut.ipa A 192.0.2.1'],
  ])
    assert.equal(await found(APEX, IPA, ...lines), [], lines[0]);
});

test('hosts whose nearest _kerberos record above disagrees are named', async () => {
  const host = 'h1.ipa A 192.0.2.1';
  assert.equal(await found(APEX, '_kerberos.ipa TXT IPA', host), [
    '4 kerberos-txt-disagrees',
    '4 kerberos-txt-above h1.ipa.z.',
  ]);
  const own = [APEX, '_kerberos TXT SITE', host, 'h1.ipa TXT "v=krb1; realm=ipa"'];
  assert.equal(await found(...own), ['4 kerberos-txt-above h1.ipa.z.']);
  assert.equal(await found(...own, '_kerberos.h1.ipa TXT IPA'), []);
});

test('a zone in which no host gets a realm has a warning, unless it says so', async () => {
  const host = 'h A 192.0.2.1';
  assert.equal(await found(host), ['2 no-realm']);
  assert.equal(await found(APEX, host, 'h TXT spf'), ['5 fallback-blocked']);
  for (const lines of [[host], []]) {
    const [{ code, message }] = await problemsOf(['_kerberos TXT Z', ...lines]);
    assert.equal([code, /--method kerberos-txt/.test(message)], ['no-realm', true]);
  }
  assert.equal(await found('@ TXT "v=krb1"', host), []);
  assert.equal(await found('1 PTR h.example.'), []);
});

const RECORDS = [
  APEX,
  IPA,
  '_kerberos.ipa TXT "IPA"',
  'h1.ipa A 192.0.2.1',
  'off TXT "v=krb1"',
  'mail A 192.0.2.1',
  'mail TXT "v=spf1"',
  '*.pool TXT "v=krb1; realm=pool; realm=b"',
  'fixed.pool A 192.0.2.1',
  'to-own CNAME ipa.z.',
  'to-pool CNAME any.pool.z.',
  'to-empty CNAME pool.z.',
  'to-void CNAME void.z.',
  'moved DNAME pool.z.',
  'to-moved CNAME x.moved.z.',
  'loop CNAME loop.z.',
];

test('the list of hosts says what findRealm finds once the zone is served', async () => {
  for (const denial of ['nsec', 'optout']) {
    const world = createWorld([{ name: '.' }, { name: 'z.', records: RECORDS, denial }]);
    const resolver = world.resolver();
    const optOut = denial === 'optout' ? ['@ NSEC3PARAM 1 1 0 -'] : [];
    const { hosts } = await checkZone(HEAD + [...RECORDS, ...optOut].join('\n'), { hosts: true });
    assert.is(hosts.length, 13);
    for (const { host, outcome, realms, source, kerberosTxt } of hosts) {
      const name = host.replace('*', 'some');
      const live = await resolver.findRealm(name);
      assert.equal([outcome, realms], [live.outcome, live.realms], `${denial} ${host}`);
      if (live.source) assert.is(source, live.source, host);
      if (denial === 'optout') continue;
      const other = await resolver.findRealm(name, { method: 'kerberos-txt' });
      assert.equal(kerberosTxt?.realms ?? [], other.realms, host);
    }
  }
});

test('check --hosts prints the list as text and as JSON', async () => {
  const lines = [...RECORDS.slice(0, 4), 'out CNAME a.example.', 'www CNAME ipa'];
  const path = scratch()('zone', HEAD + lines.join('\n'));
  const { stdout, status } = await inProcess(['check', path, '--hosts']);
  assert.is(status, 0);
  assert.equal(stdout.split('\n').slice(0, 5), [
    'z.: SITE, from its own TXT',
    'ipa.z.: IPA, from its own TXT; _kerberos.ipa.z. says IPA',
    'h1.ipa.z.: SITE, from the apex z.; _kerberos.ipa.z. says IPA',
    'out.z. (alias of a.example.): decided in another zone',
    'www.z. (alias of ipa.z.): IPA, from the TXT at ipa.z.',
  ]);
  const objects = jsonLines((await inProcess(['check', path, '--hosts', '--json'])).stdout);
  assert.equal(objects[2], {
    file: path,
    line: 6,
    host: 'h1.ipa.z.',
    outcome: 'found',
    realms: ['SITE'],
    source: 'apex',
    owner: 'z.',
    kerberosTxt: { owner: '_kerberos.ipa.z.', realms: ['IPA'] },
  });
  assert.equal(
    objects.slice(5).map(({ code }) => code),
    ['not-inherited', 'kerberos-txt-above'],
  );
});

test.run();
