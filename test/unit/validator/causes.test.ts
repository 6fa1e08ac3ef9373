// A reason names the cause, and who can mend it.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import {
  createResolver,
  describeReason,
  readCapture,
  replay,
  verifyCaptures,
} from '../../../src/index.js';
import { Flag } from '../../../src/wire/message.js';
import { CHAIN, asDig, asJson, responseTo } from '../../support/captures.js';
import { collect } from '../../support/checks.js';
import { scratch } from '../../support/command.js';
import { inProcess } from '../../support/in-process.js';
import { virtualResolver } from '../../support/resolvers.js';
import { answering, closeServers, udpServer } from '../../support/servers.js';
import { DAY, NOW, dsOf, newKey, rr } from '../../support/signer.js';
import {
  anchorLine,
  createWorld,
  servfail,
  spoil,
  stripped,
  verdict,
} from '../../support/world.js';

const ZONE = 'example.com.';
const WWW = 'www.example.com. A';
const EXPIRED = { period: { expiration: NOW - 5 * DAY } };
const worldWith = (zone = {}, root = {}) =>
  createWorld([
    { name: '.', ...root },
    { name: 'com.' },
    { name: ZONE, records: ['www A 192.0.2.1'], ...zone },
  ]);
const replaying = async (world, responses) =>
  createResolver({ ...world.base, transport: replay(await readCapture(asJson(responses))) });
const verify = (world, content) =>
  collect(verifyCaptures([{ name: 'file', open: () => content }], world.base));
const responses = (world, questions) => questions.map((question) => responseTo(world, question));

test.after.each(closeServers);

function mistyped(key, at, digestType = 2) {
  const ds = dsOf(ZONE, key, digestType);
  ds.rdata[at] ^= 2;
  return ds;
}

test('each fault of a DS is named, with the DS that the present key would need', async () => {
  for (const [dsFault, ds] of [
    ['key-gone', () => [dsOf(ZONE, newKey(13, 257))]],
    ['wrong-algorithm', (key) => [mistyped(key, 2)]],
    ['wrong-algorithm', (key) => [dsOf(ZONE, newKey(13, 257)), mistyped(key, 2, 4)]],
    ['wrong-digest', (key) => [mistyped(key, 9)]],
    ['wrong-digest', (key) => [mistyped(key, 9, 1)]],
    ['wrong-key-tag', (key) => [mistyped(key, 1)]],
  ]) {
    const world = worldWith({ ds });
    const needed = anchorLine(ZONE, world.zone(ZONE).ksk).toLowerCase();
    for (const name of ['www.example.com', 'absent.example.com']) {
      const { status, reason } = await world.resolver().resolve(name);
      assert.equal([status, reason.code, reason.dsFault], ['bogus', 'key-missing', dsFault]);
      assert.equal(reason.hints, [{ code: 'replace-ds', zone: ZONE }]);
      assert.equal(
        reason.unprovenDs.map((line) => line.toLowerCase()),
        [needed],
      );
      assert.match(reason.message, /parent or registrar.*unproven/);
      assert.match(reason.message, reason.unprovenDs[0]);
    }
  }
});

test('a DS left behind on a zone with no DNSKEY is named, live and from the fewest responses', async () => {
  const signed = worldWith();
  const moved = worldWith({ signed: false });
  const fromNewHost = (response, name, type) =>
    name.endsWith(ZONE) && `${name} ${type}` !== `${ZONE} DS`
      ? moved.respond(name, type)
      : response;
  const few = [...responses(moved, [WWW, CHAIN[0]]), ...responses(signed, CHAIN.slice(1))];
  for (const [resolver, name] of [
    [signed.resolver({ '*': fromNewHost }), 'www.example.com'],
    [signed.resolver({ '*': fromNewHost }), 'example.com'],
    [await replaying(signed, few), 'www.example.com'],
  ]) {
    const { status, reason } = await resolver.resolve(name);
    assert.equal(
      [status, reason.code, reason.dsFault, reason.zone, reason.unprovenDs],
      ['bogus', 'signature-missing', 'no-dnskey', ZONE, undefined],
    );
    assert.equal(reason.hints, [{ code: 'remove-ds', zone: ZONE }]);
  }
  // Once the DS is cached, a lookup hears no signature at all. That is not the server's doing.
  const { address } = await udpServer(answering(signed, { '*': fromNewHost }));
  const warm = virtualResolver({ ...signed.base, servers: [address] });
  for (const type of ['A', 'TXT'])
    assert.equal((await warm.resolve(ZONE, type)).reason.hints, [
      { code: 'remove-ds', zone: ZONE },
    ]);
  warm.close();
});

test('the DS is not blamed when it is right, nor when there is none', async () => {
  const standby = newKey(15, 257);
  const notSigning = worldWith({ extraKeys: [standby], ds: () => [dsOf(ZONE, standby)] });
  const world = worldWith();
  for (const resolver of [
    notSigning.resolver(),
    world.resolver({ [WWW]: stripped }),
    world.resolver({ [`${ZONE} DNSKEY`]: stripped }),
    world.resolver({ [`${ZONE} DNSKEY`]: spoil('DNSKEY') }),
    world.resolver({ [`${ZONE} DNSKEY`]: () => ({ edns: undefined }) }),
    world.resolver({}, { anchors: anchorLine(ZONE, standby) }),
  ]) {
    const { status, reason } = await resolver.resolve('www.example.com');
    assert.equal([status, reason.dsFault, reason.unprovenDs], ['bogus', undefined, undefined]);
  }
  const noKeys = world.resolver({ [`${ZONE} SOA`]: stripped, [`${ZONE} DNSKEY`]: servfail });
  const { reason } = await noKeys.resolve(ZONE, 'SOA');
  assert.equal([reason.code, reason.dsFault], ['signature-missing', undefined]);
});

test('the clock is doubted only if no signature above holds, and never for a capture', async () => {
  const hintsOf = async (resolver) => {
    const { reason } = await resolver.resolve('www.example.com');
    assert.ok(reason.validFrom);
    return reason.hints;
  };
  assert.is(await hintsOf(worldWith(EXPIRED).resolver()), undefined);
  for (const days of [-40, 40]) {
    const resolver = worldWith().resolver({}, { now: () => (NOW + days * DAY) * 1000 });
    assert.equal(await hintsOf(resolver), [{ code: 'check-clock' }]);
    const { reason } = await resolver.resolve('www.example.com');
    assert.match(describeReason(reason, 'browser').summary, "this device's clock");
  }
  const old = worldWith({}, EXPIRED);
  assert.is(await hintsOf(await replaying(old, responses(old, [WWW, ...CHAIN]))), undefined);
});

test('the command does not doubt the clock for a time that was given', async () => {
  const world = worldWith({}, { period: { inception: 1e9, expiration: 1e9 + DAY } });
  const { address } = await udpServer(answering(world));
  const args = [
    'resolve',
    ZONE,
    '--server',
    address,
    '--anchors',
    scratch()('anchor.ds', world.base.anchors),
  ];
  assert.match((await inProcess(args)).stdout, /expired.*check this machine's clock/);
  assert.match((await inProcess([...args, '--at', '2020-01-01'])).stdout, /expired[^;]*$/);
});

test('an incomplete capture still says that a signature at hand has expired', async () => {
  const world = worldWith(EXPIRED);
  for (const question of [WWW, 'absent.example.com. A']) {
    const one = responses(world, [question]);
    for (const result of [
      (await verify(world, asDig(one)))[0],
      await (await replaying(world, one)).resolve(question.split(' ')[0]),
    ]) {
      const { outOfPeriod, validUntil, missing, message } = result.reason;
      assert.is(verdict(result), 'indeterminate capture-incomplete');
      assert.equal(
        [outOfPeriod.code, validUntil, missing.length],
        ['signature-expired', '2026-05-27T00:00:00Z', 5],
      );
      assert.match(message, /expired at 2026-05-27T00:00:00Z, 5 days before.*dig \+dnssec/);
    }
  }
  const a = [rr('www.example.com.', 'A', '192.0.2.1')];
  const [, fresh] = world.zone(ZONE).sign(a, { expiration: NOW + DAY });
  const twice = responseTo(world, WWW, ({ answer }) => ({ answer: [...answer, fresh] }));
  assert.is((await verify(world, asDig([twice])))[0].reason.outOfPeriod, undefined);
});

test('verify names the server that sent the response at fault', async () => {
  const world = worldWith();
  const from = (server, bytes) =>
    asDig([bytes]).replace(';; WHEN', `;; SERVER: ${server}#53(${server})\n;; WHEN`);
  const good = from('192.0.2.1', responseTo(world, WWW));
  const bad = from('192.0.2.2', responseTo(world, WWW, spoil('A')));
  const [first, second] = await verify(world, good + bad + asDig(responses(world, CHAIN)));
  assert.is(first.status, 'secure');
  assert.equal(second.reason.servers, [{ server: '192.0.2.2', outcome: 'replied' }]);

  const badKeys = from('2001:db8::3', responseTo(world, CHAIN[0], spoil('DNSKEY')));
  const [answer] = await verify(world, good + badKeys + asDig(responses(world, CHAIN.slice(1))));
  assert.match(answer.reason.message, 'as sent by 2001:db8::3');

  const failed = from('192.0.2.4', responseTo(world, WWW, servfail));
  assert.match((await verify(world, failed))[0].reason.message, '192.0.2.4 failed (SERVFAIL)');
});

test("+cd is advised for a resolver's SERVFAIL, unless the query had it", async () => {
  const world = worldWith();
  const hintsFor = async (flags) => {
    const failed = responseTo(world, WWW, () => ({ rcode: 2, flags: Flag.QR | flags }));
    return (await verify(world, asJson([failed])))[0].reason.hints;
  };
  assert.equal(await hintsFor(Flag.RA), [{ code: 'checking-disabled' }]);
  assert.is(await hintsFor(Flag.RA | Flag.CD), undefined);
  assert.is(await hintsFor(0), undefined);
});

test.run();
