// From a zone's DS RRset, or its trust anchor, to its keys (RFC 4035 section 5.2).
import type { FailureCode, ReasonFields } from '../reason.js';
import { concat, equalBytes } from '../wire/bytes.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import {
  DIGESTS,
  type Policy,
  SHA1_DIGEST,
  hintsOnUnsupported,
  supportedAlgorithm,
  unsupportedToText,
} from './algorithms.js';
import { type Context, digestOf } from './context.js';
import {
  type EntryPoint,
  type Key,
  type KeyId,
  byKeyId,
  isDs,
  keyTagsToText,
  listKeys,
  readDs,
  readKey,
  sameKeyId,
} from './dnskey.js';
import { diagnoseDs } from './ds-fault.js';
import { ValidationFailure } from './errors.js';
import { spend } from './limits.js';
import {
  type Insecure,
  type Link,
  type ProvenRrset,
  type SignedCut,
  type Zone,
  extend,
  insecureAt,
} from './link.js';
import { type Response, findRrset, lacksDnssec } from './response.js';
import type { Rrset } from './rrset.js';
import { periodOf, signedBy, verifyRrset } from './rrsig.js';

/** The cut that these DS records or anchors make. It is signed if one of them can be followed. */
export function cutOf(
  all: readonly EntryPoint[],
  link: Link,
  policy: Policy,
): SignedCut | Insecure {
  // RFC 6840 section 5.2: an unknown digest counts as an unknown algorithm does.
  const known = all.filter(({ algorithm }) => supportedAlgorithm(algorithm, policy));
  const entryPoints = known.filter((one) => !isDs(one) || DIGESTS.has(one.digestType));
  if (entryPoints.length > 0) return { kind: 'signed', name: link.name, entryPoints, link };
  const zone = nameToText(link.name);
  const ds = known.find(isDs);
  if (ds) {
    const detail = `the DS for ${zone} has digest type ${ds.digestType}, which is not supported`;
    return insecureAt(link, 'unsupported-digest', detail);
  }
  const [{ algorithm }] = all;
  const detail = `${zone} is signed with ${unsupportedToText(algorithm)}`;
  return insecureAt(link, 'unsupported-algorithm', detail, hintsOnUnsupported(algorithm));
}

export function cutOfDsRrset({ rdatas }: Rrset, link: Link, policy: Policy): SignedCut | Insecure {
  const records = rdatas.map(readDs);
  const detail = `names ${keyTagsToText(records)}; ${link.detail}`;
  const cut = cutOf(records, { ...link, zone: link.name, detail }, policy);
  if (cut.kind === 'insecure') return cut;
  // SHA-1 digests are ignored beside a stronger one (RFC 4509 section 3).
  const strong = cut.entryPoints.filter((ds) => isDs(ds) && ds.digestType !== SHA1_DIGEST);
  return strong.length > 0 ? { ...cut, entryPoints: strong } : cut;
}

/** Whether a DS record or a trust anchor stands for this key of `zone`. */
export async function identifiesKey(
  context: Pick<Context, 'crypto' | 'budget'>,
  entryPoint: EntryPoint,
  zone: Name,
  key: Key,
): Promise<boolean> {
  if (!sameKeyId(entryPoint, key)) return false;
  if (entryPoint.rdata && !equalBytes(entryPoint.rdata, key.rdata)) return false;
  if (!isDs(entryPoint)) return true;
  const hash = DIGESTS.get(entryPoint.digestType)?.hash;
  const subject = { name: zone, type: Type.DNSKEY };
  spend(context.budget, 'dsDigests', subject);
  const data = concat([lowerCase(zone), key.rdata]);
  return (
    hash !== undefined &&
    equalBytes(entryPoint.digest, await digestOf(context, hash, data, subject))
  );
}

/** Proves a zone's DNSKEY RRset by the signature of a key that its cut identifies. */
async function proveKeys(
  context: Context,
  cut: SignedCut,
  response: Response,
  keys: readonly Key[],
): Promise<ProvenRrset> {
  const { name, entryPoints } = cut;
  const question = { name, type: Type.DNSKEY };
  const rrset = findRrset(response.answer, question);
  async function failed(
    code: FailureCode,
    what: string,
    more?: Partial<ReasonFields>,
  ): Promise<ValidationFailure> {
    // A server that drops DNSSEC records shows nothing about the zone by sending no key.
    const showsKeys = rrset || response.dnssecOk || response.ending === 'denial';
    const diagnosis = showsKeys && (await diagnoseDs(context, cut, keys, rrset?.signatures ?? []));
    if (diagnosis)
      return new ValidationFailure(code, diagnosis.detail, question, cut.link, diagnosis);
    const expected = `${cut.link.parent ? 'DS set' : 'trust anchor'} names ${keyTagsToText(entryPoints)}`;
    const detail = `${nameToText(name)} DNSKEY ${what}, while its ${expected}${lacksDnssec(response)}`;
    return new ValidationFailure(code, detail, question, cut.link, more);
  }

  if (!rrset) throw await failed('key-missing', 'is not in the response');
  if (rrset.signatures.length === 0) throw await failed('signature-missing', 'has no signature');

  const signaturesBy = byKeyId(rrset.signatures);
  const entryPointsFor = byKeyId(entryPoints);
  const signers = keys.filter((key) => signaturesBy(key).length > 0);
  const entryKeys: Key[] = [];
  for (const key of signers) {
    for (const entryPoint of entryPointsFor(key))
      if (entryKeys.at(-1) !== key && (await identifiesKey(context, entryPoint, name, key)))
        entryKeys.push(key);
  }
  if (entryKeys.length === 0) {
    const hints = sameName(name, ROOT) ? { hints: [{ code: 'new-anchors' as const }] } : undefined;
    if (signers.some((key) => entryPointsFor(key).length > 0))
      throw await failed('key-missing', 'has the right key tag on another key', hints);
    const unpublished = rrset.signatures.filter(
      (signature) => entryPointsFor(signature).length > 0,
    );
    if (unpublished.length > 0)
      throw await failed(
        'key-missing',
        `is signed by ${keyTagsToText(unpublished)}, which is not in the set`,
      );
    throw await failed(
      'key-missing',
      `is signed by ${keyTagsToText(rrset.signatures)} alone`,
      hints,
    );
  }

  // Until the RRset is proven, only the keys that the cut identifies may sign.
  return verifyRrset(context, rrset, zoneOf(entryKeys, cut.link));
}

/** When the last of the trust anchors for a key ends. */
function anchorEnd({ anchors }: Context, { entryPoints }: SignedCut, key: KeyId): number {
  const own = anchors.filter(
    ({ entryPoint }) => entryPoints.includes(entryPoint) && sameKeyId(entryPoint, key),
  );
  return Math.max(...own.map(({ validUntil }) => validUntil));
}

/** The zone whose keys are in the response, if they are proven from `cut`. */
export async function authenticateKeys(
  context: Context,
  cut: SignedCut,
  response: Response,
): Promise<Zone> {
  const question = { name: cut.name, type: Type.DNSKEY };
  const keys = findRrset(response.answer, question)?.rdatas.map(readKey) ?? [];
  const listed = listKeys(keys, cut.entryPoints);
  const { signature, expires } = await proveKeys(context, cut, response, keys).catch(
    (error: unknown) => {
      if (error instanceof ValidationFailure) error.keys = listed;
      throw error;
    },
  );
  const link = extend(cut.link, question, {
    detail: signedBy(signature),
    expires,
    period: periodOf(signature, context.now),
    response: response.bytes,
  });
  link.keys = listed;
  if (!cut.link.parent) link.anchorEnds = anchorEnd(context, cut, signature);
  return zoneOf(keys, link);
}

export function zoneOf(keys: readonly Key[], link: Link): Zone {
  return { kind: 'zone', name: link.name, keyCount: keys.length, keysWith: byKeyId(keys), link };
}
