// Gives the bytes that a ZONEMD digest of the scheme SIMPLE is taken over (RFC 8976 section 3.3).
import { RealmproofError, attempt } from '../../errors.js';
import { NO_BYTES, compareBytes, concat, fromLatin1 } from '../../wire/bytes.js';
import type { ResourceRecord } from '../../wire/message.js';
import { type Name, isAtOrBelow, sortKey } from '../../wire/name.js';
import { canonicalRdata } from '../../wire/rdata.js';
import { rrsetTypeOf } from '../../wire/rrsig.js';
import { nameToText } from '../../wire/text/names.js';
import { Type } from '../../wire/types.js';
import { writeRecords } from '../../wire/write-message.js';
import { type KeptRecord, recordsAt, typesAt, wireRecord } from '../read/records.js';
import type { IndexedZone } from '../realms/realms.js';

/** The back ends hash one buffer, so the whole zone is in memory at once. */
const MAX_BYTES = 2 ** 30;

/** Why the digest cannot be taken, and what would help. */
export interface NoDigest {
  why: string;
  fix: string;
}

const TOO_LARGE: NoDigest = {
  why: 'the zone is too large to keep in memory',
  fix: 'verify it with another tool, such as ldns-verify-zone',
};

/** Gives nothing for data that is malformed, or whose text cannot be read here. */
export function canonicalRecord(name: Name, kept: KeptRecord): ResourceRecord | undefined {
  const record = kept.type === 0 ? undefined : attempt(() => wireRecord(name, kept));
  if (!record || record instanceof RealmproofError) return undefined;
  return { ...record, rdata: canonicalRdata(record.type, record.rdata) };
}

function compareRecords(a: ResourceRecord, b: ResourceRecord): number {
  return a.type - b.type || compareBytes(a.rdata, b.rdata);
}

/** One owner's records in canonical order. A duplicate counts once (RFC 8976 section 3.3.1.1). */
export function inCanonicalOrder<T extends ResourceRecord>(records: readonly T[]): T[] {
  return records
    .toSorted(compareRecords)
    .filter((record, i, all) => i === 0 || compareRecords(record, all[i - 1]) !== 0);
}

function unreadable(name: Name, { file, line }: KeptRecord): NoDigest {
  return {
    why: `the record of ${nameToText(name)} on line ${line}${file ? ` of ${file}` : ''} cannot be read`,
    fix: 'correct that record, or write it in the generic form, TYPEn \\# LENGTH HEX',
  };
}

function ownerBytes(name: Name, kept: KeptRecord[], isApex: boolean): Uint8Array | NoDigest {
  const records: ResourceRecord[] = [];
  for (const one of kept) {
    // The digest leaves out its own RRset, and the signatures on it.
    if (isApex && one.type === Type.ZONEMD) continue;
    const record = canonicalRecord(name, one);
    if (!record) return unreadable(name, one);
    if (!isApex || rrsetTypeOf(record) !== Type.ZONEMD) records.push(record);
  }
  return writeRecords(NO_BYTES, inCanonicalOrder(records));
}

function missingRecords({ nodes, kept, records }: IndexedZone): NoDigest | undefined {
  let count = 0;
  for (const node of nodes.values()) count += typesAt(kept, node).length;
  if (count === records) return undefined;
  return { why: 'not every record was kept', fix: 'remove any record whose class is not IN' };
}

/** Glue and occluded data are included, and names outside the zone are not. */
export function digestInput(zone: IndexedZone): Uint8Array | NoDigest {
  const missing = missingRecords(zone);
  if (missing) return missing;
  const owners: { position: string; bytes: Uint8Array }[] = [];
  let size = 0;
  for (const [key, node] of zone.nodes) {
    zone.guardHeap();
    const name = fromLatin1(key);
    if (!isAtOrBelow(name, zone.apex)) continue;
    const bytes = ownerBytes(name, recordsAt(zone.kept, node), key === zone.apexKey);
    if ('why' in bytes) return bytes;
    size += bytes.length;
    if (size > MAX_BYTES) return TOO_LARGE;
    owners.push({ position: sortKey(name), bytes });
  }
  owners.sort((a, b) => (a.position < b.position ? -1 : 1));
  return concat(owners.map(({ bytes }) => bytes));
}
