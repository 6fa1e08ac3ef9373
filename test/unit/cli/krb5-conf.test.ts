// The command `krb5-conf`.
import {
  chmodSync,
  chownSync,
  lstatSync,
  readFileSync,
  readdirSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, run, scratch } from '../../support/command.js';
import { file, flags, live, serveDuring, shell, world } from '../../support/live-command.js';
import { hostOfLength } from '../../support/zone.js';

serveDuring(test);

test('krb5-conf replaces its file, and leaves it alone when a lookup is untrusted', async () => {
  const out = scratch();
  const target = out('realms.conf', 'old');
  chmodSync(target, 0o640);
  assert.is(
    (await live(['krb5-conf', 'www.example.com', 'forged.example.com', '--output', target])).status,
    5,
  );
  assert.is(readFileSync(target, 'utf8'), 'old');
  assert.equal((await live(['krb5-conf', 'forged.example.com'])).stdout, '');

  const { stderr, status } = await live([
    'krb5-conf',
    'plain.example.com',
    'two.example.com',
    '--output',
    target,
  ]);
  assert.match(
    readFileSync(target, 'utf8'),
    /\[domain_realm\]\n {4}plain\.example\.com = EXAMPLE\.COM\n {4}two\.example\.com = A\n$/,
  );
  assert.match(stderr, 'alternatives: B');
  assert.equal(
    [status, statSync(target).mode & 0o777, readdirSync(out())],
    [0, 0o640, ['realms.conf']],
  );
});

test('an entry that captures a domain gets a warning, and so does an alias', async () => {
  for (const [args, expected] of [
    ['plain.example.com', /^$/],
    ['example.com', /entry for example\.com also maps every host below it/],
    ['top.example.com', /^[^\n]*alias of example\.com.*--canonicalize\n$/],
    ['top.example.com --canonicalize', /^[^\n]*entry for example\.com also maps[^\n]*\n$/],
  ])
    assert.match((await live(['krb5-conf', ...args.split(' ')])).stderr, expected);
});

test("an alias into another realm's domain is mapped with --canonicalize, and never left in silence", async () => {
  const snippet = (...args) => live(['krb5-conf', '--method', 'kerberos-txt', ...args]);
  const { stdout, stderr } = await snippet('shop.example.com', '--canonicalize');
  assert.match(stdout, 'shop.example.com = EXAMPLE.COM\n    h1.ipa.example.com = IPA.TEST\n');
  assert.is(stderr, '');
  assert.match((await snippet('shop.example.com')).stderr, /alias of h1\.ipa.*--canonicalize/);
  const lost = await snippet('lost.example.com', '--canonicalize');
  assert.match(lost.stderr, 'host.corp., which has no proven realm');
});

test('--output warns of canonicalisation, of a name that includedir skips, and of a foreign file', async () => {
  const warnings = async (path, ...more) =>
    (await live(['krb5-conf', 'www.example.com', '--output', path, ...more])).stderr;
  assert.match(await warnings(file('realms')), /^[^\n]*every host.*--canonicalize[^\n]*\n$/);
  for (const name of ['realms', 'a.b.conf'])
    assert.is(await warnings(file(name), '--canonicalize'), '');
  for (const name of ['realms.txt', '.realms.conf'])
    assert.match(await warnings(file(name), '--canonicalize'), 'includedir skips');
  assert.match(
    await warnings(file('mine.conf', '[libdefaults]\n'), '--canonicalize'),
    'did not write',
  );
});

test('--output makes a file that all can read, through a dangling link, and appends to /dev/stdout', async () => {
  symlinkSync('target.conf', file('link.conf'));
  await shell('umask 077; rp krb5-conf www.example.com --output link.conf');
  assert.equal(
    [lstatSync(file('link.conf')).isSymbolicLink(), statSync(file('target.conf')).mode & 0o777],
    [true, 0o644],
  );

  await shell('echo before > log; rp krb5-conf www.example.com --output /dev/stdout >> log');
  assert.match(readFileSync(file('log'), 'utf8'), /^before\n# Written by realmproof/);
});

test('--output keeps the group of an old file, for root and for a member', async () => {
  const isRoot = process.getuid() === 0;
  const group = isRoot ? 4242 : process.getgroups().at(-1);
  const folder = scratch();
  chmodSync(folder(), 0o777);
  const path = folder('realms.conf', '');
  chownSync(path, -1, group);
  // Root becomes a user who is in the group and does not own the file, once the command has loaded.
  const asMember = `process.argv.splice(1, 0, 'realmproof'); require(${JSON.stringify(CLI)}); process.setgroups([${group}]); process.setgid(65534); process.setuid(65534);`;
  const args = [
    'krb5-conf',
    'www.example.com',
    '--output',
    path,
    '--server',
    flags[1],
    '--at',
    flags[5],
    '--anchors',
    folder('root.ds', world.base.anchors),
  ];
  for (const start of isRoot ? [[CLI], ['-e', asMember, '--']] : [[CLI]]) {
    const { status, stderr } = await run(process.execPath, [...start, ...args]);
    assert.equal([status, statSync(path).gid], [0, group], stderr);
  }
});

test('krb5-conf gives a snippet though a name is very long or has no top-level domain', async () => {
  const long = hostOfLength(249, 'example.com');
  const hosts = ['host.corp', 'lost.example.com', long];
  const { stdout, status } = await live(['krb5-conf', '--method', 'kerberos-txt', ...hosts]);
  assert.match(stdout, '# host.corp has no realm in DNS.\n');
  assert.match(stdout, `    lost.example.com = EXAMPLE.COM\n    ${long} = EXAMPLE.COM\n`);
  assert.is(status, 3);
});

test.run();
