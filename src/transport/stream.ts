// DNS over TCP or TLS: one reused connection, with pipelined queries (RFC 7766, RFC 7858).
import type { Socket } from 'node:net';
import { createUnframer, frame } from '../wire/framing.js';
import { writeQuery } from '../wire/write-message.js';
import { type Channel, describeError } from './channel.js';
import { IDLE_MS, MAX_FRUITLESS_CONNECTIONS, createWatchdog } from './connection.js';
import { type Pending, matchReply, randomId } from './pending.js';

interface Query extends Pending {
  id: number;
  fruitless: number;
}

interface Connection {
  socket: Socket;
  established: boolean;
  hasAnswered: boolean;
}

export interface StreamOptions {
  name: string;
  encrypted: boolean;
  /** Calls `ready` when the connection is up and, for TLS, authenticated. */
  connect: (ready: () => void) => Socket;
}

export function streamChannel({ name, encrypted, connect }: StreamOptions): Channel {
  const pending = new Map<number, Query>();
  const watchdog = createWatchdog(reconnect);
  let current: Connection | undefined;

  function write({ socket }: Connection, queries: Iterable<Query>): void {
    socket.cork();
    for (const query of queries) socket.write(frame(writeQuery(query.question, query.id)));
    process.nextTick(() => socket.uncork());
  }

  function open(): Connection {
    const socket = connect(() => {
      connection.established = true;
      write(connection, pending.values());
    });
    const connection: Connection = { socket, established: false, hasAnswered: false };
    const unframer = createUnframer();
    // A lookup's deadline keeps the process alive for as long as that is needed.
    socket.unref().setNoDelay().setTimeout(IDLE_MS);
    socket.on('timeout', () => lost(connection, 'did not answer'));
    socket.on('error', (error) => lost(connection, describeError(error)));
    socket.on('end', () => lost(connection, 'closed the connection without answering'));
    socket.on('data', (chunk) => {
      for (const bytes of unframer.push(chunk)) {
        const [query, message] = matchReply(pending, bytes) ?? [];
        if (!query || !message) continue;
        connection.hasAnswered = true;
        watchdog.answered();
        pending.delete(query.id);
        query.listener.reply(message);
      }
    });
    return connection;
  }

  function close(): void {
    watchdog.stop();
    current?.socket.destroy();
    current = undefined;
  }

  /** What was pending goes out again on a new connection (RFC 7766 section 6.2.4). */
  function reconnect(): void {
    close();
    if (pending.size === 0) return;
    current = open();
    watchdog.sent();
  }

  function lost(connection: Connection, problem: string): void {
    if (current !== connection) return;
    const { established, hasAnswered } = connection;
    const failed = [...pending.values()].filter(
      (query) => !established || (!hasAnswered && ++query.fruitless >= MAX_FRUITLESS_CONNECTIONS),
    );
    for (const query of failed) if (pending.delete(query.id)) query.listener.fail(problem);
    reconnect();
  }

  function giveUp(query: Query): void {
    if (pending.get(query.id) !== query) return;
    pending.delete(query.id);
    // A connection attempt would keep the process alive.
    if (pending.size === 0 && !current?.established) close();
  }

  return {
    name,
    encrypted,
    close,
    send(question, listener) {
      const query = { question, listener, id: randomId(pending), fruitless: 0 };
      pending.set(query.id, query);
      current ??= open();
      if (current.established) write(current, [query]);
      watchdog.sent();
      return () => giveUp(query);
    },
  };
}
