// In place of getaddrinfo: address literals, the hosts file, localhost, and then validated DNS.
import dns, { type LookupAddress } from 'node:dns';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { codeOf, failing } from './errors.js';
import type { Wanted } from './lookup-options.js';
import { type Context, query } from './query.js';
import type { CallFields } from './records.js';
import { type Hosts, hostKey } from './system-files.js';

const [EAI_NODATA, EAI_NONAME] = [-3007, -3008];
const DENIALS = new Set<unknown>(['ENOTFOUND', 'ENODATA', 'EBADNAME']);
/** These fail the lookup even if the other family has addresses. */
const FATAL = new Set<unknown>(['EBOGUS', 'ECANCELLED']);

/** Node gives ENOTFOUND for every denial here, and tells them apart by `errno`. */
export function notFound(subject: CallFields, errno = EAI_NONAME): Error {
  return Object.assign(failing(subject)('ENOTFOUND'), { errno });
}

export function isDenial(error: unknown): boolean {
  return DENIALS.has(codeOf(error));
}

/** Those in which this machine has more than loopback, or else both (RFC 3493 section 6.1). */
function configuredFamilies(): number[] {
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  const families = [4, 6].filter((family) =>
    addresses.some(({ address, internal }) => !internal && isIP(address) === family),
  );
  return families.length > 0 ? families : [4, 6];
}

function familiesToAsk({ family, hints }: Wanted): number[] {
  if (family === 0) return hints & dns.ADDRCONFIG ? configuredFamilies() : [4, 6];
  return family === 6 && hints & dns.V4MAPPED ? [4, 6] : [family];
}

/** The addresses that the options ask for, in their order. */
function select(addresses: string[], { family, hints, order }: Wanted): LookupAddress[] {
  const entries = addresses.map((address) => ({ address, family: isIP(address) }));
  const chosen = entries.filter((entry) => family === 0 || entry.family === family);
  if (family === 6 && hints & dns.V4MAPPED && (chosen.length === 0 || hints & dns.ALL)) {
    for (const entry of entries)
      if (entry.family === 4) chosen.push({ address: `::ffff:${entry.address}`, family });
  }
  const sign = order === 'ipv4first' ? 1 : order === 'ipv6first' ? -1 : 0;
  return chosen.sort((a, b) => sign * (a.family - b.family));
}

async function fromDns(
  context: Context,
  hostname: string,
  wanted: Wanted,
): Promise<LookupAddress[]> {
  const subject = { syscall: 'getaddrinfo', hostname };
  const errors: unknown[] = [];
  const lists = await Promise.all(
    familiesToAsk(wanted).map((family) =>
      query<string>(context, hostname, family === 4 ? 'A' : 'AAAA', subject).catch(
        (error: unknown) => {
          if (FATAL.has(codeOf(error))) throw error;
          errors.push(error);
          return [];
        },
      ),
    ),
  );
  const found = select(lists.flat(), wanted);
  if (found.length > 0) return found;
  // That a name has no address is said only if it is proven for each family.
  const exists = errors.every((error) => codeOf(error) === 'ENODATA');
  throw (
    errors.find((error) => !isDenial(error)) ?? notFound(subject, exists ? EAI_NODATA : EAI_NONAME)
  );
}

export async function lookupAll(
  context: Context,
  hosts: Hosts,
  hostname: string,
  wanted: Wanted,
): Promise<LookupAddress[]> {
  const family = isIP(hostname);
  if (family) return [{ address: hostname, family }];
  const key = hostKey(hostname);
  const listed = select(hosts(key), wanted);
  if (listed.length > 0) return listed;
  // These never go to a server (RFC 6761 section 6.3).
  if (/^([\w-]+\.)*localhost$/.test(key)) return select(['127.0.0.1', '::1'], wanted);
  return fromDns(context, hostname, wanted);
}
