// Once a zone's keys are proven: turns its signed set or its denial into a link of the chain.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, wildcardOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { proveDenial, proveExpansion } from './denial.js';
import type { Proof } from './proof.js';
import type { Response } from './response.js';
import type { Rrset } from './rrset.js';
import { signedBy, verifyRrset } from './rrsig.js';
import { type Insecure, type Link, extend, insecureAt } from './link.js';
import type { Run } from './context.js';
import type { Proven, Zone } from './steps.js';

export interface SecureSet {
  kind: 'secure';
  /** The signer. */
  zone: Name;
  wildcard: boolean;
  link: Link;
  proven?: Proven;
}

export interface SecureDenial {
  kind: 'secure';
  /** The signer of the records that proved it. It encloses the denied name. */
  zone: Name;
  result: Proof['result'];
  delegation: boolean;
  link: Link;
  proven?: Proven;
}

/** The verdict that a signed proof gives: `secure`, unless it leaves room for an unsigned zone. */
function conclude<T extends { link: Link }>(
  run: Run,
  zone: Zone,
  { insecure }: Proof,
  secure: T,
): T | Insecure {
  if (!insecure) return secure;
  const signer = nameToText(zone.name);
  const cause = {
    'nsec3-iterations': `NSEC3 records of ${signer} with more than ${run.policy.maxNsec3Iterations} iterations`,
    'opt-out': `an NSEC3 opt-out span of ${signer}, where unsigned zones may lie`,
    'unsigned-delegation': `a delegation with no DS in ${signer}`,
  }[insecure];
  const { link } = secure;
  // Such a span is how .com says that a domain is not signed.
  const isUnsigned = insecure === 'opt-out' && !('wildcard' in secure);
  const verdict = isUnsigned
    ? `${nameToText(link.name)} is not signed${link.type === Type.DS ? '' : ', or is not there'}: `
    : '';
  return insecureAt(
    link,
    insecure,
    `${verdict}the proof for ${questionToText(link)} rests on ${cause}`,
  );
}

function whence({ heldFrom }: Response): string {
  return heldFrom
    ? `; no query was sent, since the proof was cached from the reply for ${heldFrom}`
    : '';
}

export async function setIn(
  run: Run,
  zone: Zone,
  response: Response,
  rrset: Rrset,
): Promise<SecureSet | Insecure> {
  const { expires, encloser, signature } = await verifyRrset(run, rrset, zone);
  const detail = signedBy(signature);
  const link = extend(zone.link, rrset, { detail, expires, response: response.bytes });
  const set: SecureSet = { kind: 'secure', zone: zone.name, wildcard: false, link };
  if (!encloser) return { ...set, proven: { zone: zone.name, existing: rrset.name, rrsets: [] } };
  // RFC 4035 section 5.3.4: a wildcard's signature fits every name below it, even one that exists.
  const proof = await proveExpansion(run, zone, response, rrset, encloser);
  const name = wildcardOf(encloser);
  link.detail = `from the wildcard ${nameToText(name)}, ${detail}${whence(response)}`;
  link.expires = Math.min(link.expires, proof.expires);
  const rrsets = [...proof.sets, { rrset: { ...rrset, name }, signature, expires }];
  const proven = response.heldFrom ? undefined : { zone: zone.name, existing: name, rrsets };
  return conclude(run, zone, proof, { ...set, wildcard: true, proven });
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
  const detail = `${result === 'nxdomain' ? 'no such name' : 'no such record'}, by ${proof.detail}${whence(response)}`;
  const proven = response.heldFrom
    ? undefined
    : { zone: zone.name, existing: proof.existing ?? zone.name, rrsets: proof.sets };
  const link = extend(zone.link, question, { detail, expires, response: response.bytes });
  return conclude(run, zone, proof, {
    kind: 'secure',
    zone: zone.name,
    result,
    delegation,
    link,
    proven,
  });
}
