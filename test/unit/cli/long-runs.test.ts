// Progress, summaries and reports.
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSummary } from '../../../src/cli/commands/verify.js';
import { FALLBACK, asJson, responseTo } from '../../support/captures.js';
import { CLI, jsonLines, realmproof, run, scratch } from '../../support/command.js';
import { spoil, standardWorld, stripped } from '../../support/world.js';

const world = standardWorld([]);
const file = scratch();
const TRUST = ['--anchors', file('root.ds', world.base.anchors), '--at', '2026-06-01T00:00:00Z'];
const sound = [...FALLBACK, 'guest.example.com. DS', 'www.example.com. DS'].map((question) =>
  responseTo(world, question),
);
const capture = file(
  'mixed.json',
  asJson([
    ...sound,
    responseTo(world, 'www.guest.example.com. A'),
    responseTo(world, 'www.example.com. TXT', spoil('TXT')),
    responseTo(world, 'www.example.com. A', spoil('A')),
    responseTo(world, 'www.example.com. A', stripped),
    responseTo(world, 'example.com. SOA', stripped),
  ]),
);

test('verify --summary counts by zone and cause, the worst first', async () => {
  const json = await realmproof(['verify', capture, '--summary', '--json', ...TRUST]);
  assert.equal(
    jsonLines(json.stdout).map(({ count, zone, code }) => `${count} ${zone} ${code}`),
    [
      '2 example.com. signature-invalid',
      '2 example.com. signature-missing',
      '1 guest.example.com. unsigned-delegation',
    ],
  );
  const text = await realmproof(['verify', capture, '--summary', ...TRUST]);
  assert.match(
    text.stdout,
    /^bogus +2 {2}example\.com\. \[signature-invalid\] .*\nbogus .*\ninsecure .*\n14 responses: .*\n$/,
  );
  assert.equal([json.status, text.status], [5, 5]);
});

test('a summary keeps a bounded number of groups, and loses no count and no cause', () => {
  const summary = createSummary();
  const add = (status, code, zone) =>
    summary.add({ file: '', place: '', status, zone, reason: { code, message: '', ede: 0 } });
  for (let i = 0; i < 10_500; i++) add('insecure', 'opt-out', `z${i}.`);
  add('bogus', 'key-missing', 'late.');
  const [[bogus], insecure] = summary.byReason();
  assert.equal([bogus.zone, insecure.length, insecure.at(-1).count], ['late.', 10_001, 500]);
});

test('vectors --junit tells failures from errors, and escapes any text', async () => {
  const vector = JSON.parse(readFileSync('test-vectors/krb1/expired.json', 'utf8'));
  const folder = scratch();
  folder('good.json', JSON.stringify({ ...vector, description: '<a> & "b" \0\ud800\uffff]]>' }));
  folder('wrong.json', JSON.stringify({ ...vector, expect: { outcome: 'found' } }));
  folder('broken\u0001<.json', '{');
  const { status } = await realmproof([
    'vectors',
    folder(),
    file('absent'),
    '--junit',
    file('out.xml'),
  ]);
  const xml = readFileSync(file('out.xml'), 'utf8');
  assert.is(status, 2);
  assert.match(xml, 'tests="4" failures="1" errors="2"');
  assert.match(xml, /&#60;a&#62; &#38; &#34;b&#34; \\u\S+]]&#62;"/);
  assert.not.match(xml, /[^\n -~]/);
  assert.match(xml, /<failure message="outcome: expected &#34;found[^]*signature-expired/);
});

const hasScript = process.platform === 'linux' && existsSync('/usr/bin/script');
const withPty = (name, body) => (hasScript ? test(name, body) : test.skip(name, body));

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
    const { stdout } = await run('script', ['-qec', line, '/dev/null'], { env: { TERM: 'xterm' } });
    assert.match(stdout, `${shown}\r\x1b[K`);
    const piped = await run(process.execPath, words);
    assert.not.match(piped.stdout + piped.stderr, shown);
  }
});

withPty('progress ends before results go into a pipe, and goes on beside a file', async () => {
  const clock = file('clock.cjs', 'let t = 0; performance.now = () => (t += 201);');
  const names = ['a..b', 'www.example.com', 'example.com'];
  const words = [process.execPath, '-r', clock, CLI, 'realm', ...names, '--capture', capture];
  const line = [...words, ...TRUST].map((word) => `'${word}'`).join(' ');
  const onTerminal = async (to) =>
    (await run('script', ['-qec', `${line} ${to}`, '/dev/null'], { env: { TERM: 'xterm' } }))
      .stdout;
  const piped = await onTerminal('| cat');
  assert.match(piped, '1 of 3 names looked up\r\x1b[Kwww.example.com: ');
  assert.not.match(piped, '2 of 3');
  assert.match(await onTerminal(`> '${file('results')}'`), '2 of 3');
});

test.run();
