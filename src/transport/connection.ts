// Keeps a connection for the next query (RFC 7766 section 6.2.1).
import type { Question } from '../wire/message.js';
import type { Attempt, AttemptListener, Channel } from './channel.js';

export interface Connection {
  /** One that is closed takes no new queries, but may still answer those that it has. */
  state(): 'connecting' | 'open' | 'closed';
  send(question: Question, listener: AttemptListener): Attempt;
  close(): void;
}

/** Where several connections are allowed, another is made once each has this many attempts open. */
const BUSY = 4;

export function reusing(connect: () => Connection): Channel {
  /** Every connection that is not closed, with the number of attempts that are open on it. */
  const connections = new Map<Connection, number>();
  /** The connections that take new attempts. The others are only finishing theirs. */
  const current = new Set<Connection>();
  let mostCurrent = 1;

  function count(connection: Connection, change: number): void {
    const open = (connections.get(connection) ?? 0) + change;
    connections.set(connection, open);
    // One that is still connecting would keep the process alive.
    if (open > 0 || (current.has(connection) && connection.state() === 'open')) return;
    current.delete(connection);
    connections.delete(connection);
    connection.close();
  }

  function retire(connection: Connection): void {
    current.delete(connection);
    count(connection, 0);
  }

  function choose(): Connection {
    for (const connection of current) if (connection.state() === 'closed') retire(connection);
    const load = (connection: Connection): number => connections.get(connection) ?? 0;
    const [idlest] = [...current].sort((a, b) => load(a) - load(b));
    return idlest && (load(idlest) < BUSY || current.size >= mostCurrent) ? idlest : connect();
  }

  return {
    renew(most) {
      mostCurrent = most;
      current.forEach(retire);
    },
    close() {
      for (const connection of connections.keys()) connection.close();
    },
    send(question, listener) {
      const connection = choose();
      let ended = false;
      const end = (): void => {
        if (!ended) count(connection, -1);
        ended = true;
      };
      current.add(connection);
      count(connection, 1);
      const attempt = connection.send(question, {
        mayRead: listener.mayRead,
        note: listener.note,
        reply(message) {
          end();
          listener.reply(message);
        },
        fail(failure) {
          end();
          listener.fail(failure);
        },
      });
      return {
        cancel() {
          attempt.cancel();
          end();
        },
      };
    },
  };
}
