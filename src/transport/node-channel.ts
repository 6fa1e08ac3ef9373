import type { Channel } from './channel.js';
import { httpsChannel } from './doh-node.js';
import type { ServerAddress } from './server-address.js';
import { streamChannel } from './stream.js';
import { connectTls } from './tls.js';
import { udpChannel } from './udp.js';

function tcpChannel({ text, host, port }: ServerAddress): Channel {
  return streamChannel({
    name: text,
    encrypted: false,
    connect: (ready) => process.getBuiltinModule('node:net').connect(port, host, ready),
  });
}

export function nodeChannel(
  server: ServerAddress,
  ca: string | undefined,
  retransmitMs: number,
): Channel {
  if (server.scheme === 'udp') return udpChannel(server, retransmitMs, tcpChannel(server));
  if (server.scheme === 'tcp') return tcpChannel(server);
  if (server.scheme === 'https') return httpsChannel(server, ca);
  return streamChannel({
    name: server.text,
    encrypted: true,
    connect: (ready) => connectTls(server, ca).once('secureConnect', ready),
  });
}

/** The servers that the system is set up with, as Node reads them. */
export function systemServers(): string[] {
  return process.getBuiltinModule('node:dns').getServers();
}
