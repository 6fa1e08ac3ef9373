// Faults in a response whose proof holds. They change no verdict, but other validators may refuse
// such a response. Only records whose signatures have verified are looked at.
import { type Question, questionToText } from '../wire/message.js';
import { type Name, parentOf } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import type { Context } from './context.js';
import { conflictOver, readNsec3 } from './nsec3.js';
import type { Proof } from './proof.js';
import type { Response } from './response.js';

/**
 * Why a resolver may fail on a response whose proof holds. It is about the Secure answer or denial at the
 * end of the CNAME chain. A denial from cached ranges, or from records with no question, gets none.
 */
export interface ProofWarning {
  /**
   * - `rcode-mismatch`: the RCODE disagrees with the proof.
   * - `nsec3-conflict`: one NSEC3 record of the proof covers a name that another matches.
   */
  code: 'rcode-mismatch' | 'nsec3-conflict';
  message: string;
}

function rcodeMismatch({ nxdomain }: Response, question: Question, proven: string): ProofWarning {
  const rcode = nxdomain ? 'NXDOMAIN' : 'NOERROR';
  const message = `the RCODE is ${rcode}, but the proof for ${questionToText(question)} is of ${proven}, so resolvers may fail`;
  return { code: 'rcode-mismatch', message };
}

function rcodeFits({ nxdomain, answer, ending }: Response, { result, compact }: Proof): boolean {
  // RFC 9824: compact denial says NOERROR, or NXDOMAIN to a client that has asked for that.
  if (compact) return true;
  // The RCODE is about the last name of the CNAME chain (RFC 6604 section 3). But a server that stops
  // at a wildcard alias says NOERROR, and the proof for the wildcard may happen to deny the target.
  if (answer.length > 0 && ending !== 'denial') return true;
  return nxdomain === (result === 'nxdomain');
}

function nsec3Conflict(
  context: Context,
  zone: Name,
  { uses, existing = zone }: Proof,
): ProofWarning | undefined {
  const records = uses
    .filter(({ type }) => type === Type.NSEC3)
    .flatMap((rrset) => readNsec3(rrset, zone) ?? []);
  // NODATA from a wildcard matches both the wildcard and its parent, the closest encloser.
  for (const name of [existing, parentOf(existing)]) {
    const conflict = conflictOver(context, records, name);
    if (!conflict) continue;
    const [matching, covering] = conflict.map(({ rrset }) => nameToText(rrset.name));
    const message = `two NSEC3 records conflict, so resolvers may fail: ${matching} matches ${nameToText(name)} and ${covering} covers it`;
    return { code: 'nsec3-conflict', message };
  }
  return undefined;
}

/** For a Secure denial by `zone`. It does no hashing and checks no signature, so it costs no budget. */
export function warningsOnDenial(
  context: Context,
  zone: Name,
  response: Response,
  question: Question,
  proof: Proof,
): ProofWarning[] {
  // No server sent such a response, so it has no RCODE, and its records may be from different times.
  if (response.loose || response.isSynthesized) return [];
  const warnings: ProofWarning[] = [];
  if (!rcodeFits(response, proof))
    warnings.push(rcodeMismatch(response, question, proof.result.toUpperCase()));
  const conflict = proof.uses.length > 1 && nsec3Conflict(context, zone, proof);
  if (conflict) warnings.push(conflict);
  return warnings;
}

/** For a Secure RRset at the end of the CNAME chain. */
export function warningsOnAnswer(response: Response, question: Question): ProofWarning[] {
  return response.nxdomain ? [rcodeMismatch(response, question, 'an answer')] : [];
}
