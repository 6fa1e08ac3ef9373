// Captures that the real tools make.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture } from '../../src/index.js';
import { CHAIN } from '../support/captures.js';
import { jsonLines, realmproof } from '../support/command.js';
import { daemon, tool } from '../support/lab.js';
import { sharedLab } from '../support/lab-zones.js';

const QUESTIONS = [
  ...['plain', 'big', 'x.pool', 'www.moved'].map((host) => `${host}.example.com. TXT`),
  'example.com. TXT',
  'www.example.com. HTTPS',
  'www.example.com. CAA',
  '_ldap._tcp.example.com. SRV',
  'plain.example.net. MX',
  'example.net. DS',
  'example.net. DNSKEY',
  'net. DS',
  'net. DNSKEY',
  ...CHAIN,
];

async function expectRealms(lab, path, ...flags) {
  const trust = ['--anchors', lab.anchorFile, '--json', ...flags];
  const lookup = await realmproof([
    'realm',
    'plain.example.com',
    'big.example.com',
    'x.pool.example.com',
    '--capture',
    path,
    ...trust,
  ]);
  assert.equal(
    [
      jsonLines(lookup.stdout).map(({ realms, reason }) => realms[0] ?? reason.message),
      lookup.stderr,
    ],
    [['EXAMPLE.COM', 'BIG', 'POOL.EXAMPLE.COM'], ''],
  );
  const verified = await realmproof(['verify', path, ...trust]);
  assert.is(verified.status, 0, verified.stdout);
  return jsonLines(verified.stdout).filter(({ status }) => status === 'secure').length;
}

const CLIENTS = {
  dig: (port, name, type, flags) => [
    '-r',
    '@127.0.0.1',
    '-p',
    port,
    '+dnssec',
    '+cd',
    ...flags,
    '-q',
    name,
    '-t',
    type,
  ],
  kdig: (port, name, type, flags) => [
    '@127.0.0.1',
    '-p',
    port,
    '+dnssec',
    '+cdflag',
    ...flags,
    name,
    type,
  ],
  drill: (port, name, type, flags) => [
    '-D',
    '-o',
    'CD',
    '-p',
    port,
    ...flags,
    name,
    type,
    '@127.0.0.1',
  ],
};

function askAll(lab, client, flags) {
  const ask = (question) =>
    execFileSync(tool(client), CLIENTS[client](String(lab.port), ...question.split(' '), flags), {
      encoding: 'utf8',
      stdio: 'pipe',
    });
  return QUESTIONS.map(ask).join('');
}

for (const [client, ...flags] of [
  ['dig'],
  ['dig', '+multiline'],
  ['dig', '+unknownformat'],
  ['dig', '+ttlunits'],
  ['dig', '+qr'],
  ['dig', '+nosplit', '+rrcomments', '+noclass'],
  ['dig', '+noall', '+answer', '+authority'],
  ['dig', '+nocomments'],
  ['dig', '+noquestion'],
  ['kdig'],
  ['kdig', '+multiline'],
  ['kdig', '+generic'],
  ['kdig', '+qr'],
  ['kdig', '+nocomments'],
  ['kdig', '+noheader'],
  ['drill', '-t'],
]) {
  test(`the output of ${[client, ...flags].join(' ')}`, async () => {
    const lab = await sharedLab();
    assert.ok(
      (await expectRealms(lab, lab.file('output.txt', askAll(lab, client, flags)))) >=
        QUESTIONS.length,
    );
  });
}

/** delv writes its traces to standard error. */
function askDelv(lab, flags) {
  const [tag, algorithm, digestType, ...digest] = lab.anchors.split(/\s+/).slice(3);
  const anchors = lab.file(
    'delv.conf',
    `trust-anchors { . static-ds ${tag} ${algorithm} ${digestType} "${digest.join('')}"; };\n`,
  );
  const server = ['@127.0.0.1', '-p', String(lab.port), '-a', anchors];
  const ask = (question) => {
    const [name, type] = question.split(' ');
    const args = [tool('delv'), ...server, ...flags, '-q', name, '-t', type];
    return spawnSync('sh', ['-c', '"$@" 2>&1', 'sh', ...args], { encoding: 'utf8' }).stdout;
  };
  return QUESTIONS.map(ask).join('');
}

const outputOf = (lab, client, flags) =>
  client === 'delv' ? askDelv(lab, flags) : askAll(lab, client, flags);

for (const flags of [['+mtrace'], ['+mtrace', '+vtrace', '+multiline', '+notrust']]) {
  test(`the output of delv ${flags.join(' ')}`, async () => {
    const lab = await sharedLab();
    const path = lab.file('output.txt', askDelv(lab, flags));
    assert.ok((await expectRealms(lab, path)) >= QUESTIONS.length);
  });
}

for (const [warning, client, ...flags] of [
  ['negative answer', 'delv'],
  ['wildcard', 'delv', '+multiline', '+rtrace'],
  ['left out its signature', 'delv', '+nodnssec'],
  ['left out its signature', 'delv', '-i'],
  ['fewer records', 'dig', '+noauthority'],
  ['fewer records', 'dig', '+noanswer'],
  ['wildcard', 'dig', '+noall', '+answer'],
  ['fewer records', 'kdig', '+noauthority'],
]) {
  test(`what ${[client, ...flags].join(' ')} hides is Indeterminate, and not Bogus`, async () => {
    const lab = await sharedLab();
    const { stdout, stderr } = await realmproof([
      'verify',
      lab.file('output.txt', outputOf(lab, client, flags)),
      lab.file('whole.txt', askAll(lab, 'dig', [])),
      '--anchors',
      lab.anchorFile,
      '--json',
    ]);
    const verdicts = new Set(jsonLines(stdout).map(({ status, reason }) => reason?.code ?? status));
    assert.equal([...verdicts].sort(), ['capture-incomplete', 'secure']);
    assert.match(stderr, warning);
  });
}

for (const [client, flag] of [
  ...['+short', '+yaml', '+nocrypto'].flatMap((form) => [
    ['dig', form],
    ['delv', form],
  ]),
  ...['+short', '+json', '+nocrypto'].map((form) => ['kdig', form]),
]) {
  test(`the output of ${client} ${flag} is named`, async () => {
    const lab = await sharedLab();
    const path = lab.file('output.txt', outputOf(lab, client, [flag]));
    const { status, stderr } = await realmproof(['verify', path, '--anchors', lab.anchorFile]);
    assert.is(status, 2);
    assert.match(stderr, `without ${flag}`);
  });
}

test('dnstap files by kdig, end to end', async () => {
  const lab = await sharedLab();
  const files = QUESTIONS.map((question, i) => {
    const path = lab.file(`${i}.dnstap`);
    const flags = ['+tcp', '-E', path];
    execFileSync(tool('kdig'), CLIENTS.kdig(String(lab.port), ...question.split(' '), flags));
    return readFileSync(path);
  });
  const path = lab.file('all.dnstap', Buffer.concat(files));
  assert.is(await expectRealms(lab, path, '--at', 'capture'), QUESTIONS.length);
});

for (const [device, flags] of [
  [['lo'], []],
  [['any', '-y', 'LINUX_SLL'], ['+tcp']],
  [['any', '--time-stamp-precision=nano'], ['+bufsize=512']],
]) {
  test(`a capture by tcpdump -i ${device.join(' ')} (needs the right to capture)`, async () => {
    const lab = await sharedLab();
    const path = lab.file('traffic.pcap');
    const asRoot = process.getuid() === 0 ? ['-Z', 'root'] : [];
    const args = [
      '-n',
      '-p',
      '-U',
      ...asRoot,
      '-i',
      ...device,
      '-w',
      path,
      `host 127.0.0.1 and port ${lab.port}`,
    ];
    const tcpdump = await daemon('tcpdump', args, (log) => log.includes('listening on'));
    askAll(lab, 'dig', flags);
    const whole = async () =>
      (
        await readCapture(readFileSync(path), { ports: [lab.port] }).catch(() => undefined)
      )?.responses.filter((bytes) => !(bytes[2] & 2)).length;
    for (let tries = 0; tries < 100 && (await whole()) !== QUESTIONS.length; tries++)
      await sleep(100);
    tcpdump.ref();
    tcpdump.kill();
    await once(tcpdump, 'exit');
    assert.is(
      await expectRealms(lab, path, '--port', String(lab.port), '--at', 'capture'),
      QUESTIONS.length,
    );
  });
}

test('the zone files that BIND has signed can be checked', async () => {
  const lab = await sharedLab();
  const codes = async (name) =>
    [
      ...new Set(
        jsonLines((await realmproof(['check', lab.file(name), '--json'])).stdout).map(
          ({ code }) => code,
        ),
      ),
    ].sort();
  assert.equal(await codes('example.com.signed'), [
    'fallback-blocked',
    'kerberos-txt-disagrees',
    'wildcard-answers-kerberos',
    'wildcard-not-reached',
  ]);
  assert.equal(await codes('example.net.signed'), [
    'opt-out',
    'wildcard-answers-kerberos',
    'wildcard-not-reached',
  ]);
});

test.run();
