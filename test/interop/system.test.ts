// The system's settings, with a resolv.conf that belongs to this namespace alone.
import { execFileSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createResolver } from '../../src/index.js';
import { selfSigned } from '../support/certificate.js';
import { realmproof, run, scratch } from '../support/command.js';
import { runWithoutDescriptors } from '../support/descriptors.js';
import { tool } from '../support/lab.js';
import { answering, closeServers, streamServer, udpServer } from '../support/servers.js';
import { setResolvConf } from '../support/isolation.js';
import { standardWorld } from '../support/world.js';

const world = standardWorld();
const honest = answering(world);
const file = scratch();
const TRUST = ['--anchors', file('root.ds', world.base.anchors), '--at', '2026-06-01'];
const find = (...args) => realmproof(['realm', 'www.example.com', ...TRUST, ...args]);
const ip = (command) => execFileSync(tool('ip'), command.split(' '), { encoding: 'utf8' });

test.after.each(() => {
  closeServers();
  setResolvConf();
});

test('a link-local server is reached through its scope, by name or by number', async () => {
  for (const command of [
    'link add left type veth peer name right',
    'link set left up',
    'link set right up',
    'addr add fe80::53/64 dev left nodad',
  ])
    ip(command);
  const where = { host: 'fe80::53%left', port: 53 };
  const [udp, tcp] = [await udpServer(honest, where), await streamServer(honest, where)];
  for (const scope of ['left', parseInt(ip('link show left'))]) {
    for (const [options, heard] of [
      ['', udp.queries],
      ['options use-vc', tcp.sockets],
    ]) {
      setResolvConf(`nameserver fe80::53%${scope}\n${options}\n`);
      udp.queries.length = tcp.sockets.length = 0;
      assert.is((await find()).status, 0, `${scope} ${options}`);
      assert.is(udp.queries.length + tcp.sockets.length, heard.length);
    }
  }
  ip('link delete left');
});

test('a changed resolv.conf is followed, by running resolvers and by new ones', async () => {
  setResolvConf('nameserver 127.0.0.21\n');
  const [home, work] = [
    await udpServer(honest, { host: '127.0.0.21', port: 53 }),
    await udpServer(honest, { host: '127.0.0.22', port: 53 }),
  ];
  const running = createResolver(world.base);
  assert.is((await running.resolve('www.example.com')).status, 'secure');
  assert.equal([home.queries.splice(0).length > 0, work.queries], [true, []]);
  setResolvConf('nameserver 127.0.0.22\n');
  for (const resolver of [running, createResolver(world.base)]) {
    assert.is((await resolver.resolve('www.example.org')).status, 'secure');
    assert.equal([work.queries.splice(0).length > 0, home.queries], [true, []]);
  }
});

test('with no descriptor to read resolv.conf, the last list holds and none is made up', async () => {
  setResolvConf('nameserver 127.0.0.21\n');
  const [, work, local] = await Promise.all(
    ['127.0.0.21', '127.0.0.22', '127.0.0.1'].map((host) => udpServer(honest, { host, port: 53 })),
  );
  const output = await runWithoutDescriptors(`
    import { writeFileSync } from 'node:fs';
    import { createResolver } from './dist/index.js';
    const create = () => createResolver({ anchors: '${world.base.anchors}', now: () => ${world.base.now()} });
    useAllDescriptors();
    try {
      create();
    } catch (error) {
      console.log(error.code, error.cause.code);
    }
    free(1);
    const resolver = create();
    useAllDescriptors();
    setTimeout(free, 200, 8);
    console.log((await resolver.resolve('www.example.com')).status);
    writeFileSync('/run/resolv.conf', 'nameserver 127.0.0.22');
    console.log((await resolver.resolve('www.example.org')).status);`);
  assert.equal([local.queries.length, output], [0, 'bad-option EMFILE\nsecure\nsecure\n']);
  assert.ok(work.queries.length > 0);
});

test('servers that a program has given to node:dns stand for the system', async () => {
  const { address } = await udpServer(honest);
  const input = `import dns from 'node:dns';
    import { createResolver } from './dist/index.js';
    dns.setServers(['${address}']);
    const resolver = createResolver({ anchors: '${world.base.anchors}', now: () => ${world.base.now()} });
    console.log((await resolver.resolve('www.example.com')).status);`;
  assert.is((await run(process.execPath, ['--input-type=module'], { input })).stdout, 'secure\n');
});

test('--server wins over REALMPROOF_SERVERS, and that over the system', async () => {
  const [first, second] = [await udpServer(honest), await udpServer(honest)];
  const env = { REALMPROOF_SERVERS: `system,${first.address}` };
  const args = ['realm', 'www.example.com', ...TRUST];
  assert.is((await realmproof([...args, '--server', second.address], { env })).status, 0);
  assert.equal(first.queries, []);
  assert.is((await realmproof(args, { env })).status, 0);
});

test('the command finds a server by name, and ends at its timeout when that lookup hangs', async () => {
  const tls = selfSigned();
  const { port } = await streamServer(honest, { tls });
  const flags = ['--ca', file('ca.pem', tls.cert), '--server'];
  assert.is((await find(...flags, `tls://localhost:${port}#dns.test`)).status, 0);

  // The C library would wait for 150 s, which is longer than this test does.
  setResolvConf('nameserver 127.0.0.23\noptions timeout:30 attempts:5\n');
  const silent = await udpServer(() => {}, { host: '127.0.0.23', port: 53 });
  const args = [
    'realm',
    'www.example.com',
    ...TRUST,
    '--timeout',
    '2',
    ...flags,
    `tls://dns.test:${port}`,
  ];
  const { status, stdout } = await realmproof(args, { timeout: 60_000 });
  assert.equal([status, silent.queries.length > 0], [6, true]);
  assert.match(stdout, '[timeout]');
});

test.run();
