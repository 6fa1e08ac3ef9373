// A verdict must not depend on which server answers first, or on how slow a reply is.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sleep } from '../../support/clock.js';
import { ask, resolversWith } from '../../support/resolvers.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { nsec3Hash, range, rr } from '../../support/signer.js';
import { createWorld, questionIn, spoil, standardWorld, verdict } from '../../support/world.js';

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

test.run();
