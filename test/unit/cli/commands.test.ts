// The built command, as a shell would run it.
import { chmodSync, existsSync, readFileSync, readdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { FALLBACK, asChain, asDig, asJson, asPcap, responseTo } from '../../support/captures.js';
import { savedForms } from '../../support/checks.js';
import { CLI, jsonLines, realmproof, run, scratch } from '../../support/command.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { newKey } from '../../support/signer.js';
import { createWorld, servfail, spoil, standardWorld } from '../../support/world.js';

const world = standardWorld([
  'off TXT "v=krb1"',
  'two TXT "v=krb1; realm=a; realm=b"',
  'evil TXT "v=krb1; realm=\\027[2J\\155"',
  'forged TXT "v=krb1; realm=forged"',
  '_kerberos._udp SRV 0 0 88 www.example.com.',
]);
const file = scratch();
const TRUST = ['--anchors', file('root.ds', world.base.anchors), '--at', '2026-06-01T00:00:00Z'];
const fallback = FALLBACK.map((question) => responseTo(world, question));
const capture = file('capture.json', asJson(fallback));

let server;
test.before(async () => {
  server = await udpServer(
    answering(world, {
      'forged.example.com. TXT': spoil('TXT'),
      'down.example.com. TXT': servfail,
    }),
  );
});
test.after(closeServers);
const live = ([command, ...args], options) =>
  realmproof([command, '--server', server.address, ...TRUST, ...args], options);

test('realm prints realms and principals, and --json the fields of the library', async () => {
  assert.equal(await live(['realm', 'www.example.com', '--service', 'HTTP']), {
    stdout:
      'www.example.com: found (secure, from its own record, ttl 3600)\n  realm      WEB.EXAMPLE.COM\n  principal  HTTP/www.example.com@WEB.EXAMPLE.COM\n  valid      until 2026-07-01T00:00:00Z\n',
    stderr: '',
    status: 0,
  });
  assert.equal(
    jsonLines((await live(['realm', 'plain.example.com', '--json', '--explain'])).stdout),
    [await world.resolver().findRealm('plain.example.com', { explain: true })],
  );
  assert.equal(jsonLines((await live(['resolve', 'alias.example.com', 'txt', '--json'])).stdout), [
    await world.resolver().resolve('alias.example.com', 'TXT'),
  ]);
  assert.match(
    (await live(['resolve', 'forged.example.com', 'TXT', '--explain'])).stdout,
    /✓ example\.com\. DNSKEY .*\n +valid from .*\n( +key .*\n){2}.*✗ forged\.example\.com\. TXT/,
  );
  assert.match((await live(['kdc', 'EXAMPLE.COM'])).stdout, /udp +www\.example\.com:88/);
});

test('the exit status tells the verdict, and is the highest of several', async () => {
  for (const [args, status] of [
    ['realm off.example.com', 3],
    ['realm plain.example.com --domain', 3],
    ['realm www.guest.example.com', 4],
    ['realm forged.example.com', 5],
    ['realm down.example.com', 6],
    ['realm www.example.com --insecure-zone example.com', 4],
    ['realm forged.example.com 192.0.2.1 www.example.com', 5],
    ['resolve www.example.com', 0],
    ['resolve nope.example.com', 3],
    ['resolve nope.guest.example.com', 4],
    ['kdc NOPE.COM', 3],
  ]) {
    assert.is((await live(args.split(' '))).status, status, args);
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
    const { stdout, stderr, status } = await realmproof(args);
    assert.equal([status, stdout, stderr.split('\n').length], [2, '', 2], args.join(' '));
    assert.match(stderr, message);
  }
});

test('a list on standard input is answered in order, however it was saved', async () => {
  const names = Array.from({ length: 300 }, (_, i) => `h${i}.example.com`);
  const { plain, utf16, cr, doubleSpaced } = savedForms(
    `# hosts\n${names.join(' \n').toUpperCase()} # last\n`,
  );
  for (const input of [plain, utf16, cr, doubleSpaced]) {
    const { stdout, status } = await live(['realm', '-', '--json'], { input });
    assert.equal([jsonLines(stdout).map(({ name }) => name), status], [names, 0]);
  }
  const { stdout, stderr, status } = await live(['realm', '--json'], {
    input: 'a b\nwww.example.com',
  });
  assert.equal([jsonLines(stdout).length, status], [1, 2]);
  assert.match(stderr, 'standard input: line 1:');
});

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

test('--save and --save-vector replay to the same verdict', async () => {
  const out = scratch();
  for (const [name, status] of [
    ['plain.example.com', 0],
    ['forged.example.com', 5],
    ['down.example.com', 6],
  ]) {
    for (const target of ['saved.json', 'saved.chain']) {
      await live(['realm', name, '--save', out(target), '--save-vector', out('vector.json')]);
      assert.is(
        (
          await realmproof(['realm', name, '--capture', '-', ...TRUST], {
            input: readFileSync(out(target)),
          })
        ).status,
        status,
        `${name} ${target}`,
      );
    }
    assert.is((await realmproof(['vectors', out('vector.json')])).stdout, '1 passed, 0 failed\n');
  }
  await live([
    'resolve',
    'www.example.com',
    '--insecure-zone',
    'com',
    '--save-vector',
    out('vector.json'),
  ]);
  assert.is((await realmproof(['vectors', out('vector.json')])).status, 0);
  assert.equal(readdirSync(out()).sort(), ['saved.chain', 'saved.json', 'vector.json']);
});

test('--capture sends no packet', async () => {
  const before = server.queries.length;
  assert.is((await live(['realm', 'www.example.com', '--capture', capture])).status, 6);
  assert.is(server.queries.length, before);
});

test('vectors shows expected against actual, and refuses what it does not know', async () => {
  const vector = JSON.parse(readFileSync('test-vectors/krb1/expired.json', 'utf8'));
  const folder = scratch();
  folder('good.json', JSON.stringify(vector));
  folder('wrong.json', JSON.stringify({ ...vector, expect: { outcome: 'found' } }));
  const failed = await realmproof(['vectors', folder()]);
  assert.match(
    failed.stdout,
    /wrong\.json.*\n.*expected "found", actual "untrusted"\n.*signature-expired.*\n1 passed, 1 failed\n$/,
  );
  assert.is(failed.status, 7);
  const unknown = await realmproof([
    'vectors',
    folder('odd.json', JSON.stringify({ ...vector, expect: { ...vector.expect, colour: 'red' } })),
  ]);
  assert.equal([unknown.stdout, unknown.status], ['0 passed, 1 failed\n', 2]);
});

test('when only the time is wrong, the message names a time that holds', async () => {
  const at = (path, time) =>
    realmproof([
      'realm',
      'plain.example.com',
      '--capture',
      path,
      ...TRUST.slice(0, 2),
      '--at',
      time,
    ]);
  assert.match((await at(capture, '2030-01-01')).stdout, 'the proof holds with --at capture');
  assert.is((await at(capture, 'capture')).status, 0);
  const chain = file('timeless.chain', asChain(fallback));
  for (const time of ['2030-01-01', '2020-01-01'])
    assert.is(
      (await at(chain, /holds with --at (\S+)/.exec((await at(chain, time)).stdout)[1])).status,
      0,
    );
});

test('verify prints a line for each response and the totals, from a pipe too', async () => {
  const input = asDig([responseTo(world, 'example.com. TXT', spoil('TXT')), ...fallback]);
  const text = await realmproof(['verify', '-', ...TRUST], { input });
  assert.match(
    text.stdout,
    /^bogus +line 4: example\.com\. TXT: .*\n(secure .*\n){7}8 responses: 7 secure, 0 insecure, 1 bogus, 0 indeterminate\n$/,
  );
  assert.is(text.status, 5);
  const json = await realmproof(['verify', capture, '--json', ...TRUST]);
  assert.equal([jsonLines(json.stdout).length, json.status], [7, 0]);
});

test('anchors lists what is in use, and --check reports a new key', async () => {
  assert.equal(
    jsonLines(
      (await realmproof(['anchors', '--json', ...TRUST, '--anchors', 'builtin'])).stdout,
    ).map(({ keyTag }) => keyTag),
    [world.zone('.').ksk.tag, 20_326, 38_696],
  );
  assert.is((await live(['anchors', '--check'])).status, 0);
  const next = newKey(15, 257);
  const rolled = createWorld([{ name: '.', ksk: world.zone('.').ksk, extraKeys: [next] }]);
  const { stdout, status } = await realmproof(['anchors', '--check', '--capture', '-', ...TRUST], {
    input: responseTo(rolled, '. DNSKEY'),
  });
  assert.match(stdout, new RegExp(`new +key ${next.tag}`));
  assert.is(status, 7);
});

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

const SHOW_CONFIG = `const [path, ...rest] = process.env.KRB5_CONFIG.split(':');
  console.log(JSON.stringify({ path, rest, text: fs.readFileSync(path, 'utf8'), mode: fs.statSync(path).mode & 0o777, args: process.argv.slice(1) }));`;

test('exec runs the command with a snippet, passes on its status, and cleans up', async () => {
  for (const [old, rest] of [
    ['', ['/etc/krb5.conf']],
    ['/a:/b', ['/a', '/b']],
  ]) {
    const { stdout, status } = await live(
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
  assert.is((await live(['exec', 'www.example.com', '--', file('no-such-program')])).status, 127);
});

test('exec passes on signals', async () => {
  const started = (child) => child.stdout.once('data', () => child.kill('SIGTERM'));
  const { stdout, status } = await live(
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

test('exec runs nothing unless every realm is found', async () => {
  for (const [name, status] of [
    ['off.example.com', 3],
    ['forged.example.com', 5],
    ['a..b', 2],
  ]) {
    const result = await live(['exec', 'www.example.com', name, '--', 'echo', 'ran']);
    assert.equal([result.stdout, result.status], ['', status]);
  }
});

test('record writes what check accepts, and check gives 7 only for errors', async () => {
  const { stdout: line } = await realmproof([
    'record',
    'z',
    '--realm',
    'lab.Z',
    '--service',
    'HTTP',
  ]);
  const zone = `$ORIGIN z.\n@ SOA a b 1 1 1 1 1\n${line}mail TXT "v=spf1"\n`;
  const nameless = await realmproof(['check', file('nameless.zone', 'z. A 192.0.2.1')]);
  assert.match(nameless.stderr, /nameless\.zone: the zone has no SOA.* \(--origin\)\n$/);
  const warned = await realmproof(['check', file('z.zone', zone)]);
  assert.match(
    warned.stdout,
    /z\.zone:4: warning: mail\.z\.: .* fix: .*\nz\. is unsigned\nz\. 3 records: 0 errors, 1 warning\n$/,
  );
  const failed = await realmproof([
    'check',
    file('bad.zone', '$INCLUDE z.zone\nx.z. TXT "v=krb1;"'),
    '--json',
  ]);
  assert.equal(
    [warned.status, failed.status, jsonLines(failed.stdout).map(({ code }) => code)],
    [0, 7, ['malformed-record', 'fallback-blocked']],
  );
});

test('--version and --help', async () => {
  assert.is(
    (await realmproof(['--version'])).stdout.trim(),
    JSON.parse(readFileSync('package.json', 'utf8')).version,
  );
  assert.match((await realmproof(['--help'])).stdout, /realm NAME\.\.\.[^]*Exit status/);
});

test('resolve reads a URL, host:port and user@domain', async () => {
  for (const typed of ['https://example.com/x', 'example.com:88', 'jo@example.com'])
    assert.match((await live(['resolve', typed, 'TXT'])).stdout, /^example\.com\. TXT: secure/);
});

test('a line of a list that has several columns is refused, and never read as another name', async () => {
  const lines = [',', ';', '\t', ' '].map((gap) => `www.example.com${gap}admin@example.com`);
  const input = [...lines, 'www.example.com,"Lab, 2nd floor"'].join('\r\n');
  const listed = await live(['realm'], { input });
  assert.equal([listed.stdout, listed.status], ['', 2]);
  assert.is(listed.stderr.match(/line \d: .*; give one name a line\n/g).length, 5);
  const snippet = await live(['krb5-conf'], { input });
  assert.equal([snippet.stdout, snippet.status], ['', 2]);
});

test('resolve takes dig syntax', async () => {
  const asked = async (args) => {
    const { stdout, stderr } = await realmproof(['resolve', ...TRUST, '--json', ...args]);
    const [{ name, type, status } = {}] = jsonLines(stdout);
    return stdout ? `${name} ${type} ${status}` : stderr;
  };
  const at = `@${server.address}`;
  for (const [args, expected] of [
    [[at, 'TXT', 'www.example.com'], 'www.example.com. TXT secure'],
    [['www.example.com', 'in', 'txt', at], 'www.example.com. TXT secure'],
    [['ds', 'com', at], 'com. DS secure'],
    [['mx', 'ns', at], 'mx. NS secure'],
    [['@example.com', 'TXT', '--server', server.address], 'example.com. TXT secure'],
    [[at, '-x', '192.0.2.1'], '1.2.0.192.in-addr.arpa. PTR secure'],
    [
      [at, '-x', '2001:db8::1.2.3.4'],
      `4.0.3.0.2.0.1.0.${'0.'.repeat(16)}8.b.d.0.1.0.0.2.ip6.arpa. PTR secure`,
    ],
  ])
    assert.is(await asked(args), expected);
  assert.match(await asked([at, '-x', 'example.com']), 'needs an IPv4 or IPv6 address');
  assert.match(await asked([at, 'example.com', '+short']), "dig's +short is not taken");
  assert.match(await asked([at, 'ANY', 'example.com']), 'cannot prove');
  assert.match(await asked([at, 'mx', 'ANY']), 'cannot prove');
  assert.match(await asked([at, 'example.com', 'TTX']), 'TTX');
});

test('--no-aggressive-nsec asks for what a cached proof covers', async () => {
  const input = Array.from({ length: 400 }, (_, i) => `h${i}.pool.example.com\n`).join('');
  const explained = async (...flags) =>
    (await live(['realm', '-', '--explain', ...flags], { input })).stdout;
  assert.match(await explained(), 'no query was sent');
  assert.not.match(await explained('--no-aggressive-nsec'), 'no query was sent');
});

test.run();
