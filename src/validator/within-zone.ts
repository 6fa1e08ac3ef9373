// Once a zone's keys are proven: turns its signed set or its denial into a link of the chain.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { type CheckedProof, proveDenial, proveExpansion } from './proofs/denial.js';
import type { Proof } from './proofs/proof.js';
import type { Response } from './records/response.js';
import type { Rrset } from './records/rrset.js';
import { verifyRrset } from './signatures/verify.js';
import { type Insecure, type Link, extend, insecureAt } from './state/link.js';
import type { Run } from './state/run.js';
import type { Zone } from './state/steps.js';

export interface SecureSet {
  kind: 'secure';
  /** The signer. */
  zone: Name;
  wildcard: boolean;
  link: Link;
}

export interface SecureDenial {
  kind: 'secure';
  /** The signer of the records that proved it. It encloses the denied name. */
  zone: Name;
  result: Proof['result'];
  delegation: boolean;
  link: Link;
}

function insecureProof(
  run: Run,
  zone: Zone,
  link: Link,
  { insecure }: CheckedProof,
): Insecure | undefined {
  if (!insecure) return undefined;
  const signer = nameToText(zone.name);
  const cause =
    insecure === 'nsec3-iterations'
      ? `NSEC3 records of ${signer} with more than ${run.policy.maxNsec3Iterations} iterations`
      : insecure === 'opt-out'
        ? `an NSEC3 opt-out span of ${signer}, where unsigned zones may lie`
        : `a delegation with no DS in ${signer}`;
  return insecureAt(link, insecure, `the proof for ${questionToText(link)} rests on ${cause}`);
}

export async function setIn(
  run: Run,
  zone: Zone,
  response: Response,
  rrset: Rrset,
): Promise<SecureSet | Insecure> {
  const { detail, expires, encloser } = await verifyRrset(run, rrset, zone);
  if (!encloser) {
    const link = extend(zone.link, rrset, { detail, expires, response: response.bytes });
    return { kind: 'secure', zone: zone.name, wildcard: false, link };
  }
  // RFC 4035 section 5.3.4: a wildcard's signature fits every name below it, even one that exists.
  const proof = await proveExpansion(run, zone, response, rrset, encloser);
  const link = extend(zone.link, rrset, {
    detail: `from the wildcard ${nameToText(wildcardOf(encloser))}, ${detail}`,
    expires: Math.min(expires, proof.expires),
    response: response.bytes,
  });
  return (
    insecureProof(run, zone, link, proof) ?? {
      kind: 'secure',
      zone: zone.name,
      wildcard: true,
      link,
    }
  );
}

export async function denialIn(
  run: Run,
  zone: Zone,
  response: Response,
  question: Question,
  anyResult: boolean,
): Promise<SecureDenial | Insecure> {
  const proof = await proveDenial(run, zone, response, question, anyResult);
  const { result, expires, delegation = false } = proof;
  const detail = `${result === 'nxdomain' ? 'no such name' : 'no such record'}, by ${proof.detail}`;
  const link = extend(zone.link, question, { detail, expires, response: response.bytes });
  return (
    insecureProof(run, zone, link, proof) ?? {
      kind: 'secure',
      zone: zone.name,
      result,
      delegation,
      link,
    }
  );
}
