// The package as users install it: from a tarball and from git, outside the checkout.
import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { run, scratch } from '../support/command.js';
import { QUIET, installed } from '../support/runtimes.js';

const [CAPTURE, ANCHOR] = ['capture.json', 'anchor.ds'].map((name) =>
  resolve('examples/demo', name),
);

async function succeeds(program, args, cwd) {
  const { status, stdout, stderr } = await run(program, args, { cwd, env: QUIET });
  assert.is(status, 0, `${program} ${args.join(' ')}: ${stdout}${stderr}`);
  return stdout;
}

const CONSUMER = `import { RealmproofError, createResolver, type RealmResult, type Transport } from 'realmproof';
declare const transport: Transport;
const result: RealmResult = await createResolver({ transport }).findRealm('example.com', { service: 'HTTP' });
export const realms: string[] = result.realms;
export const code: string = new RealmproofError('bad-name', '').code;
// @ts-expect-error The types must be real ones, and not any.
export const wrong: number = result.outcome;
`;

const PROGRAM = `import { readFileSync } from 'node:fs';
import { createResolver, readCapture, replay } from 'realmproof';
const capture = await readCapture(readFileSync(process.argv[2]));
const resolver = createResolver({ transport: replay(capture), anchors: readFileSync(process.argv[3]), now: () => Date.parse(capture.capturedAt) });
console.log((await resolver.findRealm('www.example.com')).realms[0], (await resolver.resolveTxt('ftp.example.com'))[0][0]);
`;

async function worksWhenInstalled(source) {
  const file = scratch();
  file('package.json', '{"type": "module", "private": true}');
  await succeeds('npm', ['install', source], file());
  const offline = ['--capture', CAPTURE, '--anchors', ANCHOR, '--at', 'capture'];
  assert.match(
    await succeeds(
      file('node_modules/.bin/realmproof'),
      ['realm', 'www.example.com', ...offline],
      file(),
    ),
    'EXAMPLE.COM',
  );
  assert.is(
    await succeeds(process.execPath, [file('program.js', PROGRAM), CAPTURE, ANCHOR], file()),
    'EXAMPLE.COM v=krb1\n',
  );
  const tsc = [
    resolve('node_modules/typescript/bin/tsc'),
    '--strict',
    '--noEmit',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    file('consumer.ts', CONSUMER),
  ];
  for (const flags of [[], ['--customConditions', 'browser']])
    await succeeds(process.execPath, [...tsc, ...flags], file());
}

test('the tarball holds only what users need, and works', async () => {
  const file = scratch();
  const [{ filename, files }] = JSON.parse(
    await succeeds('npm', ['pack', '--json', '--pack-destination', file()]),
  );
  const top = [...new Set(files.map(({ path }) => path.split('/')[0]))];
  assert.equal(top.sort(), [
    'CHANGELOG.md',
    'LICENSE',
    'README.md',
    'SECURITY.md',
    'dist',
    'docs',
    'examples',
    'package.json',
    'trust-anchors',
  ]);
  assert.match(readFileSync('LICENSE', 'utf8'), 'MIT License');
  await worksWhenInstalled(file(filename));
});

async function tarballIn(file) {
  const [{ filename }] = JSON.parse(
    await succeeds('npm', ['pack', '--json', '--pack-destination', file()]),
  );
  return file(filename);
}

test('attw and publint find no fault in the tarball', async () => {
  const tarball = await tarballIn(scratch());
  // The package is ESM alone, which every Node that it supports can `require`.
  const rules = ['--ignore-rules', 'cjs-resolves-to-esm', '--no-definitely-typed'];
  await succeeds('node_modules/.bin/attw', [tarball, ...rules]);
  await succeeds('node_modules/.bin/publint', ['run', tarball, '--strict']);
});

const COMMONJS = `import 'realmproof/register';
import dns, { type ResolverOptions, install } from 'realmproof/dns';
import { createResolver } from 'realmproof';
const options: ResolverOptions = { servers: ['127.0.0.1:5353'], nodeErrorCodes: true };
const resolver: dns.Resolver = new dns.Resolver(options);
// @ts-expect-error The types must be real ones, and not any.
export const wrong: number = resolver.getServers();
export const later: () => () => void = install;
console.log(typeof createResolver, resolver.getServers(), require('node:dns').getServers());
`;

test('TypeScript 5 compiles every entry with module: commonjs, and the result runs', async () => {
  const file = scratch();
  file('package.json', '{"private": true}');
  await succeeds('npm', ['install', await tarballIn(file)], file());
  // attw brings a TypeScript 5 with it.
  const attw = createRequire(resolve('node_modules/@arethetypeswrong/core/package.json'));
  assert.match(attw('typescript/package.json').version, /^5\./);
  const flags = '--strict --esModuleInterop --module commonjs --target es2022 --types node';
  await succeeds(
    process.execPath,
    [
      attw.resolve('typescript/bin/tsc'),
      ...flags.split(' '),
      '--typeRoots',
      resolve('node_modules/@types'),
      file('app.ts', COMMONJS),
    ],
    file(),
  );
  const env = { REALMPROOF_SERVERS: '127.0.0.1:5354' };
  const { stdout, stderr } = await run(process.execPath, [file('app.js')], { env });
  assert.is(stderr + stdout, "function [ '127.0.0.1:5353' ] [ '127.0.0.1:5354' ]\n");
});

/** A repository of the working tree, so that changes which are not committed yet count too. */
async function gitUrl() {
  const repository = scratch()('repository');
  mkdirSync(repository);
  const paths = await succeeds('git', [
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  ]);
  for (const path of paths.split('\0').filter(Boolean)) cpSync(path, `${repository}/${path}`);
  for (const args of [
    ['init', '-q'],
    ['add', '.'],
    ['-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-qm', 'Copy'],
  ])
    await succeeds('git', args, repository);
  return `git+file://${repository}`;
}

test('an install from git builds itself, and works', async () => {
  await worksWhenInstalled(await gitUrl());
});

const OFFLINE = [
  'realm',
  'www.example.com',
  '--capture',
  CAPTURE,
  '--anchors',
  ANCHOR,
  '--at',
  'capture',
];

test('a global install from git works', async () => {
  const file = scratch();
  await succeeds('npm', ['install', '--global', '--prefix', file(), await gitUrl()], file());
  assert.match(await succeeds(file('bin/realmproof'), OFFLINE, file()), 'EXAMPLE.COM');
  // This one needs the dependencies too.
  await succeeds(
    file('bin/realmproof'),
    ['vectors', '--crypto', 'portable', resolve('test-vectors/regressions')],
    file(),
  );
});

test('pnpm installs the tarball, and Jest runs it with the flag that the docs give', async () => {
  const file = scratch();
  const tarball = await tarballIn(file);
  file('package.json', '{"type": "module", "private": true}');
  await succeeds(installed('.bin/pnpm'), ['add', tarball, '--store-dir', file('store')], file());
  assert.match(
    await succeeds(file('node_modules/.bin/realmproof'), OFFLINE, file()),
    'EXAMPLE.COM',
  );
  const program = PROGRAM.replace('process.argv[2]', JSON.stringify(CAPTURE)).replace(
    'process.argv[3]',
    JSON.stringify(ANCHOR),
  );
  file(
    'realm.test.js',
    program.replace(
      /console\.log.*/,
      "test('realm', async () => expect((await resolver.findRealm('www.example.com')).realms[0]).toBe('EXAMPLE.COM'));",
    ),
  );
  await succeeds(
    process.execPath,
    ['--experimental-vm-modules', installed('jest/bin/jest.js'), '--no-watchman'],
    file(),
  );
});

test.run();
