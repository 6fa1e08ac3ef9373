// Keeps a zone's records for the checks of DNSSEC. Only the end of the file shows whether a zone is
// signed, so their data stays text until then, and an unsigned zone never pays for reading it.
import { badText } from '../../errors.js';
import type { ResourceRecord } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import { isReadable, recordFromText } from '../../wire/text/records.js';
import type { TextRecord } from '../../wire/text/zone-text.js';
import { CLASS_IN, Type } from '../../wire/types.js';
import type { Place } from './file.js';

export interface KeptRecord extends Place {
  /** It is 0 for a type that is not known. */
  type: number;
  ttl: number;
  /** The tokens, with a line feed between. One string takes far less memory than a list. */
  data: string;
  origin: Name | null;
}

export interface KeptRecords {
  /** By the key of the owner, in the file's order. */
  byOwner: Map<string, KeptRecord[]>;
  /** Roughly the memory that the records take. */
  bytes: number;
  /** Whether they were given up, since so many came with no signature. */
  isDropped: boolean;
  hasSignatures: boolean;
}

const MAX_SIGNED_BYTES = 2 ** 30;
const MAX_UNSIGNED_BYTES = 2 ** 27;
const RECORD_BYTES = 128;

export function createKeptRecords(): KeptRecords {
  return {
    byOwner: new Map(),
    bytes: 0,
    isDropped: false,
    hasSignatures: false,
  };
}

export function keepRecord(kept: KeptRecords, key: string, record: TextRecord, place: Place): void {
  const { type, ttl, origin } = record;
  kept.hasSignatures ||= type === Type.RRSIG;
  if (kept.isDropped && kept.hasSignatures)
    throw badText(
      'the records before the first RRSIG go over the limit of 128 MiB; put an RRSIG first',
    );
  if (kept.isDropped) return;
  const data = record.data.join('\n');
  kept.bytes += RECORD_BYTES + data.length;
  if (kept.bytes > MAX_SIGNED_BYTES)
    throw badText('the signed zone goes over the limit of 1 GiB of records');
  if (kept.bytes > MAX_UNSIGNED_BYTES && !kept.hasSignatures) {
    kept.isDropped = true;
    kept.byOwner.clear();
    return;
  }
  const one = { line: place.line, file: place.file, type, ttl, data, origin };
  const atOwner = kept.byOwner.get(key);
  if (atOwner) atOwner.push(one);
  else kept.byOwner.set(key, [one]);
}

/**
 * Gives nothing for a type whose text cannot be read here.
 * @throws `bad-text`, `bad-name`, `bad-type` or `bad-message` for data that is malformed.
 */
export function wireRecord(name: Name, kept: KeptRecord): ResourceRecord | undefined {
  const { type, ttl, origin } = kept;
  const data = kept.data === '' ? [] : kept.data.split('\n');
  const text = { name, type, class: CLASS_IN, ttl, data, origin };
  return isReadable(text) ? recordFromText(text) : undefined;
}
