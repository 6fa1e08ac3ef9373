// Runs the validator on one question, and keeps the evidence with the verdict.
import type { Tally } from '../validator/state/limits.js';
import { responsesOf } from '../validator/state/link.js';
import { type Setup, type Source, startRun } from '../validator/state/run.js';
import { type Verdict, validate } from '../validator/validate.js';
import type { Question } from '../wire/message.js';

export interface TrackedSource extends Source {
  /** The responses that the verdict rests on. */
  used: Uint8Array[];
  /** Whether some reply could not be had. A Bogus verdict may then be the network's fault. */
  outage: boolean;
  /** Stops the queries that are still open. */
  end(): void;
}

/** A verdict with its evidence. It is shared through the cache, so nothing may change it. */
export interface Judgment {
  verdict: Verdict;
  /** When the whole proof stops holding. */
  expires: number;
  responses: Uint8Array[];
}

/** Enough for all but text that is mostly escapes. */
export function roomForText({ length }: Uint8Array): number {
  return 2 * length + 32;
}

/** The objects round a record's bytes and its text, and round a link with its names and words. */
const [RECORD_OVERHEAD, HOP_OVERHEAD] = [256, 384];

/** What a judgment keeps alive, apart from its responses. */
export function sizeOf({ verdict }: Judgment): number {
  let size = 'reason' in verdict ? 2 * verdict.reason.message.length : 0;
  for (const { link } of verdict.hops)
    size += HOP_OVERHEAD + 8 * link.name.length + link.detail.length;
  if ('outcome' in verdict)
    for (const rdata of verdict.outcome.rdatas)
      size += RECORD_OVERHEAD + rdata.length + roomForText(rdata);
  return size;
}

export async function judge(
  setup: Setup,
  source: TrackedSource,
  question: Question,
  now: number,
  spentByCall?: Tally,
): Promise<Judgment> {
  const run = startRun(setup, source, now, spentByCall);
  try {
    const verdict = await validate(run, question);
    const responses = new Set(source.used);
    for (const response of [...run.reused].flatMap(responsesOf)) responses.add(response);
    return {
      verdict,
      expires:
        'failure' in verdict ? now : Math.min(...verdict.hops.map(({ link }) => link.expires)),
      responses: [...responses],
    };
  } finally {
    source.end();
  }
}
