// What `findRealm` adds to a search: the TTL, aliases and preferred realms.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { krb5Conf } from '../../../src/index.js';
import { find, world } from '../../support/kerberos-zone.js';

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

test.run();
