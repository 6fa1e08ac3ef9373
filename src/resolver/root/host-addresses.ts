// The addresses that lookups have found for name servers. They need no proof: they only say where to ask.
import { negativeTtl } from '../../validator/denial.js';
import { rrsetsOfType } from '../../validator/response.js';
import { rrsetsOf } from '../../validator/rrset.js';
import { type Message, type Question, Rcode, questionKey } from '../../wire/message.js';
import { type Name, lowerCase, sameName } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { MAX_ADDRESSES, leastTtl } from './delegations.js';
import { addressesOf } from './hints.js';
import type { RootState } from './iteration.js';

/** What a reply says about a name server. */
export type HostReply = { ttl: number } & (
  { addresses: Uint8Array[]; isMissing: boolean } | { alias: Name }
);

/** A name server that is being set up is found soon, whatever its zone's SOA says. */
const MAX_NEGATIVE_TTL = 60;
const ADDRESS_BYTES = 48;

export function readHostReply(
  { rcode, answer, authority }: Message,
  { name, type }: Question,
): HostReply {
  const own = answer.filter((record) => sameName(record.name, name));
  const cname = own.find((record) => record.type === Type.CNAME);
  // RFC 2181 section 10.3 forbids an alias here, but resolvers follow it, so zones have them.
  if (cname) return { alias: lowerCase(cname.rdata), ttl: leastTtl([cname]) };
  const records = own.filter((record) => record.type === type).slice(0, MAX_ADDRESSES);
  const [soa] = rrsetsOfType(rrsetsOf(authority), Type.SOA);
  const ttl =
    records.length > 0 ? leastTtl(records) : Math.min(soa ? negativeTtl(soa) : 0, MAX_NEGATIVE_TTL);
  return { addresses: addressesOf(records, name), isMissing: rcode === Rcode.NXDOMAIN, ttl };
}

export function cachedAddresses(
  { clock, hostAddresses }: RootState,
  question: Question,
): string[] | undefined {
  return hostAddresses.get(questionKey(question), clock.now() / 1000);
}

export function cacheAddresses(
  { clock, hostAddresses }: RootState,
  question: Question,
  addresses: string[],
  ttl: number,
): void {
  const now = clock.now() / 1000;
  hostAddresses.set(
    questionKey(question),
    addresses,
    now,
    now + ttl,
    addresses.length * ADDRESS_BYTES,
  );
}
