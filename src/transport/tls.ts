import type { TLSSocket } from 'node:tls';
import type { ServerAddress } from './server-address.js';

/** Certificates are always verified, whatever NODE_TLS_REJECT_UNAUTHORIZED says. */
export function connectTls(
  server: ServerAddress,
  ca: string | undefined,
  protocols?: string[],
): TLSSocket {
  const { host, port, isIp, tlsName } = server;
  // Loaded here, so that a lookup over UDP does not pay for it.
  return process.getBuiltinModule('node:tls').connect({
    host,
    port,
    // RFC 6066 section 3: no IP address, and no final dot.
    servername: (tlsName ?? (isIp ? undefined : host))?.replace(/\.$/, ''),
    ca,
    ALPNProtocols: protocols,
    minVersion: 'TLSv1.2',
    rejectUnauthorized: true,
  });
}
