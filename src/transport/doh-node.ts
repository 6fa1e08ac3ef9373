// DNS over HTTPS on Node. `fetch` would not do: some servers, such as Unbound, speak only HTTP/2.
import type { TLSSocket } from 'node:tls';
import type { Channel } from './channel.js';
import { MAX_FRUITLESS_CONNECTIONS, createWatchdog } from './connection.js';
import { HttpError, dohChannel } from './doh.js';
import { type HttpClient, http1Client, http2Client } from './http-clients.js';
import type { ServerAddress } from './server-address.js';
import { connectTls } from './tls.js';

interface Connection {
  socket: TLSSocket;
  ready: Promise<HttpClient>;
  /** Set once the handshake is done. */
  client: HttpClient | undefined;
  /** How many queries are waiting for the handshake. */
  waiting: number;
  stalled: boolean;
}

const GRACE_MS = 2000;

/**
 * A request that is no longer needed gets some time to finish. Cancelling it costs HTTP/1.1 its
 * connection, and HTTP/2 servers take many resets for an attack (CVE-2023-44487).
 */
function afterGrace(signal: AbortSignal): AbortSignal {
  const later = new AbortController();
  signal.addEventListener('abort', () => setTimeout(() => later.abort(), GRACE_MS).unref());
  return later.signal;
}

function open(server: ServerAddress, ca: string | undefined): Connection {
  const socket = connectTls(server, ca, ['h2', 'http/1.1']).unref().setNoDelay();
  const ready = new Promise<HttpClient>((resolve, reject) => {
    socket.on('error', reject).on('close', () => reject(new Error('the connection closed')));
    socket.once('secureConnect', () => {
      connection.client =
        socket.alpnProtocol === 'h2'
          ? http2Client(server, socket)
          : http1Client(server, socket, () => connectTls(server, ca, ['http/1.1']));
      resolve(connection.client);
    });
  });
  const connection: Connection = { socket, ready, client: undefined, waiting: 0, stalled: false };
  return connection;
}

export function httpsChannel(server: ServerAddress, ca: string | undefined): Channel {
  let current: Connection | undefined;
  let answers = 0;
  const watchdog = createWatchdog(() => {
    if (current) current.stalled = true;
    drop(current);
  });

  function drop(connection: Connection | undefined): void {
    if (current === connection) {
      current = undefined;
      watchdog.stop();
    }
    if (connection?.client) connection.client.close();
    else connection?.socket.destroy();
  }

  async function clientOf(connection: Connection, signal: AbortSignal): Promise<HttpClient> {
    const giveUp = (): void => {
      // A connection attempt would keep the process alive.
      if (--connection.waiting === 0 && !connection.client) drop(connection);
    };
    connection.waiting++;
    signal.addEventListener('abort', giveUp);
    try {
      return await connection.ready;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  /** A query is safe to repeat, so one that met a dying connection goes out on a new one. */
  async function exchange(query: Uint8Array, signal: AbortSignal): Promise<Uint8Array> {
    for (let fruitless = 0, answersSeen = answers; ; answersSeen = answers) {
      if (!current || current.client?.isOpen() === false) current = open(server, ca);
      const connection = current;
      watchdog.sent();
      try {
        const client = connection.client ?? (await clientOf(connection, signal));
        signal.throwIfAborted();
        const response = await client.post(query, afterGrace(signal));
        answers++;
        watchdog.answered();
        return response;
      } catch (error) {
        if (error instanceof HttpError) watchdog.answered();
        if (!connection.client) drop(connection);
        if (signal.aborted || error instanceof HttpError) throw error;
        if (connection.stalled) continue;
        if (!connection.client) throw error;
        if (answers === answersSeen && ++fruitless >= MAX_FRUITLESS_CONNECTIONS) throw error;
      }
    }
  }

  return dohChannel(server, exchange, () => drop(current));
}
