// Finds the records that a server refuses to load where they stand, whether or not the zone is signed.
import { RealmproofError, attempt } from '../errors.js';
import { toLatin1 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { canonicalRdata } from '../wire/rdata.js';
import { Type, typeToText } from '../wire/types.js';
import { obstacleFor } from './lookup.js';
import { type ZoneModel, type ZoneNode, nameOf } from './model.js';
import { type ZoneProblem, problem } from './problem.js';
import { type KeptRecord, recordsAt, typesAt, wireRecord } from './read/records.js';

/** RFC 2181 section 10.1 and RFC 4035 section 2.5. Type 0 is a provider's own, which may be no data. */
const BESIDE_CNAME = new Set<number>([0, Type.CNAME, Type.RRSIG, Type.NSEC, Type.KEY, Type.SIG]);
/** RFC 1035 section 5.2, RFC 2181 section 10.1 and RFC 6672 section 2.4. */
const SINGLETONS = new Set<number>([Type.SOA, Type.CNAME, Type.DNAME]);

/** The same for two spellings of one record. Data that cannot be read is compared as text. */
function identityOf(name: Name, record: KeptRecord): string {
  const wire = attempt(() => wireRecord(name, record));
  if (!wire || wire instanceof RealmproofError) return record.data.join(' ');
  return toLatin1(canonicalRdata(wire.type, wire.rdata));
}

/** A record may be repeated, as the SOA is at the end of a transfer. */
function checkSingleton({ kept }: ZoneModel, node: ZoneNode, type: number): ZoneProblem[] {
  const [first, ...others] = recordsAt(kept, node, type);
  if (others.length === 0) return [];
  const name = nameOf(node);
  const identity = identityOf(name, first);
  const second = others.find((other) => identityOf(name, other) !== identity);
  if (!second) return [];
  const message = `it has different ${typeToText(type)} records, and a name may have only one`;
  return [problem('more-than-one', name, second, message, 'remove all but one')];
}

function checkCname(zone: ZoneModel, node: ZoneNode, types: number[]): ZoneProblem[] {
  if (!node.alias) return [];
  const isApex = node.key === zone.apexKey;
  const other = types.find((type) => !BESIDE_CNAME.has(type));
  if (!isApex && other === undefined) return [];
  const [cname] = recordsAt(zone.kept, node, Type.CNAME);
  if (isApex || other === undefined) {
    const message = 'the apex cannot be an alias, since it holds the SOA and NS records';
    const fix = "put the target's addresses in place of the CNAME";
    return [problem('cname-at-apex', nameOf(node), cname, message, fix)];
  }
  const message = `it has a CNAME beside ${typeToText(other)}, and an alias may have no other data`;
  const fix = 'remove the CNAME, or move the other records to its target';
  return [problem('cname-and-other-data', nameOf(node), cname, message, fix)];
}

function checkApexDs({ kept }: ZoneModel, node: ZoneNode): ZoneProblem[] {
  const [ds] = recordsAt(kept, node, Type.DS);
  if (!ds) return [];
  const message = "the zone's own DS belongs in its parent (RFC 4035 section 2.4)";
  const fix = 'remove it, and give it to the parent or publish it as CDS';
  return [problem('ds-at-apex', nameOf(node), ds, message, fix)];
}

function checkSoaBelow({ kept }: ZoneModel, node: ZoneNode): ZoneProblem[] {
  const [soa] = recordsAt(kept, node, Type.SOA);
  if (!soa) return [];
  const message = 'it has an SOA, but is not the apex of the zone';
  return [problem('soa-below-apex', nameOf(node), soa, message, 'give each zone its own file')];
}

export function findConflicts(zone: ZoneModel, node: ZoneNode): ZoneProblem[] {
  const types = typesAt(zone.kept, node);
  const isApex = node.key === zone.apexKey;
  if (!isApex && !types.some((type) => SINGLETONS.has(type))) return [];
  // BIND loads the zone without such names.
  if (obstacleFor(zone, node.key) === 'outside') return [];
  return [
    ...checkCname(zone, node, types),
    ...[...SINGLETONS].flatMap((type) => checkSingleton(zone, node, type)),
    ...(isApex ? checkApexDs(zone, node) : checkSoaBelow(zone, node)),
  ];
}
