// examples/proxy.js, through a proxy on loopback.
import { once } from 'node:events';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { resolve } from 'node:path';
import { pipeline } from 'node:stream';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { selfSigned } from '../support/certificate.js';
import { run, scratch } from '../support/command.js';
import { installed, world } from '../support/runtimes.js';
import { answering, closeServers, dohServer } from '../support/servers.js';

const tls = selfSigned();
test.after.each(closeServers);

/** Only the proxy knows where the example's server is, so an answer must have come through it. */
async function startProxy(port: number | undefined) {
  const targets = new Set();
  const proxy = createServer().on('connect', (request, client) => {
    targets.add(request.url);
    if (!port) {
      client.on('error', () => {}).end('HTTP/1.1 403 Forbidden\r\n\r\n');
      return;
    }
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(client, connect(port, '127.0.0.1'), client, () => {});
  });
  await once(proxy.listen(0, '127.0.0.1').unref(), 'listening');
  return { url: `http://127.0.0.1:${proxy.address().port}`, targets };
}

for (const [name, node, undici] of [
  ['undici 6 on the oldest Node', 'node-oldest', resolve('node_modules/undici')],
  // Node 22 has undici 6 built in, so its own fetch cannot take this dispatcher.
  ['undici 8 on Node 22', 'node-22', installed('undici')],
  ['undici 8 on the newest Node', 'node-newest', installed('undici')],
]) {
  const file = scratch();
  mkdirSync(file('node_modules'));
  symlinkSync(resolve('.'), file('node_modules/realmproof'));
  symlinkSync(undici, file('node_modules/undici'));
  file('proxy.mjs', readFileSync('examples/proxy.js'));
  const program = `import { createResolver } from 'realmproof';
    import { throughProxy } from './proxy.mjs';
    const transport = throughProxy('https://127.0.0.1:2/dns-query');
    const resolver = createResolver({ transport, anchors: '${world.base.anchors}', now: () => ${world.base.now()} });
    const { realms, reason } = await resolver.findRealm('h.z');
    console.log(realms[0] ?? reason.message);`;

  async function outputThrough({ url }): Promise<string> {
    const { stdout, stderr, status } = await run(
      installed(`${node}/bin/node`),
      [file('main.mjs', program)],
      {
        env: {
          HTTPS_PROXY: url,
          https_proxy: url,
          NO_PROXY: '',
          no_proxy: '',
          NODE_EXTRA_CA_CERTS: file('ca.pem', tls.cert),
        },
      },
    );
    assert.is(status, 0, stderr);
    return stdout;
  }

  test(`${name}: the example finds a realm`, async () => {
    const proxy = await startProxy((await dohServer(answering(world), { tls, version: 1 })).port);
    assert.is(await outputThrough(proxy), 'Z\n');
    assert.equal([...proxy.targets], ['127.0.0.1:2']);
  });

  test(`${name}: the reason says that the proxy has refused`, async () => {
    assert.match(await outputThrough(await startProxy(undefined)), /fetch failed: .*403/);
  });
}

test.run();
