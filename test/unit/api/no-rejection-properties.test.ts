// Only misuse may reject. Whatever valid name is asked, and whatever the zones hold, there is a result.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { krb5Conf } from '../../../src/index.js';
import { holds } from '../../support/checks.js';
import { createWorld } from '../../support/world.js';
import { hostOfLength } from '../../support/zone.js';

const STATUSES = ['secure', 'insecure', 'bogus', 'indeterminate'];
const METHODS = ['krb1', 'kerberos-txt', ['krb1', 'kerberos-txt'], ['kerberos-txt', 'krb1']];
const TYPES = ['A', 'AAAA', 'TXT', 'MX', 'SRV', 'URI', 'CAA', 'TLSA', 'CNAME', 'DNAME', 'DS'];
const NODE_METHODS = ['4', '6', 'Txt', 'Mx', 'Srv', 'Caa', 'Tlsa'].map((end) => `resolve${end}`);
const NODE_CODES = ['ENOTFOUND', 'ENODATA', 'EBADRESP', 'EINSECURE', 'EBOGUS', 'EINDETERMINATE'];
const MAX_HOST_LENGTH = 253;

/** The lengths lie on both sides of those at which `_kerberos` and `_kerberos._udp` stop fitting. */
const longHost = fc
  .tuple(fc.constantFrom(238, 239, 243, 244, 249, 253), fc.constantFrom('z', 'z', 'corp'))
  .map(([length, tld]) => hostOfLength(length, tld));
const host = fc.oneof(
  fc.constantFrom('z', 'a.z', 'b.a.z', 'corp', 'host.corp', `${'a.'.repeat(20)}z`),
  longHost,
);
const target = fc.oneof(
  host.map((name) => `${name}.`),
  fc.constantFrom('.', '*.z.', '\\000.z.', 'a\\.b.z.', '\\@.', '\\255\\032.corp.'),
);
const rawData = fc
  .uint8Array({ maxLength: 8 })
  .map((bytes) => `\\# ${bytes.length} ${Buffer.from(bytes).toString('hex')}`);
const data = fc.oneof(
  target.map((name) => `CNAME ${name}`),
  target.map((name) => `DNAME ${name}`),
  target.map((name) => `SRV 0 0 88 ${name}`),
  fc.constantFrom('TXT "REALM"', 'TXT "v=krb1; realm=r"'),
  fc.constantFrom(
    'TXT ""',
    'TXT "v=krb1"',
    'TXT "v=krb1; realm=\\255;"',
    'URI 0 0 "krb5srv::udp:kdc.z"',
    'URI 0 0 "krb5srv::kkdcp:https://["',
    'A 192.0.2.1',
    'MX 0 .',
  ),
  fc.tuple(fc.constantFrom('TXT', 'URI', 'CAA', 'TLSA'), rawData).map((parts) => parts.join(' ')),
);
const record = fc.record({
  prefix: fc.constantFrom('', '', '', '_kerberos.', '_kerberos.', '_kerberos._udp.', '*.'),
  owner: fc.nat(2),
  data,
});
const zone = fc.record({
  denial: fc.constantFrom('nsec', 'nsec3', 'optout'),
  signed: fc.constantFrom(true, true, true, false),
});

/** The records stand at the hosts that will be asked for, and the first host may have a zone. */
function worldFor(hosts, records, tld, own) {
  const specs = [
    { name: '.', records: [] },
    { name: 'z.', ...tld, records: ['_kerberos TXT "REALM"'] },
  ];
  // An NSEC3 owner would not fit below a long apex.
  if (own && hosts[0] !== 'z')
    specs.push({ name: `${hosts[0]}.`, signed: own.signed, records: [] });
  for (const { prefix, owner, data: text } of records) {
    const name = prefix + hosts[owner];
    if (name.length > MAX_HOST_LENGTH) continue;
    const holder = specs.findLast((spec) => `.${name}.`.endsWith(`.${spec.name}`)) ?? specs[0];
    const relative = holder.name === '.' ? name : `${name}.`.slice(0, -holder.name.length - 1);
    holder.records.push(`${relative || '@'} ${text}`);
  }
  return createWorld(specs);
}

async function askEverything(resolver, name, outcomes) {
  for (const type of TYPES)
    assert.ok(STATUSES.includes((await resolver.resolve(name, type)).status));

  const srvName = `_kerberos._udp.${name}`;
  const searches = [
    [name, 'host'],
    [name, 'domain'],
    ...(srvName.length <= MAX_HOST_LENGTH ? [[srvName, 'srv']] : []),
  ];
  for (const [asked, procedure] of searches) {
    for (const method of METHODS) {
      const options = { method, procedure, service: 'HTTP', explain: true };
      const result = await resolver.findRealm(asked, options);
      outcomes.add(result.outcome);
      if (result.outcome !== 'untrusted') assert.match(krb5Conf([result]), '[domain_realm]');
    }
  }
  assert.ok(STATUSES.includes((await resolver.findKdcs(name.toUpperCase())).status));

  for (const method of NODE_METHODS) {
    await resolver[method](name).catch((error) => {
      if (!NODE_CODES.includes(error.code)) throw error;
    });
  }
}

test('no valid name and no zone data makes any method reject', async () => {
  const outcomes = new Set();
  await holds(
    fc.asyncProperty(
      fc.array(host, { minLength: 3, maxLength: 3 }),
      fc.array(record, { minLength: 2, maxLength: 8 }),
      zone,
      fc.option(zone, { freq: 2 }),
      async (hosts, records, tld, own) => {
        const resolver = worldFor(hosts, records, tld, own).resolver();
        for (const name of hosts) await askEverything(resolver, name, outcomes);
      },
    ),
    30,
  );
  assert.ok(['found', 'not-published', 'untrusted'].every((outcome) => outcomes.has(outcome)));
});

test.run();
