// Bounds on the work that one question can cause. A zone's owner, or the network, can make
// validation arbitrarily costly (CVE-2023-50387, CVE-2023-50868).
//
// The rule is that work is charged before it is done, at every entry point. Code that reads a large
// reply, builds or compares signed data, or hashes a key or a name calls `spend` or `charge` first.
// A limit that is passed is reported, and is never taken for a signature or a proof that has failed.
import { type Question, questionToText } from '../wire/message.js';
import { ValidationFailure } from './errors.js';

export const LIMITS = {
  /** Ten aliases, each into a new zone three deep, take about 80. */
  signatureChecks: 128,
  /** A check counts once more for each time that its key and signed data have this many bytes. */
  bytesPerCheck: 1 << 16,
  /** An honest RRset fails only where key tags collide. */
  failedChecksPerRrset: 8,
  keysPerTag: 4,
  /** An honest reply has one for an RRset. The deepest are tried, and the rest are passed over. */
  signersPerRrset: 8,
  /** About one for each zone. */
  dsDigests: 64,
  /** One for each label of a denied name, and one for its wildcard: 35 under ip6.arpa. */
  nsec3Hashes: 512,
  /** NSEC and NSEC3 records that proofs are picked from. An honest denial has three at most. */
  denialRecords: 4096,
  /** The size of the replies with their names expanded. Any one reply fits, and 128 honest ones take 1 MiB. */
  replyBytes: 4 << 20,
  /** The same for large replies as they arrive, whether or not they turn out to be of use. */
  receivedBytes: 4 << 20,
  /** Queries that the proof asks for: two for each signed zone, one for each unsigned label. */
  queries: 128,
  /** Each pass turns again to every question that is open or has failed. A name of 120 labels takes 7,400. */
  steps: 8192,
  aliasLinks: 16,
} as const;

/** For the search of one reply for revocations, which a flood of forgeries must not cut short. */
export const REVOCATION_LIMITS = {
  ...LIMITS,
  /** A signature that can be checked takes 94 bytes or more, so a reply holds fewer than this. */
  signatureChecks: 700,
  /** A reply holds fewer than 4,400 keys, and the anchors may have three digests for a key tag. */
  dsDigests: 3 * 4400,
} as const;

/** A call that asks several questions, such as a climb to the apex, gets this many times as much. */
const CALL_FACTOR = 2;

const COUNTED = {
  signatureChecks: ['limit-signature-checks', 'signature checks'],
  dsDigests: ['limit-ds-digests', 'DS digests'],
  nsec3Hashes: ['limit-nsec3-hashes', 'NSEC3 hashes'],
  denialRecords: ['limit-denial-records', 'NSEC and NSEC3 records'],
  replyBytes: ['limit-reply-bytes', 'bytes of replies'],
  receivedBytes: ['limit-reply-bytes', 'bytes of replies'],
  queries: ['limit-queries', 'queries'],
  steps: ['limit-queries', 'steps over its queries'],
  aliasLinks: ['limit-alias-links', 'alias links'],
} as const;

type Work = keyof typeof COUNTED;

/** How much of each kind of work has been done. */
export type Tally = Record<Work, number>;

export function createTally(): Tally {
  // prettier-ignore
  return {
    signatureChecks: 0, dsDigests: 0, nsec3Hashes: 0, denialRecords: 0, replyBytes: 0,
    receivedBytes: 0, queries: 0, steps: 0, aliasLinks: 0,
  };
}

export interface Budget {
  limits: Record<Work, number>;
  spent: Tally;
  /** What is spent by this question and the others of its call. */
  spentByCall: Tally;
}

export function createBudget(
  spentByCall = createTally(),
  limits: Budget['limits'] = LIMITS,
): Budget {
  return { limits, spent: createTally(), spentByCall };
}

/** Charges work before it is done. If that passes a limit, it returns the failure. */
export function charge(
  budget: Budget,
  work: Work,
  subject: Question,
  amount: number,
): ValidationFailure | undefined {
  const limit = budget.limits[work];
  const overQuestion = (budget.spent[work] += amount) > limit;
  const overCall = (budget.spentByCall[work] += amount) > CALL_FACTOR * limit;
  if (!overQuestion && !overCall) return undefined;
  const [code, unit] = COUNTED[work];
  const most = limit * (overQuestion ? 1 : CALL_FACTOR);
  const detail = `stopped at ${questionToText(subject)}: the proof takes more than ${most} ${unit}`;
  return new ValidationFailure(code, detail, subject);
}

/** The same, but it throws the failure. */
export function spend(budget: Budget, work: Work, subject: Question, amount = 1): void {
  const failure = charge(budget, work, subject, amount);
  if (failure) throw failure;
}
