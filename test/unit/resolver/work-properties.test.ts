// Work is charged before it is done, at every entry point. These properties count it where it is
// done: at the crypto back end, at the channels, and at the bytes of an RRset.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { configurationFrom } from '../../../src/api/options.js';
import { readCapture, replay, updateAnchors, writeCapture } from '../../../src/index.js';
import { FREE_READING_COST } from '../../../src/transport/channel.js';
import { readKey } from '../../../src/validator/dnskey.js';
import { LIMITS, createBudget, createTally } from '../../../src/validator/limits.js';
import { rrsetsOf } from '../../../src/validator/rrset.js';
import { verifyRrset } from '../../../src/validator/rrsig.js';
import { ROOT } from '../../../src/wire/name.js';
import { readMessage } from '../../../src/wire/read-message.js';
import { holds } from '../../support/checks.js';
import { ENTRY_POINTS, repliesIn } from '../../support/entry-points.js';
import { virtualPlatform } from '../../support/resolvers.js';
import { keySet, revoked, serving } from '../../support/rollover.js';
import { closeServers } from '../../support/servers.js';
import { NOW, range, rr } from '../../support/signer.js';
import { anchorLine, encode, verdict } from '../../support/world.js';
import {
  byWouldBeZones,
  falseSignatures,
  fillerKeys,
  hostileZone,
  keyRecords,
  padding,
  roomyKey,
  twins,
} from '../../support/worst-replies.js';

test.after.each(closeServers);

const [OLD, NEXT, NEW, FORGER] = range(4).map(() => roomyKey(257));
const now = () => NOW * 1000;
/** Its ends are likely, since that is where a limit is passed. */
const upTo = (max) => fc.oneof(fc.constantFrom(0, max), fc.nat(max));

function countingCrypto(counts) {
  const real = virtualPlatform.createCrypto();
  return {
    digest: (hash, data) => (counts.digests++, real.digest(hash, data)),
    importKey(key) {
      const verify = real.importKey(key);
      return (data, signature) => {
        counts.checks++;
        counts.bytes += data.length;
        return verify(data, signature);
      };
    },
  };
}

/** A reply has been read by the time that a channel hands it on, or notes what is wrong with it. */
function countingChannel(channel, counts) {
  const send = (question, listener) =>
    channel.send(question, {
      ...listener,
      reply(message) {
        if (message.rcode === 2) counts.unusable++;
        listener.reply(message);
      },
      note(detail) {
        counts.unusable++;
        listener.note(detail);
      },
    });
  return { ...channel, send };
}

/** Makes one call at an entry point, and counts its work. */
async function workAt(entryPoint, zone) {
  const counts = { checks: 0, bytes: 0, digests: 0, unusable: 0 };
  const platform = {
    ...virtualPlatform,
    createCrypto: () => countingCrypto(counts),
    channels: (options) => (address) =>
      virtualPlatform
        .channels(options)(address)
        .map((channel) => countingChannel(channel, counts)),
  };
  const call = await ENTRY_POINTS[entryPoint](
    zone,
    platform,
    await repliesIn(zone, virtualPlatform),
  );
  const results = await call().finally(closeServers);
  return { ...counts, results };
}

for (const entryPoint of Object.keys(ENTRY_POINTS)) {
  test(`a forged DNSKEY RRset costs ${entryPoint} bounded work`, () => {
    const keys = { forger: revoked(FORGER), anchored: OLD, revoked: revoked(OLD) };
    const flood = fc.tuple(fc.constantFrom(...Object.keys(keys)), upTo(460), upTo(1650), upTo(225));
    const property = fc.asyncProperty(flood, async ([kind, twinCount, fillers, signatures]) => {
      const key = keys[kind];
      const answer = [
        ...keyRecords([key, ...twins(key, twinCount)]),
        ...fillerKeys(fillers),
        ...falseSignatures(key, signatures),
      ];
      const { checks, bytes, digests, results } = await workAt(entryPoint, {
        ...hostileZone({}, () => ({ answer }), { ksk: OLD }),
        call: (resolver) => resolver.resolve('.', 'DNSKEY'),
      });
      assert.ok(results.every(({ status }) => status === 'bogus' || status === 'indeterminate'));
      // An update also hashes each key that has an anchor's tag, and tries each signature of a revocation.
      const isUpdate = entryPoint === 'updateAnchors';
      const mostChecks = {
        forger: 0,
        anchored: LIMITS.failedChecksPerRrset,
        revoked: isUpdate ? signatures : 0,
      }[kind];
      // A reply with no signature is asked for again, over TCP or from another server.
      const mostDigests = LIMITS.dsDigests + (isUpdate ? 2 * (twinCount + 1) : 0);
      assert.ok(checks <= mostChecks, `${checks} checks`);
      assert.ok(bytes <= mostChecks * LIMITS.bytesPerCheck, `${bytes} bytes`);
      assert.ok(digests <= mostDigests, `${digests} digests`);
    });
    return holds(property, 12);
  });
}

// `verify` reads each response of a capture whatever it holds, and asks for none again.
for (const entryPoint of ['lookup', 'root', 'updateAnchors', 'checkAnchors']) {
  test(`unusable replies are charged to ${entryPoint} before they are read`, () => {
    const flood = fc.tuple(fc.integer({ min: 1500, max: 4000 }), fc.boolean());
    const property = fc.asyncProperty(flood, async ([records, isMalformed]) => {
      const zone = byWouldBeZones((name) => ({ rcode: 2, authority: padding(name, records) }));
      const reply = (query) => {
        const bytes = zone.reply(query);
        return isMalformed && bytes.length > FREE_READING_COST && bytes[3] % 16 === 2
          ? Buffer.concat([bytes, Buffer.of(0)])
          : bytes;
      };
      const { unusable, results } = await workAt(entryPoint, { ...zone, reply });
      assert.is(results[0].status, 'indeterminate');
      assert.ok(
        unusable > 0 && unusable * records * 128 <= LIMITS.receivedBytes,
        `${unusable} replies`,
      );
      if (entryPoint === 'lookup' || entryPoint === 'root')
        assert.is(verdict(results[0]), 'indeterminate limit-reply-bytes');
    });
    return holds(property, 3);
  });
}

test('no byte of an RRset is compared, copied or signed before it is charged', () => {
  const property = fc.asyncProperty(fc.nat(2), upTo(30_000), async (signatureChecks, length) => {
    const signed = keySet(0, [OLD, { rdata: Buffer.alloc(length) }], [OLD]);
    const [rrset] = rrsetsOf(readMessage(encode('.', 'DNSKEY', { answer: signed })).answer);
    let reads = 0;
    const get = (bytes, key) => (/^\d/.test(String(key)) && reads++, bytes[key]);
    rrset.rdatas = rrset.rdatas.map((rdata) => new Proxy([...rdata], { get }));
    const context = {
      ...configurationFrom({ anchors: anchorLine('.', OLD) }, virtualPlatform.createCrypto()),
      now: NOW,
      budget: createBudget(createTally(), { ...LIMITS, signatureChecks }),
      memos: { signatureChecks: new Map() },
    };
    const keys = { name: ROOT, keysWith: () => [readKey(OLD.rdata)] };
    for (const _ of range(20))
      await verifyRrset(context, rrset, keys).catch(({ reason }) =>
        assert.is(reason.code, 'limit-signature-checks'),
      );
    assert.ok(reads <= 3 * signatureChecks * LIMITS.bytesPerCheck, `${reads} bytes read`);
  });
  return holds(property, 12);
});

const changesIn = ({ changes }) => changes.map(({ keyTag, to }) => `${keyTag} ${to}`).sort();
const anchorsFor = fc.constantFrom(
  [OLD, NEXT].map((key) => anchorLine('.', key)),
  [OLD, NEXT].map((key) => `. DNSKEY 257 3 15 ${key.bytes.toString('base64')}`),
);

test('a real revocation is found under any flood, in its own reply or in others', () => {
  const real = keySet(0, [revoked(OLD), NEXT], [revoked(OLD)]);
  const property = fc.asyncProperty(
    anchorsFor,
    upTo(690),
    fc.nat(100),
    upTo(460),
    fc.boolean(),
    async (anchors, signatures, share, twinCount, isFirst) => {
      // Filler inside the RRset would spoil the real signature. It takes the room that is left.
      const filler = range(Math.floor(((690 - signatures) * share) / 15)).map((i) =>
        rr('.', `TYPE${1000 + i}`, []),
      );
      const flooded = [...filler, ...falseSignatures(revoked(OLD), signatures), ...real];
      const forged = [
        ...keyRecords([revoked(OLD), ...twins(revoked(OLD), twinCount)]),
        ...fillerKeys(1650),
        ...falseSignatures(revoked(OLD), 225),
      ];
      const answers = isFirst ? [flooded, forged] : [forged, flooded];
      const capture = writeCapture(answers.map((answer) => encode('.', 'DNSKEY', { answer })));
      const transport = replay(await readCapture(capture));
      const { zones } = await updateAnchors(undefined, { anchors, now, transport });
      assert.equal(changesIn(zones[0]), [`${OLD.tag} revoked`]);
    },
  );
  return holds(property, 10);
});

test('an update that passes a limit says so, applies its revocations and adds no key', () => {
  const real = keySet(0, [revoked(OLD), NEXT, NEW], [revoked(OLD), NEXT]);
  const property = fc.asyncProperty(anchorsFor, upTo(600), async (anchors, signatures) => {
    const transport = serving([...real, ...falseSignatures(NEXT, signatures)]);
    const [zone] = (await updateAnchors(undefined, { anchors, now, transport })).zones;
    const isOver = signatures >= LIMITS.signatureChecks;
    assert.is(verdict(zone), isOver ? 'indeterminate limit-signature-checks' : 'secure');
    assert.equal(
      changesIn(zone),
      [`${OLD.tag} revoked`, ...(isOver ? [] : [`${NEW.tag} pending`])].sort(),
    );
  });
  return holds(property, 10);
});

test.run();
