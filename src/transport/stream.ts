// DNS over one TCP or TLS connection, with pipelined queries (RFC 7766, RFC 7858).
import type { Socket } from 'node:net';
import { concat } from '../wire/bytes.js';
import { createUnframer, frame } from '../wire/message.js';
import { writeQuery } from '../wire/write-message.js';
import {
  type AttemptFailure,
  type AttemptListener,
  type Pending,
  failureOf,
  matchReply,
  randomId,
} from './channel.js';
import type { Connection } from './connection.js';
import { closeWhenIdle } from './sockets.js';

/** With this many cancelled queries unanswered, a connection takes no more, or its IDs would run out. */
const MAX_CANCELLED = 1000;

const NOBODY: AttemptListener = {
  mayRead: () => false,
  reply: () => undefined,
  fail: () => undefined,
  note: () => undefined,
};

/** With `encrypted`, the socket is a TLS socket. */
export function streamConnection(socket: Socket, encrypted: boolean, idleMs: number): Connection {
  /** A cancelled query stays here, since its ID is in use until it is answered (RFC 7766 section 6.2.1). */
  const pending = new Map<number, Pending>();
  const unwritten = new Map<number, Uint8Array>();
  const unframer = createUnframer();
  let state: ReturnType<Connection['state']> = 'connecting';
  let received = 0;
  let cancelled = 0;
  let writing = false;

  /** Node joins writes that wait into one TLS record, of which dnsdist reads only the first query. */
  function writeNext(): void {
    writing = state === 'open' && unwritten.size > 0;
    if (!writing) return;
    const batch = encrypted ? [unwritten.keys().next().value as number] : [...unwritten.keys()];
    const bytes = concat(batch.map((id) => unwritten.get(id) as Uint8Array));
    for (const id of batch) unwritten.delete(id);
    socket.write(bytes, writeNext);
  }

  function close(): void {
    state = 'closed';
    socket.destroy();
  }

  function lost(failure: AttemptFailure): void {
    close();
    for (const [id, { listener }] of pending) if (pending.delete(id)) listener.fail(failure);
  }
  const endsAs = (detail: string) => (): void =>
    lost({ kind: received > 0 ? 'interrupted' : 'unreachable', detail });

  // A lookup's deadline keeps the process alive for as long as that is needed.
  socket.unref().setNoDelay();
  socket.once(encrypted ? 'secureConnect' : 'connect', () => {
    state = 'open';
    writeNext();
  });
  closeWhenIdle(
    socket,
    idleMs,
    () => ({ awaited: pending.size - cancelled, received }),
    endsAs('did not answer'),
  );
  socket.on('end', endsAs('closed the connection without answering'));
  socket.on('error', (error) => lost(failureOf(error, received > 0)));
  socket.on('data', (chunk) => {
    for (const bytes of unframer.push(chunk)) {
      const [query, message] = matchReply(pending, bytes) ?? [];
      if (!query || !message) continue;
      received++;
      pending.delete(message.id);
      if (query.listener === NOBODY) cancelled--;
      query.listener.reply(message);
    }
  });

  return {
    state: () => (cancelled < MAX_CANCELLED ? state : 'closed'),
    close,
    send(question, listener) {
      const id = randomId(pending);
      const query = { question, listener };
      pending.set(id, query);
      unwritten.set(id, frame(writeQuery(question, id, encrypted)));
      if (!writing) writeNext();
      return {
        cancel() {
          if (pending.get(id) !== query) return;
          if (unwritten.delete(id)) {
            pending.delete(id);
          } else {
            pending.set(id, { question, listener: NOBODY });
            cancelled++;
          }
        },
      };
    },
  };
}
