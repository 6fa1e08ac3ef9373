// Ways to tamper with the responses of a random zone tree.
import fc from 'fast-check';
import { Type } from '../../src/wire/types.js';
import { truth } from './random-zones.js';
import { remembered } from './remembered-crypto.js';
import { labels } from './signer.js';
import { damaged, isSignature, stripped } from './world.js';
import { child, parent } from './zone.js';

const pick = (list, index) => list[index % list.length];
const inSections = (edit) => (response, n, loot) =>
  n % 2
    ? { ...response, answer: edit(response.answer, n >> 1, loot) }
    : { ...response, authority: edit(response.authority, n >> 1, loot) };
const changeOne = (change) =>
  inSections((records, n, loot) =>
    records.map((record, i) => (i === n % records.length ? change(record, n, loot) : record)),
  );

/** `loot` has the question, other genuine responses, and every denial record of every zone. */
const ATTACKS = {
  drop: inSections((records, n) => records.filter((_, i) => i !== n % records.length)),
  dropSet: inSections((records, n) => records.filter(({ name }) => name !== pick(records, n).name)),
  alter: changeOne((record) =>
    isSignature(record) || record.type === Type.TXT
      ? damaged(record)
      : { ...record, ttl: 2 ** 31 - 1 },
  ),
  reorder: inSections((records) => records.toReversed()),
  strip: stripped,
  flipRcode: (response) => ({ ...response, rcode: response.rcode ? 0 : 3 }),
  swap: (_, n, { others }) => pick(others, n),
  splice: (response, n, { others }) => ({
    ...response,
    answer: [...pick(others, n).answer, ...response.answer],
    authority: [...pick(others, n).authority, ...response.authority],
  }),
  rename: (_, n, { others, name, chains }) => ({
    answer: pick(others, n)
      .answer.slice(0, 2)
      .map((record) => ({ ...record, name })),
    authority: chains.flat(),
  }),
  denyWithOneZone: (_, n, { chains }) => ({
    rcode: n % 2 ? 0 : 3,
    answer: [],
    authority: pick(chains, n >> 1),
  }),
  denyWithAll: (_, n, { chains }) => ({
    rcode: n % 2 ? 0 : 3,
    answer: [],
    authority: chains.flat(),
  }),
  denyRenamed: (_, n, { chains, name }) => ({
    answer: [],
    authority: pick(chains, n)
      .slice(2 * (n % 5), 2 * (n % 5) + 2)
      .map((record) => ({ ...record, name })),
  }),
};

export const attack = fc.record({
  on: fc.constantFrom('TXT', 'TXT', 'TXT', 'DS', 'DS', 'DNSKEY'),
  depth: fc.option(fc.nat(4), { freq: 2 }),
  kind: fc.constantFrom(...Object.keys(ATTACKS)),
  n: fc.nat(999),
});

/** For a name that is asked and its attacks, gives the edit to each response. */
export function attackerOf(world, otherNames) {
  const chains = world.zones
    .filter(({ signed }) => signed)
    .map((zone) => [...zone.chained].flatMap(zone.proofFor));
  const genuine = remembered(
    (name) =>
      ['TXT', 'DS']
        .filter((type) => truth(world, name, type))
        .map((type) => world.respond(name, type)),
    String,
  );
  return (asked, attacks) => {
    const others = [...otherNames, parent(asked), child('*', parent(asked)), '.'].flatMap(genuine);
    return (response, name, type) =>
      attacks
        .filter(({ on, depth }) => on === type && (depth === null || depth === labels(name).length))
        .reduce(
          (edited, { kind, n }) => ATTACKS[kind](edited, n, { name, others, chains }),
          response,
        );
  };
}
