// DNS messages in wire form: one, several end to end, or several with TCP's length before each.
import { RealmproofError, attempt } from '../errors.js';
import { u16 } from '../wire/bytes.js';
import { Flag, MAX_MESSAGE_BYTES } from '../wire/message.js';
import { CutShortError, messageLength, readQuestion } from '../wire/read-message.js';
import { type Sink, badCapture } from './parser.js';

interface RawMessages {
  messages: { bytes: Uint8Array; offset: number }[];
  /** Where and why the reading stopped before the end. */
  stop?: { offset: number; error: RealmproofError };
}

function nextMessage(bytes: Uint8Array, at: number, framed: boolean): Uint8Array {
  const rest = bytes.subarray(framed ? at + 2 : at);
  const length = framed ? u16(bytes, at) : messageLength(rest);
  if (length > rest.length || at + 1 === bytes.length)
    throw new CutShortError('the message', bytes.length);
  const { questions } = readQuestion(rest.subarray(0, Math.min(length, MAX_MESSAGE_BYTES)));
  if (questions.length !== 1) throw badCapture(`the message has ${questions.length} questions`);
  if (framed && messageLength(rest) !== length)
    throw badCapture('the message does not fit its length');
  return rest.slice(0, length);
}

function readAll(bytes: Uint8Array, framed: boolean): RawMessages {
  const messages: RawMessages['messages'] = [];
  for (let offset = 0; offset < bytes.length;) {
    const message = attempt(() => nextMessage(bytes, offset, framed));
    if (message instanceof RealmproofError) return { messages, stop: { offset, error: message } };
    messages.push({ bytes: message, offset });
    offset += message.length + (framed ? 2 : 0);
  }
  return { messages };
}

/** If the bytes do not even start with a message, returns a text that says why. */
export function readRawMessages(bytes: Uint8Array, sink: Sink): string | undefined {
  const plain = readAll(bytes, false);
  const framed = plain.stop ? readAll(bytes, true) : plain;
  const { messages, stop } = framed.messages.length > plain.messages.length ? framed : plain;
  if (messages.length === 0) return stop?.error.message;
  if (stop && !(stop.error instanceof CutShortError))
    throw badCapture(`the message at byte ${stop.offset}: ${stop.error.message}`);
  if (stop) sink.warn(`the capture ends in the middle of the message at byte ${stop.offset}`);
  for (const { bytes: message, offset } of messages) {
    if (u16(message, 2) & Flag.QR) sink.response(message, `byte ${offset}`, undefined);
  }
  return undefined;
}
