// Feeds the validator from a capture, for one question.
import { judgeInTurn } from '../resolver/second-opinion.js';
import { type Judgment, type TrackedSource, judge as judgeFrom } from '../resolver/validation.js';
import { notInCapture } from '../validator/state/failure.js';
import type { Tally } from '../validator/state/limits.js';
import type { Setup } from '../validator/state/run.js';
import type { Question } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { type Recording, type Reply, whyUnusable } from '../wire/reply.js';
import { listMissing } from './missing.js';

interface RecordedSource extends TrackedSource {
  /** The names whose chains of trust the proof set out to follow. */
  expected: Name[];
}

/** With `subject`, that reply alone stands for the first question, whatever else the capture has. */
function recordedSource(recording: Recording, subject?: Reply): RecordedSource {
  let forced = subject;
  const source: RecordedSource = {
    async ask<T>(question: Question, judge: (reply: Reply) => Promise<T>): Promise<T> {
      const held = forced ? [forced] : recording.repliesTo(question);
      forced = undefined;
      const replies = held.filter(({ message }) => !whyUnusable(message));
      if (replies.length === 0) {
        const failure = notInCapture(question);
        if (held[0]) failure.reason.message += `: the server ${whyUnusable(held[0].message)}`;
        throw failure;
      }
      return judgeInTurn(
        {
          first: replies[0],
          next: (rejected) => Promise.resolve(replies[rejected.length]),
          settle: (used) => void source.used.push(used.message.bytes),
          blame: () => '',
        },
        judge,
      );
    },
    expect: (name) => void source.expected.push(name),
    lookahead: 1,
    expected: [],
    used: [],
    outage: false,
    end: () => undefined,
  };
  return source;
}

/** Judges a question from a capture or, with `subject`, one particular reply to it. */
export async function judgeRecorded(
  setup: Setup,
  recording: Recording,
  question: Question,
  now: number,
  spentByCall?: Tally,
  subject?: Reply,
): Promise<Judgment> {
  const source = recordedSource(recording, subject);
  const judgment = await judgeFrom(setup, source, question, now, spentByCall);
  const { verdict } = judgment;
  if ('failure' in verdict && verdict.reason.code === 'capture-incomplete') {
    listMissing(
      question,
      verdict.failure.subject,
      verdict.reason,
      setup,
      recording,
      source.expected,
    );
  }
  return judgment;
}
