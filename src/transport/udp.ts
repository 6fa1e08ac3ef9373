// DNS over UDP, with retransmission, and TCP for a reply that is truncated (RFC 7766 section 5).
import { type Socket, type SocketOptions, createSocket } from 'node:dgram';
import { Flag, type Question } from '../wire/message.js';
import { writeQuery } from '../wire/write-message.js';
import { type Cancel, type Channel, type Listener, describeError } from './channel.js';
import { type Pending, matchReply, randomId } from './pending.js';
import type { ServerAddress } from './server-address.js';

/** Each query gets a new socket, so a new random port, until this many are open. Then they share. */
const MAX_SOCKETS = 16;
/** Under steady load a shared socket is never idle. After this many queries it makes way. */
const MAX_USES = 64;
const MAX_RETRANSMIT_MS = 4000;

interface Query extends Pending {
  bytes: Uint8Array;
  end: Cancel;
}

interface Port {
  socket: Socket;
  connected: boolean;
  uses: number;
  pending: Map<number, Query>;
}

function failAll({ pending }: Port, error: Error): void {
  for (const query of pending.values()) {
    query.end();
    query.listener.fail(describeError(error));
  }
}

function transmit(port: Port, query: Query): void {
  // The refusal of one packet is reported on whichever call comes next, so it fails them all.
  if (port.connected) port.socket.send(query.bytes, (error) => error && failAll(port, error));
}

/** A server is an IP address, so there is nothing to look up. */
const asItIs: SocketOptions['lookup'] = (address, _options, done) =>
  process.nextTick(done, null, address, 0);

/** The socket is connected, so the kernel drops packets from other senders and reports refusals. */
function openPort({ host, port: number }: ServerAddress): Port {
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

export function udpChannel(server: ServerAddress, retransmitMs: number, tcp: Channel): Channel {
  const ports: Port[] = [];

  function choosePort(): Port {
    const fresh = ports.filter(({ uses }) => uses < MAX_USES);
    const hasRoom = fresh.length < MAX_SOCKETS && ports.length < 2 * MAX_SOCKETS;
    if (hasRoom) return ports[ports.push(openPort(server)) - 1];
    return (fresh.length > 0 ? fresh : ports).reduce((a, b) =>
      a.pending.size <= b.pending.size ? a : b,
    );
  }

  function sendDatagram(question: Question, listener: Listener): Cancel {
    const port = choosePort();
    port.uses++;
    const id = randomId(port.pending);
    const retransmitAfter = (ms: number): NodeJS.Timeout =>
      setTimeout(() => {
        timer = retransmitAfter(Math.min(2 * ms, MAX_RETRANSMIT_MS));
        transmit(port, query);
      }, ms);
    let timer = retransmitAfter(retransmitMs);

    const end = (): void => {
      if (port.pending.get(id) !== query) return;
      clearTimeout(timer);
      port.pending.delete(id);
      if (port.pending.size > 0) return;
      ports.splice(ports.indexOf(port), 1);
      port.socket.close();
    };
    const query: Query = { question, listener, bytes: writeQuery(question, id), end };
    port.pending.set(id, query);
    transmit(port, query);
    return end;
  }

  return {
    name: server.text,
    encrypted: false,
    close: () => tcp.close(),
    send(question, listener) {
      let cancel = sendDatagram(question, {
        ...listener,
        reply(message) {
          if (!(message.flags & Flag.TC)) return listener.reply(message);
          listener.note('truncated its reply, and did not answer over TCP');
          const fail = (problem: string): void =>
            listener.fail(`truncated its reply, and over TCP ${problem}`);
          cancel = tcp.send(question, { ...listener, fail });
        },
      });
      return () => cancel();
    },
  };
}
