// What the command prints on a terminal, and what into a pipe.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { asPcap } from '../../support/captures.js';
import { CLI, run } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import {
  server,
  TRUST,
  capture,
  fallback,
  file,
  flags,
  hasTerminal,
  live,
  onTerminal,
  serveDuring,
} from '../../support/live-command.js';

serveDuring(test);

const withPty = (name, body) => (hasTerminal ? test(name, body) : test.skip(name, body));

test('text from DNS is escaped, nothing is coloured in a pipe, and a closed pipe is no error', async () => {
  for (const args of [
    ['realm', 'evil.example.com'],
    ['resolve', 'evil.example.com', 'TXT'],
  ]) {
    const { stdout, stderr } = await live(args);
    assert.match(stdout + stderr, /^[ -~\n]*\\027\[2J\\155[ -~\n]*$/);
  }
  const big = file('big.pcap', asPcap(Array(400).fill(fallback).flat()));
  const piped = await run('bash', [
    '-c',
    'set -o pipefail; "$@" | head -1',
    'bash',
    process.execPath,
    CLI,
    'verify',
    big,
    ...TRUST,
  ]);
  assert.equal([piped.stdout.split('\n').length, piped.stderr, piped.status], [2, '', 0]);
});

withPty('inferred hosts are named on a terminal', async () => {
  const words = [process.execPath, CLI, 'exec', ...flags, '--', 'true', 'https://www.example.com'];
  const line = [...words, 'jo@plain.example.com'].join(' ');
  assert.match(
    await onTerminal(line),
    'proving the realm of HTTP/www.example.com, plain.example.com',
  );
});

withPty('progress shows on a terminal, is wiped, and shows nowhere else', async () => {
  // A clock that leaps makes any run a long one.
  const clock = file('clock.cjs', 'let t = 0; performance.now = () => (t += 201);');
  const zone = file('zone', 'z. SOA a b 1 1 1 1 1\n$GENERATE 1-2000 h$ A 1');
  for (const [args, shown] of [
    [['check', zone], '1000 records read'],
    [['verify', capture, '--summary', ...TRUST], '3 responses judged'],
    [['realm', 'a..b', 'b..c', '--capture', capture, ...TRUST], '1 of 2 names looked up'],
  ] as const) {
    const words = ['-r', clock, CLI, ...args];
    const line = [process.execPath, ...words].map((word) => `'${word}'`).join(' ');
    assert.match(await onTerminal(line), `${shown}\r\x1b[K`);
    const piped = await run(process.execPath, words);
    assert.not.match(piped.stdout + piped.stderr, shown);
  }
});

withPty('progress ends before results go into a pipe, and goes on beside a file', async () => {
  const clock = file('clock.cjs', 'let t = 0; performance.now = () => (t += 201);');
  const names = ['a..b', 'plain.example.com', 'example.com'];
  const words = [process.execPath, '-r', clock, CLI, 'realm', ...names, '--capture', capture];
  const line = [...words, ...TRUST].map((word) => `'${word}'`).join(' ');
  const piped = await onTerminal(`${line} | cat`);
  assert.match(piped, '1 of 3 names looked up\r\x1b[Kplain.example.com: ');
  assert.not.match(piped, '2 of 3');
  assert.match(await onTerminal(`${line} > '${file('results')}'`), '2 of 3');
});

/** What a terminal of this width shows, without colour. */
async function shownAt(columns, ...args) {
  const words = [process.execPath, CLI, ...args].map((word) => `'${word}'`).join(' ');
  const sent = await onTerminal(`stty cols ${columns}; ${words}`, { NO_COLOR: '1' });
  return sent.replaceAll('\r\n', '\n');
}

withPty(
  'a terminal gets a reason wrapped at spaces and in parts, and a pipe gets one line',
  async () => {
    const forged = ['resolve', 'forged.example.com', 'TXT', '--explain', ...flags];
    const stale = ['resolve', 'com', 'DS', '--server', server.address, '--at', '2026-06-01'];
    const [explained, advised] = await Promise.all([shownAt(60, ...forged), shownAt(50, ...stale)]);
    assert.not.match(explained, /^.{61}/m);
    assert.not.match(advised, /^.{51}/m);
    const unwrapped = advised.replace(/\n {13}/g, ' ');
    assert.match(
      unwrapped,
      /^ {2}reason +\[key-missing\] .*\n {2}server +127\S+ sent the response at fault\n {2}advice +the anchors may be .* from IANA\n$/m,
    );
    assert.match(
      (await inProcess(stale)).stdout,
      /^.*\n {2}reason .* \(as sent by .*\); the anchors .*IANA\n$/,
    );
  },
);

withPty('a command that is there to be copied stays on one line', async () => {
  const shown = await shownAt(40, 'resolve', 'www.example.com', '--capture', capture, ...TRUST);
  assert.match(shown, /advice +add the output of:\n {13}dig \+dnssec \+cd www\.example\.com\. A\n/);
});

test.run();
