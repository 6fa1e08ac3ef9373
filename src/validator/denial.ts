// Picks the proof that a response claims to hold, and checks the signatures that it rests on.
import { u32 } from '../wire/bytes.js';
import { type Question, questionToText } from '../wire/message.js';
import { type Name, sameName, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type, typeToText } from '../wire/types.js';
import { type Response, findRrset } from './response.js';
import { type Rrset, type Signature, saneTtl } from './rrset.js';
import { signedBy, verifyRrset } from './rrsig.js';
import { ValidationFailure } from './failure.js';
import { spend } from './limits.js';
import type { Finding } from './link.js';
import type { Run } from './context.js';
import type { ProvenRrset, Zone } from './steps.js';
import { nsecProver } from './nsec.js';
import { nsec3Prover } from './nsec3.js';
import { type Attempt, type Proof, type Prover, type Unproven, unproven } from './proof.js';

export type CheckedProof = Proof & Finding & { sets: ProvenRrset[] };

/** Taking the SOA out must not stretch a denial to the TTL of its NSEC, and so hide a new record. */
const TTL_WITHOUT_SOA = 900;

/** The sets of a type that `zone` claims to have signed, with its signatures alone. */
function claimedBy(zone: Zone, sets: readonly Rrset[], type: number): Rrset[] {
  const isOwn = ({ signer }: Signature): boolean => sameName(signer, zone.name);
  return sets
    .filter((set) => set.type === type && set.signatures.some(isOwn))
    .map((set) =>
      set.signatures.every(isOwn) ? set : { ...set, signatures: set.signatures.filter(isOwn) },
    );
}

type Claim = (prover: Prover, type: number) => Attempt | Promise<Attempt>;

/** The first claim that the zone's NSEC or NSEC3 records prove, or else the first gap. */
async function findProof(
  run: Run,
  zone: Zone,
  { authority, heldFrom }: Response,
  claims: Claim[],
): Promise<Attempt> {
  let first: Unproven | undefined;
  for (const type of [Type.NSEC, Type.NSEC3]) {
    const sets = claimedBy(zone, authority, type);
    if (sets.length === 0) continue;
    const count = sets.reduce((sum, { rdatas }) => sum + rdatas.length, 0);
    spend(run.budget, 'denialRecords', { name: zone.name, type }, count);
    const prover =
      type === Type.NSEC ? nsecProver(sets, zone.name) : nsec3Prover(run, sets, zone.name);
    for (const claim of claims) {
      const attempt = await claim(prover, type);
      // Held records answer only where they leave no room for another zone.
      if (heldFrom && 'insecure' in attempt && attempt.insecure) continue;
      if (attempt.result !== 'unproven') return attempt;
      first ??= attempt;
    }
  }
  return first ?? unproven('the response has no NSEC or NSEC3 record signed by that zone');
}

async function checkSignatures(run: Run, zone: Zone, proof: Proof): Promise<CheckedProof> {
  let expires = Infinity;
  let detail = '';
  const sets: ProvenRrset[] = [];
  for (const rrset of new Set(proof.uses)) {
    const verified = await verifyRrset(run, rrset, zone);
    expires = Math.min(expires, verified.expires);
    sets.push({
      rrset,
      signature: verified.signature,
      expires: verified.expires,
    });
    detail ||= `${typeToText(rrset.type)} ${signedBy(verified.signature)}`;
  }
  const { result, uses, insecure, delegation, existing } = proof;
  return { result, uses, insecure, delegation, existing, expires, detail, sets };
}

/** How long a denial may be kept, going by its SOA (RFC 2308 section 5). */
export function negativeTtl({ ttl, rdatas: [soa] }: Rrset): number {
  return Math.min(ttl, saneTtl(u32(soa, soa.length - 4)));
}

/**
 * Proves that `zone` has no answer to the question. The RCODE is not signed, so the records have
 * the last word. With `anyResult`, the RCODE is not even asked to agree.
 */
export async function proveDenial(
  run: Run,
  zone: Zone,
  response: Response,
  question: Question,
  anyResult: boolean,
): Promise<CheckedProof> {
  const nxdomain: Claim = (prover) => prover.nxdomain(question.name);
  const nodata: Claim = async (prover, type) => {
    const attempt = await prover.nodata(question);
    // Older NSEC servers say NXDOMAIN for an empty non-terminal. No NSEC3 server does.
    const disagrees = response.nxdomain && type === Type.NSEC3 && attempt.result === 'nodata';
    return disagrees && !anyResult ? unproven('the RCODE says NXDOMAIN') : attempt;
  };
  // dnsmasq turns NXDOMAIN into NOERROR for a name in its hosts file, and leaves the proof.
  const claims = response.nxdomain ? [nxdomain, nodata] : [nodata, nxdomain];
  // A bit map that came with another question denies no type. Load balancers get those wrong.
  const proof = await findProof(run, zone, response, response.heldFrom ? [nxdomain] : claims);
  if (proof.result === 'unproven') {
    const message = `${nameToText(zone.name)} is signed, and the denial of ${questionToText(question)} is not proven: ${proof.gap}`;
    throw new ValidationFailure('proof-missing', message, question, zone.link);
  }

  const checked = await checkSignatures(run, zone, proof);
  // The SOA proves nothing, and may be absent. But it sets the TTL, so it must be genuine.
  const soa = findRrset(response.authority, { name: zone.name, type: Type.SOA });
  if (soa) {
    const { signature, expires } = await verifyRrset(run, soa, zone);
    checked.sets.push({ rrset: soa, signature, expires });
  }
  // RFC 9077: no record of a denial outlives the denial's TTL.
  const limit = run.now + (soa ? negativeTtl(soa) : TTL_WITHOUT_SOA);
  for (const set of checked.sets) {
    set.expires = Math.min(set.expires, limit);
    checked.expires = Math.min(checked.expires, set.expires);
  }
  return checked;
}

/** Proves that the wildcard under `encloser` is the one that answers for `rrset`. */
export async function proveExpansion(
  run: Run,
  zone: Zone,
  response: Response,
  rrset: Rrset,
  encloser: Name,
): Promise<CheckedProof> {
  const proof = await findProof(run, zone, response, [
    (prover) => prover.expansion(rrset.name, encloser),
  ]);
  if (proof.result !== 'unproven') return checkSignatures(run, zone, proof);
  const message = `${questionToText(rrset)} comes from the wildcard ${nameToText(wildcardOf(encloser))}, which is not proven to apply: ${proof.gap}`;
  throw new ValidationFailure('proof-missing', message, rrset, zone.link);
}
