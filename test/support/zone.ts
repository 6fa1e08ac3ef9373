// A signed zone, and the authoritative server for it.
import { Type, typeToText } from '../../src/wire/types.js';
import { labels, newKey, nsec3Hash, rr, rrsig } from './signer.js';

export const parent = (name) => `${labels(name).slice(1).join('.')}.`;
export const within = (name, zone) => zone === '.' || name === zone || name.endsWith(`.${zone}`);
export const child = (label, name) => (name === '.' ? `${label}.` : `${label}.${name}`);
/** The name and its ancestors up to the zone, nearest first. */
export const lineage = (name, zone) =>
  name === zone ? [name] : [name, ...lineage(parent(name), zone)];
/** A host name of exactly this many characters below `domain`. Neither has a final dot. */
export function hostOfLength(length, domain) {
  const room = length - domain.length - 1;
  if (room <= 63) return `${'h'.repeat(room)}.${domain}`;
  return hostOfLength(length, `${'p'.repeat(60)}.${domain}`);
}
const sortKey = (name) => labels(name).reverse().join('\0');

/** `lines` are such as `www TXT "text"`, with owners relative to the zone. */
export function parseLines(zone, lines) {
  return lines.map((line) => {
    const [, owner, ttl, type, data] = /^(\S+) (?:(\d+) )?(\S+) (.*)$/.exec(line);
    return rr(owner === '@' ? zone : child(owner, zone), type, data, Number(ttl ?? 3600));
  });
}

/** `denial` is nsec, nsec3 or optout. `delegations` are the NS and DS records of the children. */
export function createZone(spec, delegations) {
  const { name: apex, signed = true, denial = 'nsec', ksk, zsk, extraKeys = [], period } = spec;
  const { nsecTtl = 600 } = spec;
  const records = [
    rr(apex, 'SOA', 'ns.invalid. admin.invalid. 1 7200 900 604800 600'),
    rr(apex, 'NS', 'ns.invalid.'),
    ...(signed
      ? [ksk, zsk, ...extraKeys].map(({ rdata }) => rr(apex, 'DNSKEY', rdata, spec.keyTtl))
      : []),
    ...parseLines(apex, spec.records ?? []),
    ...delegations,
  ];
  const owners = new Map();
  for (const record of records)
    owners.set(record.name, [...(owners.get(record.name) ?? []), record]);
  const set = (name, type) => (owners.get(name) ?? []).filter((record) => record.type === type);
  const isCut = (name) => name !== apex && set(name, Type.NS).length > 0;
  const isUnsignedCut = (name) => isCut(name) && set(name, Type.DS).length === 0;
  const withAncestors = (names) => new Set(names.flatMap((name) => lineage(name, apex)));
  const existing = withAncestors([...owners.keys()]);
  const typesAt = (name) =>
    [...new Set((owners.get(name) ?? []).map(({ type }) => typeToText(type)))].join(' ');

  const signatures = new Map();
  const sign = (rrset, overrides) => [
    ...rrset,
    rrsig(rrset, rrset[0].type === Type.DNSKEY ? ksk : zsk, apex, { ...period, ...overrides }),
  ];
  function served(rrset) {
    if (!signed || rrset.length === 0) return rrset;
    const key = `${rrset[0].name} ${rrset[0].type}`;
    if (!signatures.has(key)) signatures.set(key, sign(rrset));
    return signatures.get(key);
  }

  const hashed = denial !== 'nsec';
  const position = (name) => (hashed ? nsec3Hash(name, spec) : sortKey(name));
  const chained = hashed
    ? withAncestors(
        [...owners.keys()].filter((name) => denial !== 'optout' || !isUnsignedCut(name)),
      )
    : new Set(owners.keys());
  const chain = [...chained]
    .map((name) => ({ name, at: position(name) }))
    .sort((a, b) => (a.at < b.at ? -1 : 1));

  const proofsMade = new Map();

  /** The signed NSEC or NSEC3 record that matches or covers the name. */
  function proofFor(target) {
    const at = position(target);
    const index = chain.findLastIndex((entry) => entry.at <= at);
    if (!proofsMade.has(index)) proofsMade.set(index, makeProof(index));
    return proofsMade.get(index);
  }

  function makeProof(index) {
    const [own, next] = [chain.at(index), chain[(index + 1) % chain.length]];
    if (!hashed)
      return served([
        rr(own.name, 'NSEC', `${next.name} ${typesAt(own.name)} RRSIG NSEC`, nsecTtl),
      ]);
    const parameters = `1 ${denial === 'optout' ? 1 : 0} ${spec.iterations ?? 0} ${spec.salt ?? '-'}`;
    return served([
      rr(child(own.at, apex), 'NSEC3', `${parameters} ${next.at} ${typesAt(own.name)}`, nsecTtl),
    ]);
  }
  const proofs = (...names) => (signed ? [...new Set(names.flatMap(proofFor))] : []);

  function lookUp(name, type) {
    const soa = served(set(apex, Type.SOA));
    const dname = lineage(name, apex)
      .slice(1)
      .findLast((above) => set(above, Type.DNAME).length > 0);
    if (dname) return { answer: served(set(dname, Type.DNAME)), authority: [], rcode: 0 };

    const path = lineage(name, apex);
    const encloser = path.find((above) => existing.has(above));
    const provable = path.findIndex((above) => (hashed ? chained : existing).has(above));
    const absence = !hashed || provable === 0 ? [name] : [path[provable], path[provable - 1]];
    const source = encloser === name ? name : child('*', encloser);
    if (!existing.has(source)) {
      return {
        answer: [],
        authority: [...soa, ...proofs(...absence, child('*', path[provable]))],
        rcode: 3,
      };
    }
    const found = set(source, type).length > 0 ? set(source, type) : set(source, Type.CNAME);
    if (found.length === 0)
      return { answer: [], authority: [...soa, ...proofs(...absence, source)], rcode: 0 };
    const answer = served(found).map((record) => ({ ...record, name }));
    return { answer, authority: source === name ? [] : proofs(absence.at(-1)), rcode: 0 };
  }

  return { ...spec, signed, denial, set, existing, chained, isCut, sign, proofFor, lookUp };
}

export function withKeys(spec) {
  const { algorithm = 15, bits } = spec;
  const ksk = spec.ksk ?? newKey(algorithm, 257, bits);
  const zsk = spec.zsk ?? newKey(algorithm, 256, bits);
  // Two keys that share a tag by chance would change the amounts of work that tests count.
  if (ksk.tag === zsk.tag && !(spec.ksk && spec.zsk)) return withKeys(spec);
  return { ...spec, ksk, zsk };
}
