// Answers a resolver's questions from captures.
import type { Capture } from '../capture/capture.js';
import { badCapture } from '../capture/parser.js';
import type { Origin, Replay } from '../resolver/validation.js';
import { type Question, questionToText } from '../wire/message.js';
import { readQuestion } from '../wire/read-message.js';
import type { Transport } from '../wire/reply.js';
import { validateRecorded } from './recorded-source.js';
import { recordingOf } from './recording.js';

export function createReplay(captures: readonly Capture[]): Replay {
  const recording = recordingOf(captures);
  /** Gives the best response to each query, under the query's ID. */
  const transport: Transport = async (query) => {
    const [question] = readQuestion(query).questions;
    const response = recording.responsesTo(question)[0]?.bytes.slice();
    if (!response) throw badCapture(`the capture has no response for ${questionToText(question)}`);
    response.set(query.subarray(0, 2));
    return response;
  };
  const origin: Origin = {
    validate: (question, occasion) => validateRecorded(recording, question, occasion),
  };
  return Object.assign(transport, {
    origin,
    responsesTo: (question: Question) => recording.responsesTo(question),
  });
}
