// Checks that the parent's DS leads to a valid signature on the DNSKEY RRset.
import { algorithmToText } from '../../validator/algorithms.js';
import { type EntryPoint, type Key, keyTagsToText } from '../../validator/dnskey.js';
import type { Signature } from '../../validator/rrset.js';
import { periodOf } from '../../validator/rrsig.js';
import { isoTime } from '../../wire/text/numbers.js';
import { SIGN_AGAIN, type ZoneProblem, problem } from '../problem.js';
import {
  type ApexKeys,
  algorithmsNotSigning,
  followed,
  keysNamed,
  lackOfCrypto,
  lastSignature,
} from './entry-points.js';
import { WEEK } from './signatures.js';
import { type CheckOutcome, outcomeOf } from './verified.js';

export interface DsOutcome extends CheckOutcome {
  /** When the signature that the DS leads to ends. */
  until?: number;
}

function mismatch(apex: ApexKeys, ds: readonly EntryPoint[], named: Key[]): ZoneProblem {
  const { name, place } = apex.dnskeys;
  const usable = followed(apex, ds);
  if (usable.length === 0) {
    const message = "the parent's DS has no algorithm and digest type that are supported";
    return problem('ds-mismatch', name, place, message, 'give the parent a DS with SHA-256');
  }
  const [message, fix] =
    named.length > 0
      ? [
          `the parent's DS names ${keyTagsToText(named)}, by which the DNSKEY RRset has no valid signature`,
          `${SIGN_AGAIN} with that key`,
        ]
      : [
          `the parent's DS, for ${keyTagsToText(usable)}, matches no key of the zone`,
          'publish that key and sign with it, or change the DS first',
        ];
  return problem('ds-mismatch', name, place, `${message}, so the zone is Bogus`, fix);
}

function algorithmUnused({ dnskeys }: ApexKeys, algorithm: number): ZoneProblem {
  const message = `the parent has a DS for ${algorithmToText(algorithm)} that leads to no valid signature, so the zone is Bogus to validators that need that algorithm`;
  const fix = 'sign with that key, or have the parent remove its DS';
  return problem('ds-algorithm', dnskeys.name, dnskeys.place, message, fix);
}

function expiring({ dnskeys }: ApexKeys, signature: Signature, until: number): ZoneProblem {
  const place = dnskeys.signaturePlaces[dnskeys.signatures.indexOf(signature)];
  const message = `the signature on the DNSKEY RRset by key ${signature.keyTag}, which the parent's DS names, expires within a week, at ${isoTime(until)}`;
  return problem('signature-expiring', dnskeys.name, place, message, `${SIGN_AGAIN} before then`);
}

/** `keysUntil` is when the DNSKEY RRset stops being valid, whichever key the parent names. */
export async function checkParentDs(
  apex: ApexKeys,
  ds: readonly EntryPoint[],
  keysUntil = Infinity,
): Promise<DsOutcome> {
  const { now } = apex.context;
  try {
    const named = await keysNamed(apex, followed(apex, ds));
    const signature = await lastSignature(apex, apex.dnskeys, named);
    if (!signature) return outcomeOf([mismatch(apex, ds, named)]);
    const lacking = await algorithmsNotSigning(apex, ds);
    const problems = lacking.map((algorithm) => algorithmUnused(apex, algorithm));
    const { until } = periodOf(signature, now);
    // A later signature by another key hides this one's end from the check of the signatures.
    if (until - now <= WEEK && keysUntil - now > WEEK)
      problems.push(expiring(apex, signature, until));
    return { ...outcomeOf(problems), until };
  } catch (error) {
    return outcomeOf([lackOfCrypto(error, apex.dnskeys)]);
  }
}
