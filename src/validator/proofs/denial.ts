// Picks the proof that a response claims to hold, and checks the signatures that it rests on.
import { u32 } from '../../wire/bytes.js';
import { type Question, questionToText } from '../../wire/message.js';
import { type Name, sameName, wildcardOf } from '../../wire/name.js';
import { nameToText } from '../../wire/text/names.js';
import { Type, typeToText } from '../../wire/types.js';
import type { Response } from '../records/response.js';
import { type Rrset, saneTtl } from '../records/rrset.js';
import { verifyRrset } from '../signatures/verify.js';
import { Failure } from '../state/failure.js';
import { spend } from '../state/limits.js';
import type { Finding } from '../state/link.js';
import type { Run } from '../state/run.js';
import type { Zone } from '../state/steps.js';
import { nsecProver } from './nsec.js';
import { nsec3Prover } from './nsec3.js';
import type { Gap, Proof, Prover } from './proof.js';

export type CheckedProof = Proof & Finding;

/** Taking the SOA out must not stretch a denial to the TTL of its NSEC, and so hide a new record. */
const TTL_WITHOUT_SOA = 900;

/** The sets of a type that `zone` claims to have signed, with its signatures alone. */
function claimedBy(zone: Zone, sets: readonly Rrset[], type: number): Rrset[] {
  return sets.flatMap((set) => {
    if (set.type !== type) return [];
    const signatures = set.signatures.filter(({ signer }) => sameName(signer, zone.name));
    return signatures.length > 0 ? { ...set, signatures } : [];
  });
}

/** The first proof among the attempts, or else the first gap. */
function firstProof(...attempts: (() => Proof | Gap)[]): Proof | Gap {
  let gap: Gap | undefined;
  for (const attempt of attempts) {
    const proof = attempt();
    if (typeof proof !== 'string') return proof;
    gap ??= proof;
  }
  return gap ?? 'the response has no NSEC or NSEC3 record signed by that zone';
}

function findProof(
  run: Run,
  zone: Zone,
  { authority }: Response,
  claim: (prover: Prover, hashed: boolean) => Proof | Gap,
): Proof | Gap {
  const nsec = claimedBy(zone, authority, Type.NSEC);
  const nsec3 = claimedBy(zone, authority, Type.NSEC3);
  const count = [...nsec, ...nsec3].reduce((sum, { rdatas }) => sum + rdatas.length, 0);
  spend(run.budget, 'denialRecords', { name: zone.name, type: Type.NSEC }, count);
  const attempts: (() => Proof | Gap)[] = [];
  if (nsec.length > 0) attempts.push(() => claim(nsecProver(nsec, zone.name), false));
  if (nsec3.length > 0) attempts.push(() => claim(nsec3Prover(run, nsec3, zone.name), true));
  return firstProof(...attempts);
}

async function checkSignatures(run: Run, zone: Zone, proof: Proof): Promise<CheckedProof> {
  let expires = Infinity;
  let detail = '';
  for (const rrset of new Set(proof.uses)) {
    const verified = await verifyRrset(run, rrset, zone);
    expires = Math.min(expires, verified.expires);
    detail ||= `${typeToText(rrset.type)} ${verified.detail}`;
  }
  return { ...proof, expires, detail };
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
  const proof = findProof(run, zone, response, (prover, hashed) => {
    const nxdomain = (): Proof | Gap => prover.nxdomain(question.name);
    const nodata = (): Proof | Gap => prover.nodata(question);
    if (!response.nxdomain) return anyResult ? firstProof(nodata, nxdomain) : nodata();
    // Older NSEC servers say NXDOMAIN for an empty non-terminal, and RFC 9824 lets any server say
    // it over a compact denial. Otherwise the proof must be one of NXDOMAIN.
    return firstProof(nxdomain, () => {
      const other = nodata();
      return anyResult || !hashed || typeof other === 'string' || other.result === 'nxdomain'
        ? other
        : '';
    });
  });
  if (typeof proof === 'string') {
    const message = `${nameToText(zone.name)} is signed, and the denial of ${questionToText(question)} is not proven: ${proof}`;
    throw new Failure('proof-missing', message, question, zone.link);
  }

  const checked = await checkSignatures(run, zone, proof);
  // The SOA proves nothing, and may be absent. But it sets the TTL, so it must be genuine.
  const soa = response.authority.find(
    ({ name, type }) => type === Type.SOA && sameName(name, zone.name),
  );
  if (!soa) return { ...checked, expires: Math.min(checked.expires, run.now + TTL_WITHOUT_SOA) };
  const { expires } = await verifyRrset(run, soa, zone);
  return { ...checked, expires: Math.min(checked.expires, expires, run.now + negativeTtl(soa)) };
}

/** Proves that the wildcard under `encloser` is the one that answers for `rrset`. */
export function proveExpansion(
  run: Run,
  zone: Zone,
  response: Response,
  rrset: Rrset,
  encloser: Name,
): Promise<CheckedProof> {
  const proof = findProof(run, zone, response, (prover) => prover.expansion(rrset.name, encloser));
  if (typeof proof !== 'string') return checkSignatures(run, zone, proof);
  const message = `${questionToText(rrset)} comes from the wildcard ${nameToText(wildcardOf(encloser))}, which is not proven to apply: ${proof}`;
  throw new Failure('proof-missing', message, rrset, zone.link);
}
