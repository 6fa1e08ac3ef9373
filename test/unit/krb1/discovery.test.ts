// What a search gives: aliases, principals, warnings and reasons.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { finish, found } from '../../../src/krb1/discovery.js';
import { splitSrvName } from '../../../src/krb1/procedures.js';
import { nameFromText } from '../../../src/wire/text/names.js';
import { range } from '../../support/signer.js';
import { createWorld } from '../../support/world.js';

const world = createWorld([
  { name: '.' },
  {
    name: 'z.',
    records: [
      'www TXT "v=krb1; realm=z"',
      'off TXT "v=krb1"',
      'bad TXT "v=krb1; realm=a..b"',
      'bad TXT "v=krb1;"',
      'to-www CNAME a+b.z.',
      'a+b CNAME www.z.',
      'to-off CNAME off.z.',
      'plain A 192.0.2.1',
    ],
  },
]);
const find = (name, options?) => world.resolver().findRealm(name, options);

test('an SRV name has two labels with an underscore and more, and then a domain', () => {
  assert.is(splitSrvName(nameFromText('_a._b.z')).service, 'a');
  for (const name of ['_a._b', '_a.b.z', 'aa._b.z', '_._b.z', '_a._.z'])
    assert.is(splitSrvName(nameFromText(name)), undefined, name);
});

test('aliases are given only with a realm, and only those that are host names', async () => {
  const { aliases, canonicalHost, canonicalPrincipals, principals } = await find('to-www.z');
  assert.equal(
    [aliases, canonicalHost, canonicalPrincipals, principals],
    [['to-www.z'], 'www.z', [], []],
  );
  const { outcome, ...rest } = await find('to-off.z');
  assert.equal([outcome, 'canonicalHost' in rest], ['no-kerberos', false]);
});

test("an alias's realms have the preferred ones first", () => {
  const discovery = {
    ...found(0, ['A'], 'host'),
    aliasRealms: [{ host: 'h', realms: ['A', 'B'] }],
  };
  assert.equal(finish(discovery, { prefer: ['B'] }, []).aliasRealms, [
    { host: 'h', realms: ['B', 'A'] },
  ]);
});

test('a warning says that principals are left out only if some are', () => {
  const warningsFor = (hosts, service) =>
    finish(found(0, ['A'], 'host'), { service, prefer: [] }, range(hosts).map(String)).warnings
      .length;
  assert.equal([warningsFor(4096, 'x'), warningsFor(4097, 'x'), warningsFor(4097)], [0, 1, 0]);
});

test('warnings name the record or the realm, and an empty result has no others', async () => {
  const { warnings } = await find('bad.z');
  assert.equal(
    warnings.map(({ code }) => code),
    ['malformed-record', 'unusable-realm'],
  );
  assert.is(warnings[0].message, 'the record "v=krb1;" at bad.z. ends in a semicolon');
  assert.match(warnings[1].message, 'the realm "a..b" at bad.z. is not domain-style');
  const denied = await find('plain.z');
  assert.equal([denied.warnings, denied.descriptions], [[], []]);
});

test('the reason tells each step of the search, and an apex has one', async () => {
  const message = async (name) => (await find(name)).reason.message;
  assert.match(
    await message('nope.z'),
    /^nope.z. does not exist, and at the zone's apex: z. has no TXT record/,
  );
  assert.not.match(await message('z'), 'apex');
});

test.run();
