// Switching `realmproof/register` on: the mode `report`, unsigned names, and IPv6-only networks.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readMessage } from '../../src/wire/read-message.js';
import { SYSTEM, inContainer, program, serveContainer, world } from '../support/container.js';
import { setResolvConf } from '../support/isolation.js';
import { tool } from '../support/lab.js';
import { answering, udpServer } from '../support/servers.js';
import { rr } from '../support/signer.js';
import { encode, questionIn, servfail, stripped } from '../support/world.js';

inContainer(test);

const [FIRST, SECOND] = ['127.0.0.94', '127.0.0.95'];
const serveAt = (host, handle) => udpServer(handle, { host, port: 53 });
const REPORT = { REALMPROOF_MODE: 'report' };

const UNSIGNED_AND_PRIVATE = `import dns from 'node:dns/promises';
  const names = ['www', 'wiki', 'short', 'nope', 'both'].map((label) => label + '.unsigned.com');
  for (const name of [...names, 'db', 'db.default', 'nas.lan'])
    await print(name, settled(dns.lookup(name, { all: true })), settled(dns.lookup(name, 6)), settled(dns.resolve4(name)));`;
const except = (isOdd, odd) => (query, send) =>
  (isOdd(questionIn(query)) ? odd : serveContainer)(query, send);
const isAaaa = ({ type }) => type === 'AAAA';

for (const [what, first, options] of [
  [
    'a search list',
    serveContainer,
    'search svc.cluster.local default.svc.cluster.local\noptions ndots:5',
  ],
  [
    'a slow private server',
    except(
      ({ name }) => name.startsWith('wiki'),
      (...args) => setTimeout(serveContainer, 700, ...args),
    ),
    '',
  ],
  ['no-aaaa, and no reply to AAAA', except(isAaaa, () => {}), 'options no-aaaa'],
  [
    'SERVFAIL for AAAA',
    except(isAaaa, answering({ reply: (query) => world.reply(query, { '*': servfail }) })),
    '',
  ],
  [
    'a private server that strips DNSSEC',
    except(
      ({ name }) => !/wiki|lan\.$|local\.$/.test(name) || name === 'lan.',
      (query, send) => send(world.reply(query, { '*': stripped })),
    ),
    '',
  ],
]) {
  test(`with ${what}, unsigned and private names give what they give without the flag`, async () => {
    await serveAt(FIRST, first);
    await serveAt(SECOND, answering(world));
    setResolvConf(`nameserver ${FIRST}\nnameserver ${SECOND}\n${options}\n`);
    const expected = await program(UNSIGNED_AND_PRIVATE, { flags: [] });
    assert.match(JSON.stringify(expected), '10.0.0.4');
    assert.equal(await program(UNSIGNED_AND_PRIVATE), expected);
  });
}

test('a program may change its options right after the call', async () => {
  const source = `import dns from 'node:dns/promises';
    const options = {};
    await print(...[4, 6].map((family) => dns.lookup('both.unsigned.com', Object.assign(options, { family }))));`;
  assert.equal(await program(source), await program(source, { flags: [] }));
});

const EVENTS = `import { subscribe } from 'node:diagnostics_channel';
  import callbacks from 'node:dns';
  import dns from 'node:dns/promises';
  import { promisify } from 'node:util';
  const alive = setInterval(() => {}, 1000);
  let onEvent;
  subscribe('realmproof:lookup', (event) => onEvent(event));
  for (const [call, name] of [
    ...['www.signed.com', 'www.unsigned.com', 'db', 'localhost', 'www.bogus.com', 'WWW.bogus.com.', 'short.signed.com', 'nope.signed.com']
      .map((name) => [(name) => dns.lookup(name, 4), name]),
    [(name) => promisify(callbacks.lookup)(name, 4), 'git.corp.signed.com'],
  ]) {
    const event = new Promise((resolve) => (onEvent = resolve));
    const got = await settled(call(name).then(({ address }) => address));
    const { type, status, reason, answeredBy, wouldFail, durationMs } = await event;
    await print([got, (await event).name === name && durationMs >= 0 && type, answeredBy, status, reason?.code, wouldFail].join(' ').trim());
  }
  clearInterval(alive);`;

test('enforce publishes each lookup', async () => {
  assert.equal((await program(EVENTS)).flat(), [
    '127.0.0.1 A realmproof secure',
    '127.0.0.1 A node insecure unsigned-delegation',
    '127.0.0.1 A node',
    '127.0.0.1 A node',
    'EBOGUS A realmproof bogus signature-invalid',
    'EBOGUS A realmproof bogus signature-invalid',
    'ENOTFOUND A realmproof secure',
    'ENOTFOUND A realmproof secure',
    'EBOGUS A realmproof bogus signature-missing',
  ]);
});

test("report gives Node's answers, and writes once what enforce would fail", async () => {
  const errors = [
    /would fail www.bogus.com A with EBOGUS: \[signature-invalid\]/,
    /would fail short.signed.com A with ENOTFOUND: .*search list/,
    /would fail git.corp.signed.com A with EBOGUS: .*REALMPROOF_INSECURE_ZONES/,
  ];
  assert.equal((await program(EVENTS, { env: REPORT, errors })).flat(), [
    '127.0.0.1 A node secure',
    '127.0.0.1 A node insecure unsigned-delegation',
    '127.0.0.1 A node',
    '127.0.0.1 A node',
    '127.0.0.1 A node bogus signature-invalid EBOGUS',
    '127.0.0.1 A node bogus signature-invalid EBOGUS',
    '10.0.0.6 A node secure  ENOTFOUND',
    'ENOTFOUND A node secure',
    '10.0.0.3 A node bogus signature-missing EBOGUS',
  ]);
});

test('report neither waits for validation nor stays alive for it, and leaves the settings to Node', async () => {
  const silent = await udpServer(() => {});
  const source = `import dns from 'node:dns/promises';
    import { subscribe } from 'node:diagnostics_channel';
    subscribe('realmproof:lookup', () => print('validation has ended'));
    const resolver = new dns.Resolver();
    resolver.setLocalAddress('127.0.0.1');
    resolver.setServers([]);
    await print(dns.lookup('www.bogus.com', 4), dns.getServers(), resolver.getServers());
    await new Promise((resolve) => setTimeout(resolve, 100));`;
  const env = { ...REPORT, REALMPROOF_SERVERS: silent.address };
  const errors = [/would throw from setLocalAddress/, /would throw from setServers/];
  assert.equal(await program(source, { env, errors }), [
    [{ address: '127.0.0.1', family: 4 }, [SYSTEM], []],
  ]);
  assert.ok(silent.queries.length > 0);
});

test("report tells where enforce would give a public address for a private one, and keeps Node's two lists of servers", async () => {
  await serveAt(FIRST, (query, send) => {
    const { id, name, type } = questionIn(query);
    send(encode(name, type, { answer: [rr(name, 'A', '10.0.0.9')] }, id));
  });
  await serveAt(SECOND, answering(world));
  setResolvConf(`nameserver ${FIRST}\n`);
  const source = `import dns from 'node:dns';
    import { subscribe } from 'node:diagnostics_channel';
    const alive = setInterval(() => {}, 1000);
    subscribe('realmproof:lookup', () => clearInterval(alive));
    dns.promises.setServers(['${SECOND}']);
    await print(dns.getServers(), dns.promises.getServers(), (await dns.promises.lookup('four.signed.com', 4)).address);`;
  const env = { ...REPORT, REALMPROOF_SERVERS: SECOND };
  const errors = [/would give four.signed.com the public address 198.18.0.4 in place of 10.0.0.9/];
  assert.equal(await program(source, { env, errors }), [[[FIRST], [SECOND], '10.0.0.9']]);
});

/** As RFC 6147 has it, unless it is `careless`, and then also makes up records for a client that validates. */
const dns64 =
  (careless, made = '64:ff9b::c612:4') =>
  (query, send) => {
    const { id, name, type } = questionIn(query);
    const validates = readMessage(query).edns?.dnssecOk;
    const address = { 'ipv4only.arpa.': '64:ff9b::c000:aa', 'four.signed.com.': made }[name];
    if (type !== 'AAAA' || !address || (validates && !careless)) return serveContainer(query, send);
    return send(encode(name, type, { answer: [rr(name, type, address)] }, id));
  };

test('with no IPv4 route, addresses are made from the NAT64 prefix, and reachable ones come first', async () => {
  const source = `import patched from 'node:dns/promises';
    import { ADDRCONFIG } from 'node:dns';
    import { readFileSync } from 'node:fs';
    import { Resolver } from 'realmproof/dns';
    const own = new Resolver({ anchors: readFileSync(process.env.REALMPROOF_ANCHORS) });
    const list = (found) => settled(found.then((all) => all.map(({ address }) => address).join(' ')));
    for (const dns of [patched, own])
      await print(...[['four'], ['four', { family: 6 }], ['both', { hints: ADDRCONFIG }], ['www']].map(([label, options]) =>
        list(dns.lookup(label + '.signed.com', { all: true, ...options }))));`;
  const ip = (action) => {
    execFileSync(tool('ip'), ['-6', 'address', action, '2001:db8::1/64', 'dev', 'lo']);
    execFileSync(tool('ip'), ['-6', 'route', action, 'local', '64:ff9b::/96', 'dev', 'lo']);
  };
  const rest = ['2001:db8::6 198.18.0.4', '127.0.0.1'];
  const made = ['64:ff9b::c612:4 198.18.0.4', '64:ff9b::c612:4', ...rest];
  ip('add');
  try {
    for (const [i, [server, expected]] of [
      [dns64(false), made],
      [dns64(true), made],
      [dns64(true, '64:ff9b::c612:66'), ['EBOGUS', 'EBOGUS', ...rest]],
      [serveContainer, ['198.18.0.4', 'ENOTFOUND', ...rest]],
    ].entries()) {
      await serveAt(`127.0.1.${i + 1}`, server);
      setResolvConf(`nameserver 127.0.1.${i + 1}\n`);
      assert.equal(await program(source), [expected, expected]);
    }
  } finally {
    ip('del');
  }
});

test("the variables of examples/kubernetes.yaml report a Bogus name, and leave the cluster's alone", async () => {
  const yaml = readFileSync('examples/kubernetes.yaml', 'utf8').replace(
    '/app/node_modules/realmproof',
    resolve('.'),
  );
  const env = Object.fromEntries(
    [...yaml.matchAll(/name: (\w+)\n +value: (.*)/g)].map(([, name, value]) => [name, value]),
  );
  const source = `import { lookup } from 'node:dns/promises';
    import { subscribe } from 'node:diagnostics_channel';
    const alive = setInterval(() => {}, 1000);
    subscribe('realmproof:lookup', ({ wouldFail }) => wouldFail && clearInterval(alive));
    const address = async (name) => (await lookup(name, 4)).address;
    await print(address('db.default'), address('www.bogus.com'));`;
  const errors = [/enforce would fail www\.bogus\.com A with EBOGUS/];
  assert.equal(await program(source, { flags: [], env, errors }), [['127.0.0.1', '127.0.0.1']]);
});

test.run();
