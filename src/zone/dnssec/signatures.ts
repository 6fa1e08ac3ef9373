// Verifies each signature of a zone with the zone's own keys, and finds the RRsets that lack one
// (RFC 4035 section 2.2).
import { ALGORITHMS, algorithmToText, supportedAlgorithm } from '../../validator/algorithms.js';
import {
  type Key,
  KeyFlag,
  byKeyId,
  keyTagsToText,
  readKey,
  sameKeyId,
} from '../../validator/dnskey.js';
import { ValidationFailure, isOverBudget } from '../../validator/errors.js';
import { createBudget } from '../../validator/limits.js';
import type { Signature } from '../../validator/rrset.js';
import {
  type SignatureContext,
  type SigningKeys,
  checkPeriod,
  keysForRevocation,
  periodOf,
  verifyRrset,
} from '../../validator/rrsig.js';
import { questionToText } from '../../wire/message.js';
import { type Name, isWildcard, labelCount, sameName } from '../../wire/name.js';
import { nameToText } from '../../wire/text/names.js';
import { isoTime } from '../../wire/text/numbers.js';
import { Type, typeToText } from '../../wire/types.js';
import type { Place } from '../read/file.js';
import { SIGN_AGAIN, type ZoneProblem, inFileOrder, problem } from '../problem.js';
import type { IndexedZone } from '../realms/realms.js';
import type { NameRrsets, ZoneRrset } from './rrsets.js';

export const WEEK = 7 * 86_400;

/** The fix for each way in which a signature can fail. */
const FIXES = {
  'signature-invalid': `${SIGN_AGAIN}, since the RRset or its signature was changed after signing`,
  'signature-expired': SIGN_AGAIN,
  'signature-not-yet-valid': "check the signer's clock, or do not serve the zone before then",
  'key-missing': `put the key back in the DNSKEY RRset, or ${SIGN_AGAIN}`,
  'key-unusable': 'sign the zone with a key that validators accept',
  'crypto-unavailable': 'run the check where the runtime has this algorithm',
} as const;

/** One cause, such as an old date, can give these for every RRset. Only the first are listed. */
const ZONE_WIDE = new Set<ZoneProblem['code']>([
  'signature-expired',
  'signature-not-yet-valid',
  'signature-expiring',
  'signature-spare',
  'signature-unchecked',
  'algorithm-missing',
  'key-missing',
  'key-unusable',
  'ttl-changed',
  'crypto-unavailable',
]);
const MAX_LISTED = 10;

interface SignatureProblem {
  code: keyof typeof FIXES;
  message: string;
}

interface CheckedSignature {
  signature: Signature;
  place: Place;
  /** Absent if the signature is valid, or if nothing here can check it. */
  failure: SignatureProblem | undefined;
}

interface Signing {
  context: Omit<SignatureContext, 'budget'>;
  keys: Key[];
  zone: SigningKeys;
  /** The same keys, with those that are revoked made usable. */
  withRevoked: SigningKeys;
  /** The algorithms that the zone is signed with. Each must sign every RRset. */
  algorithms: number[];
  report: (found: ZoneProblem, expires?: number) => void;
}

export interface ZoneSignatureCheck {
  /** Resolves to when the RRset stops being valid, or to nothing if it was not verified. */
  check: (rrset: ZoneRrset) => Promise<number | undefined>;
  /** To be called once all checks have ended. */
  problems: () => ZoneProblem[];
}

function isZoneKey({ flags }: Key): boolean {
  return (flags & (KeyFlag.ZONE | KeyFlag.REVOKE)) === KeyFlag.ZONE;
}

function subjectOf(rrset: ZoneRrset, { keyTag, signer }: Signature): string {
  return `the signature on ${questionToText(rrset)} by key ${keyTag} of ${nameToText(signer)}`;
}

/** A revoked key signs the DNSKEY RRset to show that it is revoked (RFC 5011 section 2.1). */
function provesRevocation({ zone }: Signing, rrset: ZoneRrset, signature: Signature): boolean {
  const keys = rrset.type === Type.DNSKEY ? zone.keysWith(signature) : undefined;
  return keys !== undefined && keys.length > 0 && keys.every(({ flags }) => flags & KeyFlag.REVOKE);
}

/** The checks that the validator does not make, or makes only of an answer from a server. */
function checkInZone(
  { zone }: Signing,
  rrset: ZoneRrset,
  signature: Signature,
): SignatureProblem | undefined {
  if (!sameName(signature.signer, zone.name) || zone.keysWith(signature).length === 0) {
    const message = `${subjectOf(rrset, signature)} names a key that the zone does not have`;
    return { code: 'key-missing', message };
  }
  // A validator would take a lower count for a wildcard's, and ask for a proof that cannot be given.
  const labels = labelCount(rrset.name) - (isWildcard(rrset.name) ? 1 : 0);
  if (signature.labels === labels) return undefined;
  const message = `${subjectOf(rrset, signature)} has the label count ${signature.labels} in place of ${labels}`;
  return { code: 'signature-invalid', message };
}

function signatureProblem(code: string, message: string): SignatureProblem {
  if (code === 'key-not-zone-key') return { code: 'key-unusable', message };
  const isListed = Object.hasOwn(FIXES, code);
  return { code: isListed ? (code as SignatureProblem['code']) : 'signature-invalid', message };
}

async function checkEach(signing: Signing, rrset: ZoneRrset): Promise<CheckedSignature[]> {
  const { name, type, ttl, rdatas, signatures, signaturePlaces } = rrset;
  // Each RRset gets the work limits of one lookup.
  const context = { ...signing.context, budget: createBudget() };
  const checked: CheckedSignature[] = [];
  for (const [i, signature] of signatures.entries()) {
    const one = {
      signature,
      place: signaturePlaces[i],
      failure: checkInZone(signing, rrset, signature),
    };
    checked.push(one);
    if (one.failure) continue;
    if (!rrset.isReadable || !ALGORITHMS.has(signature.algorithm)) {
      const outside = checkPeriod(signature, context.now);
      if (outside)
        one.failure = signatureProblem(
          outside.code,
          `${subjectOf(rrset, signature)} ${outside.detail}`,
        );
      continue;
    }
    const zone = provesRevocation(signing, rrset, signature) ? signing.withRevoked : signing.zone;
    try {
      await verifyRrset(context, { name, type, ttl, rdatas, signatures: [signature] }, zone);
    } catch (error) {
      if (!(error instanceof ValidationFailure)) throw error;
      one.failure = signatureProblem(error.reason.code, error.reason.detail);
      if (isOverBudget(error.reason)) return [one];
    }
  }
  return checked;
}

/** Reports the failure that leaves an RRset with no valid signature among `checked`. */
function reportFailure(
  { report }: Signing,
  rrset: ZoneRrset,
  checked: CheckedSignature[],
): boolean {
  const failed = checked.filter(({ failure }) => failure);
  const first = failed.find(({ failure }) => failure?.code !== 'key-missing') ?? failed[0];
  if (!first?.failure) return false;
  const { code, message } = first.failure;
  // It is far more often the data that was edited than the signature.
  const place = code === 'signature-invalid' ? rrset.place : first.place;
  report(problem(code, rrset.name, place, message, FIXES[code]));
  return true;
}

/** The parent's DS normally names a key with the SEP flag, and that key must sign the DNSKEY RRset. */
function checkKeySigning(
  signing: Signing,
  rrset: ZoneRrset,
  checked: CheckedSignature[],
  algorithm: number,
): boolean {
  const ksks = signing.keys.filter(
    (key) => key.algorithm === algorithm && isZoneKey(key) && key.flags & KeyFlag.SEP,
  );
  const byKsk = checked.filter(({ signature }) => ksks.some((key) => sameKeyId(key, signature)));
  if (ksks.length === 0 || byKsk.some(({ failure }) => !failure)) return true;
  if (reportFailure(signing, rrset, byKsk)) return false;
  const message = `no key-signing key (${keyTagsToText(ksks)}) signs the DNSKEY RRset, so a DS for it leads nowhere`;
  signing.report(
    problem('signature-missing', rrset.name, rrset.place, message, `${SIGN_AGAIN} with that key`),
  );
  return false;
}

/** Warns when the last of one algorithm's valid signatures ends within a week, and gives that end. */
function checkExpiry(
  { context: { now }, report }: Signing,
  rrset: ZoneRrset,
  groups: CheckedSignature[][],
): number {
  const untilOf = ({ signature }: CheckedSignature): number => periodOf(signature, now).until;
  const last = groups.map((group) => group.reduce((a, b) => (untilOf(b) > untilOf(a) ? b : a)));
  const first = last.reduce((a, b) => (untilOf(b) < untilOf(a) ? b : a));
  const until = untilOf(first);
  if (until - now > WEEK) return until;
  const message = `${subjectOf(rrset, first.signature)} expires within a week, at ${isoTime(until)}`;
  report(
    problem('signature-expiring', rrset.name, first.place, message, `${SIGN_AGAIN} before then`),
    until,
  );
  return until;
}

/** The parent's DS may name any key-signing key, so the failure of its only signature is not spare. */
function isKskWithoutValid(
  { keys }: Signing,
  failed: Signature,
  valid: CheckedSignature[],
): boolean {
  return (
    keys.some((key) => isZoneKey(key) && key.flags & KeyFlag.SEP && sameKeyId(key, failed)) &&
    !valid.some(({ signature }) => sameKeyId(signature, failed))
  );
}

function judge(
  signing: Signing,
  rrset: ZoneRrset,
  checked: CheckedSignature[],
): number | undefined {
  const { report, algorithms, keys } = signing;
  const { name, place } = rrset;
  const type = typeToText(rrset.type);
  const counting = checked.filter(({ signature }) => !provesRevocation(signing, rrset, signature));
  const valid = counting.filter(({ failure }) => !failure);
  if (valid.length === 0) {
    const message = `its ${type} RRset has no signature${checked.length > 0 ? ' but by a revoked key' : ''}`;
    if (!reportFailure(signing, rrset, counting))
      report(problem('signature-missing', name, place, message, SIGN_AGAIN));
    return undefined;
  }

  const isKeys = rrset.type === Type.DNSKEY && sameName(name, signing.zone.name);
  const groups: CheckedSignature[][] = [];
  for (const algorithm of algorithms) {
    const isOwn = ({ signature }: CheckedSignature): boolean => signature.algorithm === algorithm;
    const group = valid.filter(isOwn);
    if (group.length === 0) {
      const message = `its ${type} RRset has no signature with ${algorithmToText(algorithm)}, which the zone is signed with too`;
      if (!reportFailure(signing, rrset, counting.filter(isOwn)))
        report(
          problem('algorithm-missing', name, place, message, `${SIGN_AGAIN} with each algorithm`),
        );
      return undefined;
    }
    if (isKeys && !checkKeySigning(signing, rrset, counting, algorithm)) return undefined;
    const byKsk = isKeys
      ? group.filter(({ signature }) =>
          keys.some((key) => key.flags & KeyFlag.SEP && sameKeyId(key, signature)),
        )
      : undefined;
    groups.push(byKsk?.length ? byKsk : group);
  }

  const until = checkExpiry(signing, rrset, groups.length > 0 ? groups : [valid]);
  for (const { signature, failure, place: at } of checked) {
    // In a rollover, signatures may come before their key or outlast it (RFC 6781 section 4.1.4).
    if (!failure || failure.code === 'key-missing') continue;
    if (isKeys && isKskWithoutValid(signing, signature, valid)) {
      const message = `${failure.message}, so the zone is Bogus if the parent's DS names that key and no other that signs`;
      const fix = `${SIGN_AGAIN} with that key, unless the parent's DS has moved to another`;
      report(problem('ksk-signature-failed', name, at, message, fix));
      continue;
    }
    const message = `${failure.message}, though another signature is valid`;
    report(problem('signature-spare', name, at, message, `remove it, or ${SIGN_AGAIN}`));
  }
  // A record with no TTL of its own, in a file with no $TTL, is read as having 0.
  const { originalTtl } = valid[0].signature;
  if (rrset.ttl !== 0 && valid.every(({ signature }) => signature.originalTtl !== rrset.ttl)) {
    const message = `its ${type} RRset has the TTL ${rrset.ttl}, and was signed with ${originalTtl}`;
    report(problem('ttl-changed', name, place, message, SIGN_AGAIN));
  }
  const isVerified = valid.some(({ signature }) => ALGORITHMS.has(signature.algorithm));
  return isVerified && rrset.isReadable ? until : undefined;
}

async function checkRrset(signing: Signing, rrset: ZoneRrset): Promise<number | undefined> {
  if (!rrset.isReadable && (rrset.type === 0 || rrset.signatures.length > 0)) {
    const what = rrset.type === 0 ? 'a type that is not known' : typeToText(rrset.type);
    const message = `the text of ${what} cannot be read here, so no signature on it is verified`;
    const fix = 'write the record in the generic form, TYPEn \\# LENGTH HEX';
    signing.report(problem('signature-unchecked', rrset.name, rrset.place, message, fix));
  }
  return rrset.type === 0 ? undefined : judge(signing, rrset, await checkEach(signing, rrset));
}

/** `policy` is the clients', which may refuse an algorithm that can be verified here. */
function checkAlgorithms(
  { keys, algorithms, report }: Signing,
  { policy }: Signing['context'],
  { name, place }: ZoneRrset,
): void {
  const isProvable = algorithms.some((algorithm) => supportedAlgorithm(algorithm, policy));
  for (const algorithm of new Set(keys.filter(isZoneKey).map((key) => key.algorithm))) {
    const text = algorithmToText(algorithm);
    if (!algorithms.includes(algorithm)) {
      if (algorithms.length === 0) continue;
      const message = `the zone has a key for ${text} but is not signed with it, so a DS for that key leads nowhere`;
      report(problem('algorithm-unused', name, place, message, 'sign with the key, or remove it'));
    } else if (!ALGORITHMS.has(algorithm) || !isProvable) {
      const unchecked = ALGORITHMS.has(algorithm) ? '' : ', so its signatures are not verified';
      const message = `${text} is not supported${unchecked}${isProvable ? '' : '; the zone is Insecure, and gives no realm'}`;
      report(problem('unsupported-algorithm', name, place, message, 'move to ECDSAP256SHA256'));
    }
  }
}

interface Reported {
  found: ZoneProblem;
  expires: number;
}

/** Collects problems. Of a zone-wide kind it keeps those that expire first, or else come first. */
function createCollector(): Pick<Signing, 'report'> & Pick<ZoneSignatureCheck, 'problems'> {
  const all: ZoneProblem[] = [];
  const byCode = new Map<ZoneProblem['code'], { first: Reported[]; count: number }>();
  const order = (a: Reported, b: Reported): number =>
    a.expires - b.expires || inFileOrder(a.found, b.found);
  function report(found: ZoneProblem, expires = 0): void {
    if (!ZONE_WIDE.has(found.code)) {
      all.push(found);
      return;
    }
    const kind = byCode.get(found.code) ?? { first: [], count: 0 };
    byCode.set(found.code, kind);
    kind.count++;
    kind.first.push({ found, expires });
    kind.first.sort(order).splice(MAX_LISTED);
  }
  function problems(): ZoneProblem[] {
    const listed = [...byCode.values()].flatMap(({ first, count }) => {
      const kept = first.map(({ found }) => found).sort(inFileOrder);
      if (count > MAX_LISTED) kept[MAX_LISTED - 1].more = count - MAX_LISTED;
      return kept;
    });
    return all.concat(listed);
  }
  return { report, problems };
}

function withoutKeys(apex: Name, place: Place): ZoneSignatureCheck {
  const message = 'the zone has signatures, but no DNSKEY RRset to verify them with';
  const found = problem('key-missing', apex, place, message, FIXES['key-missing']);
  return { check: () => Promise.resolve(undefined), problems: () => [found] };
}

export function createSignatureCheck(
  context: Signing['context'],
  { apex }: IndexedZone,
  atApex: NameRrsets | undefined,
): ZoneSignatureCheck {
  const dnskeys = atApex?.rrsets.find(({ type }) => type === Type.DNSKEY);
  if (!atApex || !dnskeys) return withoutKeys(apex, atApex?.node ?? { line: 1 });
  const keys = dnskeys.rdatas.map(readKey);
  const zone = { name: dnskeys.name, keysWith: byKeyId(keys) };
  // A key that is only published, ahead of a rollover, does not yet bind the zone to its algorithm.
  const algorithms = atApex.rrsets
    .filter(({ type }) => type === Type.DNSKEY || type === Type.SOA)
    .flatMap(({ signatures }) => signatures)
    .filter((signature) => zone.keysWith(signature).some(isZoneKey))
    .map(({ algorithm }) => algorithm);
  const { report, problems } = createCollector();
  const signing: Signing = {
    context: { ...context, policy: { ...context.policy, allowSha1: true } },
    keys,
    zone,
    withRevoked: keysForRevocation(zone.name, keys),
    algorithms: [...new Set(algorithms)],
    report,
  };
  checkAlgorithms(signing, context, dnskeys);
  return { check: (rrset) => checkRrset(signing, rrset), problems };
}
