// The krb5.conf snippet.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { krb5Conf } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';
import { find, world } from '../../support/kerberos-zone.js';

test('the snippet maps each host itself, with its first realm', async () => {
  const results = await Promise.all(
    ['both.z', 'x.pool.z', 'off.z', 'both.z'].map((name) => find(name)),
  );
  assert.equal(krb5Conf(results, { now: world.base.now }).split('\n'), [
    '# Written by realmproof from DNSSEC-validated records.',
    '# Expires 2026-06-01T00:10:00Z',
    '# both.z has alternatives that Kerberos will not try: B',
    '# off.z has no realm in DNS.',
    '[libdefaults]',
    '    dns_canonicalize_hostname = false',
    '[domain_realm]',
    '    both.z = A',
    '    x.pool.z = POOL',
    '',
  ]);
  assert.not.match(krb5Conf(results, { canonicalize: true }), 'libdefaults');
});

test('nothing untrusted or unsafe reaches a snippet', async () => {
  const good = await find('both.z');
  await refuses(async () => krb5Conf([good, await find('open.z')]), 'untrusted');
  for (const word of ['a b', 'a{', '"a"', 'a*', '', 'a\n[realms]']) {
    for (const change of [
      { name: word },
      { realms: [word] },
      { realms: ['A', word] },
      { name: word, outcome: 'no-kerberos' },
    ])
      await refuses(() => krb5Conf([{ ...good, ...change }]), 'bad-name');
  }
});

test('no line of a snippet is long enough to be split', async () => {
  const good = await find('both.z');
  const longest = (letter) => Array(4).fill(letter.repeat(62)).join('.') + letter;
  for (const length of [1, 30, 50, 249]) {
    const realms = Array.from({ length: 6400 }, (_, i) => `${i}`.padEnd(length, 'R'));
    const lines = krb5Conf([{ ...good, name: longest('h'), realms }]).split('\n');
    assert.ok(lines.every((line) => line.length <= 1000));
    assert.match(lines[2], /^# .* will not try: 1.* and 6\d{3} more$/);
    assert.is(lines.at(-2), `    ${longest('h')} = ${realms[0]}`);
  }
});

test('words that a Kerberos library obeys are never written', async () => {
  const good = await find('both.z');
  for (const word of ['dns_locate', 'DNS_LOCATE', 'Dns_Locate']) {
    await refuses(() => krb5Conf([{ ...good, realms: [word] }]), 'bad-name', /unsigned DNS/);
    const snippet = krb5Conf([{ ...good, realms: [word, 'ZED'] }]);
    assert.match(snippet, 'both.z = ZED\n');
    assert.not.match(snippet, /dns_locate/i);
  }
  for (const host of ['include', 'includedir']) {
    for (const change of [{ name: host }, { targets: [{ host }] }])
      await refuses(() => krb5Conf([{ ...good, ...change }]), 'bad-name', /directive/);
  }
});

test('a host with no realm does not inherit that of an entry above it', async () => {
  const results = await Promise.all(['off.both.z', 'off.z', 'both.z'].map((name) => find(name)));
  assert.match(
    krb5Conf(results, { canonicalize: true, strict: true }),
    /\n\[libdefaults\]\n {4}dns_lookup_realm = false\n\[plugins\][^[]*\[domain_realm\]\n {4}both\.z = A\n {4}off\.both\.z = ""\n$/,
  );
});

test.run();
