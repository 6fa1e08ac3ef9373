// What a zone's proven keys show about one response: an RRset, with the proof that its wildcard
// applies, or a denial. The provers in nsec.ts and nsec3.ts pick the records, and here their
// signatures are checked.
import { u32 } from '../wire/bytes.js';
import { type Question, questionToText } from '../wire/message.js';
import { sameName, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';
import type { Context } from './context.js';
import { ValidationFailure } from './errors.js';
import { spend } from './limits.js';
import {
  type Insecure,
  type Link,
  type ProvenRrset,
  type Secure,
  type Zone,
  extend,
  insecureAt,
} from './link.js';
import { nsecProver } from './nsec.js';
import { nsec3Prover } from './nsec3.js';
import { type Proof, type ProofResult, type Prover, type Unproven, unproven } from './proof.js';
import { type Response, findRrset } from './response.js';
import { type Rrset, type Signature, saneTtl } from './rrset.js';
import { encloserOf, periodOf, sharedPeriod, signedBy, verifyRrset } from './rrsig.js';
import { type ProofWarning, warningsOnDenial } from './warnings.js';

export interface SecureRrset extends Secure {
  wildcard: boolean;
}

export interface ProvenDenial extends Secure {
  result: Proof['result'];
  /** Whether the denied name is a delegation. */
  delegation: boolean;
  warnings: ProofWarning[];
}

/** Taking the SOA out must not stretch a denial to the TTL of its NSEC, and so hide a new record. */
const TTL_WITHOUT_SOA = 900;

/** The RRsets of a type that `zone` claims to have signed, with its signatures alone. */
function claimedBy(zone: Zone, rrsets: readonly Rrset[], type: number): Rrset[] {
  const isOwn = ({ signer }: Signature): boolean => sameName(signer, zone.name);
  return rrsets
    .filter((rrset) => rrset.type === type && rrset.signatures.some(isOwn))
    .map((rrset) =>
      rrset.signatures.every(isOwn)
        ? rrset
        : { ...rrset, signatures: rrset.signatures.filter(isOwn) },
    );
}

/** Asks the prover of one type, NSEC or NSEC3, for one kind of proof. */
type ProofRequest = (prover: Prover, type: number) => ProofResult | Promise<ProofResult>;

/** The first of the proofs that the zone's NSEC or NSEC3 records give, or else why the first fails. */
async function findProof(
  context: Context,
  zone: Zone,
  { authority }: Response,
  requests: ProofRequest[],
): Promise<ProofResult> {
  let first: Unproven | undefined;
  for (const type of [Type.NSEC, Type.NSEC3]) {
    const rrsets = claimedBy(zone, authority, type);
    if (rrsets.length === 0) continue;
    const count = rrsets.reduce((sum, { rdatas }) => sum + rdatas.length, 0);
    spend(context.budget, 'denialRecords', { name: zone.name, type }, count);
    const prover =
      type === Type.NSEC ? nsecProver(rrsets, zone.name) : nsec3Prover(context, rrsets, zone.name);
    for (const request of requests) {
      const proof = await request(prover, type);
      if (proof.result !== 'unproven') return proof;
      first ??= proof;
    }
  }
  return first ?? unproven('the response has no NSEC or NSEC3 record signed by that zone');
}

async function verifyEach(
  context: Context,
  zone: Zone,
  rrsets: readonly Rrset[],
): Promise<ProvenRrset[]> {
  const proven: ProvenRrset[] = [];
  for (const rrset of new Set(rrsets)) proven.push(await verifyRrset(context, rrset, zone));
  return proven;
}

function firstExpiry(rrsets: readonly ProvenRrset[]): number {
  return Math.min(...rrsets.map(({ expires }) => expires));
}

/** The verdict for a signed proof that leaves room for an unsigned zone. */
function insecureProof(
  { policy }: Context,
  link: Link,
  code: NonNullable<Proof['insecure']>,
  isDenial: boolean,
): Insecure {
  const zone = nameToText(link.zone);
  const basis = {
    'nsec3-iterations': `NSEC3 records of ${zone} with more than ${policy.maxNsec3Iterations} iterations`,
    'opt-out': `an NSEC3 opt-out span of ${zone}, where unsigned zones may lie`,
    'unsigned-delegation': `a delegation with no DS in ${zone}`,
  }[code];
  const detail = `the proof for ${questionToText(link)} rests on ${basis}`;
  if (code !== 'opt-out' || !isDenial) return insecureAt(link, code, detail);
  // Such a span is how .com says that a domain is not signed, so that is said first.
  const meaning = link.type === Type.DS ? 'is not signed' : 'is not signed, or is not there';
  return insecureAt(link, code, `${nameToText(link.name)} ${meaning}: ${detail}`);
}

/** Proves that `zone` holds an RRset (RFC 4035 section 5.3). */
export async function proveRrset(
  context: Context,
  zone: Zone,
  response: Response,
  rrset: Rrset,
): Promise<SecureRrset | Insecure> {
  const { signature, expires } = await verifyRrset(context, rrset, zone);
  const encloser = encloserOf(rrset.name, signature);
  if (!encloser) {
    const link = extend(zone.link, rrset, {
      detail: signedBy(signature),
      expires,
      period: periodOf(signature, context.now),
      response: response.bytes,
    });
    return {
      kind: 'secure',
      zone: zone.name,
      existing: rrset.name,
      rrsets: [],
      wildcard: false,
      link,
    };
  }

  // Section 5.3.4: a wildcard's signature fits every name below it, even one that exists.
  const wildcard = wildcardOf(encloser);
  const proof = await findProof(context, zone, response, [
    (prover) => prover.expansion(rrset.name, encloser),
  ]);
  if (proof.result === 'unproven') {
    const detail = `${questionToText(rrset)} comes from the wildcard ${nameToText(wildcard)}, which is not proven to apply: ${proof.detail}`;
    throw new ValidationFailure('proof-missing', detail, rrset, zone.link);
  }
  const rrsets = await verifyEach(context, zone, proof.uses);
  rrsets.push({ rrset: { ...rrset, name: wildcard }, signature, expires });
  const link = extend(zone.link, rrset, {
    detail: `from the wildcard ${nameToText(wildcard)}, ${signedBy(signature)}`,
    expires: firstExpiry(rrsets),
    period: sharedPeriod(rrsets, context.now),
    response: response.bytes,
  });
  if (proof.insecure) return insecureProof(context, link, proof.insecure, false);
  return { kind: 'secure', zone: zone.name, existing: wildcard, rrsets, wildcard: true, link };
}

/** How long a denial may be kept, going by its SOA (RFC 2308 section 5). */
export function negativeTtl({ ttl, rdatas: [soa] }: Rrset): number {
  return Math.min(ttl, saneTtl(u32(soa, soa.length - 4)));
}

/**
 * Proves that `zone` has no answer to the question (RFC 4035 section 5.4). The RCODE is not signed,
 * so the records have the last word. With `ignoresRcode`, it is not even asked to agree with them.
 */
export async function proveDenial(
  context: Context,
  zone: Zone,
  response: Response,
  question: Question,
  ignoresRcode: boolean,
): Promise<ProvenDenial | Insecure> {
  const nxdomain: ProofRequest = (prover) => prover.nxdomain(question.name);
  const nodata: ProofRequest = async (prover, type) => {
    const proof = await prover.nodata(question);
    // Older NSEC servers say NXDOMAIN for an empty non-terminal. No NSEC3 server does.
    const disagrees = response.nxdomain && type === Type.NSEC3 && proof.result === 'nodata';
    return disagrees && !ignoresRcode ? unproven('the RCODE says NXDOMAIN') : proof;
  };
  // Both are tried, since dnsmasq turns NXDOMAIN into NOERROR for a name in its hosts file.
  const requests = response.nxdomain ? [nxdomain, nodata] : [nodata, nxdomain];
  const proof = await findProof(context, zone, response, requests);
  if (proof.result === 'unproven') {
    const detail = `${nameToText(zone.name)} is signed, and the denial of ${questionToText(question)} is not proven: ${proof.detail}`;
    throw new ValidationFailure('proof-missing', detail, question, zone.link);
  }

  // The SOA proves nothing, and may be absent. But it sets the TTL, so it must be genuine.
  const soa = findRrset(response.authority, { name: zone.name, type: Type.SOA });
  const rrsets = await verifyEach(context, zone, soa ? [...proof.uses, soa] : proof.uses);
  // RFC 9077: no record of a denial outlives the denial's TTL.
  const limit = context.now + (soa ? negativeTtl(soa) : TTL_WITHOUT_SOA);
  for (const proven of rrsets) proven.expires = Math.min(proven.expires, limit);

  const { result, existing = zone.name, delegation = false } = proof;
  const [{ rrset, signature }] = rrsets;
  const link = extend(zone.link, question, {
    detail: `no such ${result === 'nxdomain' ? 'name' : 'record'}, by ${typeToText(rrset.type)} ${signedBy(signature)}`,
    expires: firstExpiry(rrsets),
    period: sharedPeriod(rrsets, context.now),
    response: response.bytes,
  });
  // Of several NSEC3 records, the first matches the closest encloser and the second covers the name.
  link.signedAt = periodOf(
    rrsets[new Set(proof.uses).size > 1 ? 1 : 0].signature,
    context.now,
  ).from;
  if (proof.insecure) return insecureProof(context, link, proof.insecure, true);
  const warnings = warningsOnDenial(context, zone.name, response, question, proof);
  return { kind: 'secure', zone: zone.name, existing, rrsets, result, delegation, warnings, link };
}
