// Help, and what a mistyped command line is told.
import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { asChain } from '../../support/captures.js';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { capture, fallback, file } from '../../support/live-command.js';

test('--version and --help', async () => {
  assert.is(
    (await inProcess(['--version'])).stdout.trim(),
    JSON.parse(readFileSync('package.json', 'utf8')).version,
  );
  assert.match((await inProcess(['--help'])).stdout, /realm NAME\.\.\.[^]*Exit status/);
});

test('help fits 80 columns, and each command has an example that uses its own flags', async () => {
  const main = (await inProcess(['--help'])).stdout;
  assert.not.match(main, /^.{81}/m);
  const commands = main.match(/(?<=^ {2})(?!realmproof)[a-z][\w-]+/gm);
  assert.ok(commands.length >= 10);
  for (const command of commands) {
    const { stdout } = await inProcess([command, '--help']);
    assert.not.match(stdout, /^.{81}/m, command);
    assert.match(stdout, new RegExp(`^Examples?:\n {2}realmproof ${command} `, 'm'));
    const examples = (main + stdout).match(new RegExp(`^ {2}realmproof ${command} .+`, 'gm'));
    for (const flag of examples.flatMap((line) => line.split('-- ')[0].match(/--[\w-]+/g) ?? []))
      assert.match(stdout, new RegExp(`^ {2}${flag}[\\s,]`, 'm'));
  }
});

test('the main help has examples and no flags, and a command has its common flags first', async () => {
  const help = async (...args) => (await inProcess([...args, '--help'])).stdout;
  assert.match(await help(), /^Examples:\n {2}realmproof resolve /m);
  assert.not.match(await help(), /^ {2}--/m);
  assert.match(await help('resolve'), /^Flags:\n {2}--explain[^]*^Less common[^]*--root-hints/m);
  assert.not.match(await help('check'), 'capture');
});

test('a typo gets the nearest command or flag, and exec without dashes is told of them', async () => {
  for (const [typed, expected] of [
    ['relam a', /did you mean realm\?/],
    ['krb5conf a', /did you mean krb5-conf\?/],
    ['--verison', /did you mean --version\?/],
    ['--json realm', /comes before the flags/],
    ['relam a.example', /did you mean realm\?/],
    ['example.com', /try realmproof resolve example\.com\n/],
    ['@192.0.2.53 com NS', /try realmproof resolve @192\.0\.2\.53 com NS\n/],
    ['2001:db8::1', /try realmproof resolve -x 2001:db8::1\n/],
    ['jo@example.com', /try realmproof realm jo@example\.com\n/],
    ['dig example.com', /see realmproof --help/],
    ['package.json', /see realmproof --help/],
    ['frobnicate', /command; see realmproof --help/],
    ['realm a --sevrice=HTTP', /no flag --sevrice; did you mean --service\?/],
    ['realm a -json', /no flag -json; did you mean --json\?/],
    ['exec --canonicalise -- true', /e; did you mean --canonicalize\?/],
    ['krb5-conf a --canon', /did you mean --canonicalize\?/],
    ['kdc A --strict', /no flag --strict; see realmproof kdc --help/],
    ['exec ssh a.example', /put " -- " before the command/],
    ['exec curl --negotiate https://a.example', /put " -- " before the command/],
    ['exec psql -h a.example', /put " -- " before the command/],
  ]) {
    const { stdout, stderr, status } = await inProcess(typed.split(' '));
    assert.equal([status, stdout], [2, ''], typed);
    assert.match(stderr, expected, `${typed}: ${stderr}`);
  }
});

test('bad usage gets one line and status 2', async () => {
  const offline = ['--capture', capture];
  const cases = [
    [['realm', '192.0.2.1', ...offline], /IP address/],
    [['realm', 'a..b', ...offline], /empty label/],
    [['realm', ...offline], /no name/],
    [['realm', 'a', '--nope'], /no flag --nope/],
    [['realm', 'a', '--service', '--json'], /needs a value/],
    [['realm', 'a', '--method', 'x', ...offline], /method/],
    [['resolve', 'a', 'ANY', ...offline], /ANY/],
    [['resolve'], /usage/],
    [['nope\x1b'], /"nope\\u001b" is not a command/],
    [['resolve', 'a', '--at', 'today', ...offline], /ISO 8601/],
    [['resolve', 'a', '--timeout', '0', ...offline], /--timeout/],
    [['resolve', 'a', '--server', 'x'], /not an IP address/],
    [['resolve', 'a', '--capture', file('absent')], /absent: no such file/],
    [['resolve', 'a', '--capture', file()], /folder/],
    [['resolve', 'a', '--capture', file('bad.txt', '\n. A x\n')], /bad\.txt: line 2/],
    [['resolve', 'a', ...offline, '--anchors', file('empty', '')], /empty: no usable trust anchor/],
    [
      ['resolve', 'a', '--capture', file('c.chain', asChain(fallback)), '--at', 'capture'],
      /does not state its time/,
    ],
    [['exec', 'a', ...offline], /usage/],
    [['record', 'a'], /--realm or --none/],
    [['vectors', scratch()()], /no vectors/],
  ];
  for (const [args, message] of cases) {
    const { stdout, stderr, status } = await inProcess(args);
    assert.equal([status, stdout, stderr.split('\n').length], [2, '', 2], args.join(' '));
    assert.match(stderr, message);
  }
});

test.run();
