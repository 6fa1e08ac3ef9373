// Groups a section's records into RRsets, each with its signatures. Nothing here is trusted yet.
import { compareBytes, concat, equalBytes, u16, u32 } from '../wire/bytes.js';
import { MAX_TTL, type Question, type ResourceRecord, questionKey } from '../wire/message.js';
import { type Name, lowerCase, nameEnd, nameKey, sameName } from '../wire/name.js';
import { canonicalRdata } from '../wire/rdata.js';
import { SIGNER_OFFSET, rrsetTypeOf, signerOf } from '../wire/rrsig.js';
import { CLASS_IN, Type, hasType } from '../wire/types.js';
import type { KeyId } from './dnskey.js';

/** An RRSIG record (RFC 4034 section 3.1). */
export interface Signature extends KeyId {
  labels: number;
  originalTtl: number;
  expiration: number;
  inception: number;
  signer: Name;
  /** The fields before the signer's name, as they are signed. */
  head: Uint8Array;
  value: Uint8Array;
  ttl: number;
}

export interface Rrset extends Question {
  /** The lowest TTL in the RRset (RFC 2181 section 5.2). */
  ttl: number;
  /** In canonical form and order, with no duplicates (RFC 4034 section 6.3). */
  rdatas: Uint8Array[];
  signatures: Signature[];
}

/** A TTL with its top bit set counts as zero (RFC 2181 section 8). */
export function saneTtl(ttl: number): number {
  return ttl > MAX_TTL ? 0 : ttl;
}

/** The message reader has checked that the fields fit. */
function readSignature(record: ResourceRecord): Signature {
  const { rdata, ttl } = record;
  const signer = signerOf(record);
  return {
    keyTag: u16(rdata, 16),
    algorithm: rdata[2],
    labels: rdata[3],
    originalTtl: u32(rdata, 4),
    expiration: u32(rdata, 8),
    inception: u32(rdata, 12),
    signer,
    head: rdata.slice(0, SIGNER_OFFSET),
    value: rdata.subarray(SIGNER_OFFSET + signer.length),
    ttl: saneTtl(ttl),
  };
}

export function rrsetsOf(section: readonly ResourceRecord[]): Rrset[] {
  const rrsets = new Map<string, Rrset>();
  for (const record of section) {
    if (record.class !== CLASS_IN) continue;
    const name = lowerCase(record.name);
    const type = rrsetTypeOf(record);
    const key = questionKey({ name, type });
    let rrset = rrsets.get(key);
    if (!rrset)
      rrsets.set(key, (rrset = { name, type, ttl: Infinity, rdatas: [], signatures: [] }));
    if (record.type === Type.RRSIG) {
      rrset.signatures.push(readSignature(record));
    } else {
      rrset.rdatas.push(canonicalRdata(type, record.rdata));
      rrset.ttl = Math.min(rrset.ttl, saneTtl(record.ttl));
    }
  }
  const filled = [...rrsets.values()].filter((rrset) => rrset.rdatas.length > 0);
  for (const rrset of filled) {
    rrset.rdatas = rrset.rdatas
      .sort(compareBytes)
      .filter((rdata, i, all) => i === 0 || !equalBytes(rdata, all[i - 1]));
  }
  return filled.flatMap(splitAtCut);
}

/** An RRset's records and signatures, as a response would hold them. */
export function recordsOf({ name, type, ttl, rdatas, signatures }: Rrset): ResourceRecord[] {
  const records = rdatas.map((rdata) => ({ name, type, class: CLASS_IN, ttl, rdata }));
  for (const { head, signer, value } of signatures)
    records.push({
      name,
      type: Type.RRSIG,
      class: CLASS_IN,
      ttl,
      rdata: concat([head, signer, value]),
    });
  return records;
}

function isApexNsec(rdata: Uint8Array): boolean {
  return hasType(rdata.subarray(nameEnd(rdata, 0)), Type.SOA);
}

/** At a zone cut, the parent's NSEC and the child's are two RRsets (RFC 4035 section 5.3.2). */
function splitAtCut(rrset: Rrset): Rrset | Rrset[] {
  if (rrset.type !== Type.NSEC) return rrset;
  const sides = [true, false].map((ofChild) => ({
    ...rrset,
    rdatas: rrset.rdatas.filter((rdata) => isApexNsec(rdata) === ofChild),
    signatures: rrset.signatures.filter(({ signer }) => sameName(signer, rrset.name) === ofChild),
  }));
  return sides.every(({ rdatas }) => rdatas.length > 0) ? sides : rrset;
}

/** The zones that claim to have signed these RRsets, deepest first. */
export function signersOf(rrsets: readonly Rrset[]): Name[] {
  const signers = new Map<string, Name>();
  for (const rrset of rrsets)
    for (const { signer } of rrset.signatures) signers.set(nameKey(signer), signer);
  return [...signers.values()].sort((a, b) => b.length - a.length);
}
