// Which of a zone's addresses to ask next.
import type { Question } from '../../wire/message.js';
import type { Candidate } from './candidate.js';
import { type Iteration, keyOf } from './iteration.js';

/** What a server that has not been asked yet is expected to take. One that is known to be slower gives way to it. */
const UNKNOWN_RTT_MS = 100;

function compareRanks(a: readonly number[], b: readonly number[]): number {
  const at = a.findIndex((value, i) => value !== b[i]);
  return at < 0 ? 0 : a[at] - b[at];
}

export function bestCandidate(
  { servers, inFlight }: Iteration,
  candidates: readonly Candidate[],
  question: Question,
): Candidate | undefined {
  const unanswered = candidates.filter(({ sends, hasReplied }) => sends > 0 && !hasReplied);
  /** The first figure that differs decides, and the lower wins. */
  function rankOf(candidate: Candidate): number[] {
    const { family, rttMs = UNKNOWN_RTT_MS } = candidate.server;
    return [
      candidate.sends,
      // Lookups that need the same reply then share one query.
      Number(!inFlight.isJoinable(keyOf(candidate.nextQuery(question)))),
      candidate.trouble(),
      // The two families take turns, so that a machine with only one of them soon finds a server.
      unanswered.filter(({ server }) => server.family === family).length,
      rttMs,
      Number(family !== servers.preferredFamily()),
    ];
  }
  const [first] = candidates
    .filter((candidate) => candidate.mayBeAsked())
    .map((candidate) => ({ candidate, rank: rankOf(candidate) }))
    .sort((a, b) => compareRanks(a.rank, b.rank));
  return first?.candidate;
}
