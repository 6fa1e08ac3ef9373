// A verdict must not depend on which server answers first, or on how slow a reply is.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Flag } from '../../../src/wire/message.js';
import { clock, sleep } from '../../support/clock.js';
import { ask, resolversWith } from '../../support/resolvers.js';
import { answering, closeServers, dualServer, udpServer } from '../../support/servers.js';
import { nsec3Hash, range, rr } from '../../support/signer.js';
import {
  createWorld,
  questionIn,
  spoil,
  standardWorld,
  stripped,
  verdict,
} from '../../support/world.js';

const world = standardWorld();
const via = resolversWith(world.base);
test.after.each(closeServers);

const slowOn = (slowQuestion, answer) => async (query, send) => {
  const { name, type } = questionIn(query);
  if (`${name} ${type}` === slowQuestion) await sleep(3500);
  answer(query, send);
};

test("one server's Bogus answer does not cut short the wait for a slow DS reply", async () => {
  const name = 'www.guest.example.com';
  const junk = ({ answer }) => ({ answer: world.zone('com.').sign(answer, { tag: 1 }) });
  const [forger, honest] = await Promise.all(
    [{ [`${name}. TXT`]: junk }, {}].map((edits) =>
      udpServer(slowOn('guest.example.com. DS', answering(world, edits))),
    ),
  );
  for (const servers of [
    [forger, honest],
    [honest, forger],
  ])
    assert.is(verdict(await ask(via(servers), name)), 'insecure answer unsigned-delegation');
});

test('a slow DS reply is waited for below an empty non-terminal that is wrongly denied', async () => {
  const root = createWorld([{ name: '.' }]).zone('.');
  const keys = { ksk: root.ksk, zsk: root.zsk };
  const tree = createWorld([
    { name: '.', ...keys },
    { name: 'g.ent.', signed: false, records: ['h TXT "x"'] },
  ]);
  const edits = { 'ent. DS': () => root.lookUp('ent.', 43) };
  const server = await udpServer(slowOn('g.ent. DS', answering(tree, edits)));
  assert.is(
    verdict(await ask(via(server, tree.base), 'h.g.ent')),
    'insecure answer unsigned-delegation',
  );
});

test('a server whose reply spends the whole budget is not asked first the next time', async () => {
  const zone = world.zone('example.org.');
  const authority = range(200).flatMap((i) => {
    const salt = i.toString(16).padStart(2, '0');
    return zone.sign([
      rr(`${nsec3Hash('x.', { salt })}.example.org.`, 'NSEC3', `1 0 0 ${salt} ${'0'.repeat(32)}`),
    ]);
  });
  const padded = (query, send) =>
    send(world.reply(query, { 'a.deep.example.org. A': () => ({ rcode: 3, authority }) }));
  const resolver = via([await udpServer(padded), await udpServer(answering(world))]);
  const lookUp = async () => verdict(await resolver.resolve('a.deep.example.org'));
  assert.equal(
    [await lookUp(), await lookUp()],
    ['indeterminate limit-nsec3-hashes', 'secure answer'],
  );
});

test('a server keeps its place after slow replies while it answers, and loses it when it is silent', async () => {
  let isSilent = false;
  const first = await udpServer((query, send) => {
    if (!isSilent && !questionIn(query).name.startsWith('slow')) answering(world)(query, send);
  });
  const second = await udpServer(answering(world));
  const resolver = via([first, second], { aggressiveNsec: false });
  async function msFor(label, types = ['TXT']) {
    const started = clock.now();
    await Promise.all(types.map((type) => resolver.resolve(`${label}.pool.example.com`, type)));
    return clock.now() - started;
  }
  for (const i of range(3)) {
    await msFor(`quick${i}`);
    await sleep(10);
    assert.is(await msFor(`slow${i}`, ['A', 'AAAA']), 500);
  }
  await msFor('quick');
  assert.ok(second.queries.every(({ query }) => questionIn(query).name.startsWith('slow')));
  await sleep(10);
  isSilent = true;
  assert.equal([await msFor('a'), await msFor('b'), await msFor('c')], [500, 500, 0]);
});

test('when every reply fails, the chain that is shown is that of the first', async () => {
  const servers = await Promise.all(
    ['CNAME', 'TXT'].map((type) => udpServer(answering(world, { '*': spoil(type) }))),
  );
  const { chain } = await via(servers).resolve('alias.example.com', 'TXT', { explain: true });
  assert.equal(
    chain.filter(({ type }) => type === 'CNAME').map(({ status }) => status),
    ['bogus'],
  );
});

for (const [what, edit] of Object.entries({
  'strips DNSSEC': stripped,
  'gives FORMERR': () => ({ rcode: 1, edns: undefined }),
})) {
  test(`where a server's UDP path ${what}, its TCP is used and remembered`, async () => {
    const server = await dualServer(answering(world, { '*': edit }), answering(world));
    const resolver = via(server);
    assert.is(verdict(await ask(resolver)), 'secure answer');
    server.queries.length = 0;
    assert.is(verdict(await ask(resolver, 'nope.example.org')), 'secure nxdomain');
    assert.equal(server.queries, []);
  });
}

test('a stripping server whose TCP is silent is Bogus well before the deadline', async () => {
  const started = clock.now();
  const server = await dualServer(answering(world, { '*': stripped }), () => {});
  assert.is(verdict(await ask(via(server))), 'bogus signature-missing');
  assert.ok(clock.now() - started < 5000, `${clock.now() - started} ms`);
});

test("an unsigned name is never given a captive portal's address, once another server gave the proof", async () => {
  const portal = await udpServer(
    answering(world, { '*': (_response, name) => ({ answer: [rr(name, 'TXT', '"log in"')] }) }),
  );
  const resolver = via([portal, await udpServer(answering(world))], { insecureZones: ['lan'] });
  const dataOf = async (name) => (await ask(resolver, name)).records.map(({ data }) => data);
  const names = ['www.guest.example.com', 'a.guest.example.com'];
  const expected = [['"v=krb1; realm=guest.example.com"'], []];
  assert.equal(await Promise.all(names.map(dataOf)), expected);
  assert.equal(await Promise.all(names.map(dataOf)), expected);
  // The portal is first again, and the proof that the zone is unsigned is cached.
  await sleep(61_000);
  assert.equal(await dataOf('b.guest.example.com'), []);
  assert.equal(await dataOf('printer.lan'), ['"log in"']);
});

test("a procedure's prefetch goes over TCP only once it is needed", async () => {
  const truncating = answering(world, { '*': () => ({ flags: Flag.QR | Flag.TC }) });
  for (const forApex of [truncating, () => undefined]) {
    for (const [name, realm, expected] of [
      ['www.example.com', 'WEB.EXAMPLE.COM', []],
      ['plain.example.com', 'EXAMPLE.COM', ['example.com.']],
    ]) {
      const overTcp = [];
      const udp = (query, send) => {
        const asked = questionIn(query);
        (asked.name === 'example.com.' && asked.type === 'TXT' ? forApex : answering(world))(
          query,
          send,
        );
      };
      const server = await dualServer(slowOn('www.example.com. TXT', udp), (query, send) => {
        const asked = questionIn(query).name;
        if (asked === `${name}.`) return;
        overTcp.push(asked);
        answering(world)(query, send);
      });
      assert.equal((await via([server]).findRealm(name)).realms, [realm]);
      assert.equal(overTcp, expected, name);
    }
  }
});

test("a procedure's prefetch is asked again if its reply has waited for seconds", async () => {
  const server = await udpServer(slowOn('plain.example.com. TXT', answering(world)));
  assert.is((await via([server]).findRealm('plain.example.com')).source, 'apex');
  const asked = server.queries.map(({ query }) => questionIn(query));
  assert.is(asked.filter(({ name, type }) => `${name} ${type}` === 'example.com. TXT').length, 2);
});

test.run();
