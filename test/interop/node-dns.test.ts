// realmproof/dns beside Node's own resolver, both asking the lab's Unbound.
import { V4MAPPED } from 'node:dns';
import node from 'node:dns/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Resolver } from '../../src/dns.js';
import { refuses } from '../support/checks.js';
import { setResolvConf } from '../support/isolation.js';
import { sharedLab } from '../support/lab-zones.js';
import { startLab, startRelay } from '../support/lab.js';

const METHODS = '4 6 Caa Cname Mx Naptr Ns Ptr Soa Srv Tlsa Txt'
  .split(' ')
  .map((type) => `resolve${type}`);
const HOSTS = [
  '',
  'WWW.',
  'plain.',
  'types.',
  'big.',
  '_ldap._tcp.',
  'x.pool.',
  'deep.',
  'nope.',
  'alias.',
  'to-org.',
  'to-void.',
  'to-open.',
  'www.moved.',
];
const ZONES = ['example.com', 'example.org.', 'example.net', 'open.example', 'island.example'];

/** Of the benchmarking ranges, since Unbound answers for the documentation ranges by itself. */
const REVERSE = [
  '1.0.18.198.in-addr.arpa. PTR www.example.com.',
  '2.0.18.198.in-addr.arpa. TXT "no name"',
  `1.${'0.'.repeat(23)}2.0.0.0.1.0.0.2.ip6.arpa. PTR www.example.com.`,
];

const FORWARD = [
  'www.example.com. A 192.0.2.1',
  'www.example.com. AAAA 2001:db8::1',
  'plain.example.com. A 192.0.2.2',
  'alias.example.com. CNAME www.example.com.',
];

/** Leaves out what differs on purpose: order, the case of names, and the `type` of later Nodes. */
async function outcome(promise) {
  try {
    const text = (item) =>
      JSON.stringify(item, (key, value) => (key === 'type' ? undefined : value)).toLowerCase();
    const found = await promise;
    return Array.isArray(found) ? found.map(text).sort() : text(found);
  } catch ({ errno, code, syscall, hostname }) {
    // Node names no host for getnameinfo.
    return { errno, code, syscall, hostname: syscall === 'getnameinfo' ? undefined : hostname };
  }
}

let reverseLab;
const withReverse = () =>
  (reverseLab ??= startLab([{ name: '.', records: [...REVERSE, ...FORWARD] }]));

async function pair(lab = sharedLab, address) {
  setResolvConf();
  const { anchors, address: plain } = await lab();
  const resolvers = [new Resolver({ anchors }), new node.Resolver()];
  for (const resolver of resolvers) resolver.setServers([address ?? plain]);
  return resolvers;
}

for (const method of METHODS.filter((name) => name in node)) {
  test(`${method} gives what Node's gives, in signed and unsigned zones`, async () => {
    const [ours, theirs] = await pair();
    const differences = [];
    for (const name of ZONES.flatMap((zone) => HOSTS.map((host) => host + zone))) {
      const [actual, expected] = [
        await outcome(ours[method](name)),
        await outcome(theirs[method](name)),
      ];
      // Node takes an alias to a name without an SOA record for a bad response.
      if (method === 'resolveSoa' && expected.code === 'EBADRESP') expected.code = 'ENODATA';
      if (JSON.stringify(actual) !== JSON.stringify(expected))
        differences.push(JSON.stringify({ name, actual, expected }));
    }
    assert.is(differences.join('\n'), '');
  });
}

test("resolve gives what Node's gives, for odd names too", async () => {
  const [ours, theirs] = await pair();
  for (const [method, ...args] of [
    ['resolve', 'www.example.com'],
    ...['AAAA', 'CAA', 'TXT'].map((type) => ['resolve', 'www.open.example', type]),
    ...['SOA', 'NS', 'MX', 'SRV'].map((type) => ['resolve', 'example.com', type]),
    ['resolve', '', 'NS'],
    ...[
      '1.2.3.4',
      'a..b',
      ' www.example.com',
      'u@www.example.com',
      'http://www.example.com',
      'bücher.example.com',
    ].map((name) => ['resolve', name]),
  ])
    assert.equal(
      await outcome(ours[method](...args)),
      await outcome(theirs[method](...args)),
      `${method} ${args}`,
    );
});

test("reverse gives what Node's gives", async () => {
  const [ours, theirs] = await pair(withReverse);
  for (const address of [
    '198.18.0.1',
    '198.18.0.2',
    '198.18.0.3',
    '2001:2::1',
    '2001:2::2',
    'www.example.com',
  ])
    assert.equal(
      await outcome(ours.reverse(address)),
      await outcome(theirs.reverse(address)),
      address,
    );
  assert.equal(await ours.reverse('198.18.0.1'), ['www.example.com']);
});

test('what a validating Unbound refuses to Node is EBOGUS', async () => {
  const [ours, trusting] = await pair();
  const [, guarded] = await pair(sharedLab, (await (await sharedLab()).startValidating()).address);
  assert.equal(await trusting.resolve4('plain.forged.example'), ['192.0.2.99']);
  for (const name of [
    'plain.forged.example',
    'www.expired.example',
    'www.wrongds.example',
    'to-broken.example.com',
  ]) {
    await refuses(() => guarded.resolve4(name), 'ESERVFAIL');
    await refuses(() => ours.resolve4(name), 'EBOGUS');
    await refuses(() => ours.lookup(name), 'EBOGUS');
  }
});

test('lookup and lookupService give what the C library gives', async () => {
  const [ours] = await pair(withReverse);
  const { port } = await withReverse();
  await startRelay('127.0.0.77', port, 0);
  setResolvConf('nameserver 127.0.0.77\n');
  for (const [method, ...args] of [
    ...[
      'www.example.com',
      'alias.example.com',
      'plain.example.com',
      'nope.example.com.',
      'example.com.',
    ].flatMap((name) =>
      [4, { order: 'ipv4first' }, { all: true }, { family: 6, hints: V4MAPPED }].map((options) => [
        'lookup',
        name,
        options,
      ]),
    ),
    ['lookupService', '198.18.0.1', 22],
    ['lookupService', '2001:2::1', 64999],
    ['lookupService', '198.18.0.3', 22],
  ])
    assert.equal(
      await outcome(ours[method](...args)),
      await outcome(node[method](...args)),
      JSON.stringify(args),
    );
});

test.after(() => setResolvConf());
test.run();
