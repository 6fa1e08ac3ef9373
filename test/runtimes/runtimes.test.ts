// The vectors and live lookups, on each runtime that the package supports.
import { mkdirSync, symlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../support/certificate.js';
import { run, scratch } from '../support/command.js';
import { QUIET, bundle, installed, programFor, reportFor, world } from '../support/runtimes.js';
import { answering, closeServers, dohServer, streamServer, udpServer } from '../support/servers.js';

const tls = selfSigned();
const honest = answering(world);
const file = scratch();
const PRINT = 'console.log(JSON.stringify(await check()));';
let everyTransport;
let overHttp1;

test.before(async () => {
  const servers = [
    udpServer(honest),
    streamServer(honest),
    streamServer(honest, { tls }),
    dohServer(honest, { tls }),
    dohServer(honest, { tls, version: 1 }),
  ];
  const addresses = (await Promise.all(servers)).map(({ address }) => address);
  everyTransport = addresses.map((address) => ({ servers: [address], ca: tls.cert }));
  overHttp1 = [{ servers: addresses.slice(-1) }];
  mkdirSync(file('node_modules'));
  symlinkSync(resolve('.'), file('node_modules/realmproof'));
  file('package.json', '{ "type": "module" }');
});
test.after(closeServers);

async function reports(optionLists, program, args) {
  const { stdout, stderr, status } = await run(program, args, {
    cwd: file(),
    env: { ...QUIET, DENO_DIR: file('deno') },
    timeout: 120_000,
  });
  assert.is(status, 0, stderr);
  assert.equal(JSON.parse(stdout), reportFor(optionLists));
}

for (const [name, [path, ...flags]] of Object.entries({
  'the oldest Node': ['node-oldest/bin/node'],
  'the newest Node': ['node-newest/bin/node'],
  Bun: ['.bin/bun', '--no-install'],
  Deno: ['.bin/deno', 'run', '--allow-all', '--cached-only'],
})) {
  test(`${name}, on every transport`, () =>
    reports(everyTransport, installed(path), [
      ...flags,
      file('main.js', programFor(everyTransport) + PRINT),
    ]));
}

test('an ESM bundle for Node', async () => {
  const files = await bundle(programFor(everyTransport) + PRINT, { platform: 'node' });
  await reports(everyTransport, process.execPath, [file('bundle.js', files['stdin.js'])]);
});

for (const platform of ['browser', 'node']) {
  test(`workerd, with the ${platform} entry`, async () => {
    const worker =
      `${programFor(overHttp1)} export default { test: async () => { ${PRINT} } };`.replace(
        'export async',
        'async',
      );
    file('worker.js', (await bundle(worker, { platform }))['stdin.js']);
    file('ca.pem', tls.cert);
    const config = `using Workerd = import "/workerd/workerd.capnp";
      const config :Workerd.Config = (services = [
        (name = "main", worker = (
          modules = [(name = "worker.js", esModule = embed "worker.js")],
          compatibilityDate = "2024-10-01",
          compatibilityFlags = [${platform === 'node' ? '"nodejs_compat"' : ''}])),
        (name = "internet", network = (allow = ["local"], tlsOptions = (trustedCertificates = [embed "ca.pem"]))),
      ]);`;
    await reports(overHttp1, installed('.bin/workerd'), ['test', file('config.capnp', config)]);
  });
}

test.run();
