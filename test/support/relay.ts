// Puts a server of the lab on port 53 of another address, and some way off. It is a process of its
// own, so that a busy test does not hold it up: relay.ts ADDRESS TARGET_PORT DELAY_MS
import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';

const [host, port, delayMs] = [process.argv[2], ...process.argv.slice(3).map(Number)];
const [front, back] = [0, 1].map(() => createSocket({ type: 'udp4', recvBufferSize: 1 << 22 }));
const senders = new Map();
let next = 0;

front.on('message', (query, from) => {
  const id = next++ & 0xffff;
  senders.set(id, { ...from, id: query.readUInt16BE(0) });
  query.writeUInt16BE(id, 0);
  setTimeout(() => back.send(query, port, '127.0.0.1'), delayMs);
});
back.on('message', (reply) => {
  const sender = senders.get(reply.readUInt16BE(0));
  reply.writeUInt16BE(sender.id, 0);
  front.send(reply, sender.port, sender.address);
});

const tcp = createServer({ noDelay: true }, (client) => {
  const server = connect({ port, host: '127.0.0.1', noDelay: true });
  for (const socket of [client, server])
    socket
      .on('error', () => {})
      .on('close', () => [client, server].forEach((end) => end.destroy()));
  client.on('data', (chunk) => setTimeout(() => server.write(chunk), delayMs));
  server.pipe(client);
});
front.bind(53, host, () => tcp.listen(53, host, () => console.error('ready')));
