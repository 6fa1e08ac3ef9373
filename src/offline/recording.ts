// Captures, by question.
import type { Capture } from '../capture/capture.js';
import type { Message, Question } from '../wire/message.js';
import { indexLooseRecords } from './loose-records.js';
import { createResponseIndex } from './response-index.js';

export interface Recording {
  /** There may be several. One made of loose records is the last resort. */
  responsesTo(question: Question): Message[];
  hasLooseRecords: boolean;
}

/** Adds the captures' responses to `index`. */
export function recordingOf(
  captures: readonly Capture[],
  index = createResponseIndex(),
): Recording {
  for (const { responses } of captures) for (const bytes of responses) index.add(bytes);
  const records = captures.flatMap((capture) => capture.records);
  const loose = indexLooseRecords(records);
  return {
    responsesTo: (question) => index.responsesTo(question).concat(loose.responsesTo(question)),
    hasLooseRecords: records.length > 0,
  };
}
