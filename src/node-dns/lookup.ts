// Stands in for getaddrinfo and getnameinfo, with the system's files and validated DNS.
import dns, { type LookupAddress } from 'node:dns';
import { readFileSync, statSync } from 'node:fs';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { reverseName } from '../api/input.js';
import type { AddressFilter } from './options.js';
import { type QueryContext, callError, codeOf, query, verdictErrors } from './query.js';
import type { CallFields } from '../api/node-records.js';

const EINVAL = -22;
const EAI_NODATA = -3007;
const EAI_NONAME = -3008;
const DENIALS = new Set<unknown>(['ENOTFOUND', 'ENODATA', 'EBADNAME']);
/** These fail the lookup even if the other family has addresses. */
const FATAL = new Set<unknown>(['EBOGUS', 'ECANCELLED']);

const ETC =
  process.platform === 'win32'
    ? `${process.env.SystemRoot ?? 'C:\\Windows'}\\System32\\drivers\\etc\\`
    : '/etc/';

type Table = Map<string, string[]>;
type Entries = (words: string[]) => [key: string, value: string][];

function parseTable(text: string, entriesOf: Entries): Table {
  const table: Table = new Map();
  for (const line of text.split('\n')) {
    for (const [key, value] of entriesOf(line.split('#')[0].trim().split(/\s+/))) {
      const values = table.get(key) ?? [];
      if (!values.includes(value)) table.set(key, [...values, value]);
    }
  }
  return table;
}

/** Finds a key in a file, which is read on first use and again whenever it has changed. */
function tableIn(path: string, entriesOf: Entries): (key: string) => string[] {
  let last: { version: string; table: Table } | undefined;
  return (key) => {
    try {
      const { ino, size, ctimeMs } = statSync(path);
      const version = `${ino} ${size} ${ctimeMs}`;
      if (version !== last?.version)
        last = { version, table: parseTable(readFileSync(path, 'utf8'), entriesOf) };
    } catch {
      return []; // as for the C library, a file that cannot be read is an empty one
    }
    return last.table.get(key) ?? [];
  };
}

function hostKey(name: string): string {
  return name.toLowerCase().replace(/\.$/, '');
}

export function hostsIn(path = `${ETC}hosts`): QueryContext['hosts'] {
  return tableIn(path, ([address, ...names]) =>
    isIP(address) ? names.map((name) => [hostKey(name), address]) : [],
  );
}

const services = tableIn(`${ETC}services`, ([name, port]) => (port ? [[port, name]] : []));

/** Node gives ENOTFOUND for every denial here, and tells them apart by `errno`. */
function notFound(subject: CallFields, errno = EAI_NONAME): Error {
  return Object.assign(verdictErrors(subject)('ENOTFOUND'), { errno });
}

function isDenial(error: unknown): boolean {
  return DENIALS.has(codeOf(error));
}

/** The families with a non-loopback address here, or else both (RFC 3493 section 6.1). */
function configuredFamilies(): number[] {
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  const families = [4, 6].filter((family) =>
    addresses.some(({ address, internal }) => !internal && isIP(address) === family),
  );
  return families.length > 0 ? families : [4, 6];
}

function familiesToAsk({ family, hints }: AddressFilter): number[] {
  if (family === 0) return hints & dns.ADDRCONFIG ? configuredFamilies() : [4, 6];
  return family === 6 && hints & dns.V4MAPPED ? [4, 6] : [family];
}

/** The addresses that the options ask for, in their order. */
function select(addresses: string[], { family, hints, order }: AddressFilter): LookupAddress[] {
  const entries = addresses.map((address) => ({ address, family: isIP(address) }));
  const chosen = entries.filter((entry) => family === 0 || entry.family === family);
  if (family === 6 && hints & dns.V4MAPPED && (chosen.length === 0 || hints & dns.ALL)) {
    for (const entry of entries)
      if (entry.family === 4) chosen.push({ address: `::ffff:${entry.address}`, family });
  }
  const sign = order === 'ipv4first' ? 1 : order === 'ipv6first' ? -1 : 0;
  return chosen.sort((a, b) => sign * (a.family - b.family));
}

export async function fromDns(
  context: QueryContext,
  hostname: string,
  filter: AddressFilter,
): Promise<LookupAddress[]> {
  const subject = { syscall: 'getaddrinfo', hostname };
  const errors: unknown[] = [];
  const lists = await Promise.all(
    familiesToAsk(filter).map((family) =>
      query<string>(context, hostname, family === 4 ? 'A' : 'AAAA', subject).catch(
        (error: unknown) => {
          if (FATAL.has(codeOf(error))) throw error;
          errors.push(error);
          return [];
        },
      ),
    ),
  );
  const found = select(lists.flat(), filter);
  if (found.length > 0) return found;
  // Report that the name has no address only if that is proven for each family.
  const exists = errors.every((error) => codeOf(error) === 'ENODATA');
  throw (
    errors.find((error) => !isDenial(error)) ?? notFound(subject, exists ? EAI_NODATA : EAI_NONAME)
  );
}

/** The addresses that need no DNS: those of a literal, the hosts file or `localhost`. */
export function fromThisHost(
  context: QueryContext,
  hostname: string,
  filter: AddressFilter,
): LookupAddress[] | undefined {
  const family = isIP(hostname);
  if (family) return [{ address: hostname, family }];
  const key = hostKey(hostname);
  const listed = select(context.hosts(key), filter);
  if (listed.length > 0) return listed;
  // These never go to a server (RFC 6761 section 6.3).
  if (/^([\w-]+\.)*localhost$/.test(key)) return select(['127.0.0.1', '::1'], filter);
  return undefined;
}

export async function lookupAll(
  context: QueryContext,
  hostname: string,
  filter: AddressFilter,
): Promise<LookupAddress[]> {
  return fromThisHost(context, hostname, filter) ?? fromDns(context, hostname, filter);
}

/** The owner of an address's PTR records. */
export function ptrName(address: string): string {
  return reverseName(address.split('%')[0]);
}

/** A socket that listens on both families reports an IPv4 peer as a mapped address. */
export function ptrNameOfPeer(address: string): string {
  return ptrName(address.replace(/^::ffff:(?=[\d.]+\.\d+$)/i, ''));
}

export async function reverse(context: QueryContext, address: string): Promise<string[]> {
  const subject = { syscall: 'getHostByAddr', hostname: address };
  if (!isIP(address)) throw callError('EINVAL', subject, EINVAL);
  try {
    return await query<string>(context, ptrName(address), 'PTR', subject);
  } catch (error) {
    throw isDenial(error) ? verdictErrors(subject)('ENOTFOUND') : error;
  }
}

/** What `lookupService` gives. `service` is the port's name, or else its number. */
export interface HostAndService {
  hostname: string;
  service: string;
}

export async function lookupService(
  context: QueryContext,
  address: string,
  port: number,
): Promise<HostAndService> {
  const subject = { syscall: 'getnameinfo', hostname: address };
  const name = ptrNameOfPeer(address);
  try {
    const [hostname] = await query<string>(context, name, 'PTR', subject);
    return { hostname, service: services(`${port}/tcp`)[0] ?? String(port) };
  } catch (error) {
    throw isDenial(error) ? notFound(subject) : error;
  }
}
