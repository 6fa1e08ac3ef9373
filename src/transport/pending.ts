// The queries that are open on one socket, by their IDs.
import { randomInt } from 'node:crypto';
import { u16 } from '../wire/bytes.js';
import { HEADER_BYTES, type Message, type Question } from '../wire/message.js';
import { type Listener, readReply } from './channel.js';

/** An unpredictable ID (RFC 5452 section 4.3) that is not in use. */
export function randomId(inUse: ReadonlyMap<number, unknown>): number {
  for (;;) {
    const id = randomInt(0x10000);
    if (!inUse.has(id)) return id;
  }
}

export interface Pending {
  question: Question;
  listener: Listener;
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
