// Lookups in a process that has few file descriptors left, or none.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Flag } from '../../../src/wire/message.js';
import { runWithoutDescriptors } from '../../support/descriptors.js';
import { answering, closeServers, dualServer, udpServer } from '../../support/servers.js';
import { encode, questionIn, standardWorld } from '../../support/world.js';

const world = standardWorld();
const honest = answering(world);
test.after.each(closeServers);

const programFor = (servers, body) => `
  import { createResolver } from './dist/index.js';
  const create = (more) => createResolver({ ...more,
    servers: ${JSON.stringify(servers.map(({ address }) => address))},
    anchors: '${world.base.anchors}', now: () => ${world.base.now()}, aggressiveNsec: false,
  });
  const resolver = create();
  async function batch(length) {
    const results = await Promise.all(Array.from({ length }, (_, i) => resolver.resolve('h' + i + '.example.com')));
    const counts = {};
    for (const { status } of results) counts[status] = (counts[status] ?? 0) + 1;
    console.log(JSON.stringify(counts));
  }
  useAllDescriptors();
  ${body}`;

const outputOf = (servers, body) => runWithoutDescriptors(programFor(servers, body));

for (const free of [1, 2]) {
  test(`a UDP batch loses nothing with ${free} free`, async () => {
    const server = await udpServer((query, send) => setTimeout(honest, 20, query, send));
    assert.is(await outputOf([server], `free(${free}); await batch(500);`), '{"secure":500}\n');
  });
}

test('a UDP batch leaves a descriptor for TCP', async () => {
  const server = await dualServer((query, send) => {
    const { id, name, type } = questionIn(query);
    if (/^h\d*7\./.test(name)) send(encode(name, type, { flags: Flag.TC }, id));
    else honest(query, send);
  }, honest);
  assert.is(await outputOf([server], 'free(2); await batch(300);'), '{"secure":300}\n');
  assert.ok(server.tcp.sockets.length > 0);
});

test('with none free, a lookup waits for one, and its reason names the cause', async () => {
  const body = `const { reason } = await create({ timeoutMs: 300 }).resolve('example.com');
    console.log(reason.code, reason.message);
    setTimeout(free, 200, 1);
    await batch(20);`;
  assert.match(
    await outputOf([await udpServer(honest)], body),
    /^timeout .*EMFILE.*\n{"secure":20}\n$/,
  );
});

test.run();
