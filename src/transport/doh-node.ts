// DNS over HTTPS on Node. `fetch` would not do: some servers, such as Unbound, speak only HTTP/2.
import type { TLSSocket } from 'node:tls';
import { type Channel, MAX_FRUITLESS_CONNECTIONS, isStalled } from './channel.js';
import { HttpError, dohChannel } from './doh.js';
import { type HttpClient, http1Client, http2Client } from './http-clients.js';
import type { ServerAddress } from './server-address.js';
import { connectTls } from './tls.js';

interface Connection {
  socket: TLSSocket;
  ready: Promise<HttpClient>;
  client: HttpClient | undefined;
  users: number;
  answeredAt: number;
}

function open(server: ServerAddress, ca: string | undefined): Connection {
  const socket = connectTls(server, ca, ['h2', 'http/1.1']).unref().setNoDelay();
  const ready = new Promise<HttpClient>((resolve, reject) => {
    socket.on('error', reject).on('close', () => reject(new Error('the connection closed')));
    socket.on('secureConnect', () => {
      connection.client =
        socket.alpnProtocol === 'h2'
          ? http2Client(server, socket)
          : http1Client(server, socket, () => connectTls(server, ca, ['http/1.1']));
      resolve(connection.client);
    });
  });
  const connection: Connection = { socket, ready, client: undefined, users: 0, answeredAt: 0 };
  return connection;
}

export function httpsChannel(server: ServerAddress, ca: string | undefined): Channel {
  let current: Connection | undefined;
  let answers = 0;

  function drop(connection: Connection | undefined): void {
    if (current === connection) current = undefined;
    if (connection?.client) connection.client.close();
    else connection?.socket.destroy();
  }

  async function post(
    connection: Connection,
    query: Uint8Array,
    signal: AbortSignal,
  ): Promise<Uint8Array> {
    const sentAt = performance.now();
    const giveUp = (): void => {
      // A connection attempt would keep the process alive, and a stalled connection may be dead.
      const stalled = isStalled(sentAt, connection.answeredAt);
      if (connection.client ? stalled : --connection.users === 0) drop(connection);
    };
    connection.users++;
    signal.addEventListener('abort', giveUp);
    try {
      const client = await connection.ready;
      signal.throwIfAborted();
      const response = await client.post(query, signal);
      connection.answeredAt = performance.now();
      answers++;
      return response;
    } finally {
      signal.removeEventListener('abort', giveUp);
    }
  }

  /** A query is safe to repeat, so one that met a closing connection goes out on a new one. */
  async function exchange(query: Uint8Array, signal: AbortSignal): Promise<Uint8Array> {
    for (let fruitless = 0, answersSeen = answers; ;) {
      if (!current || current.client?.isOpen() === false) current = open(server, ca);
      const connection = current;
      try {
        return await post(connection, query, signal);
      } catch (error) {
        if (!connection.client) drop(connection);
        if (!connection.client || signal.aborted || error instanceof HttpError) throw error;
        if (answers === answersSeen && ++fruitless >= MAX_FRUITLESS_CONNECTIONS) throw error;
        answersSeen = answers;
      }
    }
  }

  return dohChannel(server, exchange, () => drop(current));
}
