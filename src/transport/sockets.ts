// Opens Node's TCP and TLS sockets. Their modules load here, so that UDP does not pay for them.
import type { LookupFunction, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { ConnectOptions } from './channel.js';
import type { ServerAddress } from './server-address.js';

/** Outside Windows, Node knows the scope of a link-local address only by its interface's name. */
export function socketHost({ host }: ServerAddress): string {
  const [, address, index] = /^(.*)%(\d+)$/.exec(host) ?? [];
  if (!index || process.platform === 'win32') return host;
  const interfaces = Object.entries(process.getBuiltinModule('node:os').networkInterfaces());
  const [name] = interfaces.find(([, all]) =>
    all?.some(({ scopeid }) => scopeid === Number(index)),
  ) ?? [index];
  return `${address}%${name}`;
}

export function connectTcp(server: ServerAddress): Socket {
  return process.getBuiltinModule('node:net').connect(server.port, socketHost(server));
}

/** Certificates are always verified, whatever NODE_TLS_REJECT_UNAUTHORIZED says. */
export function connectTls(
  server: ServerAddress,
  { ca, lookup }: ConnectOptions,
  protocols?: string[],
): TLSSocket {
  const { host, port, isIp, tlsName } = server;
  return process.getBuiltinModule('node:tls').connect({
    host: socketHost(server),
    port,
    lookup: lookup as LookupFunction | undefined,
    // RFC 6066 section 3: no IP address, and no final dot.
    servername: (tlsName ?? (isIp ? undefined : host))?.replace(/\.$/, ''),
    ca,
    ALPNProtocols: protocols,
    minVersion: 'TLSv1.2',
    rejectUnauthorized: true,
  });
}
