// Names the cause when a zone's proven DS RRset leads to none of its keys. All that it reads from the
// DNSKEY RRset is unproven, so a cause can make a failure Bogus, and makes nothing Secure or Insecure.
import type { DsFault, ReasonFields } from '../reason.js';
import { concat, equalBytes } from '../wire/bytes.js';
import { lowerCase } from '../wire/name.js';
import { toHex } from '../wire/text/encodings.js';
import { nameToText } from '../wire/text/names.js';
import { DIGESTS, algorithmToText } from './algorithms.js';
import type { Context } from './context.js';
import { type Ds, type Key, KeyFlag, byKeyId, isDs, keyTagsToText, sameKeyId } from './dnskey.js';
import type { SignedCut } from './link.js';
import type { Signature } from './rrset.js';

/** These digests are outside the work budget, so that naming a cause cannot run into a limit. */
const MAX_KEYS_HASHED = 4;
const SHA256_DIGEST = 2;

/** What a reason says about a fault at the DS. */
export interface DsDiagnosis extends Pick<ReasonFields, 'dsFault' | 'unprovenDs' | 'hints'> {
  detail: string;
}

interface HashedKey {
  key: Key;
  sha256: Uint8Array;
}

async function digestOfKey(
  { crypto }: Context,
  { name }: SignedCut,
  { rdata }: Key,
  digestType: number,
): Promise<Uint8Array | undefined> {
  const hash = DIGESTS.get(digestType)?.hash;
  return hash && crypto.digest(hash, concat([lowerCase(name), rdata]));
}

/** A DS is of use only for a key that signs the DNSKEY RRset. Those with the SEP flag are meant for it. */
async function keysThatNeedDs(
  context: Context,
  cut: SignedCut,
  keys: readonly Key[],
  signatures: readonly Signature[],
): Promise<HashedKey[]> {
  const signaturesBy = byKeyId(signatures);
  const usable = keys.filter(({ flags }) => flags & KeyFlag.ZONE && !(flags & KeyFlag.REVOKE));
  const signers = usable.filter((key) => signaturesBy(key).length > 0);
  const candidates = signers.length > 0 ? signers : usable;
  const marked = candidates.filter(({ flags }) => flags & KeyFlag.SEP);
  const hashed: HashedKey[] = [];
  for (const key of (marked.length > 0 ? marked : signers).slice(0, MAX_KEYS_HASHED)) {
    const sha256 = await digestOfKey(context, cut, key, SHA256_DIGEST);
    if (sha256) hashed.push({ key, sha256 });
  }
  return hashed;
}

/** Each DS record with a key that has its tag, one of the same algorithm if there is such a key. */
function pairsByTag(records: readonly Ds[], keys: readonly Key[]): { ds: Ds; key: Key }[] {
  const keysWith = byKeyId(keys);
  const byTag = new Map(keys.map((key) => [key.keyTag, key]));
  return records.flatMap((ds) => {
    const key = keysWith(ds)[0] ?? byTag.get(ds.keyTag);
    return key ? [{ ds, key }] : [];
  });
}

function algorithmWithNumber(algorithm: number): string {
  return `algorithm ${algorithm} (${algorithmToText(algorithm)})`;
}

/**
 * What is wrong with the DS RRset of `cut`, given the keys that the zone serves. There is nothing if
 * the cut is a trust anchor, or if a DS record does stand for a key that the zone has or signs with.
 */
export async function diagnoseDs(
  context: Context,
  cut: SignedCut,
  keys: readonly Key[],
  signatures: readonly Signature[],
): Promise<DsDiagnosis | undefined> {
  if (!cut.link.parent) return undefined;
  const zone = nameToText(lowerCase(cut.name));
  const records = cut.entryPoints.filter(isDs);
  const pairs = pairsByTag(records, keys);
  const sameId = pairs.filter(({ ds, key }) => sameKeyId(ds, key));
  if (sameId.length > MAX_KEYS_HASHED) return undefined;
  for (const { ds, key } of sameId) {
    const digest = await digestOfKey(context, cut, key, ds.digestType);
    if (!digest || equalBytes(digest, ds.digest)) return undefined;
  }

  const present = await keysThatNeedDs(context, cut, keys, signatures);
  const unprovenDs = present.map(
    ({ key, sha256 }) =>
      `${zone} IN DS ${key.keyTag} ${key.algorithm} ${SHA256_DIGEST} ${toHex(sha256).toUpperCase()}`,
  );
  const diagnosis = (dsFault: DsFault, what: string): DsDiagnosis => ({
    detail: `the parent's DS for ${zone} ${what}`,
    dsFault,
    ...(unprovenDs.length > 0 && { unprovenDs }),
    hints: [{ code: dsFault === 'no-dnskey' ? 'remove-ds' : 'replace-ds', zone }],
  });

  const named = keyTagsToText(records);
  if (keys.length === 0)
    return diagnosis('no-dnskey', `names ${named}, but the zone has no DNSKEY`);
  if (sameId.length > 0)
    return diagnosis(
      'wrong-digest',
      `names key ${sameId[0].ds.keyTag}, but its digest is not that of the zone's key with that tag`,
    );
  if (pairs.length > 0) {
    const [{ ds, key }] = pairs;
    return diagnosis(
      'wrong-algorithm',
      `says that key ${ds.keyTag} has ${algorithmWithNumber(ds.algorithm)}, but the key has ${algorithmWithNumber(key.algorithm)}`,
    );
  }
  const signaturesBy = byKeyId(signatures);
  if (records.some((ds) => signaturesBy(ds).length > 0)) return undefined;
  const meant = present.find(({ sha256 }) => records.some((ds) => equalBytes(ds.digest, sha256)));
  if (meant)
    return diagnosis(
      'wrong-key-tag',
      `names ${named}, but has the digest of key ${meant.key.keyTag}`,
    );
  return diagnosis(
    'key-gone',
    `names ${named}, which the zone no longer has: it has ${keyTagsToText(keys)}`,
  );
}
