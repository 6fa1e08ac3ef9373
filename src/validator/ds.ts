// From a zone's DS set, or its anchor, to its keys (RFC 4035 section 5.2).
import type { Flaw } from '../reason.js';
import { concat, equalBytes } from '../wire/bytes.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import {
  DIGESTS,
  type Policy,
  SHA1_DIGEST,
  supportedAlgorithm,
  unsupportedToText,
} from './algorithms.js';
import { type Run, digestOf } from './context.js';
import {
  type EntryPoint,
  type Key,
  byKeyId,
  isDs,
  isRevokedIn,
  keyTagsToText,
  readDs,
  readKey,
  sameKeyId,
} from './dnskey.js';
import { ValidationFailure } from './failure.js';
import { spend } from './limits.js';
import { type Insecure, type Link, extend, insecureAt } from './link.js';
import { type Response, findRrset, lacksDnssec } from './response.js';
import type { Rrset } from './rrset.js';
import { signedBy, verifyRrset } from './rrsig.js';
import type { SignedCut, Zone } from './steps.js';

const OUT_OF_DATE =
  '; the anchors may be out of date: upgrade realmproof, or give --anchors a new root-anchors.xml from IANA';

const REVOKED: Flaw = { code: 'key-unusable', problem: 'is by a key that is revoked' };

/** The cut that these entryPoints make: signed if one of them can be followed (RFC 4035 section 5.2). */
export function cutOf(
  all: readonly EntryPoint[],
  link: Link,
  policy: Policy,
): SignedCut | Insecure {
  // RFC 6840 section 5.2: an unknown digest counts as an unknown algorithm does.
  const known = all.filter(({ algorithm }) => supportedAlgorithm(algorithm, policy));
  const entryPoints = known.filter(
    (entryPoint) => !isDs(entryPoint) || DIGESTS.has(entryPoint.digestType),
  );
  if (entryPoints.length > 0) return { kind: 'signed', name: link.name, entryPoints, link };
  const zone = nameToText(link.name);
  const ds = known.find(isDs);
  const message = ds
    ? `the DS for ${zone} has digest type ${ds.digestType}, which is not supported`
    : `${zone} is signed with ${unsupportedToText(all[0].algorithm)}`;
  return insecureAt(link, ds ? 'unsupported-digest' : 'unsupported-algorithm', message);
}

export function cutOfDsSet({ rdatas }: Rrset, link: Link, policy: Policy): SignedCut | Insecure {
  const records = rdatas.map(readDs);
  const detail = `names ${keyTagsToText(records)}; ${link.detail}`;
  const cut = cutOf(records, { ...link, detail }, policy);
  if (cut.kind === 'insecure') return cut;
  // SHA-1 digests are ignored beside a stronger one (RFC 4509 section 3).
  const strong = cut.entryPoints.filter((ds) => isDs(ds) && ds.digestType !== SHA1_DIGEST);
  return strong.length > 0 ? { ...cut, entryPoints: strong } : cut;
}

export async function identifiesKey(
  run: Pick<Run, 'crypto' | 'budget'>,
  entryPoint: EntryPoint,
  zone: Name,
  key: Key,
): Promise<boolean> {
  if (!sameKeyId(entryPoint, key)) return false;
  if (entryPoint.rdata && !equalBytes(entryPoint.rdata, key.rdata)) return false;
  if (!isDs(entryPoint)) return true;
  const hash = DIGESTS.get(entryPoint.digestType)?.hash;
  const subject = { name: zone, type: Type.DNSKEY };
  spend(run.budget, 'dsDigests', subject);
  const data = concat([lowerCase(zone), key.rdata]);
  return (
    hash !== undefined && equalBytes(entryPoint.digest, await digestOf(run, hash, data, subject))
  );
}

export async function authenticateKeys(
  run: Run,
  cut: SignedCut,
  response: Response,
): Promise<Zone> {
  const { name, entryPoints } = cut;
  const question = { name, type: Type.DNSKEY };
  const fail = (
    code: 'key-missing' | 'signature-missing',
    problem: string,
    advice = '',
  ): ValidationFailure => {
    const voucher = `${cut.link.parent ? 'DS set' : 'trust anchor'} names ${keyTagsToText(entryPoints)}`;
    const message = `${nameToText(name)} DNSKEY ${problem}, while its ${voucher}`;
    return new ValidationFailure(
      code,
      message + lacksDnssec(response) + advice,
      question,
      cut.link,
    );
  };

  const rrset = findRrset(response.answer, question);
  if (!rrset) throw fail('key-missing', 'is not in the response');
  if (rrset.signatures.length === 0) throw fail('signature-missing', 'has no signature');

  const keys = rrset.rdatas.map(readKey);
  // An older RRset that is replayed holds a revoked key without its REVOKE bit.
  for (const key of keys) if (isRevokedIn(run.anchors, key)) key.signer = REVOKED;
  const [signaturesBy, entryPointsFor] = [byKeyId(rrset.signatures), byKeyId(entryPoints)];
  const signers = keys.filter((key) => signaturesBy(key).length > 0);
  const entryKeys: Key[] = [];
  for (const key of signers) {
    for (const entryPoint of entryPointsFor(key))
      if (entryKeys.at(-1) !== key && (await identifiesKey(run, entryPoint, name, key)))
        entryKeys.push(key);
  }
  if (entryKeys.length === 0) {
    const advice = sameName(name, ROOT) ? OUT_OF_DATE : '';
    const differs = signers.some((key) => entryPointsFor(key).length > 0);
    if (differs) throw fail('key-missing', 'has the right key tag on another key', advice);
    const unpublished = rrset.signatures.filter(
      (signature) => entryPointsFor(signature).length > 0,
    );
    if (unpublished.length > 0)
      throw fail(
        'key-missing',
        `is signed by ${keyTagsToText(unpublished)}, which is not in the set`,
      );
    throw fail('key-missing', `is signed by ${keyTagsToText(rrset.signatures)} alone`, advice);
  }

  // Until the set is proven, only the keys that the parent vouches for may speak.
  const { signature, expires } = await verifyRrset(run, rrset, zoneOf(entryKeys, cut.link));
  const detail = signedBy(signature);
  return zoneOf(keys, extend(cut.link, question, { detail, expires, response: response.bytes }));
}

function zoneOf(keys: readonly Key[], link: Link): Zone {
  return { kind: 'zone', name: link.name, keyCount: keys.length, keysWith: byKeyId(keys), link };
}
