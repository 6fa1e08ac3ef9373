// The field `value` of a record, and `recordBytes`.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { recordBytes } from '../../../src/index.js';
import { refuses } from '../../support/checks.js';
import { rr } from '../../support/signer.js';
import { standardWorld } from '../../support/world.js';

const binding = (params, target = '') => ({ priority: 1, target, params });

/** Type, data, and the value if there is one. */
const CASES = [
  ['A', '192.0.2.1', '192.0.2.1'],
  ['AAAA', '2001:db8:0::1', '2001:db8::1'],
  ['CNAME', 'www.example.com.', 'www.example.com'],
  ['DNAME', 'example.org.', 'example.org'],
  ['PTR', 'a\\.b\\032c.example.', 'a\\.b\\032c.example'],
  ['TXT', '"a \\"b\\"" "" "\\255;"', ['a "b"', '', '\xff;']],
  ['MX', '0 .', { priority: 0, exchange: '' }],
  ['MX', '300 mail.example.', { priority: 300, exchange: 'mail.example' }],
  ['SRV', '1 2 389 dc.example.', { priority: 1, weight: 2, port: 389, name: 'dc.example' }],
  ['CAA', '128 issue "ca.test; a=b"', { flags: 128, tag: 'issue', value: 'ca.test; a=b' }],
  ['TLSA', '3 1 2 ABCD', { certUsage: 3, selector: 1, match: 2, data: 'abcd' }],
  ['SSHFP', '4 2 00FF', { algorithm: 4, fingerprintType: 2, fingerprint: '00ff' }],
  ['URI', '1 2 "https://a.example/"', { priority: 1, weight: 2, target: 'https://a.example/' }],
  ['SVCB', '1 Svc.example.', binding({}, 'Svc.example')],
  ['SVCB', '1 . key1="\\003a,b"', binding({ alpn: ['a,b'] })],
  [
    'HTTPS',
    '1 . mandatory=port alpn=h2,h3 no-default-alpn port=8443 ipv4hint=192.0.2.1,192.0.2.2 ech=q80= ipv6hint=::1 dohpath="/q{?dns}" ohttp key99=a',
    binding({
      mandatory: ['port'],
      alpn: ['h2', 'h3'],
      'no-default-alpn': true,
      port: 8443,
      ipv4hint: ['192.0.2.1', '192.0.2.2'],
      ech: 'abcd',
      ipv6hint: ['::1'],
      dohpath: '/q{?dns}',
      ohttp: true,
      key99: '61',
    }),
  ],
  ...['port', 'alpn', 'key1="\\005a"', 'key2=a', 'key4=abc', 'ipv6hint', 'port=1 port=2'].map(
    (params) => ['HTTPS', `1 . ${params}`],
  ),
  ['HTTPS', '\\# 8 000100 0003 0002 01'],
  ['A', '\\# 3 010203'],
  ['TXT', '\\# 2 0561'],
  ['TLSA', '\\# 2 0301'],
  ['NAPTR', '1 2 "u" "sip" "" .'],
  ['HINFO', '"cpu" "os"'],
  ['TYPE999', '\\# 2 00ff'],
];
const resolver = standardWorld(CASES.map(([type, data], i) => `h${i} ${type} ${data}`)).resolver();
const first = async (name, type) => (await resolver.resolve(name, type)).records[0];

CASES.forEach(([type, data, value], i) =>
  test(`the value and the bytes of ${type} ${data}`, async () => {
    const record = await first(`h${i}.example.com`, type);
    const copy = JSON.parse(JSON.stringify(record));
    assert.equal(copy, record);
    assert.equal([record.value, 'value' in record], [value, value !== undefined]);
    assert.equal([...recordBytes(copy)], [...rr('h.', type, data).rdata]);
  }),
);

test('the records of an apex have values', async () => {
  assert.is((await first('example.com', 'NS')).value, 'ns.invalid');
  assert.equal((await first('example.com', 'SOA')).value, {
    nsname: 'ns.invalid',
    hostmaster: 'admin.invalid',
    serial: 1,
    refresh: 7200,
    retry: 900,
    expire: 604800,
    minttl: 600,
  });
});

test('changing a value does not change the cache', async () => {
  (await first('www.example.com', 'TXT')).value.push('more');
  assert.equal((await first('www.example.com', 'TXT')).value, ['v=krb1; realm=web.example.com']);
});

test('recordBytes refuses what is no record', async () => {
  for (const record of [undefined, { type: 'A' }])
    await refuses(() => recordBytes(record), 'bad-option');
  await refuses(() => recordBytes({ type: 'A', data: 'x' }), 'bad-text');
  await refuses(() => recordBytes({ type: 'X', data: '' }), 'bad-type');
});

test.run();
