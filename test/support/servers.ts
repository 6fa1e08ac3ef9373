// DNS servers on loopback. A handler gets each query with a function that sends bytes back.
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { u16 } from './signer.js';

const closers = [];

/** For a suite's `after.each`. */
export function closeServers() {
  for (const close of closers.splice(0)) close();
}

const hostText = (host) => (host.includes(':') ? `[${host}]` : host);
export const framed = (message) => Buffer.concat([u16(message.length), message]);
export const answering = (world, edits) => (query, send) => send(world.reply(query, edits));

export async function udpServer(handle, { host = '127.0.0.1', port = 0 } = {}) {
  const socket = createSocket({
    type: host.includes(':') ? 'udp6' : 'udp4',
    recvBufferSize: 1 << 20,
  });
  const queries = [];
  let open = true;
  socket.on('message', (query, from) => {
    queries.push({ query, from });
    handle(query, (bytes) => open && socket.send(bytes, from.port, from.address));
  });
  const close = () => open && (socket.close(), (open = false));
  closers.push(close);
  socket.once('error', close).bind(port, host);
  await once(socket, 'listening');
  const bound = socket.address().port;
  return { address: `${hostText(host)}:${bound}`, port: bound, queries, close };
}

async function listen(server, scheme, { host = '127.0.0.1', port = 0 }) {
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  server.listen(port, host);
  await once(server, 'listening');
  const close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  closers.push(close);
  const bound = server.address().port;
  return { address: `${scheme}://${hostText(host)}:${bound}`, port: bound, sockets, server, close };
}

/** TCP, or TLS if `tls` holds a key and a certificate. The handler also gets the socket. */
export function streamServer(handle, { tls, ...where } = {}) {
  const serve = (socket) => {
    let unread = Buffer.alloc(0);
    socket.setNoDelay().on('error', () => {});
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 2 && unread.length >= 2 + unread.readUInt16BE(0)) {
        const query = unread.subarray(2, 2 + unread.readUInt16BE(0));
        unread = unread.subarray(2 + query.length);
        handle(query, (bytes) => socket.writable && socket.write(framed(bytes)), socket);
      }
    });
  };
  return listen(
    tls ? createTlsServer(tls, serve) : createServer(serve),
    tls ? 'tls' : 'tcp',
    where,
  );
}

/** UDP and TCP on one port, below the range from which the system gives out ports by itself. */
export async function dualServer(onUdp, onTcp) {
  for (let tries = 0; ; tries++) {
    const port = randomInt(20_000, 30_000);
    let tcp;
    try {
      tcp = await streamServer(onTcp, { port });
      return { ...(await udpServer(onUdp, { port })), tcp };
    } catch (error) {
      tcp?.close();
      if (error.code !== 'EADDRINUSE' || tries === 20) throw error;
    }
  }
}

/** DNS over HTTPS, in HTTP/2 alone or HTTP/1.1 alone. The handler also gets the request and response. */
export async function dohServer(handle, { tls, version = 2, ...where }) {
  const serve = (request, response) => {
    const chunks = [];
    response.setHeader('access-control-allow-origin', '*');
    response.setHeader('access-control-allow-headers', 'content-type');
    if (request.method === 'OPTIONS') return void response.end();
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      const send = (bytes) =>
        response.writeHead(200, { 'content-type': 'application/dns-message' }).end(bytes);
      const dns = new URL(request.url, 'https://server').searchParams.get('dns');
      handle(dns ? Buffer.from(dns, 'base64url') : Buffer.concat(chunks), send, {
        request,
        response,
      });
    });
  };
  const server = await listen(
    (version === 2 ? createSecureServer : createHttpsServer)(tls, serve),
    'https',
    where,
  );
  return { ...server, address: `${server.address}/dns-query` };
}

/** An address on loopback where nothing listens. */
export async function closedPort() {
  const server = await udpServer(() => {});
  server.close();
  return server.address;
}

/** Sends one query to a loopback port. */
export function askOverTcp(port, query) {
  return new Promise((resolve, reject) => {
    let unread = Buffer.alloc(0);
    const socket = connect(port, '127.0.0.1').on('error', reject);
    socket.on('end', () => reject(new Error(`port ${port} closed the connection with no reply`)));
    socket.write(framed(query));
    socket.on('data', (chunk) => {
      unread = Buffer.concat([unread, chunk]);
      if (unread.length < 2 || unread.length < 2 + unread.readUInt16BE(0)) return;
      socket.destroy();
      resolve(unread.subarray(2));
    });
  });
}
