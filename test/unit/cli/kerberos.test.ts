// exec and krb5-conf, as an administrator's shell would run them.
import {
  chmodSync,
  chownSync,
  existsSync,
  lstatSync,
  readFileSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, realmproof, run, scratch } from '../../support/command.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { standardWorld } from '../../support/world.js';
import { hostOfLength } from '../../support/zone.js';

const world = standardWorld([
  'split TXT "v=krb1; realm=a; service=ldap"',
  'split TXT "v=krb1; realm=b; service=HTTP"',
  'both TXT "v=krb1; realm=a; realm=c; service=ldap"',
  'both TXT "v=krb1; realm=b; realm=c; service=HTTP"',
  'top CNAME example.com.',
  'db TXT "v=krb1; realm=db"',
  '_mongodb._tcp.db SRV 0 0 1 shard.example.com.',
  'lost CNAME host.corp.',
  '_kerberos TXT "EXAMPLE.COM"',
  '_kerberos.ipa TXT "IPA.TEST"',
  'shop CNAME h1.ipa.example.com.',
]);
const file = scratch();
let flags;
test.before(async () => {
  const { address } = await udpServer(answering(world));
  flags = [
    '--server',
    address,
    '--anchors',
    file('root.ds', world.base.anchors),
    '--at',
    '2026-06-01',
  ];
});
test.after(closeServers);

const live = ([command, ...args], options) => realmproof([command, ...flags, ...args], options);
/** A shell script in which `rp` is the command with its flags, and `$RP` the words of an `exec`. */
const shell = (script, options) =>
  run(
    'bash',
    ['-c', `rp() { "${process.execPath}" "${CLI}" "$@" ${flags.join(' ')}; }\n${script}`],
    {
      env: { RP: [process.execPath, CLI, 'exec', 'www.example.com', ...flags, '--'].join(' ') },
      cwd: file(),
      ...options,
    },
  );
const onLinux = process.platform === 'linux' ? test : () => {};

test('exec takes its hosts from the command, with HTTP for a web URL, and says if there is none', async () => {
  const mapped = async (before, word) =>
    (
      await live(['exec', ...before, '--', 'sh', '-c', 'tail -1 "${KRB5_CONFIG%%:*}"', word])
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
  const { status, stdout, stderr } = await live(['exec', '--', 'echo', 'ran']);
  assert.equal([status, stdout], [2, '']);
  assert.match(stderr, 'no URL or user@host');
});

/** Prints what it is handed, under the name of a client. */
function standIn(name) {
  const script = '#!/bin/sh\ncat "${KRB5_CONFIG%%:*}"; echo "nocanon=$LDAPSASL_NOCANON"\n';
  chmodSync(file(name, script), 0o755);
  return file(name);
}

test('a host before -- keeps the service of its URL, of the command or of the client', async () => {
  const [ldapsearch, other] = [standIn('ldapsearch'), standIn('other')];
  for (const [args, realm] of [
    [['split.example.com', '--', other, 'https://split.example.com/'], 'B'],
    [['https://split.example.com', '--', ldapsearch], 'B'],
    [['split.example.com', '--service', 'HTTP', '--', ldapsearch], 'B'],
    [['split.example.com', '--prefer', 'B', '--', ldapsearch], 'A'],
    [['--prefer', 'B', '--', other, 'ldap://split.example.com'], 'A'],
  ] as const)
    assert.match((await live(['exec', ...args])).stdout, `split.example.com = ${realm}\n`);
  const { status, stdout, stderr } = await live([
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
    live(['exec', '--', standIn('other'), `ldap://${host}`, `https://${host}`]);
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
    const { stdout, stderr } = await live(['exec', ...before, ...command], { env });
    return [stdout.includes('dns_lookup_realm = false'), stdout.includes('nocanon=on'), stderr];
  };
  assert.equal(await settings(), [true, true, '']);
  assert.equal(await settings('www.example.com'), [false, true, '']);
  assert.equal(await settings('--canonicalize'), [true, false, '']);
  assert.match((await live(['exec', ...command], { env: { LDAPNOINIT: '1' } })).stderr, '-N');
});

test('a mongodb+srv name takes the domain procedure, and its servers are mapped with it', async () => {
  const exec = (label) =>
    live(['exec', '--', standIn('mongosh'), `mongodb+srv://${label}.example.com/x`]);
  assert.match((await exec('db')).stdout, '    db.example.com = DB\n    shard.example.com = DB\n');
  assert.match((await exec('www')).stdout, '    www.example.com = WEB.EXAMPLE.COM\n');
  assert.is((await exec('plain')).status, 3);
  const named = ['db.example.com', '--', standIn('mongosh'), 'mongodb+srv://db.example.com/x'];
  assert.match((await live(['exec', ...named])).stdout, '    shard.example.com = DB\n');
  assert.is((await live(['realm', 'mongodb+srv://plain.example.com'])).status, 3);
});

test('a known client that names no host runs under the strict settings, and a browser gets a warning', async () => {
  const { stdout, stderr, status } = await live(['exec', '--', standIn('ldapsearch')]);
  assert.equal([status, stdout.includes('disable = domain')], [0, true]);
  assert.match(stderr, 'cannot tell every host');
  for (const browser of ['chromium', 'google-chrome-stable', 'firefox'])
    assert.match(
      (await live(['exec', '--', standIn(browser), 'https://www.example.com'])).stderr,
      'unsigned CNAME',
    );
});

test("the package's files hold the same settings as the snippet", async () => {
  const script = 'IFS=:; set -- $KRB5_CONFIG; cat "$1"; echo --; cat "$2" "$3"';
  const { stdout } = await live(['exec', 'www.example.com', '--strict', '--', 'sh', '-c', script]);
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

onLinux('the snippet stays for a process in the background, and is removed after it', async () => {
  const folder = scratch();
  const script = `export TMPDIR=${folder()}; mkfifo go
    $RP sh -c '(read x < go; cat "\${KRB5_CONFIG%%:*}") &'; ls $TMPDIR | wc -l; echo > go
    while [ -n "$(ls $TMPDIR)" ]; do sleep 0.1; done`;
  const { stdout, status } = await shell(script, { timeout: 20_000 });
  assert.match(stdout, /^1\n# Written by realmproof/);
  assert.is(status, 0);
});

test('SQL Server gets its principal with the port', async () => {
  const { stdout } = await live(['realm', 'www.example.com:1433', '--service', 'MSSQLSvc']);
  assert.match(
    stdout,
    /principal +MSSQLSvc\/www.example.com@WEB.EXAMPLE.COM\n +with port +MSSQLSvc\/www.example.com:1433@WEB/,
  );
  for (const [name, expected] of [
    ['https://jo:1@www.example.com:8443/a:2', ['HTTP/www.example.com:8443@WEB.EXAMPLE.COM']],
    ['https://jo:1@www.example.com/a:2', undefined],
  ])
    assert.equal(
      JSON.parse((await live(['realm', name, '--service', 'HTTP', '--json'])).stdout)
        .principalsWithPort,
      expected,
    );
});

const withPty = existsSync('/usr/bin/script') ? onLinux : () => {};

withPty('inferred hosts are named on a terminal', async () => {
  const words = [process.execPath, CLI, 'exec', ...flags, '--', 'true', 'https://www.example.com'];
  const line = [...words, 'jo@plain.example.com'].join(' ');
  const { stdout } = await run('script', ['-qec', line, '/dev/null']);
  assert.match(stdout, 'proving the realm of HTTP/www.example.com, plain.example.com');
});

/** Counts a signal, and ends on the SIGUSR2 that follows it. */
const COUNTER = `let count = 0; process.on(process.argv[1], () => console.log(++count));
  process.on('SIGUSR2', () => process.exit()); setTimeout(() => {}, 60000); console.log('ready');`;

test('a signal reaches the command once, whether it was sent to the group or to exec alone', async () => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT']) {
    for (const toGroup of [true, false]) {
      const started = (child) =>
        child.stdout.on('data', (text) => {
          if (text.includes('ready')) process.kill(toGroup ? -child.pid : child.pid, signal);
          else setTimeout(() => child.kill('SIGUSR2'), 300);
        });
      const command = ['exec', 'www.example.com', '--', process.execPath, '-e', COUNTER, signal];
      const { stdout, status } = await live(command, { started, detached: true });
      assert.equal([stdout, status], ['ready\n1\n', 0], `${signal} ${toGroup}`);
    }
  }
});

test('Ctrl-C stops a shell loop', async () => {
  const started = (child) => child.stdout.once('data', () => process.kill(-child.pid, 'SIGINT'));
  const loop = `for i in 1 2; do $RP sh -c "echo $i; exec sleep 5"; done`;
  assert.is((await shell(loop, { started, detached: true })).stdout, '1\n');
});

onLinux('under nohup the command survives a hang-up', async () => {
  const started = (child) => child.stdout.once('data', () => process.kill(-child.pid, 'SIGHUP'));
  const script = `exec nohup $RP sh -c 'echo ready; sleep 0.5; echo survived'`;
  assert.equal(await shell(script, { started, detached: true }), {
    stdout: 'ready\nsurvived\n',
    stderr: '',
    status: 0,
  });
  // A shell sets _ to the program that it starts.
  const direct = `exec env _="${CLI}" "${CLI}" exec www.example.com ${flags.join(' ')} -- sh -c 'echo ready; sleep 5; echo survived'`;
  assert.is((await shell(direct, { started, detached: true })).status, 129);
});

onLinux('the command gets the descriptors that env would give it, and no others', async () => {
  const script = (wrapper) =>
    `${wrapper} sh -c 'cat <&3; echo four >&4; cat "$1"; ls /proc/self/fd' sh <(echo piped) 3<<<three 4>&1 9</dev/null`;
  const [ours, theirs] = [await shell(script('$RP')), await shell(script('env'))];
  assert.match(ours.stdout, /^three\nfour\npiped\n0\n[\d\n]*^9\n/m);
  assert.equal(ours, theirs);
});

onLinux('the shell gets control back when the command suspends itself', async () => {
  const script = `set -m; $RP sh -c 'kill -STOP $$; echo resumed' & wait %1; echo "stopped $?"; bg >/dev/null; wait %1; echo "ended $?"`;
  assert.is((await shell(script, { detached: true })).stdout, 'stopped 148\nresumed\nended 0\n');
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
