// `exec` stands in for its command as env does: the status, signals, descriptors and the end of the snippet.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, scratch } from '../../support/command.js';
import { file, flags, liveProcess, serveDuring, shell } from '../../support/live-command.js';

serveDuring(test);

const onLinux = process.platform === 'linux' ? test : () => {};

const SHOW_CONFIG = `const [path, ...rest] = process.env.KRB5_CONFIG.split(':');
  console.log(JSON.stringify({ path, rest, text: fs.readFileSync(path, 'utf8'), mode: fs.statSync(path).mode & 0o777, args: process.argv.slice(1) }));`;

test('exec runs the command with a snippet, passes on its status, and cleans up', async () => {
  for (const [old, rest] of [
    ['', ['/etc/krb5.conf']],
    ['/a:/b', ['/a', '/b']],
  ]) {
    const { stdout, status } = await liveProcess(
      [
        'exec',
        'www.example.com',
        '--',
        process.execPath,
        '-e',
        `${SHOW_CONFIG} process.exitCode = 42`,
        '$HOME; x',
        '--json',
      ],
      { env: { KRB5_CONFIG: old } },
    );
    const seen = JSON.parse(stdout);
    assert.equal(
      [status, seen.rest, seen.mode, seen.args, existsSync(seen.path)],
      [
        42,
        [resolve('dist/cli/krb5/no-canonicalize.conf')].concat(rest),
        0o644,
        ['$HOME; x', '--json'],
        false,
      ],
    );
    assert.match(
      seen.text,
      /dns_canonicalize_hostname = false\n[^]*www\.example\.com = WEB\.EXAMPLE\.COM/,
    );
  }
  assert.is(
    (await liveProcess(['exec', 'www.example.com', '--', file('no-such-program')])).status,
    127,
  );
});

test('exec passes on signals', async () => {
  const started = (child) => child.stdout.once('data', () => child.kill('SIGTERM'));
  const { stdout, status } = await liveProcess(
    [
      'exec',
      'www.example.com',
      '--',
      process.execPath,
      '-e',
      `${SHOW_CONFIG} setTimeout(() => {}, 60000)`,
    ],
    { started },
  );
  assert.equal([status, existsSync(JSON.parse(stdout).path)], [143, false]);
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
      const { stdout, status } = await liveProcess(command, { started, detached: true });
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

test.run();
