// Reads the records at one name of a signed zone into RRsets, and says which the zone must sign.
import { RealmproofError, attempt } from '../../errors.js';
import { type Rrset, rrsetsOf } from '../../validator/rrset.js';
import { NO_BYTES, fromLatin1, toLatin1 } from '../../wire/bytes.js';
import type { ResourceRecord } from '../../wire/message.js';
import { rrsetTypeOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type, typeToText } from '../../wire/types.js';
import type { Place } from '../read/file.js';
import { parentKey } from '../model.js';
import { SIGN_AGAIN, type ZoneProblem, problem } from '../problem.js';
import { type IndexedZone, obstacleFor } from '../realms/realms.js';
import { type KeptRecord, wireRecord } from '../read/records.js';

/** An RRset that the zone is authoritative for. */
export interface ZoneRrset extends Rrset {
  /** The line of its first record. */
  place: Place;
  /** The line of each of `signatures`. */
  signaturePlaces: Place[];
  /** False if the text of its type cannot be read here. `rdatas` is then not its data. */
  isReadable: boolean;
}

/** An NSEC, NSEC3 or NSEC3PARAM record. */
export interface ChainRecord {
  type: number;
  /** As a Latin-1 string. Absent if the data is malformed, which has been reported. */
  rdata: string | undefined;
  place: Place;
}

/** What the check of the NSEC and NSEC3 chains needs to know of a name. */
export interface SignedName {
  key: string;
  place: Place;
  /** Whether a delegation or a DNAME above it hides it. */
  isOccluded: boolean;
  isDelegation: boolean;
  /** The types that its bit map must list, apart from RRSIG and NSEC. */
  types: number[];
  chainRecords: ChainRecord[];
}

export interface NameRrsets {
  summary: SignedName;
  rrsets: ZoneRrset[];
}

const CHAIN_TYPES = new Set<number>([Type.NSEC, Type.NSEC3, Type.NSEC3PARAM]);
/** These make no name exist by themselves. Type 0 is one that no signer knows. */
const NO_DATA = new Set<number>([0, Type.RRSIG, Type.NSEC, Type.NSEC3]);
/** All else at a delegation belongs to the child (RFC 4035 section 2.2). */
const SIGNED_AT_CUT = new Set<number>([Type.DS, Type.NSEC]);

/** The records of one type, and the signatures on them. */
interface Group {
  records: ResourceRecord[];
  place: Place | undefined;
  signaturePlaces: Place[];
  isReadable: boolean;
  isMalformed: boolean;
}

/** Gives nothing for a name outside the zone, which no server loads. */
export function readName(
  zone: IndexedZone,
  key: string,
  problems: ZoneProblem[],
): NameRrsets | undefined {
  const kept = zone.kept.byOwner.get(key);
  const obstacle = obstacleFor(zone, key);
  if (!kept || obstacle === 'outside') return undefined;
  const name = fromLatin1(key);
  const isDelegation = obstacle?.key === key;
  // NSEC3 records stand apart from the zone's names, so not even a DNAME at the apex hides them.
  const isHashed = parentKey(key) === zone.apexKey && kept.some(({ type }) => type === Type.NSEC3);
  const isOccluded = obstacle !== undefined && !isDelegation && !isHashed;
  const isSigned = (type: number): boolean =>
    !isOccluded && (!isDelegation || SIGNED_AT_CUT.has(type));

  const groups = new Map<number, Group>();
  const chainRecords: ChainRecord[] = [];
  function groupOf(type: number): Group {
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
  function add(one: KeptRecord): void {
    const { type } = one;
    const record = attempt(() => wireRecord(name, one));
    const isMalformed = record instanceof RealmproofError;
    if (isMalformed) {
      const message = `the ${typeToText(type)} data is malformed: ${record.message}`;
      problems.push(
        problem('malformed-data', name, one, message, 'correct it, and sign the zone again'),
      );
    }
    const wire = isMalformed ? undefined : record;
    if (type === Type.RRSIG) {
      if (!wire) return;
      const group = groupOf(rrsetTypeOf(wire));
      group.records.push(wire);
      group.signaturePlaces.push(one);
      return;
    }
    const group = groupOf(type);
    group.place ??= one;
    group.isMalformed ||= isMalformed;
    group.isReadable &&= wire !== undefined;
    group.records.push(wire ?? { name, type, class: CLASS_IN, ttl: one.ttl, rdata: NO_BYTES });
    if (CHAIN_TYPES.has(type))
      chainRecords.push({ type, rdata: wire && toLatin1(wire.rdata), place: one });
  }
  for (const one of kept) add(one);

  const rrsets: ZoneRrset[] = [];
  const types: number[] = [];
  for (const [type, { records, place, signaturePlaces, isReadable, isMalformed }] of groups) {
    if (place && !NO_DATA.has(type) && (isSigned(type) || (isDelegation && type === Type.NS)))
      types.push(type);
    if (place && isSigned(type)) {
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
  return {
    summary: { key, place: kept[0], isOccluded, isDelegation, types, chainRecords },
    rrsets,
  };
}
