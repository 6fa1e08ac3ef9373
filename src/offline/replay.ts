// Answers the validator's questions from captures, in place of servers.
import type { Capture } from '../capture/capture.js';
import { badCapture } from '../capture/parser.js';
import { toReason } from '../reason-text.js';
import { type ReasonFields, withoutHint } from '../reason.js';
import type { ReplayTransport, Source } from '../resolver/lookup.js';
import { reportOnReply } from '../resolver/server-reports.js';
import { type Received, notInCapture } from '../validator/evidence.js';
import { type Budget, LIMITS } from '../validator/limits.js';
import {
  type Response,
  isChainQuestion,
  looseMarkOf,
  readResponse,
} from '../validator/response.js';
import { type Question, questionKey, sameQuestion } from '../wire/message.js';
import { readQuestion } from '../wire/read-message.js';
import { ReplayedBytes, type Transport, whyUnusable } from '../wire/reply.js';
import type { Moment } from './in-force.js';
import { indexLooseRecords } from './loose-records.js';
import { type CapturedMessage, type ResponseIndex, createResponseIndex } from './response-index.js';

/** Captures, by question. */
export interface Recording {
  /** There may be several. Those made of loose records come last. */
  responsesTo: ResponseIndex['responsesTo'];
  supersededAt: ResponseIndex['supersededAt'];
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
    responsesTo: (question, moment) =>
      index.responsesTo(question, moment).concat(loose.responsesTo(question)),
    supersededAt: (question, moment) => index.supersededAt(question, moment),
    hasLooseRecords: records.length > 0,
  };
}

/** Loose records may hold all of a zone's denial records. The limits on captures bound those. */
export function limitsFor({ hasLooseRecords }: Recording): Budget['limits'] {
  return hasLooseRecords ? { ...LIMITS, denialRecords: Infinity } : LIMITS;
}

/** The responses to a question that can be validated, or else the reason why there is none. */
function usableResponses(
  recording: Recording,
  question: Question,
  moment?: Moment,
): CapturedMessage[] | ReasonFields {
  const all = recording.responsesTo(question, moment);
  const usable = all.filter((message) => !whyUnusable(message));
  if (usable.length > 0) return usable;
  return notInCapture(question, all[0] && `: the server ${whyUnusable(all[0])}`);
}

function read(message: CapturedMessage): Response {
  return readResponse(message, true);
}

/** With `subject`, that response alone is judged, and the capture only gives its chain of trust at `moment`. */
export function openCaptureSource(
  recording: Recording,
  subject?: CapturedMessage,
  moment?: Moment,
): Source {
  const received = new Map<string, Received>();
  const messages = subject ? [subject] : [];
  return {
    evidence: { received, onlyResponse: subject && read(subject) },
    fetch([question]) {
      const found = usableResponses(recording, question, moment);
      if (Array.isArray(found)) {
        messages.push(found[0]);
        const superseded = recording.supersededAt(question, moment).map(read);
        const areAlternatives = isChainQuestion(question) && found.length + superseded.length > 1;
        received.set(questionKey(question), {
          responses: found.map(read),
          isFinal: true,
          areAlternatives,
          superseded,
        });
      } else {
        received.set(questionKey(question), { unavailable: found });
      }
    },
    conclude(validation) {
      const { verdict } = validation;
      if (verdict.status !== 'bogus') return validation;
      const { atFault } = verdict.failure;
      const message =
        atFault && messages.find(({ questions }) => sameQuestion(questions[0], atFault));
      const report = message && reportOnReply(message, message.server);
      // The signatures of an old capture have expired, and that says nothing about the clock.
      const reason = withoutHint(verdict.reason, 'check-clock');
      return {
        ...validation,
        verdict: { ...verdict, reason: report ? { ...reason, servers: [report] } : reason },
      };
    },
    repliesTo: (question) => recording.responsesTo(question, moment),
  };
}

export function createReplay(captures: readonly Capture[]): ReplayTransport {
  const recording = recordingOf(captures);
  /** For a program that calls it or wraps it: the best response to each query, under the query's ID. */
  const transport: Transport = async (query) => {
    const found = usableResponses(recording, readQuestion(query).questions[0]);
    if (!Array.isArray(found)) {
      const reason = toReason(found);
      throw Object.assign(badCapture(reason.message), { reason });
    }
    const response = new (looseMarkOf(found[0]) ? ReplayedBytes : Uint8Array)(found[0].bytes);
    response.set(query.subarray(0, 2));
    return response;
  };
  const backend = { open: () => openCaptureSource(recording), limits: limitsFor(recording) };
  return Object.assign(transport, { backend });
}
