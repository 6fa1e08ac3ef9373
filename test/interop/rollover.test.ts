// A real Unbound and realmproof carry on from each other's auto-trust file.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { updateAnchors } from '../../src/index.js';
import { realmproof, run, scratch } from '../support/command.js';
import { daemon, freePort, tool, unboundOnLoopback } from '../support/lab.js';
import { keySet, revoked, serving, timeOf } from '../support/rollover.js';
import { answering, closeServers, udpServer } from '../support/servers.js';
import { DAY, NOW, newKey } from '../support/signer.js';
import { anchorLine, createWorld } from '../support/world.js';

const [A, B, C, ZSK] = [newKey(8, 257), newKey(13, 257), newKey(15, 257), newKey(13)];
/** Unbound reads the real clock, so the days are counted from today. */
const TODAY = Math.floor((Date.now() / 1000 - NOW) / DAY);
const period = { inception: timeOf(TODAY - 1), expiration: timeOf(TODAY + 9) };
const world = createWorld([{ name: '.', zsk: ZSK, period, records: ['www.test A 192.0.2.1'] }]);
const read = (path) => fs.readFileSync(path, 'utf8');

function update(state, day, keys, signers) {
  const transport = serving(keySet(TODAY + day, [...keys, ZSK], signers));
  const now = () => timeOf(TODAY + day) * 1000;
  return updateAnchors(state, { anchors: anchorLine('.', A), transport, now });
}
const statesIn = ({ zones: [{ keys }] }) =>
  [A, B, C].map(({ tag }) => keys.find(({ keyTag }) => keyTag === tag)?.state);

/** Starts Unbound on this state, below a root with this key set, and asks it one question. */
async function unboundOn(state, keys, signers) {
  const file = scratch();
  const path = file('root.key', state);
  const answer = keySet(TODAY - 1, [...keys, ZSK], signers);
  const root = await udpServer(answering(world, { '. DNSKEY': () => ({ answer }) }));
  const port = await freePort();
  const config = `server:
    interface: 127.0.0.1@${port}
    ${unboundOnLoopback(file())}
    local-zone: "test." nodefault
    auto-trust-anchor-file: "${path}"
    trust-anchor-signaling: no
    forward-zone:
    name: "."
    forward-addr: 127.0.0.1@${root.port}\n`;
  const child = await daemon('unbound', ['-d', '-c', file('unbound.conf', config)], (log) =>
    log.includes('start of service'),
  );
  const { stdout } = await run(tool('dig'), ['@127.0.0.1', '-p', String(port), 'www.test']);
  const secure = /flags:[^;]* ad\b/.test(stdout);
  for (let tries = 0; secure && read(path) === state && tries < 100; tries++) await sleep(100);
  child.kill();
  return { secure, rcode: /status: (\w+)/.exec(stdout)[1], written: read(path) };
}

async function afterRollover() {
  let { state } = await update(undefined, -60, [A, B], [A]);
  ({ state } = await update(state, -30, [A, B], [A]));
  return (await update(state, -10, [revoked(A), B, C], [revoked(A), B])).state;
}

test.after.each(closeServers);

test('Unbound validates from our file, and we go on from what it makes of it', async () => {
  const keys = [revoked(A), B, C];
  const { secure, written } = await unboundOn(await afterRollover(), keys, [revoked(A), B]);
  assert.ok(secure);
  assert.not.match(written, 'last_inception');
  assert.equal(statesIn(await update(written, 19, keys, [B])), ['revoked', 'trusted', 'pending']);
  assert.equal(statesIn(await update(written, 20, keys, [B])), ['revoked', 'trusted', 'trusted']);
});

test('Unbound trusts neither our revoked key nor our pending one', async () => {
  const state = await afterRollover();
  for (const key of [A, C]) assert.is((await unboundOn(state, [key], [key])).rcode, 'SERVFAIL');
});

test('Unbound ends a wait that we began, and takes a DS record that we kept', async () => {
  const { state } = await update(undefined, -31, [A, B], [A]);
  assert.match(state, 'first_ttl');
  const { written } = await unboundOn(state, [A, B], [A]);
  assert.match(written, new RegExp(`id = ${B.tag} .*VALID`));
  const options = { transport: serving(keySet(TODAY, [A], [A])) };
  const anchors = [A, C].map((key) => anchorLine('.', key));
  const mixed = await updateAnchors(undefined, { ...options, anchors });
  assert.ok((await unboundOn(mixed.state, [C], [C])).secure);
});

test('we carry on through a rollover that Unbound began', async () => {
  const { written } = await unboundOn(`${anchorLine('.', A)}\n`, [A, B], [A]);
  assert.match(written, 'ADDPEND');
  const early = await update(written, 29, [A, B], [A]);
  assert.equal(statesIn(early), ['trusted', 'pending', undefined]);
  const late = await update(early.state, 32, [A, B], [A]);
  const last = await update(late.state, 40, [revoked(A), B], [revoked(A), B]);
  assert.equal(statesIn(last), ['revoked', 'trusted', undefined]);
});

test('a full disk and a read-only folder leave the file as it was', async () => {
  const { state } = await update(undefined, -31, [A, B], [A]);
  const answer = keySet(TODAY - 1, [A, B], [A]);
  const { address } = await udpServer(answering(world, { '. DNSKEY': () => ({ answer }) }));
  const file = scratch();
  // The mount belongs to the namespace of this run.
  assert.ok(process.env.ISOLATED, 'run this through npm run test:interop');
  execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=64k', 'tmpfs', file()]);
  try {
    const path = file('root.key', state);
    const fails = async (cause) => {
      const result = await realmproof(['anchors', '--update', path, '--server', address]);
      assert.match(result.stderr, cause);
      assert.equal(
        [result.status, read(path), fs.readdirSync(file()).sort()],
        [2, state, ['filler', 'root.key']],
      );
    };
    assert.throws(() => file('filler', Buffer.alloc(1 << 20)), /ENOSPC/);
    await fails('the disk is full');
    execFileSync('mount', ['-o', 'remount,ro', file()]);
    await fails('read-only');
  } finally {
    execFileSync('umount', [file()]);
  }
});

test.run();
