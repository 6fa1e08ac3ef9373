// The queries that are open on one socket, by their IDs.
import { u16 } from '../wire/bytes.js';
import { HEADER_BYTES, type Message, type Question } from '../wire/message.js';
import { type AttemptListener, readReply } from './channel.js';

export interface Pending {
  question: Question;
  listener: AttemptListener;
}

/** Finds the query that these bytes answer. Anything else is ignored, and the wait goes on. */
export function matchReply<T extends Pending>(
  pending: ReadonlyMap<number, T>,
  bytes: Uint8Array,
): [T, Message] | undefined {
  const query = bytes.length >= HEADER_BYTES ? pending.get(u16(bytes, 0)) : undefined;
  if (!query) return undefined;
  const message = readReply(bytes, query.question);
  if (typeof message !== 'string') return [query, message];
  query.listener.note(message);
  return undefined;
}

const randomIds = new Uint16Array(256);
let unusedIds = 0;

/** An unpredictable ID (RFC 5452 section 4.3) that is not in use. */
export function randomId(inUse?: ReadonlyMap<number, unknown>): number {
  if (unusedIds === 0) unusedIds = crypto.getRandomValues(randomIds).length;
  const id = randomIds[--unusedIds];
  return inUse?.has(id) ? randomId(inUse) : id;
}
