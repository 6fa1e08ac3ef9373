// Services behind SRV records, and KDCs.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { refuses } from '../../support/checks.js';
import { spoil } from '../../support/world.js';
import { hostOfLength } from '../../support/zone.js';
import { find, world } from '../../support/kerberos-zone.js';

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
