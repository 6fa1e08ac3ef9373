// Stands in for getaddrinfo and getnameinfo, with the system's files and validated DNS.
import dns, { type LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { reverseName } from '../api/input.js';
import type { CallFields } from '../api/node-records.js';
import { readMessage } from '../wire/read-message.js';
import { ipv6ToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { synthesize } from './dns64.js';
import type { AddressFilter } from './options.js';
import {
  type QueryContext,
  codeOf,
  query,
  recordsIn,
  trustedAnswer,
  verdictErrors,
} from './query.js';
import { configuredFamilies, isIpv6Only, isReachable } from './routes.js';
import { hostKey, services } from './system-files.js';

const EAI_NODATA = -3007;
const EAI_NONAME = -3008;
const DENIALS = new Set<unknown>(['ENOTFOUND', 'ENODATA', 'EBADNAME']);
/** These fail the lookup even if the other family has addresses. */
const FATAL = new Set<unknown>(['EBOGUS', 'ECANCELLED']);

/** Node gives ENOTFOUND for every denial here, and tells them apart by `errno`. */
function notFound(subject: CallFields, errno = EAI_NONAME): Error {
  return Object.assign(verdictErrors(subject)('ENOTFOUND'), { errno });
}

function isDenial(error: unknown): boolean {
  return DENIALS.has(codeOf(error));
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

/** So many addresses are checked for a route. The rest keep their place. */
const MAX_ROUTES_CHECKED = 32;

/** RFC 6724 section 6, rule 1. */
async function reachableFirst(addresses: string[]): Promise<string[]> {
  if (addresses.length < 2) return addresses;
  const checks = await Promise.all(
    addresses.slice(0, MAX_ROUTES_CHECKED).map((one) => isReachable(one)),
  );
  return [
    ...addresses.filter((_, i) => checks[i] !== false),
    ...addresses.filter((_, i) => checks[i] === false),
  ];
}

/** The addresses of one family. Where there are none, `error` says why, unless that is NODATA. */
interface Family {
  addresses: string[];
  error?: unknown;
}

async function familyOf(
  context: QueryContext,
  type: 'A' | 'AAAA',
  subject: CallFields,
): Promise<Family> {
  try {
    const trusted = await trustedAnswer(context, subject.hostname, type, subject);
    // Most hosts lack one family, and an error for that would cost more than the rest of the lookup.
    if (trusted.outcome.result === 'nodata') return { addresses: [] };
    return { addresses: recordsIn(trusted, type, subject) };
  } catch (error) {
    return { addresses: [], error };
  }
}

function unlessFatal(family: Family): Family {
  if (FATAL.has(codeOf(family.error))) throw family.error;
  return family;
}

/** Whether the responses have AAAA records, and only such as DNS64 would make of these addresses. */
function isMadeByDns64(responses: readonly Uint8Array[], made: readonly string[]): boolean {
  const sent = responses
    .flatMap((bytes) => readMessage(bytes).answer)
    .filter(({ type }) => type === Type.AAAA);
  return (
    sent.length > 0 &&
    sent.every(({ rdata }) => rdata.length === 16 && made.includes(ipv6ToText(rdata)))
  );
}

/** Gives IPv4 and IPv6. Where there is no AAAA RRset, the second is made from the first. */
async function throughNat64(context: QueryContext, subject: CallFields): Promise<[Family, Family]> {
  let responses: readonly Uint8Array[] = [];
  const onVerdict: QueryContext['onVerdict'] = (verdict, validation) => {
    ({ responses } = validation);
    context.onVerdict?.(verdict, validation);
  };
  const [ipv4, ipv6, prefixes] = await Promise.all([
    familyOf(context, 'A', subject).then(unlessFatal),
    familyOf({ ...context, onVerdict }, 'AAAA', subject),
    context.nat64Prefixes(),
  ]);
  const madeOf = (addresses: string[]): string[] =>
    addresses.flatMap((one) => synthesize(prefixes, one));
  // Some DNS64 servers make up records even for a client that validates. Any other Bogus AAAA RRset is fatal.
  if (codeOf(ipv6.error) !== 'EBOGUS' || !isMadeByDns64(responses, madeOf(ipv4.addresses)))
    unlessFatal(ipv6);
  if (ipv6.addresses.length > 0) return [ipv4, ipv6];
  // A local network may still have IPv4, and its hosts need no translation.
  const checks = await Promise.all(
    ipv4.addresses.slice(0, MAX_ROUTES_CHECKED).map((one) => isReachable(one)),
  );
  const made = madeOf(ipv4.addresses.filter((_, i) => checks[i] === false));
  return [ipv4, made.length > 0 ? { addresses: made } : ipv6];
}

async function familiesOf(
  context: QueryContext,
  subject: CallFields,
  wanted: number[],
): Promise<Family[]> {
  if (wanted.includes(6) && (await isIpv6Only()))
    return (await throughNat64(context, subject)).slice(wanted.includes(4) ? 0 : 1);
  return Promise.all(
    wanted.map((family) =>
      familyOf(context, family === 4 ? 'A' : 'AAAA', subject).then(unlessFatal),
    ),
  );
}

export async function fromDns(
  context: QueryContext,
  hostname: string,
  filter: AddressFilter,
): Promise<LookupAddress[]> {
  const subject = { syscall: 'getaddrinfo', hostname };
  const families = await familiesOf(context, subject, familiesToAsk(filter));
  const found = select(
    await reachableFirst(families.flatMap(({ addresses }) => addresses)),
    filter,
  );
  if (found.length > 0) return found;
  const errors = families.flatMap(({ error }) => (error ? [error] : []));
  // Report that the name has no address only if that is proven for each family.
  const exists = errors.length === 0;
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
