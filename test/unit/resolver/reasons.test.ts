// A reason's fields, and how they are put into words.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { describeReason, readCapture, replay } from '../../../src/index.js';
import { LOOSE_OPTION } from '../../../src/wire/loose-mark.js';
import { DNSSEC_EDNS } from '../../../src/wire/write-message.js';
import { longTest } from '../../support/checks.js';
import { CHAIN, FALLBACK, asChain, asJson, responseTo } from '../../support/captures.js';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { virtualResolver } from '../../support/resolvers.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { rr, u16 } from '../../support/signer.js';
import { servfail, spoil, standardWorld, stripped } from '../../support/world.js';

const world = standardWorld(['far CNAME www.example.org.']);
const saying = (code, text) => ({
  edns: {
    ...DNSSEC_EDNS,
    options: [{ code: 15, data: Buffer.concat([u16(code), Buffer.from(text)]) }],
  },
});
test.after.each(closeServers);

test('a reason has its zone, its servers and its hints as fields, and each reader gets own words', async () => {
  const { address } = await udpServer(answering(world, { '*': stripped }));
  const { reason } = await virtualResolver({ ...world.base, servers: [address] }).resolve(
    'www.example.com',
  );
  assert.equal(
    [reason.zone, reason.servers, reason.hints],
    [
      '.',
      [{ server: address, outcome: 'stripped' }],
      [{ code: 'another-server' }, { code: 'ask-root' }],
    ],
  );
  assert.is(describeReason(reason).message, reason.message);
  assert.match(reason.message, 'another server with the option servers');
  assert.match(describeReason(reason, 'command').message, 'another server with --server');
  assert.not.match(describeReason(reason, 'browser').message, /--|option/);
  assert.not.match(reason.detail, /another server|127/);
});

test('a server that answers for a name which the signed tree denies gets the hint on insecureZones', async () => {
  const name = 'a.b.corp.example.com.';
  const answer = [rr(name, 'TXT', '"internal"')];
  const soa = [rr('corp.example.com.', 'SOA', 'ns. admin. 1 1 1 1 1')];
  for (const edits of [
    { [`${name} TXT`]: () => ({ answer }) },
    { [`${name} TXT`]: () => ({ rcode: 3, authority: soa }) },
    // The internal server answers the DS queries too.
    {
      '*': (response, asked) =>
        asked.endsWith('corp.example.com.') ? { authority: soa } : response,
    },
  ]) {
    const { status, reason } = await world.resolver(edits).findRealm(name);
    assert.equal(
      [status, reason.hints],
      ['bogus', [{ code: 'insecure-zone', zone: 'corp.example.com.' }]],
    );
    assert.match(reason.message, 'insecureZones');
    const listed = world.resolver(edits, { insecureZones: [reason.hints[0].zone] });
    assert.is((await listed.resolve(name, 'TXT')).status, 'insecure');
  }
  const { reason } = await world
    .resolver({ 'www.example.com. TXT': stripped })
    .findRealm('www.example.com');
  assert.equal([reason.code, reason.hints], ['signature-missing', undefined]);
});

test("a server's words are quoted, and the command suggests only its own commands", async () => {
  const words = 'x"; dig +dnssec a; touch owned';
  const failing = responseTo(world, 'com. DS', () => ({ rcode: 2, ...saying(0, words) }));
  const others = FALLBACK.filter((question) => question !== 'com. DS').map((question) =>
    responseTo(world, question),
  );
  const file = scratch();
  const { stdout } = await inProcess([
    ...'resolve example.com TXT --at capture'.split(' '),
    '--capture',
    file('capture.json', asJson([failing, ...others])),
    '--anchors',
    file('anchor', world.base.anchors),
  ]);
  assert.match(stdout, 'EDE 0 Other: "x\\"; dig +dnssec a; touch owned")');
  const commands = stdout.split('\n').filter((line) => /^ +dig /.test(line));
  assert.equal(
    commands.map((line) => line.trim()),
    ['dig +dnssec +cd com. DS'],
  );
});

longTest('a wrapped replay gives the same reason as a bare one', async () => {
  const questions = [
    'www.example.com. TXT',
    'www.guest.example.com. TXT',
    'guest.example.com. DS',
    'far.example.com. TXT',
    ...CHAIN,
  ];
  const changes = [
    undefined,
    servfail,
    stripped,
    spoil('TXT'),
    (response) => ({ ...stripped(response), ...saying(15, 'ads') }),
  ];
  const codes = new Set();
  for (const changed of questions) {
    for (const change of changes) {
      const responses = questions
        .filter((question) => question !== changed || change)
        .map((question) => responseTo(world, question, question === changed ? change : undefined));
      for (const write of [asJson, asChain]) {
        const bare = replay(await readCapture(write(responses)));
        for (const name of ['www.example.com', 'www.guest.example.com', 'far.example.com']) {
          const via = (transport) =>
            virtualResolver({ ...world.base, transport }).resolve(name, 'TXT');
          const expected = await via(bare);
          assert.equal(
            await via((query, signal) => bare(query, signal)),
            expected,
            `${name} with ${changed}`,
          );
          codes.add(expected.reason?.code);
        }
      }
    }
  }
  for (const code of ['capture-incomplete', 'signature-missing', 'signature-invalid'])
    assert.ok(codes.has(code), code);
});

test("a server cannot pass its forgery off as a capture's loose records", async () => {
  const edns = { ...DNSSEC_EDNS, options: [{ code: LOOSE_OPTION, data: Buffer.of(1) }] };
  const forged = (response) => ({ ...stripped(response), edns });
  const { address } = await udpServer(answering(world, { 'www.example.com. A': forged }));
  const { status } = await virtualResolver({ ...world.base, servers: [address] }).resolve(
    'www.example.com',
  );
  assert.is(status, 'bogus');
  const viaTransport = world.resolver({ 'www.example.com. A': forged });
  assert.is((await viaTransport.resolve('www.example.com')).status, 'bogus');
});

test.run();
