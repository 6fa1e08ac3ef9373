// The fields of an RRSIG that say where it belongs (RFC 4034 section 3.1).
import { u16 } from './bytes.js';
import { type ResourceRecord, questionKey } from './message.js';
import { type Name, lowerCase, nameEnd } from './name.js';
import { Type } from './types.js';

export const SIGNER_OFFSET = 18;

/** The type of the RRset that a record is in, or that it signs. */
export function rrsetTypeOf({ type, rdata }: ResourceRecord): number {
  return type === Type.RRSIG ? u16(rdata, 0) : type;
}

export function signerOf({ rdata }: ResourceRecord): Name {
  return lowerCase(rdata.slice(SIGNER_OFFSET, nameEnd(rdata, SIGNER_OFFSET)));
}

/** Whether a denial can hold this record: an SOA, an NSEC, an NSEC3, or a signature on one. */
export function isDenialRecord(record: ResourceRecord): boolean {
  const type = rrsetTypeOf(record);
  return type === Type.SOA || type === Type.NSEC || type === Type.NSEC3;
}

/** A map key that an RRset shares with its signatures. */
export function rrsetKey(record: ResourceRecord): string {
  return questionKey({ name: record.name, type: rrsetTypeOf(record) });
}
