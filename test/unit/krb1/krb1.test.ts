// The draft's rules, beyond what test-vectors/krb1 holds.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver as browserResolver } from '../../../src/browser.js';
import { parseRecord, realmFromValue, textOf } from '../../../src/krb1/syntax.js';
import { refuses } from '../../support/checks.js';
import { servfail, spoil, standardWorld } from '../../support/world.js';

const world = standardWorld([
  'home TXT "v=krb1; realm=home.example.com; X-Note=a\\027; x-note=b; admin=root; __proto__=p; user=u; v=2"',
  'away TXT "v=krb1; realm=example.org; x-note=a; admin=root"',
  'spf TXT "v=spf1 -all"',
  'typo TXT "v=spf1 -all"',
  `typo TXT "v=krb1; realm=${'x'.repeat(99)};"`,
  'bad TXT "v=krb1; realm=a..b"',
  'many TXT "v=krb1; realm=b; realm=a; realm=B"',
  'many TXT "v=krb1; realm=a; service=ldap"',
  'noftp TXT "v=krb1; service=ftp"',
  'to-home CNAME home.example.com.',
  'to-sub CNAME sub.example.com.',
  'brief 5 CNAME plain.example.com.',
  'xn--bcher-kva TXT "v=krb1; realm=books"',
]);
const find = (name, options, edits) => world.resolver(edits).findRealm(name, options);
const summary = ({ outcome, source, realms, reason }) =>
  [outcome, source, ...realms, reason?.code].filter(Boolean).join(' ');

test('the syntax is strict, on bytes', () => {
  assert.equal(parseRecord('V \t= KRB1 ;\tRealm = a=b ; x-y_1=; e= '), {
    kind: 'krb1',
    tags: [
      { name: 'realm', value: 'a=b' },
      { name: 'x-y_1', value: '' },
      { name: 'e', value: '' },
    ],
  });
  assert.equal(parseRecord('v=krb1; a=\xa0\x85').tags, [{ name: 'a', value: '\xa0\x85' }]);
  for (const text of [
    ' v=krb1',
    'v=krb1;',
    'v=krb1;; a=b',
    'v=krb1 a=b',
    'v=krb1; a',
    'v=krb1; =b',
    'v=krb1; a=b c',
    'v=krb1; a=b\n',
    'v=krb1\n',
    'v=krb1; a.b=c',
    'v=krb1; \xe9=c',
  ]) {
    assert.is(parseRecord(text).kind, 'malformed', text);
  }
  for (const text of ['', 'v=krb10', 'v=krb', 'v=spf1; v=krb1', 'v=\u212arb1'])
    assert.is(parseRecord(text).kind, 'other', text);
  assert.is(textOf(Uint8Array.of(5, 97)), '');
});

test('a letter is upper case unless an equals sign precedes it', () => {
  for (const [value, realm] of [
    ['Example.com', 'EXAMPLE.COM'],
    ['=L=ab.x', 'laB.X'],
    ['==a=1b=', 'a1B'],
    ['a_b-c', 'A_B-C'],
    ['a'.repeat(253), 'A'.repeat(253)],
  ]) {
    assert.is(realmFromValue(value), realm);
  }
  for (const value of ['', '=', 'a.', '.a', 'a/b', 'a:b', '\xdf', 'a'.repeat(254)])
    assert.is(realmFromValue(value), undefined, value);
});

test('only registered tags are kept, and home tags only in a home record', async () => {
  const tags = JSON.parse(
    '{"X-NOTE": "general", "admin": "home", "__proto__": "general", "absent": "general"}',
  );
  const tagsAt = async (name, options = { tags }) =>
    Object.entries((await find(name, options)).descriptions[0].tags);
  assert.equal(await tagsAt('home.example.com'), [
    ['x-note', ['a\\027', 'b']],
    ['admin', ['root']],
    ['__proto__', ['p']],
  ]);
  assert.equal(await tagsAt('to-home.example.com'), await tagsAt('home.example.com'));
  assert.equal(await tagsAt('away.example.com'), [['x-note', ['a']]]);
  assert.equal(await tagsAt('home.example.com', {}), []);
  assert.equal(
    (await world.resolver({}, { tags: { admin: 'home' } }).findRealm('home.example.com'))
      .descriptions[0].tags,
    { admin: ['root'] },
  );
  for (const bad of [{ v: 'general' }, { Realm: 'home' }, { 'a b': 'home' }, { a: true }])
    await refuses(() => find('example.com', { tags: bad }), 'bad-option');
});

test('a result has the documented fields, with realms distinct and sorted', async () => {
  assert.equal(await find('Many.example.com.', { service: 'HTTP' }), {
    name: 'many.example.com',
    procedure: 'host',
    method: 'krb1',
    outcome: 'found',
    status: 'secure',
    ttl: 3600,
    validUntil: '2026-07-01T00:00:00Z',
    source: 'host',
    realms: ['A', 'B'],
    principals: ['HTTP/many.example.com@A', 'HTTP/many.example.com@B'],
    descriptions: [{ realms: ['B', 'A'], services: [], home: false, tags: {} }],
    warnings: [],
  });
});

test('each outcome without a realm says why', async () => {
  for (const [name, options, expected] of [
    ['spf', {}, 'not-published other-txt'],
    ['bad', {}, 'not-published no-usable-realm'],
    ['noftp', { service: 'FTP' }, 'no-kerberos host no-kerberos'],
    ['noftp', { service: 'HTTP' }, 'not-published service-not-listed'],
    ['nope', { procedure: 'domain' }, 'not-published no-record'],
    ['nope.sub', {}, 'not-published no-record'],
    ['to-sub', {}, 'not-published no-record'],
    ['x.pool', { procedure: 'domain' }, 'found domain POOL.EXAMPLE.COM'],
    ['guest', { procedure: 'domain' }, 'untrusted unsigned-delegation'],
  ]) {
    assert.is(summary(await find(`${name}.example.com`, options)), expected, name);
  }
  assert.match(
    (await find('spf.example.com')).reason.message,
    'no denial, so there is no fallback to example.com.',
  );
});

test('fallbackPastOtherTxt passes unrelated TXT, and never a malformed record', async () => {
  const past = { fallbackPastOtherTxt: true };
  assert.is(summary(await find('spf.example.com', past)), 'found apex EXAMPLE.COM');
  assert.is(
    summary(await world.resolver({}, past).findRealm('spf.example.com')),
    'found apex EXAMPLE.COM',
  );
  const typo = await find('typo.example.com', past);
  assert.equal(
    [summary(typo), typo.warnings.map(({ code }) => code)],
    ['not-published no-usable-realm', ['malformed-record']],
  );
  assert.is(
    summary(await find('noftp.example.com', { ...past, service: 'HTTP' })),
    'not-published service-not-listed',
  );
});

test('a fallback holds no longer than its denial, and follows no failure', async () => {
  assert.equal(
    [(await find('plain.example.com')).ttl, (await find('brief.example.com')).ttl],
    [600, 5],
  );
  for (const edit of [servfail, spoil('NSEC')]) {
    for (const prefetch of [false, true]) {
      const resolver = world.resolver({ 'plain.example.com. TXT': edit }, { prefetch });
      const { outcome, realms } = await resolver.findRealm('plain.example.com');
      assert.equal([outcome, realms], ['untrusted', []]);
      assert.is(resolver.asked.includes('example.com. TXT'), prefetch);
    }
  }
});

test('the browser entry gives the same result, by every procedure and method', async () => {
  const browser = browserResolver({
    ...world.base,
    transport: async (query) => world.reply(query),
  });
  for (const name of ['plain.example.com', '_ldap._tcp.example.com'])
    assert.equal(
      await browser.findRealm(name, { service: 'x' }),
      await find(name, { service: 'x' }),
    );
  for (const options of [{ procedure: 'srv' }, { method: 'kerberos-txt' }])
    assert.equal(
      await browser.findRealm('_ldap._tcp.example.com', options),
      await find('_ldap._tcp.example.com', options),
    );
});

test('a host may be typed in many ways', async () => {
  for (const input of [
    ' WWW.Example.COM. ',
    'www.example.com:8443',
    'www.example.com:80/a',
    'https://user:pw@www.example.com:8443/a@b?c#d',
    'LDAP://www.example.com',
    'https://www.example.com\\@example.org/',
    'ｗｗｗ。example.com',
  ]) {
    assert.equal(
      (await find(input, { service: 'HTTP' })).principals,
      ['HTTP/www.example.com@WEB.EXAMPLE.COM'],
      input,
    );
  }
  assert.equal((await find('ldaps://Bücher.example.com', { service: 'ldap' })).principals, [
    'ldap/xn--bcher-kva.example.com@BOOKS',
  ]);
  assert.is(summary(await find('Jo.Doe@Example.com')), 'found domain EXAMPLE.COM');
  assert.is(summary(await find('mailto:jo@plain.example.com')), 'not-published no-record');
  assert.is(summary(await find('_ldap._tcp.www.example.com')), 'found domain WEB.EXAMPLE.COM');
});

test('what is no host name is refused', async () => {
  for (const [input, message] of [
    ['192.0.2.1', /IP address/],
    ['192.0.2.1:80', /IP address/],
    ['::1', /IP address/],
    ['[::1]:80', /IP address/],
    ['https://[::1]/', /IP address/],
    ['http://0x7f.1', /IP address/],
    ['10.1', /IP address/],
    ['', /empty/],
    ['.', /not a host/],
    ['a..b', /empty label/],
    ['jo@', /empty/],
    [`${'a'.repeat(64)}.b`, /63/],
    ['a.'.repeat(128), /255/],
    ['a b', /holds " "/],
    ['*.example.com', /holds "\*"/],
    ['HTTP/www.example.com@EXAMPLE.COM', /principal/],
    ['https://', /URL/],
    ['ü/x', /international/],
    [undefined, /string/],
  ]) {
    await refuses(() => find(input), 'bad-name', message);
  }
  await refuses(() => find('example.com', { service: 'a/b' }), 'bad-option');
  await refuses(() => find('example.com', { procedure: 'hots' }), 'bad-option');
});

test.run();
