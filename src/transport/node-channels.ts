import type { Channel, ConnectOptions } from './channel.js';
import { reusing } from './connection.js';
import { DOH_METHODS } from './doh.js';
import { httpsConnection } from './doh-node.js';
import type { ServerAddress } from './server-address.js';
import { connectTcp, connectTls } from './sockets.js';
import { streamConnection } from './stream.js';
import { udpChannel } from './udp.js';

/** The ways to reach a server on Node: the usual channel, and then its TCP or POST fallback if it has one. */
export function nodeChannels(server: ServerAddress, options: ConnectOptions): Channel[] {
  const { scheme } = server;
  if (scheme === 'https')
    return DOH_METHODS.map((method) => reusing(() => httpsConnection(server, method, options)));
  const encrypted = scheme === 'tls';
  const stream = reusing(() =>
    streamConnection(
      encrypted ? connectTls(server, options) : connectTcp(server),
      encrypted,
      options.idleMs,
    ),
  );
  return scheme === 'udp' ? [udpChannel(server), stream] : [stream];
}
