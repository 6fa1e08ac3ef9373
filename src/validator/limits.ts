// Bounds on the work that one question can cause. A zone's owner, or the network, can make
// validation arbitrarily costly (CVE-2023-50387, CVE-2023-50868).
import { type Question, questionToText } from '../wire/message.js';
import { Failure } from './reason.js';

export const LIMITS = {
  /** Ten aliases, each into a new zone three deep, take about 80. */
  signatureChecks: 128,
  /** An honest set fails only where key tags collide. */
  failedChecksPerRrset: 8,
  keysPerTag: 4,
  /** About one for each zone. */
  dsDigests: 64,
  /** One for each label of a denied name, and one for its wildcard: 35 under ip6.arpa. */
  nsec3Hashes: 512,
  /** Queries that the proof asks for: two for each signed zone, one for each unsigned label. */
  queries: 128,
  /** Queries that a resolver sends ahead of need. These just stop at the limit. */
  guesses: 48,
  aliasLinks: 16,
} as const;

const COUNTED = {
  signatureChecks: ['limit-signature-checks', 'signature checks'],
  dsDigests: ['limit-ds-digests', 'DS digests'],
  nsec3Hashes: ['limit-nsec3-hashes', 'NSEC3 hashes'],
  queries: ['limit-queries', 'queries'],
  aliasLinks: ['limit-alias-links', 'alias links'],
} as const;

type Work = keyof typeof COUNTED;

export interface Budget {
  spent: Record<Work, number>;
  /** Once set, this is the verdict, even if it arose on a path that was not awaited. */
  exceeded?: Failure;
}

export function createBudget(): Budget {
  return { spent: { signatureChecks: 0, dsDigests: 0, nsec3Hashes: 0, queries: 0, aliasLinks: 0 } };
}

/** Call before doing the work. */
export function spend(budget: Budget, work: Work, subject: Question): void {
  if (++budget.spent[work] > LIMITS[work]) {
    const [code, unit] = COUNTED[work];
    const message = `stopped at ${questionToText(subject)}: the proof takes more than ${LIMITS[work]} ${unit}`;
    budget.exceeded ??= new Failure(code, message, subject);
  }
  if (budget.exceeded) throw budget.exceeded;
}
