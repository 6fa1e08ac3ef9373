// The commands `realm` and `kdc`, and the exit status of lookups.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { savedForms } from '../../support/checks.js';
import { jsonLines } from '../../support/command.js';
import { live, serveDuring, world } from '../../support/live-command.js';

serveDuring(test);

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

test('a line of a list that has several columns is refused, and never read as another name', async () => {
  const lines = [',', ';', '\t', ' '].map((gap) => `www.example.com${gap}admin@example.com`);
  const input = [...lines, 'www.example.com,"Lab, 2nd floor"'].join('\r\n');
  const listed = await live(['realm'], { input });
  assert.equal([listed.stdout, listed.status], ['', 2]);
  assert.is(listed.stderr.match(/line \d: .*; give one name a line\n/g).length, 5);
  const snippet = await live(['krb5-conf'], { input });
  assert.equal([snippet.stdout, snippet.status], ['', 2]);
});

test('--no-aggressive-nsec asks for what a cached proof covers', async () => {
  const input = Array.from({ length: 400 }, (_, i) => `h${i}.pool.example.com\n`).join('');
  const explained = async (...flags) =>
    (await live(['realm', '-', '--explain', ...flags], { input })).stdout;
  assert.match(await explained(), 'no query was sent');
  assert.not.match(await explained('--no-aggressive-nsec'), 'no query was sent');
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

test.run();
