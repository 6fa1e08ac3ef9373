// Checks the CDS and CDNSKEY RRsets, which tell the parent what DS to publish (RFC 7344, RFC 8078).
import { DIGESTS, algorithmToText } from '../../validator/algorithms.js';
import {
  type EntryPoint,
  KeyFlag,
  byKeyId,
  isDs,
  keyTagsToText,
  readDs,
  readKey,
} from '../../validator/dnskey.js';
import { equalBytes, toLatin1 } from '../../wire/bytes.js';
import { type Name, labelsOf, sameName } from '../../wire/name.js';
import { Type, typeToText } from '../../wire/types.js';
import { SIGN_AGAIN, type ZoneProblem, problem } from '../problem.js';
import {
  type ApexKeys,
  algorithmsNotSigning,
  followed,
  isImplemented,
  keysNamed,
  lackOfCrypto,
  lastSignature,
  matchKeys,
} from './entry-points.js';
import type { ZoneRrset } from './rrsets.js';
import { type CheckOutcome, outcomeOf } from './verified.js';

/** The records that ask the parent to remove the DS RRset (RFC 8078 section 4). */
const DELETE_CDS = { rdata: Uint8Array.of(0, 0, 0, 0, 0), text: '0 0 0 00' };
const DELETE_CDNSKEY = { rdata: Uint8Array.of(0, 0, 3, 0, 0), text: '0 3 0 AA==' };

export function isCdsOrCdnskey(type: number): boolean {
  return type === Type.CDS || type === Type.CDNSKEY;
}

function about(
  rrset: ZoneRrset,
  code: ZoneProblem['code'],
  what: string,
  fix: string,
): ZoneProblem {
  const message = `its ${typeToText(rrset.type)} RRset ${what}`;
  return problem(code, rrset.name, rrset.place, message, fix);
}

function entryPointsOf({ type, rdatas }: ZoneRrset): EntryPoint[] {
  return type === Type.CDS ? rdatas.map(readDs) : rdatas.map(readKey);
}

function deleteFormOf({ type }: ZoneRrset): typeof DELETE_CDS {
  return type === Type.CDS ? DELETE_CDS : DELETE_CDNSKEY;
}

function isDelete(rrset: ZoneRrset): boolean {
  return rrset.rdatas.length === 1 && equalBytes(rrset.rdatas[0], deleteFormOf(rrset).rdata);
}

function hasWrongLength(one: EntryPoint): boolean {
  if (!isDs(one)) return false;
  const expected = DIGESTS.get(one.digestType)?.bytes;
  return expected !== undefined && one.digest.length !== expected;
}

function checkForm(rrset: ZoneRrset): ZoneProblem[] {
  if (isDelete(rrset)) return [];
  const entryPoints = entryPointsOf(rrset);
  if (entryPoints.some(({ algorithm }) => algorithm === 0)) {
    const what = `has algorithm 0, which is allowed only in "${deleteFormOf(rrset).text}" as the sole record`;
    return [about(rrset, 'cds-malformed', what, 'publish either that record or the keys')];
  }
  const wrong = entryPoints.filter(hasWrongLength);
  if (wrong.length === 0) return [];
  const what = `has a digest of the wrong length for ${keyTagsToText(wrong)}`;
  return [about(rrset, 'cds-malformed', what, 'make the record again from the key')];
}

/** The set must not break the delegation (RFC 7344 section 4.1). It may name standby keys too. */
async function checkContinuity(apex: ApexKeys, rrset: ZoneRrset): Promise<ZoneProblem[]> {
  if (isDelete(rrset)) {
    const what = 'asks the parent to remove the DS, which makes the zone Insecure';
    return [about(rrset, 'cds-delete', what, 'remove the record, unless that is meant')];
  }
  const all = entryPointsOf(rrset);
  const usable = followed(apex, all);
  if (usable.length === 0) {
    const what = 'was not checked, since no algorithm and digest type in it are supported';
    return [about(rrset, 'cds-unchecked', what, 'add a record with a supported one')];
  }
  const fix = 'name a key that signs the DNSKEY RRset, for each algorithm';
  const named = await keysNamed(apex, usable);
  if (!(await lastSignature(apex, apex.dnskeys, named))) {
    const which = named.length > 0 ? 'with a valid signature on the DNSKEY RRset' : 'of the zone';
    const what = `(${keyTagsToText(usable)}) names no key ${which}, so the zone is Bogus once the parent follows it`;
    return [about(rrset, 'cds-breaks-delegation', what, fix)];
  }
  return (await algorithmsNotSigning(apex, all)).map((algorithm) => {
    const what = `has ${algorithmToText(algorithm)}, but names no such key with a valid signature on the DNSKEY RRset`;
    return about(rrset, 'cds-breaks-delegation', what, fix);
  });
}

/**
 * A key in the current DS RRset must sign it (RFC 7344 section 4.1). If that RRset is not given, the
 * keys with the SEP flag stand in for it.
 */
async function checkSigner(
  apex: ApexKeys,
  rrset: ZoneRrset,
  ds: readonly EntryPoint[] | undefined,
): Promise<ZoneProblem[]> {
  const keys = ds ? await keysNamed(apex, ds) : apex.keys.filter((key) => key.flags & KeyFlag.SEP);
  const signers = keys.filter(isImplemented);
  if (signers.length === 0 || (await lastSignature(apex, rrset, signers))) return [];
  const whose = ds ? "a key that the parent's DS names" : 'a key-signing key';
  const what = `has no valid signature by ${whose} (${keyTagsToText(signers)}), so the parent will ignore it`;
  return [about(rrset, 'cds-ignored', what, `${SIGN_AGAIN}, and this RRset with that key`)];
}

/** The keys that only one of the two RRsets names. */
async function keysInOne(
  apex: ApexKeys,
  cds: ZoneRrset,
  cdnskey: ZoneRrset,
): Promise<EntryPoint[]> {
  const digests = cds.rdatas.map(readDs);
  const keys = cdnskey.rdatas.map(readKey);
  const matches = await matchKeys({ ...apex, keys }, digests);
  const keysWith = byKeyId(keys);
  // With an unknown digest type, only the key tag and the algorithm can be compared.
  for (const one of digests)
    if (!DIGESTS.has(one.digestType) && keysWith(one).length > 0)
      matches.set(one, keysWith(one)[0]);
  const named = new Set(matches.values());
  return [...digests.filter((one) => !matches.has(one)), ...keys.filter((key) => !named.has(key))];
}

/** If both RRsets are published, they must match in content (RFC 7344 section 4). */
async function checkAgreement(apex: ApexKeys, rrsets: ZoneRrset[]): Promise<ZoneProblem[]> {
  const [cds, cdnskey] = rrsets.toSorted((a, b) => a.type - b.type);
  if (!cdnskey || rrsets.every(isDelete)) return [];
  const odd = rrsets.some(isDelete) ? undefined : await keysInOne(apex, cds, cdnskey);
  if (odd?.length === 0) return [];
  const what = `and its CDNSKEY RRset differ on ${odd ? keyTagsToText(odd) : 'whether to remove the DS'}`;
  return [about(cds, 'cds-disagrees', what, 'make both from the same keys')];
}

/** `rrsets` are the CDS and CDNSKEY RRsets at the apex, and `ds` is the parent's current DS RRset. */
export async function checkCds(
  apex: ApexKeys,
  rrsets: ZoneRrset[],
  ds: readonly EntryPoint[] | undefined,
): Promise<CheckOutcome> {
  const problems = rrsets.flatMap(checkForm);
  if (problems.length > 0) return outcomeOf(problems);
  try {
    for (const rrset of rrsets)
      problems.push(
        ...(await checkContinuity(apex, rrset)),
        ...(await checkSigner(apex, rrset, ds)),
      );
    problems.push(...(await checkAgreement(apex, rrsets)));
  } catch (error) {
    problems.push(lackOfCrypto(error, rrsets[0]));
  }
  return outcomeOf(problems);
}

/** They belong at the apex (RFC 7344 section 4.1), apart from an operator's signals (RFC 9615). */
export function checkCdsOwner(apex: Name, rrset: ZoneRrset): ZoneProblem[] {
  if (sameName(rrset.name, apex) || toLatin1(labelsOf(rrset.name)[0]) === '_dsboot') return [];
  const what = 'is not at the apex, so no parent reads it';
  return [about(rrset, 'cds-ignored', what, 'move it to the apex of the zone that it is for')];
}
