// The command `resolve`, and the syntax that it shares with dig.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { jsonLines } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { TRUST, file, live, serveDuring, server, world } from '../../support/live-command.js';

serveDuring(test);

test('resolve reads a URL, host:port and user@domain', async () => {
  for (const typed of ['https://example.com/x', 'example.com:88', 'jo@example.com'])
    assert.match((await live(['resolve', typed, 'TXT'])).stdout, /^example\.com\. TXT: secure/);
});

test('resolve takes dig syntax', async () => {
  const asked = async (args) => {
    const { stdout, stderr } = await inProcess(['resolve', ...TRUST, '--json', ...args]);
    const [{ name, type, status } = {}] = jsonLines(stdout);
    return stdout ? `${name} ${type} ${status}` : stderr;
  };
  const at = `@${server.address}`;
  for (const [args, expected] of [
    [[at, 'TXT', 'www.example.com'], 'www.example.com. TXT secure'],
    [['www.example.com', 'in', 'txt', at], 'www.example.com. TXT secure'],
    [['ds', 'com', at], 'com. DS secure'],
    [['in', 'ns', at], 'in. NS secure'],
    [['-t', 'ds', 'com', at, '+dnssec', '+cd'], 'com. DS secure'],
    [['-tTXT', 'www.example.com', 'IN', at], 'www.example.com. TXT secure'],
    [['@127.0.0.1', '-p', server.address.split(':')[1], 'com', 'DS'], 'com. DS secure'],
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
  assert.match(await asked([at, 'example.com', '+trace']), "dig's +trace is not taken");
  assert.match(await asked([at, '192.0.2.1']), 'try realmproof resolve -x 192.0.2.1');
  assert.match(await asked([at, 'PTR', '2001:db8::1']), 'try realmproof resolve -x 2001:db8::1');
  assert.match(await asked([at, 'example.com', '192.0.2.1']), 'write @192.0.2.1');
  assert.match(await asked([at, 'example.com', 'example.org']), 'takes one name');
  assert.match(await asked([at, 'ANY', 'example.com']), 'cannot prove');
  assert.match(await asked([at, 'mx', 'ANY']), 'cannot prove');
  assert.match(await asked([at, 'example.com', 'TTX']), 'TTX');
});

test('several types are answered in the order given, with the highest status', async () => {
  for (const [typed, expected, status] of [
    ['www.example.com TXT A', ['www.example.com. TXT', 'www.example.com. A'], 0],
    ['-t MX -t A www.example.com', ['www.example.com. MX', 'www.example.com. A'], 3],
    ['DS DNSKEY com', ['com. DS', 'com. DNSKEY'], 0],
  ]) {
    const result = await live(['resolve', '--json', ...typed.split(' ')]);
    const asked = jsonLines(result.stdout).map(({ name, type }) => `${name} ${type}`);
    assert.equal([asked, result.status], [expected, status]);
  }
});

test('a wrong type among several is refused before any query is sent', async () => {
  const before = server.queries.length;
  for (const more of [['TTX'], ['ANY'], ['MX', '--save-vector', file('two.json')]]) {
    const { stdout, status } = await live(['resolve', 'www.example.com', 'A', ...more]);
    assert.equal([stdout, status], ['', 2]);
  }
  assert.is(server.queries.length, before);
});

test('--short prints the values alone, and none that is Bogus or Indeterminate', async () => {
  for (const [typed, stdout, stderr, status] of [
    ['alias.example.com --short', '192.0.2.1\n', /^$/, 0],
    ['+short off.example.com TXT', '"v=krb1"\n', /^$/, 0],
    ['nope.example.com +short', '', /^$/, 3],
    [
      'www.guest.example.com TXT +short',
      '"v=krb1; realm=guest.example.com"\n',
      /TXT: insecure[^]*unsigned-delegation/,
      4,
    ],
    ['forged.example.com TXT +short', '', /TXT: bogus\n.*signature-invalid/, 5],
    ['down.example.com TXT +short', '', /TXT: indeterminate\n.*server-failure/, 6],
    ['www.example.com +short --json', '', /values alone/, 2],
  ]) {
    const result = await live(['resolve', ...typed.split(' ')]);
    assert.equal([result.stdout, result.status], [stdout, status], typed);
    assert.match(result.stderr, stderr);
  }
});

test('--explain shows the aliases, the dates and the keys', async () => {
  const { stdout } = await live(['resolve', 'alias.example.com', '--explain']);
  const [root, zone] = [world.zone('.'), world.zone('example.com.')];
  for (const line of [
    'alias.example.com. CNAME www.example.com. (secure)',
    'valid      until 2026-07-01T00:00:00Z',
    'valid from 2026-05-02T00:00:00Z until 2026-07-01T00:00:00Z',
    `key ${root.ksk.tag}: KSK, algorithm 15, named by a trust anchor`,
    `key ${zone.ksk.tag}: KSK, algorithm 15, named by the DS`,
    `key ${zone.zsk.tag}: ZSK, algorithm 15`,
  ])
    assert.match(stdout, ` ${line}\n`);
});

test.run();
