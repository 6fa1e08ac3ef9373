// The authentication chain of RFC 9102 section 2.3: uncompressed records, end to end.
import { RealmproofError, attempt } from '../../errors.js';
import { NO_BYTES, toLatin1 } from '../../wire/bytes.js';
import { type ResourceRecord } from '../../wire/message.js';
import { ROOT, nameKey } from '../../wire/name.js';
import { CutShortError, readMessage, readRecord } from '../../wire/read-message.js';
import { isDenialRecord, rrsetKey, signerOf } from '../../wire/rrsig.js';
import { CLASS_IN, Type } from '../../wire/types.js';
import { writeRecords } from '../../wire/write-message.js';
import { type Sink, badCapture } from '../parser.js';

/**
 * Records alone cannot say that a response was empty or lacked its proof. So the chain of a lookup
 * that was not Secure also carries the responses, each in a record of this private-use type.
 */
const RESPONSE_TYPE = 65_532;
const LIFETIME_BYTES = 2;

interface ChainRecords {
  records: ResourceRecord[];
  /** Why the reading stopped before the end. */
  error?: RealmproofError;
}

function readFrom(bytes: Uint8Array, start: number): ChainRecords {
  const records: ResourceRecord[] = [];
  const cursor = { bytes, at: start, compressed: false };
  while (cursor.at < bytes.length) {
    const { at } = cursor;
    const record = attempt(() => readRecord(cursor));
    if (record instanceof RealmproofError) return { records, error: record };
    if (record.class !== CLASS_IN)
      return { records, error: badCapture(`the record at byte ${at} is not of class IN`) };
    records.push(record);
  }
  return { records };
}

/** A lifetime misread as a label adds an owner, so the fewest owners is the best fit. */
function ownerCount({ records }: ChainRecords): number {
  return new Set(records.map(({ name }) => nameKey(name))).size;
}

function isCarrier({ name, type }: ResourceRecord): boolean {
  return type === RESPONSE_TYPE && name.length === 1;
}

/** Returns false if the bytes do not even start like a chain. */
export function readChain(bytes: Uint8Array, sink: Sink): boolean {
  const [{ records, error }] = [readFrom(bytes, 0), readFrom(bytes, LIFETIME_BYTES)].sort(
    (a, b) => b.records.length - a.records.length || ownerCount(a) - ownerCount(b),
  );
  if (records.length === 0) return false;
  if (error && !(error instanceof CutShortError))
    throw badCapture(`the chain is damaged: ${error.message}`);
  if (error) {
    const detail = `the chain ends in the middle of a record (${error.message})`;
    sink.warn(detail);
    sink.skipped?.({ place: `record ${records.length + 1}`, detail });
  }

  const responses = records.filter(isCarrier);
  if (responses.length === 0) for (const record of records) sink.record(record);
  responses.forEach(({ rdata }, i) => {
    if (rdata.length > 0)
      (sink.saved ?? sink.response)(rdata.slice(), `response ${i + 1}`, undefined);
  });
  return true;
}

/** BIP 353 puts the address, after its length, before the chain. Returns false if there is none. */
export function readAddressProof(bytes: Uint8Array, sink: Sink): boolean {
  const end = 1 + bytes[0];
  const address = toLatin1(bytes.subarray(1, end));
  const isAddress = /^[!-?A-~\x80-\xff]+@[\w-]+\.[\w.-]+$/.test(address);
  return isAddress && readChain(bytes.subarray(end), sink);
}

/** Parent and child each have an NSEC at a zone cut, and only the signer tells them apart. */
function signedRrsetKey(signature: ResourceRecord): string {
  return rrsetKey(signature) + nameKey(signerOf(signature));
}

/** Picks each signed RRset once. An unsigned record could only spoil one. */
function signedRecords(responses: readonly Uint8Array[]): ResourceRecord[] {
  const written = new Set<string>();
  return responses
    .map(readMessage)
    .flatMap(({ answer, authority }) => [answer, authority.filter(isDenialRecord)])
    .flatMap((section) => {
      // A server's record must not pass for one that carries a response.
      const records = section.filter((record) => record.class === CLASS_IN && !isCarrier(record));
      const fresh = records.filter(
        (record) => record.type === Type.RRSIG && !written.has(signedRrsetKey(record)),
      );
      for (const signature of fresh) written.add(signedRrsetKey(signature));
      const wanted = new Set(fresh.map(rrsetKey));
      return records.filter((record) => wanted.has(rrsetKey(record)));
    });
}

/** Writes a chain with no lifetime before it. With `verbatim`, the responses follow the records. */
export function writeChain(responses: readonly Uint8Array[], verbatim: boolean): Uint8Array {
  const records = signedRecords(responses);
  const carried =
    responses.length === 0 ? [NO_BYTES] : verbatim || records.length === 0 ? responses : [];
  const carrier = { name: ROOT, type: RESPONSE_TYPE, class: CLASS_IN, ttl: 0 };
  const carriers = carried.map((rdata) => ({ ...carrier, rdata }));
  return writeRecords(NO_BYTES, [...records, ...carriers]);
}
