// Which addresses this machine can reach. The answers are kept for a moment, since asking the kernel
// costs more than all the rest of a cached lookup.
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';

const FRESH_MS = 2000;
const MAX_REMEMBERED = 4096;
/** Taken now, since a test may fake the clock later. */
const now = performance.now.bind(performance);

function remembered<T>(read: (key: string) => T): (key?: string) => T {
  const values = new Map<string, T>();
  let freshUntil = -Infinity;
  return (key = '') => {
    if (now() >= freshUntil || values.size >= MAX_REMEMBERED) {
      values.clear();
      freshUntil = now() + FRESH_MS;
    }
    if (!values.has(key)) values.set(key, read(key));
    return values.get(key) as T;
  };
}

/** Gives nothing where the list is not to be had, as in a sandbox without AF_NETLINK. */
const ownAddresses = remembered(() => {
  try {
    return Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  } catch {
    return undefined;
  }
});

/** The families with a non-loopback address here, or else both (RFC 3493 section 6.1). */
export function configuredFamilies(): number[] {
  const families = [4, 6].filter((family) =>
    ownAddresses()?.some(({ address, internal }) => !internal && isIP(address) === family),
  );
  return families.length > 0 ? families : [4, 6];
}

const NO_ROUTE = new Set<unknown>(['ENETUNREACH', 'EHOSTUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);
const DISCARD_PORT = 9;

/** Connects a UDP socket, as getaddrinfo does. That sends nothing. Only a lack of a route counts as no. */
async function connects(address: string): Promise<boolean> {
  const { createSocket } = process.getBuiltinModule('node:dgram');
  const socket = createSocket(isIP(address) === 6 ? 'udp6' : 'udp4');
  const error = await new Promise<NodeJS.ErrnoException | undefined>((resolve) => {
    socket.on('error', resolve).on('connect', resolve);
    // Exclusive, or a cluster's primary would be asked for the socket.
    socket.bind({ exclusive: true }).connect(DISCARD_PORT, address);
  });
  socket.close();
  return !NO_ROUTE.has(error?.code);
}

/** A runtime or a sandbox without UDP cannot tell, and the address then keeps its place. */
export const isReachable = remembered((address) => connects(address).catch(() => true));

/** No network has a route for just this address (RFC 7050 section 2.2), so it stands for the Internet. */
const ANY_IPV4_HOST = '192.0.0.170';

export async function isIpv6Only(): Promise<boolean> {
  const hasIpv6 = ownAddresses()?.some(
    ({ address }) => isIP(address) === 6 && address !== '::1' && !address.startsWith('fe80:'),
  );
  return hasIpv6 !== false && !(await isReachable(ANY_IPV4_HOST));
}
