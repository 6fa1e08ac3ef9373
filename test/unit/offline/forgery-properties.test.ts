// Adding forged responses to a capture, in any order, never turns Bogus into Insecure or Secure.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LOOSE_OPTION } from '../../../src/wire/loose-mark.js';
import { DNSSEC_EDNS } from '../../../src/wire/write-message.js';
import { CHAIN, responseTo } from '../../support/captures.js';
import { holds } from '../../support/checks.js';
import {
  DS,
  KEYS,
  WWW,
  ZONE,
  com,
  forged,
  lookup,
  newKeys,
  newZsk,
  on,
  root,
  signed,
  signedOn,
  undated,
  unsignedZone,
  verify,
  worldWith,
} from '../../support/key-changes.js';
import { DAY, range, rr } from '../../support/signer.js';
import { createWorld, damaged, isSignature, stripped } from '../../support/world.js';

const WWW_DS = 'www.example.com. DS';
const optOut = worldWith({}, { denial: 'optout' });
const beforeDelegation = createWorld([root, { ...com, denial: 'optout' }]);
const removed = worldWith({ signed: false }, signedOn(-5));

/**
 * Captures in which `subject`, seen on `day`, is Bogus. `replays` are genuine responses that the
 * network may send again at any time.
 */
const SCENES = [
  {
    seen: [
      [8.99, lookup(signed)],
      [9, lookup(unsignedZone, [DS])],
    ],
    subject: forged,
    replays: [[unsignedZone, DS]],
  },
  {
    seen: [
      [0, lookup(unsignedZone)],
      [4, lookup(signed)],
      [9, lookup(unsignedZone, [DS])],
    ],
    subject: forged,
    replays: [[unsignedZone, DS]],
  },
  {
    seen: [
      [0, lookup(worldWith({}, signedOn(-1)))],
      [9, lookup(removed, [DS])],
    ],
    subject: forged,
    replays: [
      [removed, DS],
      [worldWith({}, signedOn(-9)), DS],
    ],
  },
  {
    seen: [
      [9, lookup(optOut, CHAIN)],
      [9, lookup(beforeDelegation, [WWW_DS])],
    ],
    subject: responseTo(optOut, WWW, stripped),
    replays: [
      [beforeDelegation, WWW_DS],
      [beforeDelegation, DS],
    ],
  },
  {
    seen: [[9, lookup(optOut, CHAIN)]],
    subject: responseTo(beforeDelegation, WWW),
    replays: [[beforeDelegation, DS]],
  },
  {
    seen: [
      [0, lookup(signed)],
      [9, lookup(newZsk, CHAIN)],
    ],
    subject: responseTo(signed, WWW),
    replays: [],
    needsTimes: true,
  },
];
const SUBJECT_DAY = 9;

const inBothSections = (edit) => (response) => ({
  ...response,
  answer: edit(response.answer),
  authority: edit(response.authority),
});
/** After one of these, a response proves nothing. */
const BREAKS = [
  stripped,
  inBothSections((records) => records.map((one) => (isSignature(one) ? damaged(one) : one))),
  inBothSections((records) => records.map((one) => ({ ...one, class: 3 }))),
  inBothSections((records) => records.filter(isSignature)),
  ({ answer, authority }) => ({ answer: authority, authority: answer }),
  (response) => ({ ...response, rcode: 2 }),
];
/** These leave its proof whole. `i` makes each response of a flood different. */
const DISGUISES = [
  (response) => response,
  (response, i) => ({ ...response, answer: [...response.answer, rr('x.', 'TXT', `"${i}"`)] }),
  (response, i) => ({
    ...response,
    authority: [...response.authority, rr(`x${i}.com.`, 'NSEC', 'y.com. A')],
  }),
  inBothSections((records) => records.toReversed().map((one) => ({ ...one, ttl: 30 * DAY }))),
  (response) => ({ ...response, edns: { ...DNSSEC_EDNS, dnssecOk: false } }),
  (response) => ({
    ...response,
    edns: { ...DNSSEC_EDNS, options: [{ code: LOOSE_OPTION, data: Buffer.of(1) }] },
  }),
];

/** A counterexample names each choice by its place in the list, since a world prints as pages. */
function oneOf(choices) {
  choices.forEach((choice, i) => (choice[fc.toStringMethod] = () => `choice ${i}`));
  return fc.constantFrom(...choices);
}

const addition = fc.record({
  world: oneOf([signed, unsignedZone, newZsk, newKeys, optOut]),
  question: fc.constantFrom(DS, DS, KEYS, WWW_DS, ...CHAIN),
  replay: fc.option(fc.nat(), { freq: 2 }),
  breaking: oneOf(BREAKS),
  disguise: oneOf(DISGUISES),
  count: fc.constantFrom(1, 1, 1, 1, 2, 2, 20, 300),
  day: fc.constantFrom(-1, 0, 2, 4, 8, 8.99, 9, 9, 9.001, 12, undefined),
  place: fc.nat(),
});

function responsesOf({ world, question, replay, breaking, disguise, count }, { replays }) {
  const genuine = replay === null ? undefined : replays[replay % replays.length];
  return range(count).map((i) =>
    genuine
      ? responseTo(genuine[0], genuine[1], (response) => disguise(response, i))
      : responseTo(world, question, (response) => disguise(breaking(response), i)),
  );
}

async function statusOf(files, subject) {
  const results = await verify(files, {});
  return results.find(({ file }) => files[file] === subject).status;
}

test('forged responses never turn Bogus into Insecure or Secure', () =>
  holds(
    fc.asyncProperty(
      oneOf(SCENES),
      fc.boolean(),
      fc.array(addition, { minLength: 1, maxLength: 4 }),
      async (scene, hasTimes, additions) => {
        const fileOf = (day, responses) =>
          day !== undefined && (hasTimes || scene.needsTimes)
            ? on(day, responses)
            : undated(responses);
        const subject = fileOf(SUBJECT_DAY, [scene.subject]);
        const files = [...scene.seen.map(([day, responses]) => fileOf(day, responses)), subject];
        assert.is(await statusOf(files, subject), 'bogus');
        for (const one of additions)
          files.splice(one.place % (files.length + 1), 0, fileOf(one.day, responsesOf(one, scene)));
        // Only a limit may make it Indeterminate.
        const allowed = additions.some(({ count }) => count > 2)
          ? ['bogus', 'indeterminate']
          : ['bogus'];
        const status = await statusOf(files, subject);
        assert.ok(allowed.includes(status), status);
      },
    ),
    60,
  ));

test('a verdict does not depend on which other answers are in the capture', () => {
  const worlds = [
    signed,
    unsignedZone,
    newZsk,
    newKeys,
    worldWith({ zsk: newZsk.zone(ZONE).zsk, ...signedOn(0.01) }),
    beforeDelegation,
  ];
  const sighting = fc.tuple(fc.constantFrom(0, 0.005, 0.01, 0.02, 0.05, 1, 9), oneOf(worlds));
  return holds(
    fc.asyncProperty(
      fc.array(sighting, { minLength: 1, maxLength: 4 }),
      sighting,
      sighting,
      async (chains, [otherDay, other], [day, world]) => {
        const evidence = chains.map(([when, one]) => on(when, lookup(one, CHAIN)));
        // More answers than are validated at once, so that the first has left its memos.
        const others = on(otherDay, Array(66).fill(responseTo(other, WWW)));
        const subject = on(day, lookup(world, [WWW]));
        const judge = async (files) => {
          const { status, reason } = (await verify([...files, ...evidence])).findLast(
            ({ type }) => type === 'A',
          );
          return [status, reason?.code];
        };
        assert.equal(await judge([others, subject]), await judge([subject]));
      },
    ),
    60,
  );
});

test.run();
