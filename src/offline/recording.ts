// Answers questions from captures.
import type { Capture } from '../capture/capture.js';
import { badCapture } from '../capture/parser.js';
import { type Message, questionToText } from '../wire/message.js';
import { readQuestion } from '../wire/read-message.js';
import type { Recording, Reply, Transport } from '../wire/reply.js';
import { indexLooseRecords, isLoose } from './loose-records.js';
import { createResponseIndex } from './response-index.js';

export function recordedReply(message: Message): Reply {
  return { message, server: 'the capture', loose: isLoose(message) };
}

/** Adds the captures' responses to `index`. Their loose records are the last resort. */
export function recordingOf(
  captures: readonly Capture[],
  index = createResponseIndex(),
): Recording {
  for (const { responses } of captures) for (const bytes of responses) index.add(bytes);
  const loose = indexLooseRecords(captures.flatMap(({ records }) => records));
  return {
    repliesTo: (question) =>
      [...index.responsesTo(question), loose.responseTo(question) ?? []].flat().map(recordedReply),
  };
}

/** Gives the best reply to each query, under the query's ID. */
export function replayTransport(recording: Recording): Transport {
  return async (query) => {
    const [question] = readQuestion(query).questions;
    const response = recording.repliesTo(question)[0]?.message.bytes.slice();
    if (!response) throw badCapture(`the capture has no response for ${questionToText(question)}`);
    response.set(query.subarray(0, 2));
    return response;
  };
}
