// The commands and programs of the README and the guide, run as they are printed. A server on loopback
// stands in for the system's, and the clock is set to a day on which its zones are signed.
import { chmodSync, existsSync, mkdirSync, readFileSync, readdirSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CLI, run, scratch } from '../support/command.js';
import { onTerminal } from '../support/live-command.js';
import { answering, closeServers, udpServer } from '../support/servers.js';
import { DAY, NOW, dsOf, newKey } from '../support/signer.js';
import { createWorld, spoil } from '../support/world.js';

const RECORDS = [
  '@ TXT "v=krb1; realm=example.com"',
  '@ MX 10 mail.example.com.',
  'www A 192.0.2.1',
  'www AAAA 2001:db8::1',
  'forged A 192.0.2.2',
];
const world = createWorld([
  { name: '.' },
  { name: 'com.' },
  { name: 'example.com.', records: RECORDS },
  {
    name: 'moved.example.com.',
    records: ['@ A 192.0.2.3'],
    ds: () => [dsOf('moved.example.com.', newKey(15, 257))],
  },
  { name: 'open.example.com.', signed: false },
]);

/** The reader's folder. */
const file = scratch();
const clockAt = (seconds) => `--import=data:text/javascript,Date.now=()=>${seconds * 1000}`;
let env;

function program(name, text) {
  chmodSync(file(`bin/${name}`, `#!/bin/sh\n${text}\n`), 0o755);
}

test.before(async () => {
  const { address } = await udpServer(answering(world, { 'forged.example.com. A': spoil('A') }));
  for (const folder of ['bin', 'node_modules']) mkdirSync(file(folder));
  symlinkSync(resolve('.'), file('node_modules/realmproof'));
  symlinkSync(resolve('examples'), file('examples'));
  program('realmproof', `exec '${process.execPath}' '${CLI}' "$@"`);
  program('node', `exec '${process.execPath}' "$@"`);
  program('npx', 'exec "$@"');
  program(
    'curl',
    `[ "$2" = --help ] && exec echo ' -u, --user <user:password>  User'
    grep -q "www.example.com = EXAMPLE.COM" "\${KRB5_CONFIG%%:*}" || echo no realm`,
  );
  // jq has a clock of its own, which a definition in ~/.jq replaces.
  file('.jq', 'def now: env.TODAY | tonumber;');
  file('root.key', `${world.base.anchors}\n`);
  file(
    'app.js',
    `const dns = require('node:dns');
    dns.setServers(['${address}']);
    const alive = setInterval(() => {}, 1000);
    require('node:diagnostics_channel').subscribe('realmproof:lookup', () => clearInterval(alive));
    dns.resolve4('forged.example.com', () => {});`,
  );
  env = {
    PATH: `${file('bin')}:${process.env.PATH}`,
    HOME: file(),
    TODAY: NOW,
    NO_COLOR: '1',
    NODE_OPTIONS: clockAt(NOW),
    REALMPROOF_SERVERS: address,
    REALMPROOF_ANCHORS: file('root.ds', world.base.anchors),
  };
});
test.after(closeServers);

const read = (path) => readFileSync(path, 'utf8');

function blocksIn(page, language) {
  const fenced = new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm');
  return [...read(page).matchAll(fenced)].map(([, text]) => text);
}

/** A command goes on after a backslash, and inside single quotes. */
const COMMAND = /^\$ ((?:[^\n'\\]|\\\n|'[^']*')+)\n/gm;

/** Leaves out what differs from run to run: key tags, digests, the server's port and the line breaks. */
const comparable = (text) =>
  text
    .replace(/\b(keys?|DS)\s+\d+(,\s+\d+)*/g, '$1 TAG')
    .replace(/\b[\dA-F]{64}\b/g, 'DIGEST')
    .replace(/\b[\d.]{9,}:\d+/g, 'SERVER')
    .replace(/\s+/g, ' ')
    .trim();

/** An ellipsis stands for output that is left out. */
function patternOf(shown) {
  const parts = comparable(shown).split(/ ?… ?/);
  return new RegExp(
    `^${parts.map((part) => part.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')).join('.*')}$`,
  );
}

for (const page of ['README.md', 'docs/guide.md']) {
  for (const block of blocksIn(page, 'console')) {
    const commands = [...block.matchAll(COMMAND)].map(([, command]) => command);
    test(`${page} shows what this prints: ${commands[0].split('\n')[0]}`, async () => {
      const script = `stty cols 80; cd '${file()}'\n${commands.join('\n')}`;
      const printed = await onTerminal(`sh '${file('script.sh', script)}'`, env);
      assert.match(
        comparable(stripVTControlCharacters(printed)),
        patternOf(block.replace(COMMAND, '')),
        printed,
      );
    });
  }
}

test('the check for monitoring fails unless the RRset exists, is Secure and lasts two days', async () => {
  const [[, check]] = blocksIn('docs/guide.md', 'console')
    .find((block) => block.includes('jq'))
    .matchAll(COMMAND);
  async function passes(question, days = 0) {
    const today = NOW + days * DAY;
    const options = { env: { ...env, TODAY: today, NODE_OPTIONS: clockAt(today) } };
    return (
      (await run('sh', ['-c', check.replace('example.com SOA', question)], options)).status === 0
    );
  }
  const failing = [
    'nope.example.com SOA',
    'www.example.com SOA',
    'open.example.com SOA',
    'forged.example.com A',
    'www.example.com A MX',
    '--no-such-flag',
  ];
  const verdicts = [
    passes('example.com SOA', 27),
    passes('example.com SOA', 29),
    ...failing.map((question) => passes(question)),
  ];
  assert.equal(await Promise.all(verdicts), [true, false, ...failing.map(() => false)]);
});

test("the README's program prints what its comment says", async () => {
  const [input, ...others] = blocksIn('README.md', 'js');
  assert.equal([others, blocksIn('docs/guide.md', 'js')], [[], []]);
  assert.match(input, 'transport: replay(');
  const { stdout, stderr } = await run(process.execPath, ['--input-type=module'], { input });
  assert.is(stderr + stdout.trim(), /console\.log.*\/\/ (.*)/.exec(input)[1]);
});

test('npm start finds EXAMPLE.COM, draws the chain of trust and ends with resolve', async () => {
  const { stdout, status } = await run('npm', ['start']);
  assert.match(
    stdout,
    /realm +EXAMPLE\.COM[^]*✓ example\.com\. DNSKEY[^]*npx realmproof resolve .*\n$/,
  );
  assert.is(status, 0);
});

test('the SQL Server example prints a proven principal, or nothing', async () => {
  const urlFor = (host) => run('examples/sql-server.sh', [`${host}.example.com:1433`], { env });
  assert.match(
    (await urlFor('www')).stdout,
    ';serverSpn=MSSQLSvc/www.example.com:1433@EXAMPLE.COM\n',
  );
  const { stdout, status } = await urlFor('moved');
  assert.equal([stdout, status], ['', 5]);
});

const anchorsIn = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link of the manual leads to a file and a heading', () => {
  const pages = ['.', 'docs', 'examples', 'bench', 'test/support'].flatMap((folder) =>
    readdirSync(folder)
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(folder, name)),
  );
  for (const page of pages) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\(([^#):]*)(?:#([^)]*))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(
        existsSync(target) && (!anchor || anchorsIn(target).includes(anchor)),
        `${page}: ${link}`,
      );
    }
  }
});

test('the map of test/support lists every file there', () => {
  const listed = [...read('test/support/README.md').matchAll(/`([\w-]+\.(?:ts|c|java))`/g)].map(
    ([, name]) => name,
  );
  assert.equal([...new Set([...listed, 'README.md'])].sort(), readdirSync('test/support').sort());
});

test.run();
