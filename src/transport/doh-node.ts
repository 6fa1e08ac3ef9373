// DNS over HTTPS on Node, in the version of HTTP that TLS shows the server to speak. `fetch` would not
// do, since some servers, such as Unbound, speak only HTTP/2.
//
// A request that has gone out is left to finish, needed or not, unless it holds up others. Cancelling
// costs HTTP/1.1 its connection, and HTTP/2 servers take many resets for an attack (CVE-2023-44487).
import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { Question } from '../wire/message.js';
import { type ConnectOptions, failureOf } from './channel.js';
import type { Connection } from './connection.js';
import { type DohRequest, dohRequest, readDohResponse } from './doh.js';
import { attemptBy } from './function-channel.js';
import { type ServerAddress, authorityOf } from './server-address.js';
import { closeWhenIdle, connectTls } from './sockets.js';

interface HttpClient {
  /** False once the server has said that it takes no new request. */
  isOpen(): boolean;
  request(request: DohRequest, signal: AbortSignal): Promise<Uint8Array>;
  close(): void;
}

const MAX_HTTP1_CONNECTIONS = 16;
/** How many of them cancelled requests may hold while other requests wait for one. */
const MAX_HTTP1_CANCELLED = 4;
/** What most servers allow. Requests that are never answered would use them all up. */
const MAX_STREAMS = 100;

/**
 * Promise callbacks run while Node is still inside its HTTP/2 parser. Ending a stream, a session or
 * its socket from there makes Node 20 use memory that it has freed.
 */
function destroySoon(...parts: { destroy(): unknown }[]): void {
  setImmediate(() => parts.forEach((part) => part.destroy()));
}

function http2Client(server: ServerAddress, socket: TLSSocket, idleMs: number): HttpClient {
  const session = process.getBuiltinModule('node:http2').connect(`https://${authorityOf(server)}`, {
    createConnection: () => socket,
    settings: { enablePush: false },
  });
  // Each stream gets the error too. After GOAWAY, Node closes the session by itself.
  session.on('error', () => undefined);
  session.unref();
  let streams = 0;
  let received = 0;
  closeWhenIdle(
    session,
    idleMs,
    () => ({ awaited: streams, received }),
    () => session.destroy(),
  );
  // Node only half-closes the socket, and a server need not close the other half.
  socket.once('finish', () => destroySoon(session, socket));
  return {
    isOpen: () => !session.closed && !session.destroyed && streams < MAX_STREAMS,
    close: () => destroySoon(session),
    async request({ method, path, headers, body }) {
      const length = body && { 'content-length': body.length };
      const stream = session.request({ ':method': method, ':path': path, ...length, ...headers });
      streams++;
      try {
        const head = await new Promise<IncomingHttpHeaders>((resolve, reject) => {
          stream.on('response', resolve).on('error', reject);
          stream.on('close', () => reject(new Error('the stream closed with no response')));
          stream.end(body);
        });
        received++;
        const status = Number(head[':status']);
        const header = (name: 'content-type' | 'age'): string | undefined => head[name];
        const response = await readDohResponse({
          status,
          header,
          body: stream.iterator({ destroyOnReturn: false }),
        });
        // When a session dies, Node ends its streams as if they were complete.
        if (stream.rstCode || (session.destroyed && response.length === 0))
          throw new Error('the connection closed in mid-response');
        return response;
      } finally {
        streams--;
        if (!stream.readableEnded) destroySoon(stream);
      }
    },
  };
}

/** HTTP/1.1 has one request at a time on a connection, so this keeps a few of them. */
function http1Client(server: ServerAddress, first: TLSSocket, options: ConnectOptions): HttpClient {
  const https = process.getBuiltinModule('node:https');
  let spare: TLSSocket | undefined = first;
  const agent = Object.assign(
    new https.Agent({
      keepAlive: true,
      maxSockets: MAX_HTTP1_CONNECTIONS,
      timeout: options.idleMs,
    }),
    {
      createConnection(): TLSSocket {
        const socket =
          spare && !spare.destroyed ? spare : connectTls(server, options, ['http/1.1']);
        spare = undefined;
        return socket;
      },
    },
  );
  /** The requests that hold a connection or wait for one. */
  const open = new Set<ClientRequest>();
  /** Those of them that have gone out and are no longer needed, oldest first. */
  const cancelled = new Set<ClientRequest>();

  function forget(request: ClientRequest): void {
    open.delete(request);
    cancelled.delete(request);
  }

  function drop(request: ClientRequest): void {
    forget(request);
    request.destroy();
  }

  function makeRoom(): void {
    for (const request of cancelled) {
      if (open.size <= MAX_HTTP1_CONNECTIONS || cancelled.size <= MAX_HTTP1_CANCELLED) return;
      drop(request);
    }
  }

  function cancel(request: ClientRequest): void {
    if (!open.has(request)) return;
    // One that waits for a connection need not go out, and one that connects would keep the process alive.
    if (!request.socket || request.socket.connecting) return drop(request);
    // The agent closes only connections that have no request.
    request.setTimeout(options.idleMs, () => drop(request));
    cancelled.add(request);
    makeRoom();
  }

  return {
    isOpen: () => true,
    close() {
      spare?.destroy();
      agent.destroy();
    },
    async request({ method, path, headers, body }, signal) {
      const { host, port } = server;
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        const request: ClientRequest = https
          .request(
            { agent, host, port, path, method, headers: { host: authorityOf(server), ...headers } },
            resolve,
          )
          .on('socket', (socket) => socket.unref())
          .on('error', reject)
          .on('close', () => {
            forget(request);
            reject(new Error('the request ended with no response'));
          })
          .end(body);
        signal.addEventListener('abort', () => cancel(request));
        open.add(request);
        makeRoom();
      });
      try {
        const header = (name: 'content-type' | 'age'): string | undefined => response.headers[name];
        return await readDohResponse({
          status: response.statusCode ?? 0,
          header,
          body: response,
        });
      } finally {
        if (!response.readableEnded) response.destroy();
      }
    },
  };
}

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
    close() {
      if (client) client.close();
      else socket.destroy();
    },
    send: (question, listener) =>
      attemptBy(
        (signal) => exchange(question, signal),
        question,
        listener,
        (error) => failureOf(error, hasAnswered),
      ),
  };
}
