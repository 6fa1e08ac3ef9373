// Checks the arguments of `realmproof/dns`, and throws the classes and codes that Node throws.
import dns, { type LookupOptions } from 'node:dns';
import { isIP } from 'node:net';
import { inspect } from 'node:util';
import { aBoolean, aString, checkOptions } from '../api/checks.js';
import { RESOLVER_CHECKS, type ResolverOptions } from '../api/options.js';
import { attempt } from '../errors.js';
import { ROOT_SERVER } from '../resolver/upstream/route.js';
import { SYSTEM } from '../resolver/upstream/server-list.js';
import { parseServer } from '../transport/server-address.js';

/** The options of `createResolver` and of Node's `Resolver`, and three more. */
export interface DnsResolverOptions extends ResolverOptions {
  /** Rejects what is not signed, with `EINSECURE`. Default: false. */
  requireSecure?: boolean;
  /**
   * Reports a lack of a verdict as Node would, with `EAI_AGAIN`, `ETIMEOUT` or `ESERVFAIL` in place
   * of `EINDETERMINATE`. Default: false, but true for `install`.
   */
  nodeErrorCodes?: boolean;
  /** The file that `lookup` reads before it asks DNS. Default: the system's. */
  hostsFile?: string;
  /** Milliseconds for one try. The deadline of a call is `timeout` times `tries`, unless `timeoutMs` is set. Default: 2500. */
  timeout?: number;
  /** The number of tries. Default: 4. */
  tries?: number;
  /** An upper bound on `timeout`, unless it is 0. */
  maxTimeout?: number;
}

const CLASSES = {
  ERR_INVALID_ARG_TYPE: TypeError,
  ERR_INVALID_ARG_VALUE: TypeError,
  ERR_INVALID_IP_ADDRESS: TypeError,
  ERR_MISSING_ARGS: TypeError,
  ERR_OUT_OF_RANGE: RangeError,
  ERR_SOCKET_BAD_PORT: RangeError,
};

export function badArgument(code: keyof typeof CLASSES, demand: string, value: unknown): Error {
  return Object.assign(new CLASSES[code](`${demand}, not ${inspect(value)}`), { code });
}

export function checkType(
  value: unknown,
  type: 'string' | 'number' | 'boolean' | 'function' | 'object',
  what: string,
): void {
  if (typeof value !== type)
    throw badArgument('ERR_INVALID_ARG_TYPE', `${what} must be of type ${type}`, value);
}

export function checkOneOf(value: unknown, allowed: readonly unknown[], what: string): void {
  const demand = `${what} must be one of ${allowed.join(', ')}`;
  if (!allowed.includes(value)) throw badArgument('ERR_INVALID_ARG_VALUE', demand, value);
}

const MAX_INT32 = 2 ** 31 - 1;
/** Four tries make the default deadline of 10 seconds. */
const TRY_MS = 2500;

function checkRange(value: number, least: number, what: string): void {
  checkType(value, 'number', what);
  if (Number.isInteger(value) && value >= least && value <= MAX_INT32) return;
  const demand = `${what} must be a whole number from ${least} to ${MAX_INT32}`;
  throw badArgument('ERR_OUT_OF_RANGE', demand, value);
}

export interface DnsSettings {
  own: ResolverOptions;
  requireSecure: boolean;
  nodeErrorCodes: boolean;
  hostsFile: string | undefined;
}

export function dnsSettingsFrom(options: DnsResolverOptions): DnsSettings {
  checkType(options, 'object', 'options');
  const {
    requireSecure = false,
    nodeErrorCodes = false,
    hostsFile,
    timeout = -1,
    tries = 4,
    maxTimeout = 0,
    ...own
  } = options;
  checkOptions(
    { requireSecure, nodeErrorCodes, hostsFile },
    { requireSecure: aBoolean, nodeErrorCodes: aBoolean, hostsFile: aString },
  );
  checkRange(timeout, -1, 'options.timeout');
  checkRange(tries, 1, 'options.tries');
  checkRange(maxTimeout, 0, 'options.maxTimeout');
  const tryMs = Math.min(timeout > 0 ? timeout : TRY_MS, maxTimeout || Infinity);
  own.timeoutMs ??= Math.min(tryMs * tries, MAX_INT32);
  checkOptions(own, RESOLVER_CHECKS);
  own.servers &&= [...own.servers];
  return { own, requireSecure, nodeErrorCodes, hostsFile };
}

export function checkServers(servers: readonly string[]): void {
  if (!Array.isArray(servers))
    throw badArgument('ERR_INVALID_ARG_TYPE', 'servers must be an array', servers);
  for (const server of servers) {
    checkType(server, 'string', 'a server');
    if (server === SYSTEM || server === ROOT_SERVER) continue;
    if (!(attempt(() => parseServer(server)) instanceof Error)) continue;
    throw badArgument('ERR_INVALID_IP_ADDRESS', 'a server must be an IP address or a URL', server);
  }
}

export function checkAddressAndPort(address: string, port: number): void {
  if (port === undefined) throw badArgument('ERR_MISSING_ARGS', 'an address needs a port', port);
  if (!isIP(address))
    throw badArgument('ERR_INVALID_ARG_VALUE', 'the address must be an IP address', address);
  if (!/^\d+$/.test(String(port)) || port > 0xffff)
    throw badArgument('ERR_SOCKET_BAD_PORT', 'the port must be from 0 to 65535', port);
}

/** Lists servers as Node does: a plain server on port 53 is written without the port. */
export function serversOf(
  { transport, servers = [SYSTEM] }: ResolverOptions,
  ofSystem: () => string[],
): string[] {
  if (transport) return [];
  return servers
    .flatMap((server) => (server.trim() === SYSTEM ? ofSystem() : server))
    .map((server) => {
      if (server.trim() === ROOT_SERVER) return ROOT_SERVER;
      const { scheme, port, host, text } = parseServer(server);
      return scheme === 'udp' && port === 53 ? host : text;
    });
}

export interface AddressFilter {
  family: number;
  hints: number;
  all: boolean;
  order: string;
}

const FAMILIES = new Map<unknown, number>([
  ['IPv4', 4],
  ['IPv6', 6],
]);

export function filterFrom(given: number | LookupOptions | null | undefined): AddressFilter {
  const options = typeof given === 'number' ? { family: given } : (given ?? {});
  checkType(options, 'object', 'options');
  const family = FAMILIES.get(options.family) ?? ((options.family ?? 0) as number);
  checkOneOf(family, [0, 4, 6], 'family');

  const hints = options.hints ?? 0;
  checkType(hints, 'number', 'options.hints');
  const demand = 'hints must be made of ADDRCONFIG, V4MAPPED and ALL';
  if (hints & ~(dns.ADDRCONFIG | dns.V4MAPPED | dns.ALL))
    throw badArgument('ERR_INVALID_ARG_VALUE', demand, hints);

  const all = options.all ?? false;
  checkType(all, 'boolean', 'options.all');
  checkType(options.verbatim ?? true, 'boolean', 'options.verbatim');
  const byVerbatim = options.verbatim ? 'verbatim' : options.verbatim === false && 'ipv4first';
  const order = options.order ?? (byVerbatim || dns.getDefaultResultOrder());
  checkOneOf(order, ['verbatim', 'ipv4first', 'ipv6first'], 'options.order');
  return { family, hints, all, order };
}
