// Just enough of HTTP, WebSocket, SMTP and MongoDB on loopback for a real client to finish its work.
import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { BSON } from 'mongodb';
import { WebSocketServer } from 'ws';

function smtp(socket) {
  let isInData = false;
  socket.write('220 ready\r\n');
  createInterface({ input: socket })
    .on('error', () => {})
    .on('line', (line) => {
      if (isInData && line !== '.') return;
      isInData = line === 'DATA';
      socket.write(isInData ? '354 go on\r\n' : '250 ok\r\n');
    });
}

const OP_REPLY = 1;
const OP_MSG = 2013;
const HELLO = {
  ok: 1,
  ismaster: true,
  isWritablePrimary: true,
  minWireVersion: 0,
  maxWireVersion: 21,
};

/** Gives one answer to every command. A driver's first command comes in the older framing. */
function mongo(socket) {
  let unread = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= 16 && unread.length >= unread.readInt32LE(0)) {
      const isMessage = unread.readInt32LE(12) === OP_MSG;
      const reply = Buffer.concat([Buffer.alloc(isMessage ? 21 : 36), BSON.serialize(HELLO)]);
      reply.writeInt32LE(reply.length, 0);
      reply.writeInt32LE(unread.readInt32LE(4), 8);
      reply.writeInt32LE(isMessage ? OP_MSG : OP_REPLY, 12);
      if (!isMessage) reply.writeInt32LE(1, 32);
      socket.write(reply);
      unread = unread.subarray(unread.readInt32LE(0));
    }
  });
}

/** Gives the ports, and a count of the connections that all the servers have had. */
export async function startServices() {
  const web = createHttpServer((_, response) => response.end('hello'));
  new WebSocketServer({ server: web }).on('connection', (socket) => socket.send('hello'));
  const servers = { web, smtp: createServer(smtp), mongo: createServer(mongo) };
  const services = { ports: {}, connections: 0 };
  for (const [name, server] of Object.entries(servers)) {
    server.on('connection', (socket) => {
      services.connections++;
      socket.on('error', () => {}).unref();
    });
    await once(server.listen(0, '127.0.0.1').unref(), 'listening');
    services.ports[name] = server.address().port;
  }
  return services;
}
