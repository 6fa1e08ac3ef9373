// The server `root` is strict about whose records count, and lenient about a server's manners.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { Flag } from '../../../src/wire/message.js';
import { Type } from '../../../src/wire/types.js';
import { authoritativeTree } from '../../support/authoritative.js';
import { clock } from '../../support/clock.js';
import { ask, assertSecure, virtualResolver } from '../../support/resolvers.js';
import { closeServers } from '../../support/servers.js';
import { range, rr } from '../../support/signer.js';
import {
  CHILD,
  OTHER,
  ROOT,
  TLD,
  TWO,
  ZONE,
  treeWith,
  unsignedTree,
  world,
} from '../../support/standard-tree.js';
import { createWorld, spoil, stripped, verdict } from '../../support/world.js';
import { withKeys } from '../../support/zone.js';

test.after.each(closeServers);

const GUEST = 'www.guest.example.com';
const INSECURE = 'insecure answer unsigned-delegation';
const withFlags = (flags) => (response) => ({ ...response, flags: Flag.QR | flags });
const everywhere = (edit) => ({ [TLD]: edit, [ZONE]: edit, [CHILD]: edit });
const dataOf = async (resolver, name) =>
  (await ask(resolver, name)).records.map(({ data }) => data);

const HOSTED = { 'host.com.': [`ns.host.com. ${ZONE}`], 'site.org.': [`a.host.com. (${OTHER})`] };
const hosted = (records, placement = {}, edits = {}) =>
  unsignedTree(
    { 'host.com.': records, 'site.org.': ['www TXT "x"'] },
    { ...HOSTED, ...placement },
    edits,
  );

for (const [what, edit] of Object.entries({
  'set AA on referrals': withFlags(Flag.AA),
  'never set AA': withFlags(0),
  'set RA and not AA': withFlags(Flag.RA),
  'send bytes after the reply': (response) => ({ ...response, trailing: Buffer.of(0, 1, 2) }),
})) {
  test(`servers that ${what} give the usual verdicts, which replay`, async () => {
    const tree = await treeWith({}, everywhere(edit));
    for (const name of [
      'www.example.com',
      'plain.example.com',
      'no.example.org',
      'far.example.com',
      GUEST,
      `no.${GUEST}`,
    ]) {
      const responses = [];
      const onResponse = (bytes) => responses.push(bytes);
      const started = clock.now();
      const result = await tree.resolver().resolve(name, 'TXT', { onResponse });
      assert.equal(
        [verdict(result), clock.now()],
        [verdict(await ask(world.resolver(), name)), started],
        name,
      );
      const transport = replay(await readCapture(writeCapture(responses)));
      assert.is(
        verdict(await ask(virtualResolver({ ...world.base, transport }), name)),
        verdict(result),
      );
    }
  });
}

test('a reply from a cache, or an empty one, is taken only if no server does better', async () => {
  const two = {
    'guest.example.com.': [`a.guest.example.com. ${CHILD}`, `b.guest.example.com. ${OTHER}`],
  };
  const stale = (_response, name) => ({
    flags: Flag.QR | Flag.RA,
    answer: [rr(name, 'TXT', '"old"')],
  });
  const foreign = () => ({ rcode: 3, authority: [rr('.', 'SOA', 'a. b. 1 2 3 4 5')] });
  const slow = (response) => ({ ...response, delayMs: 1200 });
  for (const edit of [stale, foreign, () => ({ flags: Flag.QR })])
    for (const [bad, good] of [
      [CHILD, OTHER],
      [OTHER, CHILD],
    ]) {
      const tree = await treeWith(two, { [bad]: edit, [good]: slow });
      for (const resolver of range(2).map(() => tree.resolver()))
        for (const [name, expected] of [
          [GUEST, INSECURE],
          ['guest.example.com', 'insecure nodata unsigned-delegation'],
        ]) {
          const result = await ask(resolver, name);
          assert.equal(
            [verdict(result), JSON.stringify(result).includes('old')],
            [expected, false],
          );
        }
    }
  const tree = await treeWith(two, { [CHILD]: stale, [OTHER]: () => undefined });
  assert.equal(await dataOf(tree.resolver(), GUEST), ['"old"']);
});

test("a lame reply with AA is not NODATA, and NODATA with the zone's own NS is", async () => {
  const withNs = (owner) => () => ({ authority: [rr(owner, 'NS', 'a.root.')] });
  for (const [owner, expected] of [
    ['.', 'indeterminate server-failure'],
    ['guest.example.com.', 'insecure nodata unsigned-delegation'],
  ])
    assert.is(
      verdict(await ask((await treeWith({}, { [CHILD]: withNs(owner) })).resolver(), GUEST)),
      expected,
    );
});

test("a parent's word on a name in its delegated child does not count", async () => {
  const zones = { 'a.com.': ['to CNAME www.kid.a.com.'], 'kid.a.com.': ['www TXT "child"'] };
  const placement = { 'a.com.': [`ns.a.com. ${ZONE}`], 'kid.a.com.': [`ns.kid.a.com. ${CHILD}`] };
  const soa = rr('a.com.', 'SOA', 'a. b. 1 2 3 4 5');
  const record = rr('www.kid.a.com.', 'TXT', '"parent"');
  for (const [name, edit] of [
    ['to.a.com', (response) => ({ ...response, authority: [soa] })],
    ['to.a.com', (response) => ({ ...response, authority: [soa], rcode: 3 })],
    ['to.a.com', (response) => ({ ...response, answer: [...response.answer, record] })],
    ['www.kid.a.com', (response) => ({ ...response, answer: [record] })],
    ['www.kid.a.com', (response) => ({ ...response, authority: [soa, ...response.authority] })],
  ]) {
    const once = (response, asked) => (asked === `${name}.` ? edit(response) : response);
    const tree = await unsignedTree(zones, placement, { [ZONE]: once });
    assert.equal(await dataOf(tree.resolver(), name), ['"child"'], String(edit));
  }
});

test('a CNAME chain that one zone has signed needs no second query', async () => {
  const whole = (response, name, type) => ({
    ...response,
    ...(name.startsWith('alias') && world.respond(name, type)),
  });
  const tree = await treeWith({}, { [ZONE]: whole });
  await assertSecure(tree.resolver(), 'alias.example.com');
  assert.not(tree.log.includes(`${ZONE} www.example.com. TXT`));
});

test('after a Bogus reply, the root and the top-level domain still get only their labels', async () => {
  for (const cacheBytes of [undefined, 0]) {
    const tree = await treeWith(TWO, {
      [ZONE]: spoil('TXT'),
      [OTHER]: spoil('TXT'),
      [ROOT]: (response) => (response.rcode === 3 ? spoil('NSEC')(response) : response),
    });
    for (const name of ['www.example.com', 'www.corp'])
      assert.is((await ask(tree.resolver([], { cacheBytes }), name)).status, 'bogus');
    const wrongClock = tree.resolver([], { cacheBytes, now: () => 0 });
    assert.is((await ask(wrongClock, 'www.nope.com')).status, 'bogus');
    assert.is(tree.log.filter((line) => line.endsWith(' corp. A')).length, 1);
    const above = tree.log.filter((line) => line.startsWith(ROOT) || line.startsWith(TLD));
    assert.equal(
      above.filter((line) => line.includes('www')),
      [],
    );
    assert.ok(
      [ZONE, OTHER].every((address) => tree.log.includes(`${address} www.example.com. TXT`)),
    );
  }
});

test("a top-level domain's false denial of an empty non-terminal is passed, and one server's forgery tells it nothing", async () => {
  const specs = [{ name: '.' }, { name: 'uk.' }, { name: 'a.co.uk.', records: ['h TXT "x"'] }];
  const zones = createWorld(specs);
  const denial = { ...zones.respond('co.uk.', 'A'), rcode: 3, flags: Flag.QR | Flag.AA };
  const placement = (...addresses) => ({
    '.': [`r. ${ROOT}`],
    'uk.': addresses.map((address, i) => `ns${i}.uk. ${address}`),
    'a.co.uk.': [`ns.a.co.uk. ${ZONE}`],
  });
  const forged = { ...zones.respond('zz.uk.', 'A'), flags: Flag.QR | Flag.AA };
  const denying = (denied) => (response, name) =>
    name !== denied ? response : name === 'co.uk.' ? denial : forged;
  for (const addresses of [[TLD], range(8).map((i) => `127.9.2.${i}`)]) {
    const edits = Object.fromEntries(addresses.map((address) => [address, denying('co.uk.')]));
    await assertSecure(
      (await authoritativeTree(zones, placement(...addresses), edits)).resolver(),
      'h.a.co.uk',
    );
  }
  const tree = await authoritativeTree(zones, placement(TLD, OTHER), {
    [TLD]: denying('a.co.uk.'),
  });
  for (const _ of range(6)) await assertSecure(tree.resolver(), 'h.a.co.uk');
  assert.equal(
    tree.log.filter((line) => line.includes(' h.') && !line.startsWith(ZONE)),
    [],
  );
});

test('a server that rejects EDNS is asked without it, and that is remembered', async () => {
  for (const rcode of [1, 4]) {
    const plain = (response, _name, _type, _protocol, { edns }) => ({
      ...(edns ? { rcode } : response),
      edns: undefined,
    });
    const tree = await treeWith({}, { [CHILD]: plain });
    const resolver = tree.resolver();
    assert.is(verdict(await ask(resolver, GUEST)), INSECURE);
    tree.log.length = 0;
    await ask(resolver, `no.${GUEST}`);
    assert.equal(tree.log, [`${CHILD} no.${GUEST}. TXT`]);
  }
});

test('a signed zone that rejects EDNS is Indeterminate, unless it is listed as insecure', async () => {
  const plain = (response, _name, _type, _protocol, { edns }) => ({
    ...(edns ? { rcode: 1 } : stripped(response)),
    edns: undefined,
  });
  const tree = await treeWith({}, { [ZONE]: plain });
  assert.match((await ask(tree.resolver())).reason.message, 'rejects EDNS');
  assert.ok(tree.log.length <= 8);
  assert.is((await ask(tree.resolver([], { insecureZones: ['example.com'] }))).result, 'answer');
});

test('a name server is found through a CNAME, with no reply to AAAA, and with AAAA alone', async () => {
  const noAaaa = (response, _name, type) => (type === 'AAAA' ? undefined : response);
  for (const [records, placement, edits] of [
    [['a CNAME b.host.com.', 'b CNAME c.host.com.', `c A ${OTHER}`]],
    [[`a A ${OTHER}`], {}, { [ZONE]: noAaaa }],
    [['a AAAA fd00::4'], { 'site.org.': ['a.host.com. (fd00::4)'] }],
  ]) {
    const tree = await hosted(records, placement, edits);
    const started = clock.now();
    assert.equal(
      [verdict(await ask(tree.resolver(), 'www.site.org')), clock.now()],
      [INSECURE, started],
    );
  }
  const looping = await hosted(['a CNAME a.host.com.']);
  assert.is(verdict(await ask(looping.resolver(), 'www.site.org')), 'indeterminate server-failure');
  assert.ok(looping.log.length < 16);
});

test('a name server whose only glue is in a family that cannot be reached is looked up', async () => {
  const tree = await unsignedTree(
    { 'host.com.': [`a A ${OTHER}`], 'site.com.': ['www TXT "x"'] },
    { ...HOSTED, 'site.com.': ['a.host.com. fd00::4', `a.host.com. (${OTHER})`] },
  );
  tree.ports.delete('fd00::4');
  assert.is(verdict(await ask(tree.resolver(), 'www.site.com')), INSECURE);
});

test("a name server is found if either its glue or its own zone's address is right", async () => {
  const WRONG = '127.9.0.66';
  for (const [glue, own] of [
    [OTHER, WRONG],
    [WRONG, OTHER],
  ]) {
    const edits = {};
    const tree = await hosted(
      [`a A ${own}`],
      {
        'host.com.': [`ns.host.com. ${ZONE}`, `a.host.com. ${glue}`],
      },
      edits,
    );
    tree.ports.delete(WRONG);
    const resolver = tree.resolver();
    assert.is(verdict(await ask(resolver, 'www.site.org')), INSECURE);
    // One failure has the name server looked up in its own zone. The right address must outlast that.
    edits[OTHER] = (response, name) => (name === 'no.site.org.' ? { rcode: 5 } : response);
    await ask(resolver, 'no.site.org');
    assert.is((await ask(resolver, 'site.org')).status, 'insecure');
  }
});

test('a minimised query that is turned away is followed by the whole name', async () => {
  for (const rcode of [2, 5]) {
    const picky = (response, name, type) => (type === 'A' ? { rcode } : response);
    await assertSecure((await treeWith({}, { [TLD]: picky })).resolver());
  }
});

test('the root is never told the whole name after an error', async () => {
  const tree = await treeWith({}, { [ROOT]: () => ({ rcode: 5 }) });
  assert.is((await ask(tree.resolver())).status, 'indeterminate');
  assert.not(tree.log.some((line) => line.includes('example')));
});

test('an opt-out denial of an empty non-terminal does not hide the unsigned zone below it', async () => {
  const specs = [{ name: '.' }, { name: 'uk.', denial: 'optout' }].map(withKeys);
  const zones = createWorld([
    ...specs,
    { name: 'a.co.uk.', signed: false, records: ['h TXT "x"'] },
  ]);
  const denying = (response, name) =>
    name === 'co.uk.' ? createWorld(specs).respond(name, 'A') : response;
  const placement = {
    '.': [`r. ${ROOT}`],
    'uk.': [`ns.uk. ${TLD}`],
    'a.co.uk.': [`ns.a.co.uk. ${ZONE}`],
  };
  const tree = await authoritativeTree(zones, placement, { [TLD]: denying });
  assert.equal(await dataOf(tree.resolver(), 'h.a.co.uk'), ['"x"']);
});

test("a DNAME above the sender's zone is dropped", async () => {
  const zones = { 'a.com.': [], 'kid.a.com.': ['www TXT "child"'] };
  const placement = { 'a.com.': [`ns.a.com. ${ZONE}`], 'kid.a.com.': [`ns.kid.a.com. ${CHILD}`] };
  const redirecting = (response) => ({
    answer: [rr('a.com.', 'DNAME', 'org.'), ...response.answer],
  });
  const tree = await unsignedTree(zones, placement, { [CHILD]: redirecting });
  assert.equal(await dataOf(tree.resolver(), 'www.kid.a.com'), ['"child"']);
});

test('one SERVFAIL from an only server is asked again', async () => {
  let failures = 1;
  const once = (response, _name, type) =>
    type === 'TXT' && failures-- > 0 ? { rcode: 2 } : response;
  await assertSecure((await treeWith({}, { [ZONE]: once })).resolver());
});

test('a referral for DS means NODATA in an unsigned parent, and proves nothing in a signed one', async () => {
  const referring = (cut) => (response, name, type) =>
    type === 'DS' || name.endsWith(cut)
      ? { flags: Flag.QR, authority: [rr(cut, 'NS', 'ns.invalid.')] }
      : response;
  const tree = await unsignedTree(
    { 'a.com.': [], 'kid.a.com.': [] },
    { 'a.com.': [`ns.a.com. ${ZONE}`] },
    { [ZONE]: referring('kid.a.com.') },
  );
  assert.is(
    verdict(await tree.resolver().resolve('kid.a.com', 'DS')),
    'insecure nodata unsigned-delegation',
  );
  const signed = await treeWith({}, { [ZONE]: referring('sub.example.com.') });
  assert.is((await signed.resolver().resolve('sub.example.com', 'DS')).status, 'bogus');
});

test("a DS RRset that a grandparent's server denies from the child is asked of the parent", async () => {
  const zones = createWorld(
    ['.', 'com.', 'a.com.', 'b.a.com.', 'c.b.a.com.'].map((name) => ({ name })),
  );
  const fromChild = (response, name, type) =>
    name === 'c.b.a.com.' && type === 'DS'
      ? { ...zones.zone(name).lookUp(name, Type.MX), flags: Flag.QR | Flag.AA }
      : response;
  const placement = {
    '.': [`r. ${ROOT}`],
    'com.': [`ns.com. ${TLD}`],
    'a.com.': [`ns.a.com. ${ZONE}`],
    'b.a.com.': [`ns.b.a.com. ${OTHER}`],
    'c.b.a.com.': [`ns.a.com. ${ZONE}`],
  };
  const tree = await authoritativeTree(zones, placement, { [ZONE]: fromChild });
  assert.is(verdict(await tree.resolver().resolve('c.b.a.com', 'DS')), 'secure answer');
});

for (const [what, overUdp] of Object.entries({
  'strips signatures from': (response) => stripped({ answer: [], ...response }),
  'recurses for': (_response, name, type) => ({
    ...stripped(world.respond(name, type)),
    flags: Flag.QR | Flag.RA,
  }),
  'answers with AA for': (_response, name) => ({
    flags: Flag.QR | Flag.AA,
    answer: [rr(name, 'A', '192.0.2.66')],
  }),
  refuses: () => ({ rcode: 5 }),
  'rejects EDNS on': () => ({ rcode: 1, edns: undefined }),
  drops: () => undefined,
})) {
  test(`on a network that ${what} UDP, TCP is used`, async () => {
    const edit = (response, name, type, protocol) =>
      protocol === 'udp' ? overUdp(response, name, type) : response;
    const resolver = (await treeWith({}, { [ROOT]: edit, ...everywhere(edit) })).resolver();
    await assertSecure(resolver);
    const started = clock.now();
    assert.is(verdict(await ask(resolver, 'no.example.org')), 'secure nxdomain');
    assert.is(verdict(await ask(resolver, GUEST)), INSECURE);
    assert.is(clock.now(), started);
  });
}

test('seven aliases over three top-level domains, with no glue, need no query for DS or AAAA', async () => {
  const site = (i) => `s${i}.${['com', 'net', 'org'][i % 3]}.`;
  const host = (i) => `h${i}.${['net', 'org', 'com'][i % 3]}.`;
  const [zones, placement] = [{}, {}];
  for (const i of range(8)) {
    zones[site(i)] = [i < 7 ? `a.b CNAME a.b.${site(i + 1)}` : 'a.b TXT "x"'];
    zones[host(i)] = [`a A ${OTHER}`];
    placement[site(i)] = [`a.${host(i)} (${OTHER})`];
    placement[host(i)] = [`ns.${host(i)} ${ZONE}`];
  }
  const tree = await unsignedTree(zones, placement);
  assert.is(verdict(await ask(tree.resolver(), `a.b.${site(0)}`)), INSECURE);
  assert.equal(
    tree.log.filter((line) => / (DS|AAAA)$/.test(line)),
    [],
  );
  assert.is(tree.log.length, 8 * 4 + 3 + 4);
});

test('of two providers with four name servers each, the one that is up is always found', async () => {
  const providers = { 'up.com.': OTHER, 'down.com.': '127.9.0.7' };
  const hosts = Object.entries(providers).flatMap(([domain, address]) =>
    range(4).map((i) => `n${i}.${domain} (${address})`),
  );
  const tree = await unsignedTree(
    { 'up.com.': [`* A ${OTHER}`], 'down.com.': [], 'site.org.': ['www TXT "x"'] },
    {
      'up.com.': [`ns.up.com. ${ZONE}`],
      'down.com.': ['ns.down.com. 127.9.0.7'],
      'site.org.': hosts,
    },
    { '127.9.0.7': () => undefined },
  );
  for (const _ of range(20)) {
    const started = clock.now();
    assert.is(verdict(await ask(tree.resolver(), 'www.site.org')), INSECURE);
    assert.ok(clock.now() - started <= 500);
  }
});

test.run();
