// `anchors --update`, and the example that does the same through the library.
import * as fs from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeCapture } from '../../../src/index.js';
import { CLI, jsonLines, run, scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { keySet, revoked, timeOf } from '../../support/rollover.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { DAY, newKey } from '../../support/signer.js';
import { anchorLine, createWorld, encode, questionIn } from '../../support/world.js';

const [A, B, C] = [newKey(8, 257), newKey(13, 257), newKey(15, 257)];
const inputs = scratch();
const FIRST = ['--anchors', inputs('first.ds', anchorLine('.', A))];
const at = (day) => ['--at', new Date(timeOf(day) * 1000).toISOString()];
const read = (path) => fs.readFileSync(path, 'utf8');

function seen(day, keys, signers, format = 'json') {
  const response = encode('.', 'DNSKEY', { answer: keySet(day, keys, signers) });
  const capture = writeCapture([response], { format, secure: true });
  return ['--capture', inputs(crypto.randomUUID(), capture), ...at(day)];
}
const updating = (path, ...args) => ['anchors', '--update', path, ...FIRST, ...args];
const update = (...args) => inProcess(updating(...args));

async function started() {
  const file = scratch();
  const path = file('root.key');
  assert.is((await update(path, ...seen(0, [A, B], [A]))).status, 0);
  const before = read(path);
  const isIntact = () => assert.equal([read(path), fs.readdirSync(file())], [before, ['root.key']]);
  return { file, path, isIntact };
}

test.after.each(closeServers);

test('a rollover from RSA to ECDSA, with lookups from the file', async () => {
  const path = scratch()('root.key');
  const env = { REALMPROOF_ANCHORS: path };
  const lookUp = async (key, ...args) =>
    (await inProcess(['resolve', '.', 'DNSKEY', ...seen(0, [key], [key]), ...args], { env }))
      .status;
  const first = await inProcess(updating(path, ...seen(0, [A, B], [A])), { env });
  assert.equal([first.status, first.stderr], [0, '']);
  assert.match(first.stdout, `key ${B.tag} is new`);
  assert.match(first.stdout, `key ${B.tag}, algorithm 13, until 2026-07-01T00:00:00Z`);
  assert.match(first.stdout, 'run this again at 2026-06-02T00:00:00Z');
  assert.equal([await lookUp(A), await lookUp(B)], [0, 5]);

  const second = await update(path, ...seen(30, [A, B], [A], 'chain'), '--json');
  assert.equal(jsonLines(second.stdout)[0].changes, [
    { keyTag: B.tag, algorithm: 13, from: 'pending', to: 'trusted' },
  ]);
  const third = await update(path, ...seen(60, [revoked(A), B], [revoked(A), B]));
  assert.match(third.stdout, `key ${A.tag} has revoked itself`);
  assert.equal([await lookUp(A), await lookUp(B), await lookUp(A, ...FIRST)], [5, 0, 0]);
  assert.is(await lookUp(A, ...FIRST, '--anchors', path), 5);

  const replayed = await update(path, ...seen(1, [B, C], [B]));
  assert.match(replayed.stderr, 'the clock is behind');
  const last = await update(path, ...seen(90, [revoked(B)], [revoked(B)]));
  assert.is(last.status, 5);
  const refused = await inProcess(['resolve', '.', ...seen(0, [B], [B])], { env });
  assert.equal([refused.status, refused.stdout], [2, '']);
  assert.match(refused.stderr, /root\.key: .*has been revoked; get new anchors/);
  assert.is((await update(path, ...seen(91, [A], [A]))).status, 6);
});

test('--save-vector keeps the revoked keys, so that a verdict which rests on one reproduces', async () => {
  const { file, path } = await started();
  await update(path, ...seen(30, [A, B], [A]));
  await update(path, ...seen(60, [revoked(A), B], [revoked(A), B]));
  const withOtherZone = file(
    'two.key',
    `${read(path).replace(/^.*VALID.*$/m, '')}${anchorLine('test.', C)}`,
  );
  for (const [anchors, signer, status, code] of [
    [[...FIRST, '--anchors', path], A, 5, 'key-unusable'],
    [[...FIRST, '--anchors', path], B, 0, undefined],
    [['--anchors', withOtherZone], A, 6, 'no-anchor'],
  ]) {
    const vector = file('vector.json');
    const args = [...seen(0, [A, B], [signer]), ...anchors, '--json', '--save-vector', vector];
    const lookup = await inProcess(['resolve', '.', 'DNSKEY', ...args]);
    const [result] = jsonLines(lookup.stdout);
    assert.equal([lookup.status, result.reason?.code], [status, code]);
    const rerun = await inProcess(['vectors', vector, '--json']);
    assert.equal([rerun.status, jsonLines(rerun.stdout)[0].actual], [0, result]);
  }
});

test("a failed vector's reason names the command's flags, in --json and --junit too", async () => {
  const file = scratch();
  const vector = file('vector.json');
  await inProcess([
    'resolve',
    '.',
    'DNSKEY',
    ...seen(0, [B], [B]),
    ...FIRST,
    '--save-vector',
    vector,
  ]);
  fs.writeFileSync(vector, read(vector).replace('"status": "bogus"', '"status": "secure"'));
  const { stdout } = await inProcess(['vectors', vector, '--json', '--junit', file('report.xml')]);
  assert.match(jsonLines(stdout)[0].actual.reason.message, 'give --anchors');
  assert.match(read(file('report.xml')), 'give --anchors');
});

test('a first update that fails makes no file, and the default anchors are the built-in ones', async () => {
  const file = scratch();
  const result = await inProcess(['anchors', '--update', file('new'), ...seen(0, [A], [A])]);
  assert.equal([result.status, fs.readdirSync(file())], [5, []]);
  assert.match(result.stdout, /trusted +key 38696[^]*may be out of date/);
});

test('a new file does not start from REALMPROOF_ANCHORS, and the advice is --anchors', async () => {
  const path = scratch()('new');
  const withVariable = (value) =>
    inProcess(['anchors', '--update', path, ...seen(0, [A], [A])], {
      env: { REALMPROOF_ANCHORS: value },
    });
  const { stdout, stderr, status } = await withVariable(FIRST[1]);
  assert.equal([status, stdout.includes('upgrade')], [5, false]);
  assert.match(stderr, 'give them with --anchors');
  const itself = await withVariable(path);
  assert.is(itself.stderr, `realmproof: warning: ${path} was not made\n`);
  assert.match(itself.stdout, 'upgrade');
});

test('a file whose keys no longer sign is told to be deleted, since --anchors does not replace it', async () => {
  const { path } = await started();
  assert.match((await update(path, ...seen(40, [C], [C]))).stderr, `delete ${path} first`);
});

test('a forged or failed update leaves the file alone, and gives the status of the verdict', async () => {
  const { path, isIntact } = await started();
  assert.is((await update(path, ...seen(40, [A, B], [B]))).status, 5);
  const { address } = await udpServer((query, send) =>
    send(encode('.', 'DNSKEY', { rcode: 2 }, questionIn(query).id)),
  );
  assert.is((await update(path, '--server', address, '--timeout', '2')).status, 6);
  isIntact();
});

test('a write that finds no room leaves the file alone', async () => {
  const { path, isIntact } = await started();
  const args = [process.execPath, CLI, ...updating(path, ...seen(30, [A, B], [A]))];
  const result = await run('sh', ['-c', 'trap "" XFSZ; ulimit -f 0; exec "$@"', 'sh', ...args]);
  assert.equal([result.status, result.stdout], [2, '']);
  assert.match(result.stderr, 'root.key: ');
  isIntact();
});

test('an update that is overtaken starts again from the newer file', async () => {
  const { file, path } = await started();
  await update(path, ...seen(30, [A, B], [A]));
  let overtaking;
  const { address } = await udpServer(async (query, send) => {
    await (overtaking ??= update(path, ...seen(31, [revoked(A), B], [revoked(A), B])));
    send(encode('.', 'DNSKEY', { answer: keySet(32, [A, B, C], [A, B]) }, questionIn(query).id));
  });
  const { stdout } = await update(
    path,
    '--server',
    address,
    '--timeout',
    '60',
    '--json',
    ...at(32),
  );
  assert.equal(
    Object.fromEntries(jsonLines(stdout)[0].keys.map(({ keyTag, state }) => [keyTag, state])),
    { [A.tag]: 'revoked', [B.tag]: 'trusted', [C.tag]: 'pending' },
  );
  assert.match(read(path), 'REVOKED');
  assert.equal(fs.readdirSync(file()), ['root.key']);
});

test('the lock of a run that was killed is taken over', async () => {
  const { file, path } = await started();
  fs.utimesSync(file('.root.key.lock', ''), 0, 0);
  assert.match((await update(path, ...seen(30, [A, B], [A]))).stdout, 'is now trusted');
  assert.equal(fs.readdirSync(file()), ['root.key']);
});

test('a file that is damaged, or is no file, is refused and kept', async () => {
  const file = scratch();
  for (const [args, cause] of [
    [[file('empty', '')], /empty: the state holds no DS or DNSKEY/],
    [[file('cut', '. IN DNSKEY 257')], /cut: line 1: /],
    [[file()], /not a regular file/],
    [['-'], /give a path/],
    [[file('absent/root.key')], /no such file or folder/],
    [[file('new'), '--check'], /--check or --update/],
  ]) {
    const { status, stderr } = await update(...args, ...seen(0, [A], [A]));
    assert.is(status, 2);
    assert.match(stderr, cause);
  }
  assert.equal([fs.readdirSync(file()), read(file('empty'))], [['cut', 'empty'], '']);
});

test('the example stores its state, and resolves from it', async () => {
  const now = Math.floor(Date.now() / 1000);
  const period = { inception: now - DAY, expiration: now + DAY };
  const root = { name: '.', ksk: A, extraKeys: [B], period, records: ['www.test A 192.0.2.1'] };
  const { address } = await udpServer(answering(createWorld([root])));
  const path = scratch()('root.key');
  const example = (...args) =>
    run(process.execPath, ['examples/keep-current.js', path, address, ...args], {
      input: 'www.test\n',
    });
  const stdout = 'www.test secure 192.0.2.1\n';
  assert.equal(await example(FIRST[1]), {
    status: 0,
    stdout,
    stderr: `. key ${B.tag} is now pending\n`,
  });
  assert.equal(await example(), { status: 0, stdout, stderr: '' });
});

test('a revocation counts though another server has an older RRset, and --save replays it', async () => {
  const anchors = inputs('two.ds', [A, B].map((key) => anchorLine('.', key)).join('\n'));
  for (const [signer, status, name] of [
    [A, 'bogus', 'saved.json'],
    [B, 'secure', 'saved.json'],
    [B, 'secure', 'saved.chain'],
  ]) {
    // Whichever server is asked first has the revocation.
    let first;
    const start = (id) =>
      udpServer((query, send) => {
        first ??= id;
        const answer =
          first === id ? keySet(1, [revoked(A), B, C], [revoked(A)]) : keySet(0, [A, B], [signer]);
        send(encode('.', 'DNSKEY', { answer }, questionIn(query).id));
      });
    const servers = [await start(1), await start(2)].flatMap(({ address }) => [
      '--server',
      address,
    ]);
    const file = scratch();
    const updateTo = (path, ...args) =>
      inProcess(['anchors', '--update', path, '--anchors', anchors, '--json', ...at(1), ...args]);
    const live = await updateTo(file('live'), ...servers, '--save', file(name));
    const [result] = jsonLines(live.stdout);
    assert.equal(
      [result.status, result.changes],
      [status, [{ keyTag: A.tag, algorithm: 8, from: 'trusted', to: 'revoked' }]],
    );
    const replayed = await updateTo(file('replayed'), '--capture', file(name));
    assert.equal([replayed.stdout, read(file('replayed'))], [live.stdout, read(file('live'))]);
  }
});

test('the folder is synced after the rename, and a failure to do so is told', async () => {
  const updateWhereSyncGives = async (code) => {
    const path = scratch()('root.key');
    const preload = inputs(
      `${code}.cjs`,
      `const fs = require('node:fs');
      const { fsyncSync } = fs;
      fs.fsyncSync = (fd) => {
        if (!fs.fstatSync(fd).isDirectory()) return fsyncSync(fd);
        fs.writeSync(2, 'renamed: ' + fs.existsSync(${JSON.stringify(path)}) + '\\n');
        throw Object.assign(new Error('${code}'), { code: '${code}', syscall: 'fsync' });
      };`,
    );
    return run(process.execPath, ['-r', preload, CLI, ...updating(path, ...seen(0, [A], [A]))]);
  };
  const unsupported = await updateWhereSyncGives('EINVAL');
  assert.equal([unsupported.status, unsupported.stderr], [0, 'renamed: true\n']);
  const failed = await updateWhereSyncGives('EIO');
  assert.is(failed.status, 2);
  assert.match(failed.stderr, 'root.key: EIO');
});

test.run();
