// DNS over HTTPS on Node. `fetch` would not do: some servers, such as Unbound, speak only HTTP/2.
import type { Question } from '../wire/message.js';
import { type ConnectOptions, failureOf } from './channel.js';
import type { Connection } from './connection.js';
import { type DohRequest, dohRequest } from './doh.js';
import { attemptBy } from './function-channel.js';
import { type HttpClient, http1Client, http2Client } from './http-clients.js';
import type { ServerAddress } from './server-address.js';
import { connectTls } from './sockets.js';

export function httpsConnection(
  server: ServerAddress,
  method: DohRequest['method'],
  options: ConnectOptions,
): Connection {
  const socket = connectTls(server, options, ['h2', 'http/1.1']).unref().setNoDelay();
  let client: HttpClient | undefined;
  let hasAnswered = false;
  const ready = new Promise<HttpClient>((resolve, reject) => {
    socket.on('error', reject).on('close', () => reject(new Error('the connection closed')));
    socket.once('secureConnect', () => {
      client =
        socket.alpnProtocol === 'h2'
          ? http2Client(server, socket, options.idleMs)
          : http1Client(server, socket, options);
      resolve(client);
    });
  });

  async function exchange(question: Question, signal: AbortSignal): Promise<Uint8Array> {
    const http = client ?? (await ready);
    signal.throwIfAborted();
    const response = await http.request(dohRequest(server, method, question), signal);
    hasAnswered = true;
    return response;
  }

  return {
    state: () =>
      client ? (client.isOpen() ? 'open' : 'closed') : socket.destroyed ? 'closed' : 'connecting',
    close: () => (client ? client.close() : void socket.destroy()),
    send: (question, listener) =>
      attemptBy(
        (signal) => exchange(question, signal),
        question,
        listener,
        (error) => failureOf(error, hasAnswered),
      ),
  };
}
