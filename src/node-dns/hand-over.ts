// Which names `install` hands over to Node's own resolver because no public zone can speak for them.
// Only the name that the program asked for is judged. The target of an alias is never handed over,
// and neither is a name because its validation failed.
import type { CallFields } from '../api/node-records.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import { type Name, isAtOrBelow, labelCount, sameName, suffixOf } from '../wire/name.js';
import { nameFromText, toAsciiName } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import type { Request } from './operations.js';
import { type QueryContext, errorsIn, nameIn, verdictOn } from './query.js';

function numbers(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

const PRIVATE_SUFFIXES: Name[] = [
  'internal', // reserved by ICANN
  'local', // RFC 6762
  'home.arpa', // RFC 8375
  // The reverse zones of private, loopback, link-local and shared addresses (RFC 6303, RFC 7793).
  ...['0', '10', '127', '254.169', '168.192'].map((net) => `${net}.in-addr.arpa`),
  ...numbers(16, 31).map((net) => `${net}.172.in-addr.arpa`),
  ...numbers(64, 127).map((net) => `${net}.100.in-addr.arpa`),
  ...['d.f', '8.e.f', '9.e.f', 'a.e.f', 'b.e.f'].map((net) => `${net}.ip6.arpa`),
  ...['0', '1'].map((last) => `${last}.${'0.'.repeat(31)}ip6.arpa`),
].map((suffix) => nameFromText(suffix));

/**
 * Who answers for a name. One that is `anchored` or `public` may yet be proven unsigned, and a `public`
 * one may lie under a TLD that does not exist.
 */
export type Handling =
  { kind: 'validate' | 'hand-over' } | { kind: 'anchored' | 'public'; name: Name };

const VALIDATE: Handling = { kind: 'validate' };
const HAND_OVER: Handling = { kind: 'hand-over' };

/** Applies the rules that need no query. */
export function handlingOf(
  { requireSecure, configuration }: QueryContext,
  { name: text, subject }: Request,
): Handling {
  // C libraries differ on escapes, so Node's resolver might read a public name where we read none.
  const name = requireSecure || text.includes('\\') ? undefined : nameIn(text);
  if (!name || labelCount(name) === 0) return VALIDATE;

  const closest = closestAnchor(configuration, name);
  if (closest && configuration.insecureZones.some((zone) => sameName(zone, closest)))
    return HAND_OVER;
  // The user has an anchor for this zone, private or not.
  if (closest && labelCount(closest) > 0) return { kind: 'anchored', name };

  // Only getaddrinfo has a search list. With a final dot, one label is the name of a TLD there too.
  if (subject.syscall === 'getaddrinfo' && !toAsciiName(text).includes('.')) return HAND_OVER;
  if (PRIVATE_SUFFIXES.some((suffix) => isAtOrBelow(name, suffix))) return HAND_OVER;
  return { kind: 'public', name };
}

/** It takes a Secure NXDOMAIN for the TLD itself. */
export async function isUnderAbsentTld(
  context: QueryContext,
  name: Name,
  subject: CallFields,
): Promise<boolean> {
  const tld = suffixOf(name, 1);
  // The root answers for DS, so no server of the TLD has a say.
  const { status, outcome, reason } = await verdictOn(
    context,
    { name: tld, type: Type.DS },
    subject,
  );
  // The name's own chain needs the same RRset, and would wait for it a second time.
  if (reason?.code === 'timeout') throw errorsIn(context, subject)('EINDETERMINATE', reason);
  // Behind an alias, NXDOMAIN is about the target.
  return status === 'secure' && outcome?.result === 'nxdomain' && sameName(outcome.name, tld);
}
