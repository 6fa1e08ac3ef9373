// Where iteration starts, and which addresses it may go on to.
import { badOption } from '../../errors.js';
import type { ResourceRecord } from '../../wire/message.js';
import { type Name, ROOT, lowerCase, sameName } from '../../wire/name.js';
import { toHex } from '../../wire/text/encodings.js';
import { LINE_END } from '../../wire/text/files.js';
import { readLines } from '../../wire/text/lines.js';
import { toRecord } from '../../wire/text/zone-text.js';
import { Type } from '../../wire/types.js';

/** Reads the addresses of the root's name servers from a file in the format of named.root. */
export function readRootHints(text: string): Uint8Array[] {
  const records: ResourceRecord[] = [];
  readLines(text.split(LINE_END), {
    visit(record) {
      if (record && [Type.NS, Type.A, Type.AAAA].some((type) => type === record.type))
        records.push(toRecord(record));
    },
    refuse: (message) => badOption(`the root hints: ${message}`),
  });
  const addresses = nameServersOf(records, ROOT).flatMap((name) => addressesOf(records, name));
  if (addresses.length > 0) return addresses;
  throw badOption('the root hints hold no NS record for the root with an A or AAAA record');
}

export function nameServersOf(records: readonly ResourceRecord[], zone: Name): Name[] {
  return records
    .filter(({ name, type }) => type === Type.NS && sameName(name, zone))
    .map(({ rdata }) => lowerCase(rdata));
}

export function addressesOf(records: readonly ResourceRecord[], host: Name): Uint8Array[] {
  const isAddress = ({ type, rdata }: ResourceRecord): boolean =>
    (type === Type.A && rdata.length === 4) || (type === Type.AAAA && rdata.length === 16);
  return records
    .filter((record) => isAddress(record) && sameName(record.name, host))
    .map(({ rdata }) => rdata);
}

/** The prefixes of IPv6 addresses that stand for the IPv4 address at their end: mapped, and NAT64. */
const IPV4_IN_IPV6 = ['00000000000000000000FFFF', '0064FF9B0000000000000000'];

/**
 * `local` is loopback, private or link-local (RFC 6890). A zone that could send our queries there
 * could probe the user's own network. `unusable` is no host at all, or many.
 */
export function scopeOf(address: Uint8Array): 'public' | 'local' | 'unusable' {
  const [first, second] = address;
  if (address.length === 4) {
    if (first === 0 || first >= 224) return 'unusable';
    const isLocal =
      first === 10 ||
      first === 127 ||
      (first === 100 && second >> 6 === 1) ||
      (first === 169 && second === 254) ||
      (first === 172 && second >> 4 === 1) ||
      (first === 192 && second === 168);
    return isLocal ? 'local' : 'public';
  }
  const hex = toHex(address).toUpperCase();
  if (IPV4_IN_IPV6.includes(hex.slice(0, 24))) return scopeOf(address.subarray(12));
  // Global unicast is 2000::/3. Unique local is fc00::/7, and fe80::/9 is link-local or site-local.
  if (first >> 5 === 1) return 'public';
  const isLocal = first >> 1 === 0x7e || (first === 0xfe && second >= 0x80) || /^0{31}1$/.test(hex);
  return isLocal ? 'local' : 'unusable';
}
