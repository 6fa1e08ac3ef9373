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
  isOutOfDescriptors,
  matchReply,
  randomId,
} from './channel.js';
import type { ServerAddress } from './server-address.js';
import { socketHost } from './sockets.js';

/** Each query gets a new socket, so a new random port, until this many are open. Then they share. */
const MAX_SOCKETS = 16;
/** Under steady load a shared socket is never idle. After this many queries it makes way. */
const MAX_USES = 64;
/** Once file descriptors have run out, this many queries keep to one socket, and leave the rest for TCP. */
const QUERIES_ON_ONE_SOCKET = 1000;

/** Taken now: if a test fakes it later, a socket that is never closed keeps the process alive. */
const inNextTurn = globalThis.setImmediate;

interface UdpQuery extends Pending {
  bytes: Uint8Array;
  end: () => void;
  /** Takes the query off a socket that could not be opened. */
  move: (error: Error) => void;
}

interface Port {
  socket: Socket;
  connected: boolean;
  lacksDescriptor: boolean;
  uses: number;
  pending: Map<number, UdpQuery>;
}

/** Each sends a query, to any server, that is waiting for a file descriptor. */
const waiting = new Set<() => void>();

function sendWaiting(): void {
  for (const send of Array.from(waiting)) send();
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
function openPort(host: string, number: number, isBackground: boolean): Port {
  // Loaded here, since not every runtime that imitates Node has it.
  const { createSocket } = process.getBuiltinModule('node:dgram');
  const socket = createSocket({ type: host.includes(':') ? 'udp6' : 'udp4', lookup: asItIs });
  const port: Port = {
    socket,
    connected: false,
    lacksDescriptor: false,
    uses: 0,
    pending: new Map(),
  };
  socket.on('error', (error) => {
    if (!isOutOfDescriptors(error)) return failAll(port, error);
    port.lacksDescriptor = true;
    for (const query of Array.from(port.pending.values())) query.move(error);
  });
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
  if (isBackground) socket.unref();
  // Exclusive, or the workers of a cluster would share one port.
  socket.bind({ exclusive: true });
  socket.connect(number, host);
  return port;
}

export function udpChannel(server: ServerAddress, isBackground = false): Channel {
  const ports: Port[] = [];
  /** How many more queries are to keep to one socket. */
  let sparingQueries = 0;

  const newestPort = (): Port | undefined => ports.findLast((port) => !port.lacksDescriptor);
  const newPort = (): Port =>
    ports[ports.push(openPort(socketHost(server), server.port, isBackground)) - 1];

  function choosePort(): Port {
    if (sparingQueries > 0) {
      sparingQueries--;
      return newestPort() ?? newPort();
    }
    const fresh = ports.filter(({ uses }) => uses < MAX_USES);
    if (fresh.length < MAX_SOCKETS && ports.length < 2 * MAX_SOCKETS) return newPort();
    return (fresh.length > 0 ? fresh : ports).reduce((a, b) =>
      a.pending.size <= b.pending.size ? a : b,
    );
  }

  function closePort(port: Port): void {
    ports.splice(ports.indexOf(port), 1);
    // Closing takes as long as a signature check, so the answer goes first, unless descriptors are
    // short: after a truncated reply, TCP needs this one.
    const closesNow = sparingQueries > 0 && port.connected;
    if (closesNow) port.socket.close();
    inNextTurn(() => {
      if (!closesNow) port.socket.close();
      if (!port.lacksDescriptor) sendWaiting();
    });
  }

  function send(question: Question, listener: AttemptListener): Attempt {
    let attempt: Attempt;

    function sendFrom(port: Port): void {
      port.uses++;
      const id = randomId(port.pending);
      const end = (): void => {
        if (port.pending.get(id) !== query) return;
        port.pending.delete(id);
        if (port.pending.size === 0) closePort(port);
      };
      const query: UdpQuery = { question, listener, bytes: writeQuery(question, id), end, move };
      port.pending.set(id, query);
      attempt = { cancel: end, retransmit: () => transmit(port, query) };
      transmit(port, query);
    }

    /** The query shares a socket, or else waits until one is closed or it is to be retransmitted. */
    function move(error: Error): void {
      attempt.cancel();
      sparingQueries = QUERIES_ON_ONE_SOCKET;
      const port = newestPort();
      if (port) return sendFrom(port);
      waiting.add(stopWaiting);
      attempt = { cancel: () => waiting.delete(stopWaiting), retransmit: stopWaiting };
      listener.note(`may not have been asked, for lack of a file descriptor (${error.message})`);
    }

    function stopWaiting(): void {
      if (waiting.delete(stopWaiting)) sendFrom(choosePort());
    }

    sendFrom(choosePort());
    return { cancel: () => attempt.cancel(), retransmit: () => attempt.retransmit?.() };
  }

  // A socket closes with its last query.
  return { send, close: () => undefined };
}
