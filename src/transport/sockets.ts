// Opens Node's TCP and TLS sockets. Their modules load here, so that UDP does not pay for them.
import type { LookupAddress } from 'node:dns';
import type { LookupFunction, Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { AttemptError, type ConnectOptions, type HostLookup } from './channel.js';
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

interface Timed {
  setTimeout(ms: number): unknown;
  on(event: 'timeout', listener: () => void): unknown;
}

/**
 * Calls `close` once nothing has happened on a connection for `idleMs`. The timeout also runs while
 * the process is suspended, and then fires before the replies are read. So a connection on which
 * replies are awaited gets one more period, and is closed only if that brings none.
 */
export function closeWhenIdle(
  connection: Timed,
  idleMs: number,
  progress: () => { awaited: number; received: number },
  close: () => void,
): void {
  let receivedBefore: number | undefined;
  connection.setTimeout(idleMs);
  connection.on('timeout', () => {
    const { awaited, received } = progress();
    if (awaited === 0 || received === receivedBefore) return close();
    receivedBefore = received;
    connection.setTimeout(idleMs);
  });
}

/** Takes one address or a list. The family is read from each address, since the two must agree. */
function addressesIn(answer: unknown, hostname: string): LookupAddress[] {
  const { isIP } = process.getBuiltinModule('node:net');
  const entries: ({ address?: unknown } | null)[] = Array.isArray(answer)
    ? Array.from(answer)
    : [{ address: answer }];
  const addresses = entries.map((entry) => {
    const address = typeof entry?.address === 'string' ? entry.address : '';
    return { address, family: isIP(address) };
  });
  if (addresses.length > 0 && addresses.every(({ family }) => family !== 0)) return addresses;
  throw new AttemptError('final', `the option lookup gave no list of IP addresses for ${hostname}`);
}

function asError(thrown: unknown): Error {
  if (thrown instanceof Error && typeof thrown.message === 'string') return thrown;
  const shown = process.getBuiltinModule('node:util').inspect(thrown);
  return new Error(`the option lookup failed with ${shown}`);
}

/**
 * Node trusts a lookup to call back once, later, and with addresses. Otherwise it throws where nobody
 * can catch it: an early answer with no route destroys the socket before it has an error listener.
 */
function guarded(lookup: HostLookup): LookupFunction {
  return (hostname, options, done) => {
    new Promise((resolve, reject) => {
      const returned: unknown = lookup(hostname, options, (error, answer) =>
        error ? reject(error) : resolve(answer),
      );
      // An async function throws by rejecting.
      Promise.resolve(returned).catch(reject);
    })
      .then((answer) => addressesIn(answer, hostname))
      .then(
        (addresses) =>
          options.all
            ? done(null, addresses)
            : done(null, addresses[0].address, addresses[0].family),
        (error: unknown) => done(asError(error), ''),
      );
  };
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
    lookup: lookup && guarded(lookup),
    // RFC 6066 section 3: no IP address, and no final dot.
    servername: (tlsName ?? (isIp ? undefined : host))?.replace(/\.$/, ''),
    ca,
    ALPNProtocols: protocols,
    minVersion: 'TLSv1.2',
    rejectUnauthorized: true,
  });
}
