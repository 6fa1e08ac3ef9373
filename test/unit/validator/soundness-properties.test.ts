// Verdicts on random zone trees, with honest responses and with tampered ones.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readCapture, replay, writeCapture } from '../../../src/index.js';
import { attack, attackerOf } from '../../support/attacks.js';
import { holds, holdsUnderTampering } from '../../support/checks.js';
import { FORGED_TEXT, forgerOf, forgery } from '../../support/forgeries.js';
import { anyName, realmTruth, textOf, tree, truth, worldOf } from '../../support/random-zones.js';
import { virtualResolver } from '../../support/resolvers.js';
import { NOW } from '../../support/signer.js';
import { tamperingOn } from '../../support/tampering.js';

const question = fc.tuple(anyName, fc.constantFrom('TXT', 'TXT', 'DS'));

test('honest responses give exactly the truth', () =>
  holds(
    fc.asyncProperty(
      tree,
      fc.array(question, { minLength: 12, maxLength: 12 }),
      fc.boolean(),
      async (specs, questions, prefetch) => {
        const world = worldOf(specs);
        const resolver = world.resolver({}, { prefetch });
        for (const [name, type] of questions) {
          const expected = truth(world, name, type);
          if (!expected || expected.unprovable) continue;
          const { status, result, records, reason } = await resolver.resolve(name, type);
          assert.equal(
            [status, result],
            [expected.secure ? 'secure' : 'insecure', expected.result],
            `${name} ${type}: ${status} ${result} ${reason?.message}`,
          );
          if (type === 'DS') continue;
          assert.equal(
            records.map(({ data }) => data),
            textOf(expected),
          );
          const realm = realmTruth(world, name);
          assert.equal((await resolver.findRealm(name)).realms, realm.secure ? realm.realms : []);
        }
      },
    ),
    100,
  ));

const trial = fc.tuple(anyName, fc.array(attack, { minLength: 1, maxLength: 4 }));
/** Signing a tree costs as much as dozens of lookups, so a long run makes more use of each. */
const TRIALS = process.env.FUZZ_LOOKUPS ? 300 : 15;

test('tampering never gives a false Secure, a false Insecure or a wrong realm', async () => {
  const seen = new Set();
  let tampered = 0;
  await holdsUnderTampering(
    fc.asyncProperty(
      tree,
      fc.array(anyName, { minLength: 6, maxLength: 6 }),
      fc.array(trial, { minLength: TRIALS, maxLength: TRIALS }),
      fc.array(fc.tuple(anyName, forgery), { minLength: TRIALS, maxLength: TRIALS }),
      async (specs, otherNames, trials, forgeries) => {
        const world = worldOf(specs);
        const [resolverBehind, attacker] = [tamperingOn(world), attackerOf(world, otherNames)];
        const tamperings = [
          ...trials.map(([asked, attacks]) => [asked, attacker(asked, attacks)]),
          ...forgeries.map(([asked, forged]) => [asked, forgerOf(world, asked, forged)]),
        ];
        for (const [asked, tamper] of tamperings) {
          const expected = truth(world, asked, 'TXT');
          if (!expected) continue;
          const resolver = resolverBehind(tamper);

          const { status, result, records, ttl } = await resolver.resolve(asked, 'TXT');
          seen.add(status);
          if (status === 'secure') {
            assert.equal(
              [true, result, records.map(({ data }) => data)],
              [expected.secure, expected.result, textOf(expected)],
              asked,
            );
            assert.ok(ttl <= 3600);
          }
          if (expected.secure) assert.is.not(status, 'insecure', `false Insecure for ${asked}`);
          const isForged = records.some(({ data }) => data === FORGED_TEXT);
          if (expected.startsSecure) assert.not(isForged, `forged record for ${asked}`);
          const { outcome, realms, status: realmStatus } = await resolver.findRealm(asked);
          if (realmTruth(world, asked)?.secure) assert.is.not(realmStatus, 'insecure', asked);
          if (outcome !== 'untrusted')
            assert.equal({ secure: true, realms }, realmTruth(world, asked), asked);
          if (resolver.altered > 0) tampered++;
        }
      },
    ),
    80,
    () => tampered,
  );
  assert.ok(['secure', 'insecure', 'bogus'].every((status) => seen.has(status)));
});

const step = fc.record({
  question: fc.tuple(anyName, fc.constantFrom('TXT', 'TXT', 'TXT', 'A', 'DS')),
  attacks: fc.array(attack, { maxLength: 2 }),
  pause: fc.constantFrom(0, 0, 0, 0, 6, 6, 6, 700),
});

test('one warm resolver gives the truth for any sequence of questions, tampered or not', async () => {
  const fromNsecCache = new Set();
  await holds(
    fc.asyncProperty(
      tree,
      fc.array(anyName, { minLength: 6, maxLength: 6 }),
      fc.array(step, { minLength: 60, maxLength: 60 }),
      fc.boolean(),
      async (specs, otherNames, steps, isHonest) => {
        const world = worldOf(specs);
        const attacker = attackerOf(world, otherNames);
        let [seconds, edits] = [NOW, {}];
        const options = { ...world.base, now: () => seconds * 1000 };
        const transport = async (query) => world.reply(query, edits);
        const resolver = virtualResolver({ ...options, transport });
        for (const {
          question: [name, type],
          attacks,
          pause,
        } of steps) {
          const expected = truth(world, name, type);
          if (!expected || expected.unprovable) continue;
          seconds += pause;
          if (!isHonest) edits = { '*': attacker(name, attacks) };
          const responses = [];
          const onResponse = (bytes) => responses.push(bytes);
          const got = await resolver.resolve(name, type, { explain: true, onResponse });
          const asked = `${name} ${type}: ${got.reason?.message}`;
          if (expected.secure) assert.is.not(got.status, 'insecure', asked);
          if (!isHonest && got.status !== 'secure') continue;
          const gist = ({ status, result, records }) => [
            status,
            result,
            records.map(({ data }) => data),
          ];
          const [status, result, data] = gist(got);
          assert.equal(
            [status, result],
            [expected.secure ? 'secure' : 'insecure', expected.result],
            asked,
          );
          if (type === 'TXT') assert.equal(data, textOf(expected), asked);

          if (!got.chain.some(({ detail }) => detail.includes('no query was sent'))) continue;
          fromNsecCache.add(result);
          const saved = replay(await readCapture(writeCapture(responses)));
          const again = await virtualResolver({ ...options, transport: saved }).resolve(name, type);
          assert.equal(gist(again), gist(got), `replay of ${asked}`);
        }
      },
    ),
    60,
  );
  assert.ok(fromNsecCache.has('nxdomain') && fromNsecCache.has('answer'));
});

test.run();
