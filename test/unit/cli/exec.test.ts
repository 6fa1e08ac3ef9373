// Which hosts `exec` proves, and the settings that it hands to a command.
import { chmodSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { file, liveProcess, serveDuring } from '../../support/live-command.js';

serveDuring(test);

/** Prints what it is handed, under the name of a client. */
function standIn(name) {
  const script = '#!/bin/sh\ncat "${KRB5_CONFIG%%:*}"; echo "nocanon=$LDAPSASL_NOCANON"\n';
  chmodSync(file(name, script), 0o755);
  return file(name);
}

test('exec takes its hosts from the command, with HTTP for a web URL, and says if there is none', async () => {
  const mapped = async (before, word) =>
    (
      await liveProcess(['exec', ...before, '--', 'sh', '-c', 'tail -1 "${KRB5_CONFIG%%:*}"', word])
    ).stdout.trim();
  assert.is(await mapped([], 'https://split.example.com/'), 'split.example.com = B');
  assert.is(
    await mapped(['--service', 'ldap'], 'https://split.example.com/'),
    'split.example.com = A',
  );
  assert.is(await mapped([], 'jo@plain.example.com'), 'plain.example.com = EXAMPLE.COM');
  assert.is(
    await mapped(['jo@plain.example.com'], 'https://nope.guest.example.com/'),
    'plain.example.com = EXAMPLE.COM',
  );
  const { status, stdout, stderr } = await liveProcess(['exec', '--', 'echo', 'ran']);
  assert.equal([status, stdout], [2, '']);
  assert.match(stderr, 'no URL or user@host');
});

test('a host before -- keeps the service of its URL, of the command or of the client', async () => {
  const [ldapsearch, other] = [standIn('ldapsearch'), standIn('other')];
  for (const [args, realm] of [
    [['split.example.com', '--', other, 'https://split.example.com/'], 'B'],
    [['https://split.example.com', '--', ldapsearch], 'B'],
    [['split.example.com', '--service', 'HTTP', '--', ldapsearch], 'B'],
    [['split.example.com', '--prefer', 'B', '--', ldapsearch], 'A'],
    [['--prefer', 'B', '--', other, 'ldap://split.example.com'], 'A'],
  ] as const)
    assert.match((await liveProcess(['exec', ...args])).stdout, `split.example.com = ${realm}\n`);
  const { status, stdout, stderr } = await liveProcess([
    'exec',
    'split.example.com',
    '--',
    standIn('ssh'),
  ]);
  assert.equal([status, stdout], [3, '']);
  assert.match(stderr, 'service-not-listed');
});

test('a host with two services gets a realm that both list, or nothing runs', async () => {
  const exec = (host) =>
    liveProcess(['exec', '--', standIn('other'), `ldap://${host}`, `https://${host}`]);
  const both = await exec('both.example.com');
  assert.match(both.stdout, 'both.example.com = C\n');
  assert.is(both.stderr, '');
  const { status, stdout, stderr } = await exec('split.example.com');
  assert.equal([status, stdout], [2, '']);
  assert.match(stderr, 'share no realm');
});

test('inferred hosts imply --strict, and OpenLDAP is kept from PTR unless --canonicalize is given', async () => {
  const command = ['--', standIn('ldapsearch'), '-H', 'ldap://www.example.com'];
  const settings = async (...before) => {
    const env = { LDAPSASL_NOCANON: undefined };
    const { stdout, stderr } = await liveProcess(['exec', ...before, ...command], { env });
    return [stdout.includes('dns_lookup_realm = false'), stdout.includes('nocanon=on'), stderr];
  };
  assert.equal(await settings(), [true, true, '']);
  assert.equal(await settings('www.example.com'), [false, true, '']);
  assert.equal(await settings('--canonicalize'), [true, false, '']);
  assert.match(
    (await liveProcess(['exec', ...command], { env: { LDAPNOINIT: '1' } })).stderr,
    '-N',
  );
});

test('a mongodb+srv name takes the domain procedure, and its servers are mapped with it', async () => {
  const exec = (label) =>
    liveProcess(['exec', '--', standIn('mongosh'), `mongodb+srv://${label}.example.com/x`]);
  assert.match((await exec('db')).stdout, '    db.example.com = DB\n    shard.example.com = DB\n');
  assert.match((await exec('www')).stdout, '    www.example.com = WEB.EXAMPLE.COM\n');
  assert.is((await exec('plain')).status, 3);
  const named = ['db.example.com', '--', standIn('mongosh'), 'mongodb+srv://db.example.com/x'];
  assert.match((await liveProcess(['exec', ...named])).stdout, '    shard.example.com = DB\n');
  assert.is((await liveProcess(['realm', 'mongodb+srv://plain.example.com'])).status, 3);
});

test('a known client that names no host runs under the strict settings, and a browser gets a warning', async () => {
  const { stdout, stderr, status } = await liveProcess(['exec', '--', standIn('ldapsearch')]);
  assert.equal([status, stdout.includes('disable = domain')], [0, true]);
  assert.match(stderr, 'cannot tell every host');
  for (const browser of ['chromium', 'google-chrome-stable', 'firefox'])
    assert.match(
      (await liveProcess(['exec', '--', standIn(browser), 'https://www.example.com'])).stderr,
      'unsigned CNAME',
    );
});

test("the package's files hold the same settings as the snippet", async () => {
  const script = 'IFS=:; set -- $KRB5_CONFIG; cat "$1"; echo --; cat "$2" "$3"';
  const { stdout } = await liveProcess([
    'exec',
    'www.example.com',
    '--strict',
    '--',
    'sh',
    '-c',
    script,
  ]);
  const [snippet, lasting] = stdout
    .split('--\n')
    .map((text) =>
      [
        ...new Set(
          text
            .split('\n')
            .filter((line) => /^[ []/.test(line) && !/domain_realm|example/.test(line)),
        ),
      ].sort(),
    );
  assert.equal(lasting, snippet);
  assert.is(snippet.length, 8);
});

test('exec runs nothing unless every realm is found', async () => {
  for (const [name, status] of [
    ['off.example.com', 3],
    ['forged.example.com', 5],
    ['a..b', 2],
  ]) {
    const result = await liveProcess(['exec', 'www.example.com', name, '--', 'echo', 'ran']);
    assert.equal([result.stdout, result.status], ['', status]);
  }
});

test.run();
