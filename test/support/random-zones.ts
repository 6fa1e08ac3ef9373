// Random zone trees. The truth comes from the zone data alone, with no look at any proof.
import fc from 'fast-check';
import { nameToText } from '../../src/wire/text/names.js';
import { Type } from '../../src/wire/types.js';
import { labels, newKey } from './signer.js';
import { createWorld } from './world.js';
import { child, lineage, within } from './zone.js';

const nameOf = (alphabet, maxLength) =>
  fc
    .array(fc.constantFrom(...alphabet), { minLength: 1, maxLength })
    .map((parts) => `${parts.join('.')}.`);
export const anyName = nameOf('abc', 4);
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

export const worldOf = (specs) => createWorld(specs.map((spec, i) => ({ ...spec, ...KEYS[i] })));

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

export const tree = fc
  .tuple(
    fc.constantFrom('nsec', 'nsec3', 'optout'),
    fc.uniqueArray(cut, { selector: ({ name }) => name, maxLength: 5 }),
    fc.array(node, { minLength: 4, maxLength: 14 }),
  )
  .map(specsOf);

/**
 * Returns nothing for a loop. `secure` is false only for a name that is really unsigned or in an
 * opt-out span, or whose aliases lead to one. `startsSecure` leaves the aliases' targets aside.
 */
export function truth(world, name, type, links = 0) {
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
        startsSecure: secure,
        unprovable: rest.unprovable,
      }
    );
  }
  const records = zone.set(source, Type[type]).map(({ rdata }) => rdata);
  const result = records.length > 0 ? 'answer' : zone.existing.has(source) ? 'nodata' : 'nxdomain';
  return { secure, startsSecure: secure, unprovable, result, name, zone: zone.name, records };
}

export const textOf = ({ records }) => records.map((rdata) => `"${rdata.subarray(1).toString()}"`);

export function realmTruth(world, name) {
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
