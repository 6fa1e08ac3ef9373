import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeReason, krb5Conf } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';
import { createWorld, servfail, spoil } from '../../support/world.js';
import { hostOfLength } from '../../support/zone.js';

const SRV = [
  '_kerberos._udp SRV 5 0 88 b.z.',
  '_kerberos._udp SRV 1 0 750 a.z.',
  '_kerberos._tcp SRV 1 9 88 c.z.',
];
const world = createWorld([
  { name: '.' },
  {
    name: 'z.',
    records: [
      ...SRV,
      '_kerberos TXT "Zed.Example" "ignored"',
      '_kerberos.h TXT "H.EXAMPLE"',
      '_kerberos.lab TXT "LAB.EXAMPLE."',
      '*.pool TXT "v=krb1; realm=pool"',
      'off TXT "v=krb1"',
      'off.both TXT "v=krb1"',
      'portal CNAME front.old.z.',
      'old DNAME new.z.',
      'front.new CNAME both.z.',
      'odd CNAME a/b.pool.z.',
      'to-corp CNAME host.corp.',
      'to-root CNAME .',
      'to-h CNAME h.z.',
      'far.lab CNAME to-h.z.',
      'odd.lab CNAME a/b.z.',
      'up CNAME x.up.z.',
      '_kerberos.x.up TXT "X"',
      'to-open CNAME open.z.',
      'both TXT "v=krb1; realm=b; realm=a"',
      '_kerberos.uri URI 2 0 "krb5srv:x1:udp:[::1]:750"',
      '_kerberos.uri URI 1 0 "krb5srv:x1m:tcp:KDC.z"',
      '_kerberos.uri URI 3 0 "krb5srv::kkdcp:https://p.z/KdcProxy"',
      '_kerberos.uri URI 0 0 "krb5srv::kkdcp:http://p.z/"',
      '_kerberos.uri URI 0 0 "https://other"',
      '_kerberos._udp.uri SRV 0 0 88 unused.z.',
      '_kerberos._udp.none SRV 0 0 0 .',
      'ad TXT "v=krb1; realm=ad; service=ldap"',
      '_ldap._tcp.ad SRV 2 0 389 two.z.',
      '_ldap._tcp.ad SRV 1 0 389 One.z.',
      '_ldap._tcp.ad SRV 3 0 389 a/b.z.',
      '_ldap._tcp.none SRV 0 0 0 .',
      '_ldap._tcp.lab SRV 0 0 389 h.z.',
    ],
  },
  { name: 'sub.z.', records: ['_kerberos.up CNAME nope.z.'] },
  { name: 'open.z.', signed: false, records: [...SRV, '_kerberos TXT "OPEN"'] },
]);
const find = (name, options, edits) => world.resolver(edits).findRealm(name, options);
const summary = ({ outcome, method, source, realms }) =>
  [outcome, method, source, ...realms].filter(Boolean).join(' ');

test('kerberos-txt climbs on Secure denials, and never above the apex', async () => {
  for (const [name, expected] of [
    ['h.z', 'found kerberos-txt host H.EXAMPLE'],
    ['a.b.lab.z', 'found kerberos-txt parent LAB.EXAMPLE'],
    ['x.z', 'found kerberos-txt apex Zed.Example'],
    ['x.sub.z', 'not-published kerberos-txt'],
    ['up.sub.z', 'not-published kerberos-txt'],
    ['x.pool.z', 'not-published kerberos-txt'],
    ['open.z', 'untrusted kerberos-txt'],
    ['jo@x.z', 'not-published kerberos-txt'],
    ['jo@z', 'found kerberos-txt domain Zed.Example'],
  ]) {
    assert.is(summary(await find(name, { method: 'kerberos-txt' })), expected, name);
  }
  assert.is((await find('x.z', { method: 'kerberos-txt' })).ttl, 600);
  assert.is(
    (await find('x.z', { method: 'kerberos-txt' }, { '_kerberos.x.z. TXT': servfail })).outcome,
    'untrusted',
  );
});

test('a second method is tried only after not-published', async () => {
  const both = { method: ['krb1', 'kerberos-txt'] };
  assert.is(summary(await find('h.z')), 'not-published krb1');
  assert.is(summary(await find('h.z', both)), 'found kerberos-txt host H.EXAMPLE');
  assert.is(summary(await find('off.z', both)), 'no-kerberos krb1 host');
  assert.is(summary(await find('h.z', both, { 'h.z. TXT': servfail })), 'untrusted krb1');
  assert.match(
    (await find('x.sub.z', both)).reason.message,
    /does not exist.*no _kerberos TXT record/,
  );
});

test('an SRV name needs a Secure RRset, and gives a principal for each target', async () => {
  const srv = { procedure: 'srv' };
  const result = await find('_ldap._tcp.ad.z', srv);
  assert.equal(
    [result.source, result.principals, result.warnings.map(({ code }) => code)],
    ['domain', ['ldap/one.z@AD', 'ldap/two.z@AD'], ['unusable-target']],
  );
  assert.is(
    (await find('_ldap._tcp.ad.z', { ...srv, service: 'LDAP' })).principals[0],
    'LDAP/one.z@AD',
  );
  const forged = await find('_ldap._tcp.ad.z', srv, { '*': spoil('SRV') });
  assert.equal([forged.status, forged.realms, forged.targets], ['bogus', [], []]);
  for (const [name, code] of [
    ['none.z', 'service-not-offered'],
    ['z', 'service-not-offered'],
    ['lab.z', 'no-record'],
  ])
    assert.is((await find(`_ldap._tcp.${name}`, srv)).reason.code, code);
  await refuses(() => find('ad.z', srv), 'bad-name', /SRV name/);
});

test('KDCs come from URI records, else from SRV records, in order', async () => {
  const kdcs = async (realm, edits) => {
    const result = await world.resolver(edits).findKdcs(realm);
    return [
      `${result.outcome} ${result.status}`,
      ...result.kdcs.map(
        ({ transport, host, port, url, primary }) =>
          `${transport} ${url ?? host} ${port}${primary ? ' primary' : ''}`,
      ),
    ];
  };
  const srv = ['tcp c.z 88', 'udp a.z 750', 'udp b.z 88'];
  assert.equal(await kdcs('URI.Z'), [
    'found secure',
    'tcp kdc.z 88 primary',
    'udp ::1 750',
    'kkdcp https://p.z/KdcProxy 443',
  ]);
  assert.equal(await kdcs('Z'), ['found secure', ...srv]);
  assert.equal(await kdcs('OPEN.Z'), ['found insecure', ...srv]);
  assert.equal(await kdcs('NONE.Z'), ['not-published secure']);
  assert.equal(await kdcs('Z', { '_kerberos._tcp.z. SRV': spoil('SRV') }), ['untrusted bogus']);
  assert.equal(await kdcs('URI.Z', { '*': spoil('URI') }), ['untrusted bogus']);
  await refuses(() => kdcs('C=US/O=X'), 'bad-name');
});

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

test('the time that later lookups take comes off the ttl of the earlier ones', async () => {
  for (const [slow, call] of [
    ['z. TXT', (r) => r.findRealm('x.z')],
    ['_kerberos.z. TXT', (r) => r.findRealm('x.z', { method: 'kerberos-txt' })],
    ['_kerberos.h.z. TXT', (r) => r.findRealm('h.z', { method: ['krb1', 'kerberos-txt'] })],
    ['_kerberos._udp.z. SRV', (r) => r.findKdcs('Z')],
  ]) {
    let now = world.base.now();
    const takesAWhile = (response) => ((now += 7000), response);
    const { ttl } = await call(world.resolver({ [slow]: takesAWhile }, { now: () => now }));
    assert.is(ttl, 593, slow);
  }
});

test('an alias gives its proven chain, and principals for the canonical host as well', async () => {
  const result = await find('portal.z', { service: 'HTTP' });
  const { aliases, canonicalHost, principals, canonicalPrincipals, apex } = result;
  assert.equal(
    [aliases, canonicalHost, apex],
    [['portal.z', 'front.old.z', 'front.new.z'], 'both.z', undefined],
  );
  assert.equal(
    [principals, canonicalPrincipals],
    [
      ['HTTP/portal.z@A', 'HTTP/portal.z@B'],
      ['HTTP/both.z@A', 'HTTP/both.z@B'],
    ],
  );
  const entries = (options) => krb5Conf([result], options).match(/\S+(?= = A\n)/g);
  assert.equal(
    [entries({}), entries({ canonicalize: true })],
    [['portal.z'], [...aliases, 'both.z']],
  );
  for (const name of ['both.z', 'odd.z', 'to-open.z', 'jo@portal.z'])
    assert.not('canonicalHost' in (await find(name)), name);
});

test('kerberos-txt gives an alias only where every name of the chain has the same realm', async () => {
  const txt = async (name) => {
    const { realms, canonicalHost, apex } = await find(name, { method: 'kerberos-txt' });
    return [...realms, canonicalHost, apex];
  };
  assert.equal(await txt('front.new.z'), ['Zed.Example', 'both.z', undefined]);
  assert.equal(await txt('z'), ['Zed.Example', undefined, true]);
  for (const name of ['to-h.z', 'to-open.z'])
    assert.equal(await txt(name), ['Zed.Example', undefined, undefined]);
});

test('kerberos-txt maps each name of a chain to the realm that it has by itself', async () => {
  const entries = async (name, options = { canonicalize: true }, edits = {}) => {
    const result = await world.resolver(edits).findRealm(name, { method: 'kerberos-txt' });
    const lines = krb5Conf([result], options).split('[domain_realm]')[1].trim().split(/\n +/);
    return [...lines, ...result.warnings.map(({ code }) => code)];
  };
  assert.equal(await entries('to-h.z'), ['to-h.z = Zed.Example', 'h.z = H.EXAMPLE']);
  assert.equal(await entries('to-h.z', {}), ['to-h.z = Zed.Example']);
  assert.equal(await entries('far.lab.z'), [
    'far.lab.z = LAB.EXAMPLE',
    'to-h.z = Zed.Example',
    'h.z = H.EXAMPLE',
  ]);
  for (const name of ['to-open.z', 'to-corp.z', 'odd.lab.z'])
    assert.equal((await entries(name)).slice(1), ['unproven-alias'], name);
  // A target whose record is forged gets no realm, and does not inherit that of the alias above it.
  assert.equal(await entries('up.z', undefined, { '_kerberos.x.up.z. TXT': spoil('TXT') }), [
    'up.z = Zed.Example',
    'x.up.z = ""',
    'unproven-alias',
  ]);
});

test('a name with no v=krb1 record gets a hint at the other method, and no query for it', async () => {
  const resolver = world.resolver();
  const { reason } = await resolver.findRealm('h.z');
  assert.equal(reason.hints, [{ code: 'kerberos-txt' }]);
  assert.match(describeReason(reason, 'command').message, /--method kerberos-txt$/);
  assert.not.match(resolver.asked.join(), '_kerberos');
  for (const [name, options] of [
    ['sub.z', { method: ['krb1', 'kerberos-txt'] }],
    ['off.z', {}],
    ['ad.z', { service: 'HTTP' }],
    ['open.z', {}],
  ])
    assert.is((await find(name, options)).reason.hints, undefined, name);
});

test('prefer only picks among the proven realms', async () => {
  const prefer = ['C', 'b', 'B', 'A'];
  const { realms, principals } = await find('both.z', { prefer, service: 'x' });
  assert.equal(
    [realms, principals],
    [
      ['B', 'A'],
      ['x/both.z@B', 'x/both.z@A'],
    ],
  );
  assert.equal((await world.resolver({}, { prefer }).findRealm('both.z')).realms, ['B', 'A']);
  assert.equal((await find('x.pool.z', { prefer })).realms, ['POOL']);
  assert.match(krb5Conf([await find('both.z')], { prefer }), 'both.z = B\n');
});

test('a host with no realm does not inherit that of an entry above it', async () => {
  const results = await Promise.all(['off.both.z', 'off.z', 'both.z'].map((name) => find(name)));
  assert.match(
    krb5Conf(results, { canonicalize: true, strict: true }),
    /\n\[libdefaults\]\n {4}dns_lookup_realm = false\n\[plugins\][^[]*\[domain_realm\]\n {4}both\.z = A\n {4}off\.both\.z = ""\n$/,
  );
});

test('kerberos-txt climbs to the root for a name whose top-level domain does not exist', async () => {
  const method = 'kerberos-txt';
  for (const name of ['host.corp', 'corp'])
    assert.is(summary(await find(name, { method })), 'not-published kerberos-txt');
  for (const name of ['to-corp.z', 'to-root.z']) {
    const { realms, canonicalHost } = await find(name, { method });
    assert.equal([realms, canonicalHost], [['Zed.Example'], undefined]);
  }
});

test('a _kerberos name that would be too long is passed over, within the zone alone', async () => {
  const [host, fits, apex, open, alias] = [249, 243, 246, 247, 248].map((length) =>
    hostOfLength(length, 'z'),
  );
  const relative = (name) => name.slice(0, -'.z'.length);
  const tree = createWorld([
    { name: '.' },
    {
      name: 'z.',
      records: [
        '_kerberos TXT "Z"',
        `_kerberos.${relative(fits)} TXT "FITS"`,
        `${relative(host)} A 192.0.2.1`,
        `${relative(alias)} CNAME ${open}.`,
        `short CNAME ${host}.`,
      ],
    },
    { name: `${apex}.` },
    { name: `${open}.`, signed: false },
  ]);
  const search = (name, options, edits) =>
    tree.resolver(edits).findRealm(name, { method: 'kerberos-txt', ...options });
  for (const [name, expected] of [
    [host, 'found kerberos-txt apex Z'],
    [alias, 'found kerberos-txt apex Z'],
    [fits, 'found kerberos-txt host FITS'],
    [`a.b.${fits}`, 'found kerberos-txt parent FITS'],
    [apex, 'not-published kerberos-txt'],
    [`a.${apex}`, 'not-published kerberos-txt'],
    [open, 'untrusted kerberos-txt'],
  ])
    assert.is(summary(await search(name)), expected, `${name.length} characters`);
  assert.is((await search('short.z')).canonicalHost, host);
  const domain = await search(host, { procedure: 'domain' });
  assert.equal([domain.outcome, domain.ttl], ['not-published', 600]);
  for (const edit of [servfail, spoil('NSEC')])
    assert.is((await search(apex, {}, { [`${apex}. CNAME`]: edit })).outcome, 'untrusted');
});

test('a realm that leaves no room for the names of its KDC records has none', async () => {
  for (const length of [238, 239, 243, 244, 253]) {
    const kdcs = async (domain) => {
      const { outcome, status, ttl } = await world
        .resolver()
        .findKdcs(hostOfLength(length, domain));
      return [outcome, status, ttl];
    };
    assert.equal(await kdcs('SUB.Z'), ['not-published', 'secure', 600]);
    assert.equal(await kdcs('OPEN.Z'), ['untrusted', 'insecure', 600]);
  }
});

test.run();
