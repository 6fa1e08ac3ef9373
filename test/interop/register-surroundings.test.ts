// `realmproof/register` in sandboxes, bundles, children and tests: it works there, or says that it does not.
import { execFileSync } from 'node:child_process';
import { relative, resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { realmproof, run } from '../support/command.js';
import { FLAG, NODES, file, inContainer, program, services } from '../support/container.js';
import { tool } from '../support/lab.js';
import { bundle } from '../support/runtimes.js';

inContainer(test);

const BOTH = `import dns from 'node:dns/promises';
  await print(...['www.signed.com', 'www.bogus.com'].map((name) => settled(dns.lookup(name, 4).then(({ address }) => address))));`;
const VERDICTS = [['127.0.0.1', 'EBOGUS']];

test('fetch works without AF_NETLINK', async () => {
  execFileSync(tool('cc'), ['-o', file('no-netlink'), 'test/support/no-netlink.c']);
  const source = `import { networkInterfaces } from 'node:os';
    await print(settled((async () => networkInterfaces())()), (await fetch('http://www.signed.com:${services.ports.web}')).text());`;
  const flags = [process.execPath, ...FLAG];
  assert.equal(await program(source, { node: file('no-netlink'), flags }), [
    ['ERR_SYSTEM_ERROR', 'hello'],
  ]);
});

test('under the permission model it names the file to grant, and then works', async () => {
  for (const [node, ...model] of [
    [NODES[1], '--experimental-permission'],
    [NODES[2], '--permission', '--allow-net'],
  ]) {
    const flags = [...model, '--no-warnings', `--allow-fs-read=${resolve('.')}/*`, ...FLAG];
    for (const path of [file('root.ds'), '/etc/hosts']) {
      const { status, stderr } = await run(node, [...flags, '-e', '0'], {
        env: { REALMPROOF_ANCHORS: file('root.ds') },
      });
      assert.is(status, 1);
      assert.match(stderr, new RegExp(`^realmproof/register: .*add --allow-fs-read=${path}\n$`));
      flags.push(`--allow-fs-read=${path}`);
    }
    assert.equal(await program(BOTH, { node, flags }), VERDICTS);
  }
});

test('a child in another folder validates, with the flag on the command line or in NODE_OPTIONS', async () => {
  const child = file(
    'child.cjs',
    `require('node:dns').resolve4('www.bogus.com', (error) => console.log(error?.reason.code));`,
  );
  const parent = file(
    'parent.cjs',
    `require('node:child_process').fork(${JSON.stringify(child)}, { cwd: '/' });`,
  );
  for (const { flags = [], NODE_OPTIONS } of [
    { flags: FLAG },
    { flags: ['--import=realmproof/register'] },
    { NODE_OPTIONS: '--no-warnings --import realmproof/register' },
    { NODE_OPTIONS: '--require=realmproof/register --no-warnings' },
  ]) {
    const REALMPROOF_ANCHORS = `builtin,${relative('.', file('root.ds'))}`;
    const { stdout, stderr } = await run(process.execPath, [...flags, parent], {
      env: { NODE_OPTIONS, REALMPROOF_ANCHORS },
    });
    assert.is(stderr + stdout, 'signature-invalid\n');
  }
});

test('a worker keeps the environment that it was given', async () => {
  const worker = file('env.cjs', 'console.log(JSON.stringify([{ ...process.env }]));');
  const source = `import { Worker } from 'node:worker_threads'; new Worker(${JSON.stringify(worker)}, { env: { A: 'b' } });`;
  const { stdout } = await run(process.execPath, [...FLAG, file('main.mjs', source)]);
  assert.is(stdout, '[{"A":"b"}]\n');
});

test('a bundled program is warned when it starts a worker', async () => {
  const source = `import 'realmproof/register'; import { Worker } from 'node:worker_threads';
    if (process.argv[2]) for (const _ of [1, 2]) new Worker('', { eval: true });`;
  const path = file('bundle.mjs', (await bundle(source, { platform: 'node' }))['stdin.js']);
  assert.is((await run(process.execPath, [path])).stderr, '');
  assert.is(
    (await run(process.execPath, [path, 'start'])).stderr.match(/REALMPROOF_WORKER/g).length,
    1,
  );
});

test('a test may fake the date and the timers', async () => {
  const source = `import { mock } from 'node:test';
    mock.timers.enable({ apis: ['Date', 'setTimeout', 'setImmediate'], now: 0 });
    ${BOTH}`;
  for (const node of NODES)
    assert.equal(await program(source, { node, flags: [...FLAG, '--no-warnings'] }), VERDICTS);
});

test("a callback runs in its caller's async context, and a name that Node resolves gives a dns entry", async () => {
  const source = `import dns from 'node:dns';
    import { AsyncLocalStorage } from 'node:async_hooks';
    const storage = new AsyncLocalStorage();
    const entry = new Promise((resolve) => new PerformanceObserver((list) => resolve(list.getEntries()[0].detail.hostname)).observe({ type: 'dns' }));
    const names = ['www.signed.com', 'www.signed.com', 'www.bogus.com', 'www.unsigned.com'];
    await print(...names.map((name, i) => storage.run(i, () => new Promise((resolve) => dns.lookup(name, () => resolve(storage.getStore()))))), entry);`;
  assert.equal(await program(source), [[0, 1, 2, 3, 'www.unsigned.com']]);
});

test('the command reads a list of anchor files as the flag does', async () => {
  const env = { REALMPROOF_ANCHORS: `builtin, ${file('root.ds')}` };
  assert.is((await realmproof(['resolve', 'www.signed.com'], { env })).status, 0);
});

test.run();
