// DNS over UDP.
import type { Socket, SocketOptions } from 'node:dgram';
import type { Question } from '../wire/message.js';
import { writeQuery } from '../wire/write-message.js';
import {
  type Attempt,
  type AttemptListener,
  type Channel,
  type Pending,
  failureOf,
  matchReply,
  randomId,
} from './channel.js';
import type { ServerAddress } from './server-address.js';
import { socketHost } from './sockets.js';

/** Each query gets a new socket, so a new random port, until this many are open. Then they share. */
const MAX_SOCKETS = 16;
/** Under steady load a shared socket is never idle. After this many queries it makes way. */
const MAX_USES = 64;

interface UdpQuery extends Pending {
  bytes: Uint8Array;
  end: () => void;
}

interface Port {
  socket: Socket;
  connected: boolean;
  uses: number;
  pending: Map<number, UdpQuery>;
}

function failAll({ pending }: Port, error: Error): void {
  // A copy, since a listener may put a new query on this port.
  for (const query of Array.from(pending.values())) {
    query.end();
    query.listener.fail({ ...failureOf(error), tryFallback: true });
  }
}

function transmit(port: Port, query: UdpQuery): void {
  // The refusal of one packet is reported on whichever call comes next, so it fails them all.
  if (port.connected) port.socket.send(query.bytes, (error) => error && failAll(port, error));
}

/** A server is an IP address, so there is nothing to look up. */
const asItIs: SocketOptions['lookup'] = (address, _options, done) =>
  process.nextTick(done, null, address, 0);

/** The socket is connected, so the kernel drops packets from other senders and reports refusals. */
function openPort(host: string, number: number): Port {
  // Loaded here, since not every runtime that imitates Node has it.
  const { createSocket } = process.getBuiltinModule('node:dgram');
  const socket = createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', lookup: asItIs });
  const port: Port = { socket, connected: false, uses: 0, pending: new Map() };
  socket.on('error', (error) => failAll(port, error));
  socket.on('message', (bytes) => {
    const [query, message] = matchReply(port.pending, bytes) ?? [];
    if (!query || !message) return;
    query.end();
    query.listener.reply(message);
  });
  socket.on('connect', () => {
    port.connected = true;
    for (const query of port.pending.values()) transmit(port, query);
  });
  // Exclusive, or the workers of a cluster would share one port.
  socket.bind({ exclusive: true });
  socket.connect(number, host);
  return port;
}

export function udpChannel(server: ServerAddress): Channel {
  const ports: Port[] = [];

  function choosePort(): Port {
    const fresh = ports.filter(({ uses }) => uses < MAX_USES);
    const hasRoom = fresh.length < MAX_SOCKETS && ports.length < 2 * MAX_SOCKETS;
    if (hasRoom) return ports[ports.push(openPort(socketHost(server), server.port)) - 1];
    return (fresh.length > 0 ? fresh : ports).reduce((a, b) =>
      a.pending.size <= b.pending.size ? a : b,
    );
  }

  function send(question: Question, listener: AttemptListener): Attempt {
    const port = choosePort();
    port.uses++;
    const id = randomId(port.pending);
    const end = (): void => {
      if (port.pending.get(id) !== query) return;
      port.pending.delete(id);
      if (port.pending.size > 0) return;
      ports.splice(ports.indexOf(port), 1);
      // Closing takes as long as a signature check, so the answer goes first.
      setImmediate(() => port.socket.close());
    };
    const query: UdpQuery = { question, listener, bytes: writeQuery(question, id), end };
    port.pending.set(id, query);
    transmit(port, query);
    return { cancel: end, retransmit: () => transmit(port, query) };
  }

  // A socket closes with its last query.
  return { send, close: () => undefined };
}
