// The method `kerberos-txt`, which reads `_kerberos` records.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeReason, krb5Conf } from '../../../src/index.js';
import { createWorld, servfail, spoil } from '../../support/world.js';
import { hostOfLength } from '../../support/zone.js';
import { find, summary, world } from '../../support/kerberos-zone.js';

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

test.run();
