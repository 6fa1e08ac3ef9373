// Answers the validator's questions from captures, in place of servers.
import type { Capture } from '../capture/capture.js';
import { badCapture } from '../capture/parser.js';
import { toReason } from '../reason-text.js';
import { type ServerReport, withoutHint } from '../reason.js';
import type { ReplayTransport, Source } from '../resolver/lookup.js';
import { reportOnReply } from '../resolver/server-reports.js';
import type { Received } from '../validator/evidence.js';
import { type Budget, LIMITS } from '../validator/limits.js';
import { readResponse } from '../validator/response.js';
import { type Message, type Question, questionKey, sameQuestion } from '../wire/message.js';
import { readMessage, readQuestion } from '../wire/read-message.js';
import { ReplayedBytes, type Transport } from '../wire/reply.js';
import { type Recording, mayHaveDs, placedIn, receivedIn, recordingOf } from './recording.js';

/** A response, with the address that it came from if the capture states one. */
export interface CapturedMessage extends Message {
  server?: string;
}

/** Loose records may hold all of a zone's denial records. The limits on captures bound those. */
export function limitsFor({ hasLooseRecords }: Recording): Budget['limits'] {
  return hasLooseRecords ? { ...LIMITS, denialRecords: Infinity } : LIMITS;
}

/**
 * With `subject`, that response alone is judged, and the capture only gives its chain of trust. `time` is
 * when it was captured, in seconds since 1970.
 */
export function openCaptureSource(
  recording: Recording,
  subject?: CapturedMessage,
  time?: number,
): Source {
  const received = new Map<string, Received>();
  /** Listing what a capture lacks reads further responses, and no more of them than a proof may. */
  let room = LIMITS.replyBytes;

  function reportOn(question: Question): ServerReport | undefined {
    if (subject && sameQuestion(subject.questions[0], question))
      return reportOnReply(subject, subject.server);
    const [first] = placedIn(recording, question, time);
    return (
      first && reportOnReply(readMessage(first.seen.bytes), (first.sighting ?? first.seen).server)
    );
  }

  return {
    evidence: {
      received,
      onlyResponse: subject && readResponse(subject),
      dsAtHand: { has: (key) => mayHaveDs(recording, key, time) },
    },
    fetch([question]) {
      received.set(questionKey(question), receivedIn(recording, question, time));
    },
    conclude(validation) {
      const { verdict } = validation;
      if (verdict.status !== 'bogus') return validation;
      const report = verdict.failure.atFault && reportOn(verdict.failure.atFault);
      // The signatures of an old capture have expired, and that says nothing about the clock.
      const reason = withoutHint(verdict.reason, 'check-clock');
      return {
        ...validation,
        verdict: { ...verdict, reason: report ? { ...reason, servers: [report] } : reason },
      };
    },
    responsesTo(question) {
      const found = receivedIn(recording, question, time);
      const all = 'responses' in found ? found.responses : [];
      return all.filter(({ expandedBytes }) => (room -= expandedBytes) >= 0);
    },
  };
}

export function createReplay(captures: readonly Capture[]): ReplayTransport {
  const recording = recordingOf(captures);
  /** For a program that calls it or wraps it: the best response to each query, under the query's ID. */
  const transport: Transport = async (query) => {
    const found = receivedIn(recording, readQuestion(query).questions[0]);
    if ('unavailable' in found) {
      const reason = toReason(found.unavailable);
      throw Object.assign(badCapture(reason.message), { reason });
    }
    const [{ loose, bytes }] = found.responses;
    const response = new (loose ? ReplayedBytes : Uint8Array)(bytes);
    response.set(query.subarray(0, 2));
    return response;
  };
  const backend = { open: () => openCaptureSource(recording), limits: limitsFor(recording) };
  return Object.assign(transport, { backend });
}
