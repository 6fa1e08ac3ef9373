// A channel over a function that pairs each query with its response, so that no ID is compared.
import type { Message, Question } from '../wire/message.js';
import { ReplayedBytes, type Transport } from '../wire/reply.js';
import { writeQuery } from '../wire/write-message.js';
import {
  type Attempt,
  AttemptError,
  type AttemptFailure,
  type AttemptListener,
  type Channel,
  failureOf,
  isAdmitted,
  randomId,
  readReply,
} from './channel.js';

/** `toFailure` tells what an error of `exchange` means. */
export function attemptBy(
  exchange: (signal: AbortSignal) => Promise<Uint8Array>,
  question: Question,
  listener: AttemptListener,
  toFailure: (error: unknown) => AttemptFailure,
): Attempt {
  const controller = new AbortController();
  let open = true;
  function settle(outcome: Message | AttemptFailure): void {
    if (!open) return;
    open = false;
    if ('kind' in outcome) listener.fail(outcome);
    else listener.reply(outcome);
  }
  exchange(controller.signal).then(
    (bytes) => {
      if (!open || !isAdmitted(bytes, listener)) return;
      const reply = readReply(bytes, question);
      settle(typeof reply === 'string' ? { kind: 'final', detail: reply } : reply);
    },
    (error: unknown) => settle(toFailure(error)),
  );
  return {
    cancel() {
      const wasOpen = open;
      open = false;
      if (wasOpen) controller.abort();
    },
  };
}

export function functionChannel(transport: Transport): Channel {
  async function exchange(question: Question, signal: AbortSignal): Promise<Uint8Array> {
    // The ID is random, since the transport may put the query on the wire as it is.
    const response: unknown = await transport(writeQuery(question, randomId()), signal);
    if (!ArrayBuffer.isView(response))
      throw new AttemptError('final', 'its response is not a Uint8Array');
    // A copy, since what has been verified must not change afterwards.
    return new (response instanceof ReplayedBytes ? ReplayedBytes : Uint8Array)(
      response as Uint8Array,
    );
  }
  return {
    send: (question, listener) =>
      attemptBy(
        (signal) => exchange(question, signal),
        question,
        listener,
        (error) => ({ ...failureOf(error), error }),
      ),
    close: () => undefined,
  };
}
