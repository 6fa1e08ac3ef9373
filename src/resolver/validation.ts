// Runs the validator on one question, and keeps the evidence with the verdict.
import type { Tally } from '../validator/limits.js';
import { responsesOf } from '../validator/link.js';
import type { Run, Setup } from '../validator/context.js';
import { type Verdict, validate } from '../validator/validate.js';
import type { Message, Question } from '../wire/message.js';
import type { Transport } from '../wire/reply.js';
import type { Deadline } from './deadline.js';

/** A verdict with its evidence. It is shared through the cache, so nothing may change it. */
export interface Validation {
  verdict: Verdict;
  /** When the whole proof stops holding. */
  expires: number;
  responses: Uint8Array[];
  /** Replies that did not validate, and gave way to another. One of them may revoke a key. */
  rejected: Uint8Array[];
  /** Writes each response that was put together from held proofs. */
  composed: (() => Uint8Array)[];
  /** Whether some reply could not be had. A Bogus verdict may then be the network's fault. */
  outage: boolean;
}

/** The circumstances of one question. */
export interface Occasion {
  setup: Setup;
  now: number;
  spentByCall: Tally;
}

/** The network, or a capture in its place. */
export interface Origin {
  validate(question: Question, occasion: Occasion, deadline: Deadline): Promise<Validation>;
  /** Whether queries are queued, so that more calls at once would gain nothing. */
  isBacklogged?: () => boolean;
  close?(): void;
}

/** A transport with the capture behind it, from which a resolver can have more than one response. */
export interface Replay extends Transport {
  origin: Origin;
  /** All of the capture's responses to a question, of which a lookup reads only those it needs. */
  responsesTo(question: Question): Message[];
}

export function isReplay(transport: Transport): transport is Replay {
  return typeof (transport as Partial<Replay>).origin?.validate === 'function';
}

/** Enough for all but text that is mostly escapes. */
export function roomForText({ length }: Uint8Array): number {
  return 2 * length + 32;
}

/** The objects round a record's bytes and its text, and round a link with its names and words. */
const [RECORD_OVERHEAD, HOP_OVERHEAD] = [256, 384];

/** What a validation keeps alive, apart from its responses. */
export function sizeOf({ verdict }: Validation): number {
  let size = 'reason' in verdict ? 2 * verdict.reason.message.length : 0;
  for (const { link } of verdict.steps)
    size += HOP_OVERHEAD + 8 * link.name.length + link.detail.length;
  if ('outcome' in verdict)
    for (const rdata of verdict.outcome.rdatas)
      size += RECORD_OVERHEAD + rdata.length + roomForText(rdata);
  return size;
}

/** `used` fills up with the responses that the verdict rests on, as the source hands them over. */
export async function runValidator(
  run: Run,
  question: Question,
  used: readonly Uint8Array[],
): Promise<Validation> {
  const verdict = await validate(run, question);
  const expires =
    'failure' in verdict ? run.now : Math.min(...verdict.steps.map(({ link }) => link.expires));
  const responses = new Set(used);
  for (const link of run.reused) for (const response of responsesOf(link)) responses.add(response);
  return { verdict, expires, responses: [...responses], rejected: [], composed: [], outage: false };
}

export function evidenceOf({ responses, composed }: Validation): Uint8Array[] {
  return [...composed.map((write) => write()), ...responses];
}
