import type { Capture } from '../capture/capture.js';
import { judgeRecorded } from '../offline/recorded-source.js';
import { recordingOf, replayTransport } from '../offline/recording.js';
import type { Offline } from '../resolver/engine.js';
import type { Transport } from '../wire/reply.js';
import { badOption } from './checks.js';

/**
 * A transport for `createResolver` that answers from captures and sends no packet. Where they hold
 * several responses to a question, the resolver takes the first that validates.
 */
export function replay(...captures: readonly Capture[]): Transport {
  if (
    !captures.every(
      (capture) => Array.isArray(capture?.responses) && Array.isArray(capture.records),
    )
  ) {
    throw badOption('replay takes what readCapture resolves to');
  }
  const recording = recordingOf(captures);
  const offline: Offline = {
    judgeOffline: (setup, question, now, spent) =>
      judgeRecorded(setup, recording, question, now, spent),
  };
  return Object.assign(replayTransport(recording), offline);
}
