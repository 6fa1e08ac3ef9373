// Reads the records at one name of a signed zone into RRsets, and says which the zone must sign.
import { RealmproofError, attempt } from '../../errors.js';
import { type Rrset, rrsetsOf } from '../../validator/rrset.js';
import { NO_BYTES } from '../../wire/bytes.js';
import type { ResourceRecord } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import { rrsetTypeOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type, typeToText } from '../../wire/types.js';
import type { Place } from '../read/file.js';
import { obstacleFor } from '../lookup.js';
import { type ZoneModel, type ZoneNode, nameOf, parentKey } from '../model.js';
import { SIGN_AGAIN, type ZoneProblem, problem } from '../problem.js';
import { type KeptRecord, recordsAt, typesAt, wireRecord } from '../read/records.js';

/** An RRset that the zone is authoritative for. */
export interface ZoneRrset extends Rrset {
  /** The line of its first record. */
  place: Place;
  /** The line of each of `signatures`. */
  signaturePlaces: Place[];
  /** False if the text of its type cannot be read here. `rdatas` is then not its data. */
  isReadable: boolean;
}

export interface NameRrsets {
  node: ZoneNode;
  rrsets: ZoneRrset[];
}

/** These make no name exist by themselves. Type 0 is one that no signer knows. */
const NO_DATA = new Set<number>([0, Type.RRSIG, Type.NSEC, Type.NSEC3]);
/** All else at a delegation belongs to the child (RFC 4035 section 2.2). */
const SIGNED_AT_CUT = new Set<number>([Type.DS, Type.NSEC]);

/** `occluded`: a delegation or a DNAME above the name hides it. No server loads a name `outside`. */
export type Standing = 'authoritative' | 'delegation' | 'occluded' | 'outside';

export function standingOf(zone: ZoneModel, node: ZoneNode): Standing {
  const obstacle = obstacleFor(zone, node.key);
  if (!obstacle || obstacle === 'outside') return obstacle ?? 'authoritative';
  if (obstacle === node) return 'delegation';
  // NSEC3 records stand apart from the zone's names, so not even a DNAME at the apex hides them.
  const isHashed =
    parentKey(node.key) === zone.apexKey && typesAt(zone.kept, node).includes(Type.NSEC3);
  return isHashed ? 'authoritative' : 'occluded';
}

function isSigned(standing: Standing, type: number): boolean {
  return standing === 'authoritative' || (standing === 'delegation' && SIGNED_AT_CUT.has(type));
}

/** The types that a name's bit map must list, apart from RRSIG and NSEC. */
export function listedTypes(zone: ZoneModel, node: ZoneNode): number[] {
  const standing = standingOf(zone, node);
  return [...new Set(typesAt(zone.kept, node))].filter(
    (type) =>
      !NO_DATA.has(type) &&
      (isSigned(standing, type) || (standing === 'delegation' && type === Type.NS)),
  );
}

/** The records of one type, and the signatures on them. */
interface Group {
  records: ResourceRecord[];
  place: Place | undefined;
  signaturePlaces: Place[];
  isReadable: boolean;
  isMalformed: boolean;
}

function groupOf(groups: Map<number, Group>, type: number): Group {
  let group = groups.get(type);
  if (!group) {
    group = {
      records: [],
      place: undefined,
      signaturePlaces: [],
      isReadable: true,
      isMalformed: false,
    };
    groups.set(type, group);
  }
  return group;
}

function groupByType(name: Name, kept: KeptRecord[], problems: ZoneProblem[]): Map<number, Group> {
  const groups = new Map<number, Group>();
  for (const one of kept) {
    const { type } = one;
    const record = attempt(() => wireRecord(name, one));
    const isMalformed = record instanceof RealmproofError;
    if (isMalformed) {
      const message = `the ${typeToText(type)} data is malformed: ${record.message}`;
      problems.push(problem('malformed-data', name, one, message, `correct it, and ${SIGN_AGAIN}`));
    }
    const wire = isMalformed ? undefined : record;
    if (type !== Type.RRSIG) {
      const group = groupOf(groups, type);
      group.place ??= one;
      group.isMalformed ||= isMalformed;
      group.isReadable &&= wire !== undefined;
      group.records.push(wire ?? { name, type, class: CLASS_IN, ttl: one.ttl, rdata: NO_BYTES });
    } else if (wire) {
      const group = groupOf(groups, rrsetTypeOf(wire));
      group.records.push(wire);
      group.signaturePlaces.push(one);
    }
  }
  return groups;
}

/** Gives nothing for a name that has no record, or is outside the zone. */
export function readName(
  zone: ZoneModel,
  key: string,
  problems: ZoneProblem[],
): NameRrsets | undefined {
  const node = zone.nodes.get(key);
  if (!node) return undefined;
  const standing = standingOf(zone, node);
  if (standing === 'outside') return undefined;
  zone.guardHeap();
  const name = nameOf(node);
  const rrsets: ZoneRrset[] = [];
  for (const [type, group] of groupByType(name, recordsAt(zone.kept, node), problems)) {
    const { records, place, signaturePlaces, isReadable, isMalformed } = group;
    if (place && isSigned(standing, type)) {
      // Several NSEC records at a name are reported by the check of the chain.
      const [{ ttl, rdatas, signatures }, another] = rrsetsOf(records);
      if (isMalformed || another) continue;
      rrsets.push({ name, type, ttl, rdatas, signatures, place, signaturePlaces, isReadable });
    } else if (signaturePlaces.length > 0) {
      const why = place
        ? 'a delegation or a DNAME takes that RRset out of the zone'
        : 'the name has no such RRset';
      const message = `there is a signature on ${typeToText(type)}, but ${why}`;
      problems.push(problem('signature-unexpected', name, signaturePlaces[0], message, SIGN_AGAIN));
    }
  }
  return { node, rrsets };
}
