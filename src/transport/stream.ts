// DNS over TCP or TLS: one reused connection, with pipelined queries (RFC 7766, RFC 7858).
import type { Socket } from 'node:net';
import { createUnframer, frame } from '../wire/framing.js';
import { writeQuery } from '../wire/write-message.js';
import {
  type Channel,
  MAX_FRUITLESS_CONNECTIONS,
  IDLE_MS,
  type Pending,
  isStalled,
  describeError,
  matchReply,
  randomId,
} from './channel.js';

interface Query extends Pending {
  id: number;
  sentAt: number;
  fruitless: number;
}

interface Connection {
  socket: Socket;
  established: boolean;
  /** When it last answered a query. */
  answeredAt: number | undefined;
}

export interface StreamOptions {
  name: string;
  encrypted: boolean;
  /** Calls `ready` when the connection is up and, for TLS, authenticated. */
  connect: (ready: () => void) => Socket;
}

export function streamChannel({ name, encrypted, connect }: StreamOptions): Channel {
  const pending = new Map<number, Query>();
  let current: Connection | undefined;

  function write(queries: Iterable<Query>): void {
    current ??= open();
    if (!current.established) return;
    const { socket } = current;
    socket.cork();
    for (const query of queries) socket.write(frame(writeQuery(query.question, query.id)));
    process.nextTick(() => socket.uncork());
  }

  function open(): Connection {
    const socket = connect(() => {
      connection.established = true;
      if (current === connection) write(pending.values());
    });
    const connection: Connection = { socket, established: false, answeredAt: undefined };
    const unframer = createUnframer();
    // A lookup's deadline keeps the process alive for as long as that is needed.
    socket.unref().setNoDelay().setTimeout(IDLE_MS);
    socket.on('timeout', () => drop(connection, 'did not answer'));
    socket.on('error', (error) => drop(connection, describeError(error)));
    socket.on('end', () => drop(connection, 'closed the connection without answering'));
    socket.on('data', (chunk) => {
      for (const bytes of unframer.push(chunk)) {
        const [query, message] = matchReply(pending, bytes) ?? [];
        if (!query || !message) continue;
        connection.answeredAt = performance.now();
        pending.delete(query.id);
        query.listener.reply(message);
      }
    });
    return connection;
  }

  /** Ends a connection, and sends what was pending again on a new one (RFC 7766 section 6.2.4). */
  function drop(connection: Connection, problem: string): void {
    connection.socket.destroy();
    if (current !== connection) return;
    current = undefined;
    const { established, answeredAt } = connection;
    const failed = [...pending.values()].filter(
      (query) =>
        !established ||
        (answeredAt === undefined && ++query.fruitless >= MAX_FRUITLESS_CONNECTIONS),
    );
    for (const query of failed) if (pending.delete(query.id)) query.listener.fail(problem);
    if (pending.size > 0) current ??= open();
  }

  function giveUp(query: Query): void {
    if (pending.get(query.id) !== query) return;
    pending.delete(query.id);
    if (!current) return;
    // A connection attempt would keep the process alive, and a stalled connection may be dead.
    const stalled = isStalled(query.sentAt, current.answeredAt ?? 0);
    if (current.established ? stalled : pending.size === 0) {
      current.socket.destroy();
      current = pending.size > 0 ? open() : undefined;
    }
  }

  return {
    name,
    encrypted,
    send(question, listener) {
      const query = {
        question,
        listener,
        id: randomId(pending),
        sentAt: performance.now(),
        fruitless: 0,
      };
      pending.set(query.id, query);
      write([query]);
      return () => giveUp(query);
    },
    close() {
      current?.socket.destroy();
      current = undefined;
    },
  };
}
