// Names and types as arguments. A lookup never answers for another name than the one it was given.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { extractName, reverseName } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';
import { standardWorld } from '../../support/world.js';

const world = standardWorld([
  'a\\@b TXT "at"',
  'a:1 TXT "port"',
  'a:b TXT "colon"',
  '0/25 TXT "slash"',
]);

test('resolve and the node:dns methods refuse a name that wraps another', async () => {
  const resolver = world.resolver();
  const methods = Object.keys(resolver).filter((name) => name.startsWith('resolve'));
  for (const name of [
    'www.example.org:1/._domainkey.example.com',
    'x://www.example.org/._domainkey.example.com',
    '_dmarc.example.com@www.example.org',
    'www.example.org:53',
    '@',
  ]) {
    for (const method of methods)
      await refuses(() => resolver[method](name), 'bad-name', /give the name alone/);
  }
  for (const name of ['www.example.org\0.example.com', 'www.example.org／.example.com', 'a＠com'])
    await refuses(() => resolver.resolve(name), 'bad-name');
  assert.equal(resolver.asked, []);
});

test('odd labels are asked for as they stand', async () => {
  const resolver = world.resolver();
  for (const [label, text] of [
    ['a\\@b', 'at'],
    ['a\\064b', 'at'],
    ['a:1', 'port'],
    ['a:b', 'colon'],
    ['0/25', 'slash'],
  ])
    assert.equal(await resolver.resolveTxt(`${label}.example.com`), [[text]]);
  const { name, result } = await resolver.resolve('www.example.org?#.example.com', 'TXT');
  assert.equal([name, result], ['www.example.org?#.example.com.', 'nxdomain']);
});

test('what stands before an @ must look like a user name', async () => {
  for (const separator of [',', ';', '\t', ' ', '|', ', ', '","', '\u00a0', '，', ':443,']) {
    for (const scheme of ['', 'https://']) {
      const line = `${scheme}www.example.org${separator}admin@example.com`;
      await refuses(() => world.resolver().findRealm(line), 'bad-name');
      await refuses(() => extractName(line), 'bad-name');
    }
  }
  await refuses(() => extractName('https://www.example.org\t.example.com'), 'bad-name');
  for (const typed of [
    "jo.o'neil+tag@example.com",
    'józef@example.com',
    'CORP\\jo@example.com',
    'jo@corp.example@example.com',
    'mailto:jo@example.com',
    'imap://jo;AUTH=GSSAPI@example.com/inbox',
    ' https://jo:p%2Cw@example.com:8443/a,b@c ',
    'example.com:8443/path',
  ])
    assert.is(extractName(typed), 'example.com', typed);
});

test('reverseName takes addresses, and nothing else', async () => {
  assert.is(reverseName('192.0.2.1'), '1.2.0.192.in-addr.arpa');
  assert.is(reverseName('2001:DB8::a'), `a.${'0.'.repeat(23)}8.b.d.0.1.0.0.2.ip6.arpa`);
  for (const text of ['example.com', '192.0.2', '192.0.2.01', 'fe80::1%eth0', '', undefined])
    await refuses(() => reverseName(text), 'bad-name');
});

test('bad-type tells an unprovable type from an unknown one by a field', async () => {
  const errorFor = (type) => refuses(() => world.resolver().resolve('h.', type), 'bad-type');
  assert.is((await errorFor(255)).unprovableType, 'ANY');
  assert.is((await errorFor('cannot prove')).unprovableType, undefined);
});

test.run();
