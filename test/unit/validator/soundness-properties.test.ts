// Random zone trees. The truth comes from the zone data alone, with no look at any proof.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { nameToText } from '../../../src/wire/text/names.js';
import { Type } from '../../../src/wire/types.js';
import { holds, holdsUnderTampering } from '../../support/checks.js';
import { remembered } from '../../support/remembered-crypto.js';
import { labels, newKey } from '../../support/signer.js';
import { tamperingOn } from '../../support/tampering.js';
import { createWorld, damaged, isSignature, stripped } from '../../support/world.js';
import { child, lineage, parent, within } from '../../support/zone.js';

const nameOf = (alphabet, maxLength) =>
  fc
    .array(fc.constantFrom(...alphabet), { minLength: 1, maxLength })
    .map((parts) => `${parts.join('.')}.`);
const anyName = nameOf('abc', 4);
const cut = fc.record({
  name: nameOf('ab', 3),
  signed: fc.constantFrom(true, true, true, false),
  ds: fc.constantFrom(true, true, true, true, false),
  denial: fc.constantFrom('nsec', 'nsec', 'nsec3', 'nsec3', 'optout'),
});
const node = fc.record({
  name: nameOf('abc', 3),
  wildcard: fc.constantFrom(false, false, true),
  type: fc.constantFrom('TXT', 'TXT', 'A', 'CNAME', 'DNAME'),
  target: nameOf('abc', 3),
});
const KEYS = Array.from({ length: 8 }, () => ({ ksk: newKey(15, 257), zsk: newKey() }));

const worldOf = (specs) => createWorld(specs.map((spec, i) => ({ ...spec, ...KEYS[i] })));

/** Leaves out the records that a zone may not hold, and gives each TXT record a realm of its own. */
function specsOf([rootDenial, cuts, nodes]) {
  const specs = [{ name: '.', denial: rootDenial }, ...cuts].map((spec) => ({
    ...spec,
    records: [],
  }));
  const owners = nodes.map((record) => ({
    ...record,
    name: record.wildcard && record.type !== 'DNAME' ? `*.${record.name}` : record.name,
  }));
  const names = [...specs, ...owners].map(({ name }) => name);
  owners.forEach(({ name, type, target }, i) => {
    if (owners.findIndex((other) => other.name === name) !== i) return;
    if (type === 'CNAME' && specs.some((spec) => spec.name === name)) return;
    if (type === 'DNAME' && names.some((other) => other !== name && within(other, name))) return;
    const zone = specs
      .filter((spec) => within(name, spec.name))
      .sort((a, b) => labels(b.name).length - labels(a.name).length)[0];
    const owner =
      labels(name)
        .slice(0, labels(name).length - labels(zone.name).length)
        .join('.') || '@';
    zone.records.push(
      `${owner} ${type} ${{ TXT: `"v=krb1; realm=r${i}"`, A: `192.0.2.${i}` }[type] ?? target}`,
    );
  });
  specs.forEach(
    (spec, i) =>
      i % 2 === 0 &&
      spec.records.every((line) => !line.startsWith('@ TXT')) &&
      spec.records.push(`@ TXT "v=krb1; realm=apex${i}"`),
  );
  return specs;
}

const tree = fc
  .tuple(
    fc.constantFrom('nsec', 'nsec3', 'optout'),
    fc.uniqueArray(cut, { selector: ({ name }) => name, maxLength: 5 }),
    fc.array(node, { minLength: 4, maxLength: 14 }),
  )
  .map(specsOf);

/** Returns nothing for a loop. `optOut` says whether any zone on the way uses opt-out. */
function truth(world, name, type, links = 0) {
  if (links > 12) return undefined;
  const zone = world.zoneFor(name, type);
  const above = world.zones.filter((other) => within(zone.name, other.name));
  const path = lineage(name, zone.name);
  const dname = path.slice(1).find((owner) => zone.set(owner, Type.DNAME).length > 0);
  const source =
    dname ??
    (zone.existing.has(name)
      ? name
      : child(
          '*',
          path.find((owner) => zone.existing.has(owner)),
        ));
  const inSpan = zone.denial === 'optout' && !dname && !zone.chained.has(name);
  const secure = !inSpan && above.every(({ signed, ds }) => signed && ds !== false);
  // Opt-out may leave out an empty non-terminal. If a wildcard stands beside that, RFC 5155 has no
  // proof that it does not apply.
  const provable = path.find((owner) => zone.chained.has(owner));
  const unprovable =
    inSpan &&
    provable !== path.find((owner) => zone.existing.has(owner)) &&
    zone.chained.has(child('*', provable));
  const optOut = above.some(({ denial }) => denial === 'optout');

  const [alias] = zone.set(source, dname ? Type.DNAME : Type.CNAME);
  if (alias) {
    const prefix = dname ? labels(name).slice(0, labels(name).length - labels(dname).length) : [];
    const rest = truth(
      world,
      [...prefix, nameToText(new Uint8Array(alias.rdata))].join('.'),
      type,
      links + 1,
    );
    return (
      rest && {
        ...rest,
        secure: secure && rest.secure,
        optOut: optOut || rest.optOut,
        unprovable: rest.unprovable,
      }
    );
  }
  const records = zone.set(source, Type[type]).map(({ rdata }) => rdata);
  const result = records.length > 0 ? 'answer' : zone.existing.has(source) ? 'nodata' : 'nxdomain';
  return { secure, optOut, unprovable, result, name, zone: zone.name, records };
}

const textOf = ({ records }) => records.map((rdata) => `"${rdata.subarray(1).toString()}"`);

function realmTruth(world, name) {
  const own = truth(world, name, 'TXT');
  const decides =
    own && (own.result === 'answer' || own.name === own.zone ? own : truth(world, own.zone, 'TXT'));
  return (
    decides && {
      secure: own.secure && decides.secure,
      realms: textOf(decides).map((text) => /realm=(\w+)/.exec(text)[1].toUpperCase()),
    }
  );
}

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

const attack = fc.record({
  on: fc.constantFrom('TXT', 'TXT', 'TXT', 'DS', 'DS', 'DNSKEY'),
  depth: fc.option(fc.nat(4), { freq: 2 }),
  kind: fc.constantFrom(...Object.keys(ATTACKS)),
  n: fc.nat(999),
});
const trial = fc.tuple(anyName, fc.array(attack, { minLength: 1, maxLength: 4 }));
/** Signing a tree costs as much as dozens of lookups, so a long run makes more use of each. */
const TRIALS = process.env.FUZZ_LOOKUPS ? 300 : 15;

test('tampering never gives a wrong Secure, a wrong realm, or a downgrade', async () => {
  const seen = new Set();
  let tampered = 0;
  await holdsUnderTampering(
    fc.asyncProperty(
      tree,
      fc.array(anyName, { minLength: 6, maxLength: 6 }),
      fc.array(trial, { minLength: TRIALS, maxLength: TRIALS }),
      async (specs, otherNames, trials) => {
        const world = worldOf(specs);
        const chains = world.zones
          .filter(({ signed }) => signed)
          .map((zone) => [...zone.chained].flatMap(zone.proofFor));
        const resolverBehind = tamperingOn(world);
        const genuine = remembered(
          (name) =>
            ['TXT', 'DS']
              .filter((type) => truth(world, name, type))
              .map((type) => world.respond(name, type)),
          String,
        );
        for (const [asked, attacks] of trials) {
          const expected = truth(world, asked, 'TXT');
          if (!expected) continue;
          const others = [...otherNames, parent(asked), child('*', parent(asked)), '.'].flatMap(
            genuine,
          );
          const tamper = (response, name, type) =>
            attacks
              .filter(
                ({ on, depth }) => on === type && (depth === null || depth === labels(name).length),
              )
              .reduce(
                (edited, { kind, n }) => ATTACKS[kind](edited, n, { name, others, chains }),
                response,
              );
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
          if (expected.secure && !expected.optOut) assert.is.not(status, 'insecure', asked);
          const { outcome, realms } = await resolver.findRealm(asked);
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

test.run();
