// The options of a Resolver, and its list of servers.
import { aBoolean, aString, checkOptions } from '../api/checks.js';
import type { ResolverOptions as OwnOptions } from '../api/options.js';
import { attempt } from '../errors.js';
import { SYSTEM } from '../resolver/upstream/servers.js';
import { parseServer } from '../transport/server-address.js';
import { systemServers } from '../transport/system-servers.js';
import { badArgument, checkType } from './errors.js';

/** Those of `createResolver`, those of Node's `Resolver`, and two more. */
export interface ResolverOptions extends OwnOptions {
  /** Rejects what is not signed, with `EINSECURE`. Default: false. */
  requireSecure?: boolean;
  /** The file that `lookup` reads before it asks DNS. Default: the system's. */
  hostsFile?: string;
  /** Milliseconds for one try. The deadline of a call is `timeout` times `tries`. Default: 2500. */
  timeout?: number;
  /** Default: 4. */
  tries?: number;
  /** An upper bound on `timeout`, unless it is 0. */
  maxTimeout?: number;
}

const MAX_INT32 = 2 ** 31 - 1;
/** Four of these make the default deadline. */
const TRY_MS = 2500;

function checkRange(value: number, least: number, what: string): void {
  checkType(value, 'number', what);
  if (Number.isInteger(value) && value >= least && value <= MAX_INT32) return;
  throw badArgument(
    'ERR_OUT_OF_RANGE',
    `${what} must be a whole number from ${least} to ${MAX_INT32}`,
    value,
  );
}

export interface Settings {
  own: OwnOptions;
  requireSecure: boolean;
  hostsFile: string | undefined;
}

export function settingsFrom(options: ResolverOptions): Settings {
  checkType(options, 'object', 'options');
  const {
    requireSecure = false,
    hostsFile,
    timeout = -1,
    tries = 4,
    maxTimeout = 0,
    ...own
  } = options;
  checkOptions({ requireSecure, hostsFile }, { requireSecure: aBoolean, hostsFile: aString });
  checkRange(timeout, -1, 'options.timeout');
  checkRange(tries, 1, 'options.tries');
  checkRange(maxTimeout, 0, 'options.maxTimeout');
  const tryMs = Math.min(timeout > 0 ? timeout : TRY_MS, maxTimeout || Infinity);
  own.timeoutMs ??= Math.min(tryMs * tries, MAX_INT32);
  if (Array.isArray(own.servers)) own.servers = [...own.servers];
  return { own, requireSecure, hostsFile };
}

export function checkServers(servers: readonly string[]): void {
  if (!Array.isArray(servers))
    throw badArgument('ERR_INVALID_ARG_TYPE', 'servers must be an array', servers);
  for (const server of servers) {
    checkType(server, 'string', 'a server');
    if (server !== SYSTEM && attempt(() => parseServer(server)) instanceof Error)
      throw badArgument(
        'ERR_INVALID_IP_ADDRESS',
        'a server must be an IP address or a URL',
        server,
      );
  }
}

/** As Node writes them: a plain server on port 53 is its address alone. */
export function serversOf({ transport, servers = [SYSTEM] }: OwnOptions): string[] {
  if (transport) return [];
  return servers
    .flatMap((server) => (server.trim() === SYSTEM ? systemServers() : server))
    .map(parseServer)
    .map(({ scheme, port, host, text }) => (scheme === 'udp' && port === 53 ? host : text));
}
