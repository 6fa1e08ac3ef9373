// `realmproof/gssapi`, up to the file that Kerberos reads. test/interop has it with a real library.
import { once } from 'node:events';
import {
  chmodSync,
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { dirname, resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { useRealm } from '../../../src/gssapi.js';
import { run, scratch } from '../../support/command.js';
import { spoil, standardWorld } from '../../support/world.js';

const world = standardWorld([
  'split TXT "v=krb1; realm=a; service=ldap"',
  'split TXT "v=krb1; realm=b; service=HTTP"',
  'both TXT "v=krb1; realm=a; realm=c; service=ldap"',
  'both TXT "v=krb1; realm=b; realm=c; realm=a; service=HTTP"',
  'off TXT "v=krb1"',
  '_kerberos TXT "EXAMPLE.COM"',
  '_kerberos.ipa TXT "IPA.TEST"',
  'shop CNAME h1.ipa.example.com.',
  'lost CNAME host.corp.',
]);
const use = (label, options = {}, edits = {}) =>
  useRealm(world.resolver(edits), `${label}.example.com`, { service: 'HTTP', ...options });
const failure = (promise) =>
  promise.then(
    () => assert.unreachable(),
    (error) => error,
  );
const files = () => process.env.KRB5_CONFIG.split(':');
const snippet = () => readFileSync(files()[0], 'utf8');

let before;
test.before(() => {
  before = process.env.KRB5_CONFIG;
  process.env.KRB5_CONFIG = '/own/a:/own/b';
});
test.after(() => {
  if (before === undefined) delete process.env.KRB5_CONFIG;
  else process.env.KRB5_CONFIG = before;
});

test('calls at once share one snippet, which maps the canonical hosts', async () => {
  const used = await Promise.all(['alias', 'plain', 'x.pool'].map((label) => use(label)));
  const entries = used.map(({ target, realm }) => `${target} = ${realm}`);
  assert.equal(entries, [
    'HTTP@www.example.com = WEB.EXAMPLE.COM',
    'HTTP@plain.example.com = EXAMPLE.COM',
    'HTTP@x.pool.example.com = POOL.EXAMPLE.COM',
  ]);
  for (const entry of entries) assert.match(snippet(), `    ${entry.slice('HTTP@'.length)}\n`);
  assert.match(snippet(), 'dns_canonicalize_hostname = false');
  assert.equal(
    [used[0].result.name, files().slice(1)],
    ['alias.example.com', ['/own/a', '/own/b']],
  );
  assert.is(statSync(dirname(files()[0])).mode & 0o777, 0o755);
});

test('each change has a new name for the same file, and a call that changes nothing has none', async () => {
  await use('1.pool');
  const [first] = files();
  await use('1.pool');
  assert.is(files()[0], first);
  await use('2.pool');
  assert.is.not(files()[0], first);
  assert.is(realpathSync(files()[0]), realpathSync(first));
});

test('a snippet that was cleaned away is written again', async () => {
  await use('3.pool');
  await use('4.pool');
  rmSync(dirname(files()[0]), { recursive: true });
  await use('4.pool');
  assert.match(snippet(), '3.pool.example.com = ');
  assert.is(files().length, 3);
});

test('with kerberos-txt, the end of an alias chain has its own realm, or is not used', async () => {
  const principal = async (label) => {
    const { target, realm } = await use(label, { method: 'kerberos-txt' });
    return `${target} ${realm}`;
  };
  assert.is(await principal('shop'), 'HTTP@h1.ipa.example.com IPA.TEST');
  assert.is(await principal('lost'), 'HTTP@lost.example.com EXAMPLE.COM');
});

test("a second service of a host never takes the first one's realm away", async () => {
  await use('split');
  assert.is((await failure(use('split', { service: 'ldap' }))).code, 'unsupported');
  assert.match(snippet(), 'split.example.com = B\n');
  await use('both', { service: 'ldap' });
  assert.is((await use('both', { prefer: ['B', 'C'] })).realm, 'C');
});

test('a host that has moved with both its services gets its new realm', async () => {
  const at = (realm, edits = {}) =>
    standardWorld([`moving TXT "v=krb1; realm=${realm}"`]).resolver(edits);
  const realmOf = async (resolver, service) =>
    (await useRealm(resolver, 'moving.example.com', { service })).realm;
  for (const service of ['ldap', 'HTTP']) assert.is(await realmOf(at('old'), service), 'OLD');
  const moved = at('new');
  const doubting = {
    findRealm: (host, options) =>
      (options.service === 'ldap' ? at('new', { '*': spoil('TXT') }) : moved).findRealm(
        host,
        options,
      ),
  };
  assert.is((await failure(realmOf(doubting, 'HTTP'))).code, 'unsupported');
  assert.is(await realmOf(moved, 'HTTP'), 'NEW');
});

(process.getuid() === 0 ? test : () => {})(
  'it goes on working after the process has changed its user',
  async () => {
    const folder = scratch();
    chmodSync(folder(), 0o1777);
    const input = `import { readFileSync } from 'node:fs';
    import { useRealm } from 'realmproof/gssapi';
    const findRealm = async (name) => ({ name, procedure: 'host', outcome: 'found', realms: ['A'], ttl: 60 });
    const use = (name) => useRealm({ findRealm }, name, { service: 'HTTP' });
    const entries = () => console.log(readFileSync(process.env.KRB5_CONFIG.split(':')[0], 'utf8').match(/ = A/g).length);
    process.umask(0o077);
    await use('a.example');
    process.setuid(65534);
    entries();
    for (const name of ['b.example', 'c.example']) await use(name);
    entries();`;
    const result = await run(process.execPath, ['--input-type=module'], {
      input,
      env: { TMPDIR: folder() },
    });
    assert.equal(result, { stdout: '1\n3\n', stderr: '', status: 0 });
    // The first folder is root's, and the process can no longer remove it.
    assert.is(readdirSync(folder()).length, 1);
  },
);

test('it rejects unless a realm is found, and leaves the snippet as it was', async () => {
  await use('plain');
  const text = snippet();
  const forged = { '5.pool.example.com. TXT': spoil('TXT') };
  for (const [call, code, cause] of [
    [() => use('off'), 'no-realm', 'no-kerberos'],
    [() => use('split', { service: 'imap' }), 'no-realm', 'service-not-listed'],
    [() => use('www.guest'), 'untrusted', 'unsigned-delegation'],
    [() => use('5.pool', {}, forged), 'untrusted', 'signature-invalid'],
    [() => use('_ldap._tcp'), 'bad-name'],
    [() => use('www', { service: undefined }), 'bad-option'],
    [() => use('www', { procedure: 'domain' }), 'bad-option'],
    [() => useRealm('www.example.com', { service: 'HTTP' }), 'bad-option'],
  ]) {
    const error = await failure(call());
    assert.equal([error.code, error.cause?.code], [code, cause]);
  }
  assert.is(snippet(), text);
});

test('the snippet is removed at exit', async () => {
  const input = `import { useRealm } from 'realmproof/gssapi';
    const result = { name: 'a.example', procedure: 'host', outcome: 'found', realms: ['A'], ttl: 1 };
    await useRealm({ findRealm: async () => result }, 'a.example', { service: 'HTTP' });
    console.log(process.env.KRB5_CONFIG);`;
  const env = { KRB5_CONFIG: undefined };
  const { stdout } = await run(process.execPath, ['--input-type=module'], { input, env });
  const [own, system] = stdout.trim().split(':');
  assert.equal([existsSync(dirname(own)), system], [false, '/etc/krb5.conf']);
});

test('in a worker thread it says why it cannot work', async () => {
  const code = `import(${JSON.stringify(resolve('dist/gssapi.js'))}).then(({ useRealm }) => useRealm())`;
  const [error] = await once(new Worker(code, { eval: true }), 'error');
  assert.is(error.code, 'unsupported');
  assert.match(error.message, 'worker thread');
});

test('its types are found with and without `exports`, which older TypeScript does not read', () => {
  const { exports, typesVersions } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { types } = exports['./gssapi'];
  assert.equal(typesVersions['*'].gssapi, [types]);
  assert.match(readFileSync(types, 'utf8'), /@example[^]*@throws[^]*function useRealm/);
});

test.run();
