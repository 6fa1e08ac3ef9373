// A process that is stopped in the middle of its lookups, and one that is only busy. These take real time.
import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TIMING } from '../../src/resolver/timing.js';
import { selfSigned } from '../support/certificate.js';
import { answering, closeServers, dohServer, streamServer, udpServer } from '../support/servers.js';
import { standardWorld } from '../support/world.js';

const world = standardWorld();
const honest = answering(world);
const tls = selfSigned();
test.after.each(closeServers);

function startBatch(servers, length, timeoutMs, prelude = '') {
  const addresses = servers.map(({ address }) => address);
  const options = { servers: addresses, ca: tls.cert, anchors: world.base.anchors, timeoutMs };
  const source = `import { createResolver } from './dist/index.js';
    ${prelude}
    const resolver = createResolver({ ...${JSON.stringify(options)}, now: () => ${world.base.now()} });
    const results = await Promise.all(Array.from({ length: ${length} }, (_, i) => resolver.resolve('h' + i + '.example.com')));
    const counts = {};
    for (const { status } of results) counts[status] = (counts[status] ?? 0) + 1;
    console.log(JSON.stringify(counts));`;
  const child = spawn(process.execPath, ['--input-type=module', '--eval', source], {
    stdio: ['ignore', 'pipe', 'inherit'],
    env: { ...process.env, FORCE_COLOR: undefined },
    timeout: 60_000,
    killSignal: 'SIGKILL',
  });
  return { child, output: text(child.stdout) };
}

/** Stops the process at its first query, for longer than its deadline and its sockets' idle timeout. */
async function suspendedBatch(serve, length) {
  let isFirst = true;
  const server = await serve((query, send) => {
    if (isFirst) {
      child.kill('SIGSTOP');
      setTimeout(() => child.kill('SIGCONT'), TIMING.idleMs + 1000);
    }
    isFirst = false;
    honest(query, send);
  });
  const { child, output } = startBatch([server], length, TIMING.timeoutMs);
  return { output: await output, connections: server.sockets?.length };
}

test('a suspended process loses no lookup and no connection, on any transport', async () => {
  // A batch on a connection may be spread over several, so those have one lookup.
  const [udp, http1, ...pipelined] = await Promise.all([
    suspendedBatch(udpServer, 500),
    suspendedBatch((handle) => dohServer(handle, { tls, version: 1 }), 1),
    suspendedBatch(streamServer, 1),
    suspendedBatch((handle) => streamServer(handle, { tls }), 1),
    suspendedBatch((handle) => dohServer(handle, { tls }), 1),
  ]);
  assert.equal([udp.output, http1.output], ['{"secure":500}\n', '{"secure":1}\n']);
  assert.equal(pipelined, Array(3).fill({ output: '{"secure":1}\n', connections: 1 }));
});

test('a server that was suspended too is not passed over for the next', async () => {
  let resumed;
  const first = await udpServer(async (query, send) => {
    if (!resumed) {
      child.kill('SIGSTOP');
      resumed = sleep(1500).then(() => child.kill('SIGCONT') && sleep(20));
    }
    await resumed;
    honest(query, send);
  });
  const second = await udpServer(honest);
  const { child, output } = startBatch([first, second], 1, TIMING.timeoutMs);
  assert.equal([await output, second.queries.length], ['{"secure":1}\n', 0]);
});

test('lookups end in a program that blocks every turn of its event loop', async () => {
  const block = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400)';
  const busy = `setInterval(() => ${block}, 1).unref();`;
  const { output } = startBatch([await udpServer(() => {})], 5, 1000, busy);
  assert.is(await output, '{"indeterminate":5}\n');
});

test.run();
