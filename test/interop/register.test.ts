// Whole programs under `--import realmproof/register`, on a machine that is set up like a container.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../support/certificate.js';
import { run } from '../support/command.js';
import {
  FLAG,
  NODES,
  SYSTEM,
  askedByNode,
  file,
  inContainer,
  program,
  serveContainer,
  services,
  world,
} from '../support/container.js';
import { answering, streamServer, udpServer } from '../support/servers.js';
import { questionIn, servfail } from '../support/world.js';

inContainer(test);

/** Each has a function `use` of a domain. None knows of realmproof. */
const CLIENTS = {
  fetch: ({ web }) =>
    `const use = async (domain) => (await fetch(\`http://www.\${domain}:${web}\`)).text();`,
  got: ({ web }) => `import client from 'got';
    const use = (domain) => client(\`http://www.\${domain}:${web}\`).text();`,
  ws: ({ web }) => `import { once } from 'node:events';
    import WebSocket from 'ws';
    async function use(domain) {
      const socket = new WebSocket(\`ws://www.\${domain}:${web}\`);
      const [message] = await once(socket, 'message');
      socket.terminate();
      return String(message);
    }`,
  // Without the option, nodemailer skips its Resolver on a machine that has only loopback.
  nodemailer: ({ smtp }) => `import nodemailer from 'nodemailer';
    async function use(domain) {
      const mailer = nodemailer.createTransport({ host: 'www.' + domain, port: ${smtp}, allowInternalNetworkInterfaces: true });
      const sent = await mailer.sendMail({ from: 'a@example.com', to: 'hello@example.com', text: 'x' }).catch((error) => {
        // It overwrites the code.
        throw error.reason?.code === 'signature-invalid' ? { code: 'EBOGUS' } : error;
      });
      return sent.accepted[0].split('@')[0];
    }`,
  'mongodb+srv': () => `import { MongoClient } from 'mongodb';
    async function use(domain) {
      const client = await MongoClient.connect(\`mongodb+srv://cluster.\${domain}/?tls=false\`);
      const { ok } = await client.db().command({ ping: 1 });
      await client.close();
      return ok === 1 && 'hello';
    }`,
};

for (const [name, client] of Object.entries(CLIENTS)) {
  test(`${name} reaches a signed and an unsigned name, and a Bogus one only without the flag`, async () => {
    const use = (domains, options) =>
      program(
        `${client(services.ports)}\nawait print(...${JSON.stringify(domains)}.map((domain) => settled(use(domain))));`,
        options,
      );
    assert.equal(await use(['signed.com', 'unsigned.com']), [['hello', 'hello']]);
    const { connections } = services;
    assert.equal(await use(['bogus.com']), [['EBOGUS']]);
    assert.is(services.connections, connections);
    assert.equal(
      askedByNode.filter((asked) => !asked.includes('unsigned.com')),
      [],
    );
    assert.equal(await use(['bogus.com'], { flags: [] }), [['hello']]);
  });
}

test('got retries where there is no verdict', async () => {
  const source = `import client from 'got';
    const retry = { limit: 1, backoffLimit: 1, noise: 0 };
    const { code, cause, request } = await client('http://down.signed.com', { retry }).catch((error) => error);
    await print(code, cause.reason.code, request.retryCount);`;
  assert.equal(await program(source), [['EAI_AGAIN', 'server-failure', 1]]);
});

const EVERY_WAY = `import dns, * as named from 'node:dns';
  import promises, * as namedPromises from 'node:dns/promises';
  import { createRequire } from 'node:module';
  import { promisify } from 'node:util';
  const require = createRequire(process.cwd() + '/');
  class Subclass extends dns.Resolver {}
  const byCallback = (owner) => (method, ...args) => new Promise((resolve, reject) =>
    owner[method](...args, (error, ...values) => (error ? reject(error) : resolve(values))));
  const byPromisify = (owner) => (method, ...args) => promisify(owner[method]).apply(owner, args);
  const byPromise = (owner) => (method, ...args) => owner[method](...args);
  const ways = [
    ...[dns, named, require('dns'), new dns.Resolver(), new Subclass({ timeout: 2000, other: 1 })]
      .flatMap((owner) => [[owner, byCallback(owner)], [owner, byPromisify(owner)]]),
    ...[promises, namedPromises, dns.promises, named.promises, require('dns/promises'), new promises.Resolver()]
      .map((owner) => [owner, byPromise(owner)]),
  ];
  const everyWay = (...calls) => print(...ways.flatMap(([owner, call]) =>
    calls.filter(([method]) => method in owner).map((args) => settled(call(...args)))));`;

test('every function of node:dns validates, however it is reached, on each Node', async () => {
  const source = `${EVERY_WAY}
    const methods = Object.keys(dns).filter((name) => /^resolve(?!Any)/.test(name));
    await everyWay(
      ...['lookup', ...methods].map((method) => [method, 'git.corp.signed.com']),
      ['resolve', 'bogus.com', 'MX'], ['reverse', '198.18.0.2'], ['lookupService', '198.18.0.2', 22]);
    await everyWay(['resolveAny', 'www.signed.com'], ['resolve', 'www.signed.com', 'ANY']);
    await print(settled(fetch('http://www.bogus.com:${services.ports.web}')));`;
  for (const node of NODES) {
    const lists = await program(source, { node });
    assert.ok(lists[0].length > 200);
    assert.equal(
      lists.map((codes) => [...new Set(codes)]),
      [['EBOGUS'], ['ENOTIMP'], ['EBOGUS']],
    );
  }
  assert.equal(askedByNode, []);
});

test("results and refusals of bad arguments have the form of Node's own", async () => {
  const source = `${EVERY_WAY}
    for (const name of ['www.signed.com', 'host.docker.internal', '127.0.0.1'])
      await everyWay(['lookup', name], ['lookup', name, 4], ['lookup', name, { all: true }]);
    await everyWay(['resolve', 'www.unsigned.com'], ['resolve', 'signed.com', 'NS'], ['resolveSoa', 'signed.com'],
      ['resolveMx', 'signed.com'], ['resolveSrv', '_s._tcp.signed.com'], ['resolveCaa', 'signed.com'], ['resolve4', 'nope.signed.com'], ['resolve4', 'nas.lan', { ttl: true }],
      ['reverse', '198.18.0.1'], ['reverse', '10.0.0.3'], ['lookupService', '198.18.0.1', 22], ['lookupService', '10.0.0.3', 22]);
    const done = () => {};
    await print(...[
      () => dns.lookup('www.signed.com'), () => dns.lookup('www.signed.com', 5, done), () => dns.lookup(1, done),
      () => dns.resolve4('www.signed.com'), () => dns.resolve('www.signed.com', 'X', done), () => promises.resolveMx(1),
      () => dns.lookupService('x', 1, done), () => dns.setServers(['x']), () => dns.reverse('x', done), () => new dns.Resolver({ tries: 0 }),
    ].map((misuse) => { try { misuse(); return 'accepted'; } catch ({ code }) { return code; } }));
    await print(dns.getServers(), new Subclass() instanceof dns.Resolver, dns.promises === promises);`;
  for (const node of NODES)
    assert.equal(await program(source, { node }), await program(source, { node, flags: [] }));
});

const lookups = (...names) => `import dns from 'node:dns/promises';
  await print(...${JSON.stringify(names)}.map((name) => settled(dns.lookup(name, 4).then(({ address }) => address))));`;
const PRIVATE = [
  'db',
  'db.default',
  'db.default.svc.cluster.local',
  'host.docker.internal',
  'nas.lan',
];

test('the names of a container work, search list and all', async () => {
  const expected = ['127.0.0.1', '127.0.0.1', '127.0.0.1', '192.168.65.2', '192.168.0.2'];
  assert.equal(await program(lookups(...PRIVATE)), [expected]);
  const env = { REALMPROOF_INSECURE_ZONES: 'other.com,corp.signed.com' };
  assert.equal(await program(lookups('git.corp.signed.com'), { env }), [['10.0.0.3']]);
});

test("Node's resolver gets no alias's target, no name without a proof, and none with REQUIRE_SECURE", async () => {
  assert.equal(await program(lookups('to-docker.signed.com')), [['EBOGUS']]);
  const failing = await udpServer(answering(world, { '*': servfail }));
  const elsewhere = { REALMPROOF_SERVERS: failing.address };
  assert.equal(await program(lookups('nas.lan'), { env: elsewhere }), [['EAI_AGAIN']]);
  const env = { REALMPROOF_REQUIRE_SECURE: '1' };
  assert.equal(await program(lookups(...PRIVATE, 'www.unsigned.com', 'www.signed.com'), { env }), [
    ['ENOTFOUND', 'ENOTFOUND', 'EBOGUS', 'EBOGUS', 'EBOGUS', 'EINSECURE', '127.0.0.1'],
  ]);
  assert.equal(askedByNode, []);
});

test('setServers is obeyed as in Node, and the answers are still validated', async () => {
  const { address, queries } = await udpServer(serveContainer);
  const source = `import dns, { resolve4 } from 'node:dns';
    import { promisify } from 'node:util';
    const resolve = (name) => settled(promisify(resolve4)(name));
    const own = new dns.promises.Resolver();
    own.setServers(['${address}']);
    await print(own.getServers(), dns.getServers(), settled(own.resolve4('intact.signed.com')));
    dns.setServers(['${address}']);
    await print(dns.promises.getServers(), new dns.Resolver().getServers());
    await print(resolve('www.signed.com'), resolve('www.bogus.com'), resolve('nas.lan'));
    await dns.promises.lookup('www.unsigned.com');`;
  assert.equal(await program(source), [
    [[address], [SYSTEM], ['127.0.0.1']],
    [[address], [SYSTEM]],
    [['127.0.0.1'], 'EBOGUS', ['192.168.0.2']],
  ]);
  const names = queries.map(({ query }) => questionIn(query).name);
  for (const name of ['intact.signed.com.', 'www.signed.com.', 'nas.lan.'])
    assert.ok(names.includes(name), name);
  assert.not(names.includes('www.unsigned.com.'));
});

test("the system's list is not read from the patched getServers", async () => {
  const source = `import dns from 'node:dns';
    import { Resolver } from 'realmproof/dns';
    await print(dns.getServers(), new Resolver().getServers());
    dns.setServers(['127.0.0.93']);
    await print(new Resolver().getServers());`;
  assert.equal(await program(source, { env: { REALMPROOF_SERVERS: '127.0.0.92,system' } }), [
    [['127.0.0.92', SYSTEM], [SYSTEM]],
    [['127.0.0.93']],
  ]);
});

test("a server's own name is looked up by Node", async () => {
  const tls = selfSigned();
  const { port } = await streamServer(serveContainer, { tls });
  const env = {
    REALMPROOF_SERVERS: `tls://dns.bogus.com:${port}#dns.test`,
    NODE_EXTRA_CA_CERTS: file('ca.pem', tls.cert),
  };
  assert.equal(await program(lookups('www.signed.com'), { env }), [['127.0.0.1']]);
});

test('every kind of worker validates, with the settings of the main thread, on each Node', async () => {
  const script = `/* A comment may come first. */ 'use strict';
    const isStrict = (function () { return this === undefined; })();
    require('node:dns').resolve4('www.bogus.com', (error) =>
      require('node:worker_threads').parentPort.postMessage(isStrict && error?.reason.code));`;
  const main = `const { Worker } = require('node:worker_threads');
    const path = ${JSON.stringify(file('worker.cjs', script))};
    const script = ${JSON.stringify(script)};
    for (const args of [[path], [path, { execArgv: [] }], [script, { eval: true, execArgv: [] }],
      [path, { env: {} }], [path, { env: { A: 'b' } }], [script, { eval: true }]])
      new Worker(...args).on('message', console.log);`;
  for (const node of NODES)
    for (const { flags, NODE_OPTIONS } of [
      { flags: FLAG },
      { flags: [], NODE_OPTIONS: FLAG.join(' ') },
    ]) {
      const { stdout, stderr } = await run(node, [...flags, file('main.cjs', main)], {
        env: { REALMPROOF_ANCHORS: file('root.ds'), NODE_OPTIONS },
      });
      assert.is(stderr + stdout, 'signature-invalid\n'.repeat(6));
    }
});

test('install covers earlier resolvers and imports, and its undo restores Node', async () => {
  const { address, queries } = await udpServer(serveContainer);
  const source = `import dns, { resolve4 } from 'node:dns/promises';
    import { install } from 'realmproof/dns';
    const earlier = new dns.Resolver();
    earlier.setServers(['${address}']);
    const state = () => [dns.lookup, dns.Resolver, ...Object.values(dns.Resolver.prototype)];
    const before = state();
    const isAsBefore = () => state().every((value, i) => value === before[i]);
    const ask = () => print(settled(resolve4('www.bogus.com')), settled(earlier.resolve4('www.bogus.com')), isAsBefore());
    const attempt = async (options) => install(options);
    await print(settled(attempt({ server: [] })), isAsBefore());
    const undo = install({ anchors: '${world.base.anchors}' });
    await ask();
    await print(settled(attempt()), earlier.getServers());
    dns.setServers(['${address}']);
    undo();
    undo();
    await ask();
    await print(dns.getServers());`;
  assert.equal(await program(source, { flags: [] }), [
    ['bad-option', true],
    ['EBOGUS', 'EBOGUS', false],
    ['bad-option', [address]],
    [['127.0.0.1'], ['127.0.0.1'], true],
    [[address]],
  ]);
  assert.ok(queries.length > 2);
});

test('a bad variable stops the program before it starts', async () => {
  const env = { REALMPROOF_REQUIRE_SECURE: 'ture' };
  assert.equal(await run(process.execPath, [...FLAG, '-p', '1'], { env }), {
    stdout: '',
    stderr: 'realmproof/register: REALMPROOF_REQUIRE_SECURE: "ture" is not 1, true, 0 or false\n',
    status: 1,
  });
});

test.run();
