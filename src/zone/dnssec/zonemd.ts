// Verifies the ZONEMD records at the apex of a zone, signed or not (RFC 8976 section 4).
import type { Configuration } from '../../validator/context.js';
import { equalBytes, u16, u32 } from '../../wire/bytes.js';
import type { ResourceRecord } from '../../wire/message.js';
import { Type } from '../../wire/types.js';
import { apexRecords } from '../model.js';
import { type ZoneProblem, problem } from '../problem.js';
import type { Place } from '../read/file.js';
import type { IndexedZone } from '../realms/realms.js';
import type { CheckOutcome } from './verified.js';
import { type NoDigest, canonicalRecord, digestInput, inCanonicalOrder } from './zone-digest.js';

const SIMPLE = 1;
const HASHES = new Map<number, 'sha384' | 'sha512'>([
  [1, 'sha384'],
  [2, 'sha512'],
]);
/** The digest follows the serial, the scheme and the hash algorithm (RFC 8976 section 2.2). */
const DIGEST_OFFSET = 6;
const MIN_DIGEST_BYTES = 12;
/** The serial is the first of the five numbers that end an SOA. */
const SERIAL_FROM_END = 20;
const DIGEST_AGAIN = 'compute the digest again, after the last change to the zone';

type ApexRecord = ResourceRecord & { place: Place };

interface DigestCheck {
  zone: IndexedZone;
  crypto: Configuration['crypto'];
  /** The SOA's. */
  serial: number | undefined;
  /** How many records have each scheme and hash algorithm. */
  counts: Map<number, number>;
  input?: Uint8Array | NoDigest;
}

/** A record whose data cannot be read is given with no RDATA. */
function atApex(zone: IndexedZone, type: number): ApexRecord[] {
  const { apex } = zone;
  const found = apexRecords(zone, type);
  const empty = { name: apex, type, class: 0, ttl: 0, rdata: new Uint8Array() };
  return inCanonicalOrder(
    found.map((one) => ({ ...(canonicalRecord(apex, one) ?? empty), place: one })),
  );
}

function serialOf(zone: IndexedZone): number | undefined {
  const soa = atApex(zone, Type.SOA).find(({ rdata }) => rdata.length > SERIAL_FROM_END);
  return soa && u32(soa.rdata, soa.rdata.length - SERIAL_FROM_END);
}

function unchecked({ name, place }: ApexRecord, { why, fix }: NoDigest): ZoneProblem {
  const message = `the ZONEMD digest was not checked, since ${why}`;
  return problem('zonemd-unchecked', name, place, message, fix);
}

function invalid({ name, place }: ApexRecord, message: string, fix = DIGEST_AGAIN): ZoneProblem {
  return problem('zonemd-invalid', name, place, message, fix);
}

function checkFields({ serial, counts }: DigestCheck, record: ApexRecord): ZoneProblem | undefined {
  const { rdata } = record;
  if (counts.get(u16(rdata, 4)) !== 1) {
    const message = `more than one ZONEMD record has scheme ${rdata[4]} and hash algorithm ${rdata[5]}, so none of them counts`;
    return invalid(record, message, 'keep only the current one');
  }
  if (u32(rdata, 0) === serial) return undefined;
  const message = `the ZONEMD record has the serial ${u32(rdata, 0)}, and the SOA has ${serial ?? 'none that can be read'}`;
  return invalid(record, message);
}

/** Gives nothing if the record verifies. */
async function checkRecord(
  check: DigestCheck,
  record: ApexRecord,
): Promise<ZoneProblem | undefined> {
  const { rdata } = record;
  if (rdata.length < DIGEST_OFFSET + MIN_DIGEST_BYTES)
    return invalid(record, 'the ZONEMD data is malformed, or its digest is too short');
  const hash = rdata[4] === SIMPLE ? HASHES.get(rdata[5]) : undefined;
  if (!hash) {
    const why = `scheme ${rdata[4]} with hash algorithm ${rdata[5]} is not supported`;
    return unchecked(record, { why, fix: 'use scheme 1 with hash algorithm 1 or 2' });
  }
  const fault = checkFields(check, record);
  if (fault) return fault;
  const input = (check.input ??= digestInput(check.zone));
  if ('why' in input) return unchecked(record, input);
  const digest = await check.crypto.digest(hash, input);
  if (!digest) {
    const message = `the ZONEMD digest was not checked, since this runtime lacks ${hash}`;
    const fix = 'run the check where the runtime has this algorithm';
    return problem('crypto-unavailable', record.name, record.place, message, fix);
  }
  if (equalBytes(digest, rdata.subarray(DIGEST_OFFSET))) return undefined;
  return invalid(record, `the ZONEMD digest (${hash}) does not match the zone's records`);
}

/** One digest that matches is enough for a recipient that supports it. */
function asSpare(zone: IndexedZone, found: ZoneProblem): ZoneProblem {
  if (found.code !== 'zonemd-invalid') return found;
  const message = `${found.message}, though another digest matches`;
  return problem('zonemd-spare', zone.apex, found, message, found.fix);
}

export async function checkZonemd(
  zone: IndexedZone,
  crypto: Configuration['crypto'],
): Promise<CheckOutcome> {
  const records = atApex(zone, Type.ZONEMD);
  if (records.length === 0) return { status: 'absent', problems: [] };
  const counts = new Map<number, number>();
  for (const { rdata } of records) counts.set(u16(rdata, 4), 1 + (counts.get(u16(rdata, 4)) ?? 0));
  const check = { zone, crypto, serial: serialOf(zone), counts };
  const problems: ZoneProblem[] = [];
  for (const record of records) {
    const found = await checkRecord(check, record);
    if (found) problems.push(found);
  }
  if (problems.length < records.length)
    return { status: 'verified', problems: problems.map((found) => asSpare(zone, found)) };
  const hasFailed = problems.some(({ code }) => code === 'zonemd-invalid');
  return { status: hasFailed ? 'failed' : 'unchecked', problems };
}
