// Bounds on the work that one question can cause. A zone's owner, or the network, can make
// validation arbitrarily costly (CVE-2023-50387, CVE-2023-50868).
import { type Question, questionToText } from '../wire/message.js';
import { ValidationFailure } from './failure.js';

export const LIMITS = {
  /** Ten aliases, each into a new zone three deep, take about 80. */
  signatureChecks: 128,
  /** A check counts once more for each time that its signed data has this many bytes. */
  bytesPerCheck: 1 << 16,
  /** An honest set fails only where key tags collide. */
  failedChecksPerRrset: 8,
  keysPerTag: 4,
  /** An honest reply has one for a set. The deepest are tried, and the rest are passed over. */
  signersPerRrset: 8,
  /** About one for each zone. */
  dsDigests: 64,
  /** One for each label of a denied name, and one for its wildcard: 35 under ip6.arpa. */
  nsec3Hashes: 512,
  /** NSEC and NSEC3 records that proofs are picked from. An honest denial has three at most. */
  denialRecords: 4096,
  /** Of the replies with their names expanded. Any one reply fits, and 128 honest ones take 1 MiB. */
  replyBytes: 4 << 20,
  /** Queries that the proof asks for: two for each signed zone, one for each unsigned label. */
  queries: 128,
  /** Queries that a resolver sends ahead of need, in a whole call. These just stop at the limit. */
  guesses: 48,
  aliasLinks: 16,
} as const;

/** A call that asks several questions, such as a climb to the apex, gets this many times as much. */
const CALL_FACTOR = 2;

const COUNTED = {
  signatureChecks: ['limit-signature-checks', 'signature checks'],
  dsDigests: ['limit-ds-digests', 'DS digests'],
  nsec3Hashes: ['limit-nsec3-hashes', 'NSEC3 hashes'],
  denialRecords: ['limit-denial-records', 'NSEC and NSEC3 records'],
  replyBytes: ['limit-reply-bytes', 'bytes of replies'],
  queries: ['limit-queries', 'queries'],
  aliasLinks: ['limit-alias-links', 'alias links'],
} as const;

type Work = keyof typeof COUNTED;

export type Tally = Record<Work | 'guesses', number>;

export function createTally(): Tally {
  // prettier-ignore
  return {
    signatureChecks: 0, dsDigests: 0, nsec3Hashes: 0, denialRecords: 0, replyBytes: 0,
    queries: 0, guesses: 0, aliasLinks: 0,
  };
}

export interface Budget {
  limits: Record<Work, number>;
  spent: Tally;
  /** By this question and the others of its call. */
  spentByCall: Tally;
  /** Once set, this is the verdict, even if it arose on a path that was not awaited. */
  exceeded?: ValidationFailure;
}

export function createBudget(
  spentByCall = createTally(),
  limits: Budget['limits'] = LIMITS,
): Budget {
  return { limits, spent: createTally(), spentByCall };
}

/** Call before doing the work. */
export function spend(budget: Budget, work: Work, subject: Question, amount = 1): void {
  const limit = budget.limits[work];
  const overQuestion = (budget.spent[work] += amount) > limit;
  const overCall = (budget.spentByCall[work] += amount) > CALL_FACTOR * limit;
  if (overQuestion || overCall) {
    const [code, unit] = COUNTED[work];
    const most = limit * (overQuestion ? 1 : CALL_FACTOR);
    const message = `stopped at ${questionToText(subject)}: the proof takes more than ${most} ${unit}`;
    budget.exceeded ??= new ValidationFailure(code, message, subject);
  }
  if (budget.exceeded) throw budget.exceeded;
}

/** Takes back what a reply has spent that turned out to be false, so that a better one has room. */
export function resetAliasLinks({ spent, spentByCall }: Budget, links: number): void {
  spentByCall.aliasLinks -= spent.aliasLinks - links;
  spent.aliasLinks = links;
}
