// The server `root` remembers what it has learnt, for as long as that holds.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { MAX_ROOT_QUERIES } from '../../../src/resolver/root/iteration.js';
import { Type } from '../../../src/wire/types.js';
import { longTest } from '../../support/checks.js';
import { authoritativeTree } from '../../support/authoritative.js';
import { clock, sleep } from '../../support/clock.js';
import { ask, assertSecure } from '../../support/resolvers.js';
import { closeServers } from '../../support/servers.js';
import { range, rr } from '../../support/signer.js';
import {
  CHILD,
  OTHER,
  STANDARD,
  TLD,
  TWO,
  ZONE,
  treeWith,
  unsignedTree,
  world,
} from '../../support/standard-tree.js';
import { spoil, verdict } from '../../support/world.js';

test.after.each(closeServers);

const isAt = (address) => (line) => line.startsWith(`${address} `);

longTest('200 delegations with no glue stay in the cache', async () => {
  const sites = range(200).map((i) => `s${i}.org.`);
  const hosts = range(4).map((i) => `n${i}.host.com. (${OTHER})`);
  const tree = await unsignedTree(
    {
      'host.com.': [`* A ${OTHER}`],
      ...Object.fromEntries(sites.map((site) => [site, ['* TXT "x"']])),
    },
    {
      'host.com.': [`ns.host.com. ${ZONE}`],
      ...Object.fromEntries(sites.map((site) => [site, hosts])),
    },
  );
  const resolver = tree.resolver();
  await Promise.all(sites.map((site) => ask(resolver, `a.${site}`)));
  assert.ok(tree.log.length < 2 * 200 + 12, `${tree.log.length} queries`);
  tree.log.length = 0;
  for (const site of sites) await ask(resolver, `b.${site}`);
  assert.equal([tree.log.length, tree.log.every(isAt(OTHER))], [200, true]);
});

for (const [what, edit] of Object.entries({
  silent: () => undefined,
  lame: () => ({ rcode: 5 }),
  slow: (response) => ({ ...response, delayMs: 300 }),
  forging: spoil('TXT'),
})) {
  test(`a ${what} address is asked once, and then last`, async () => {
    for (const bad of [ZONE, OTHER]) {
      const tree = await treeWith(TWO, { [bad]: edit });
      const resolver = tree.resolver([], { aggressiveNsec: false });
      for (const i of range(8)) await assertSecure(resolver, `h${i}.pool.example.com`);
      assert.ok(tree.log.filter((line) => isAt(bad)(line) && line.endsWith('TXT')).length <= 1);
    }
  });
}

test('a failure is cached for two seconds, and the parent is asked again only every five', async () => {
  const edits = { [ZONE]: () => ({ rcode: 5 }) };
  const tree = await treeWith({}, edits);
  const resolver = tree.resolver();
  const first = await ask(resolver);
  tree.log.length = 0;
  for (const _ of range(20)) assert.equal(await ask(resolver), first);
  assert.equal(tree.log, []);
  for (const i of range(20)) await ask(resolver, `h${i}.example.com`);
  assert.is(tree.log.filter(isAt(TLD)).length, 1);
  delete edits[ZONE];
  await sleep(2000);
  await assertSecure(resolver);
});

test('a timeout is cached too, but not an abort', async () => {
  const tree = await treeWith({}, { [ZONE]: () => undefined });
  const resolver = tree.resolver();
  const controller = new AbortController();
  clock.setTimer(6000, () => controller.abort());
  await resolver.resolve('www.example.com', 'TXT', { signal: controller.signal }).catch(() => {});
  const started = clock.now();
  for (const _ of range(3)) assert.is(verdict(await ask(resolver)), 'indeterminate timeout');
  assert.is(clock.now() - started, 10_000);
});

test("a name server's address is looked up again when its TTL has passed", async () => {
  const edits = { [ZONE]: (_response, name) => ({ answer: [rr(name, 'A', address, 60)] }) };
  let address = OTHER;
  const tree = await unsignedTree(
    { 'host.com.': [], 'site.org.': ['* TXT "x"'] },
    {
      'host.com.': [`ns.host.com. ${ZONE}`],
      'site.org.': [`a.host.com. (${OTHER})`, `a.host.com. (${CHILD})`],
    },
    edits,
  );
  const resolver = tree.resolver();
  for (const [label, ms, expected] of [
    ['a', 0, OTHER],
    ['b', 59_000, OTHER],
    ['c', 1001, CHILD],
  ]) {
    await sleep(ms);
    await ask(resolver, `${label}.site.org`);
    assert.is(tree.log.at(-1), `${expected} ${label}.site.org. TXT`);
    address = CHILD;
  }
});

test('a delegation lasts no longer than its glue, or than the delegation above it', async () => {
  for (const [section, type] of [
    ['authority', Type.NS],
    ['additional', Type.A],
  ]) {
    const brief = (response) => ({
      ...response,
      [section]: (response[section] ?? []).map((record) =>
        record.type === type ? { ...record, ttl: 60 } : record,
      ),
    });
    const edits = { [TLD]: brief };
    const tree = await treeWith({}, edits);
    const resolver = tree.resolver();
    await ask(resolver, 'www.guest.example.com');
    edits[TLD] = () => ({ rcode: 5 });
    await sleep(59_000);
    assert.is((await ask(resolver, 'a.guest.example.com')).status, 'insecure');
    await sleep(1001);
    assert.is((await ask(resolver, 'b.guest.example.com')).status, 'indeterminate');
  }
});

test('a zone that has moved away from silent servers is found within the same lookup', async () => {
  const placement = { ...STANDARD, 'example.org.': [`ns.example.org. ${OTHER}`] };
  const edits = {};
  const resolver = (await authoritativeTree(world, placement, edits)).resolver();
  await assertSecure(resolver);
  placement['example.com.'] = [`ns.example.com. ${OTHER}`];
  edits[ZONE] = () => undefined;
  const started = clock.now();
  await assertSecure(resolver, 'example.com');
  assert.is(clock.now() - started, 500);
});

test('every datagram counts: 32 for a question to one zone, and 200 in a call', async () => {
  const addresses = range(40).map((i) => `127.9.1.${i}`);
  const nameServers = (zone) => addresses.map((address, i) => `n${i % 10}.${zone} ${address}`);
  const silent = Object.fromEntries(addresses.map((address) => [address, () => undefined]));
  const options = { timeoutMs: 200_000, prefetch: false };
  const one = await treeWith({ 'example.com.': nameServers('example.com.') }, silent);
  assert.is(verdict(await ask(one.resolver([], options))), 'indeterminate timeout');
  assert.is(one.log.filter((line) => line.startsWith('127.9.1.')).length, 32);

  const providers = range(8).map((i) => `p${i}.net.`);
  const many = await unsignedTree(
    Object.fromEntries([...providers, 'site.org.'].map((zone) => [zone, []])),
    {
      ...Object.fromEntries(providers.map((zone) => [zone, nameServers(zone)])),
      'site.org.': providers.map((zone) => `a.${zone}`),
    },
    silent,
  );
  const { reason } = await ask(many.resolver([], options), 'www.site.org');
  assert.is(many.log.length, MAX_ROOT_QUERIES);
  assert.match(reason.message, `after ${MAX_ROOT_QUERIES} queries`);
});

test.run();
