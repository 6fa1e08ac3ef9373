// Which names `install` hands over to Node's own resolver: those that no public zone can speak for.
// Only the name that the program asked for is judged. The target of an alias is never handed over,
// and neither is a name because its validation failed.
import type { Configuration } from '../validator/context.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import { type Name, isAtOrBelow, labelCount, sameName, suffixOf } from '../wire/name.js';
import { nameFromText, toAsciiName } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { type QueryContext, errorsIn, nameIn, verdictOn } from './query.js';
import type { CallFields } from '../api/node-records.js';

export interface HandOverContext extends QueryContext {
  configuration: Configuration;
}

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

/** Who answers for a name. With `ask-root`, that depends on whether `tld` exists. */
export type Route = { kind: 'validate' } | { kind: 'hand-over' } | { kind: 'ask-root'; tld: Name };

const VALIDATE: Route = { kind: 'validate' };
const HAND_OVER: Route = { kind: 'hand-over' };

/** Applies the rules that need no query. */
export function routeOf({ requireSecure, configuration }: HandOverContext, text: string): Route {
  // C libraries differ on escapes, so Node's resolver might read a public name where we read none.
  const name = requireSecure || text.includes('\\') ? undefined : nameIn(text);
  if (!name || labelCount(name) === 0) return VALIDATE;

  const closest = closestAnchor(configuration, name);
  if (closest && configuration.insecureZones.some((zone) => sameName(zone, closest)))
    return HAND_OVER;
  // The user has an anchor for this zone, private or not.
  if (closest && labelCount(closest) > 0) return VALIDATE;

  // With a final dot, one label is the name of a TLD, and no search list applies.
  if (!toAsciiName(text).includes('.')) return HAND_OVER;
  if (PRIVATE_SUFFIXES.some((suffix) => isAtOrBelow(name, suffix))) return HAND_OVER;
  return { kind: 'ask-root', tld: suffixOf(name, 1) };
}

/** Whether the route leads to Node's resolver. It takes a Secure NXDOMAIN for the TLD itself. */
export async function isHandedOver(
  context: HandOverContext,
  route: Route,
  subject: CallFields,
): Promise<boolean> {
  if (route.kind !== 'ask-root') return route.kind === 'hand-over';
  // The root answers for DS, so no server of the TLD has a say.
  const question = { name: route.tld, type: Type.DS };
  const { status, outcome, reason } = await verdictOn(context, question, subject);
  // The name's own chain needs the same RRset, and would wait for it a second time.
  if (reason?.code === 'timeout') throw errorsIn(context, subject)('EINDETERMINATE', reason);
  // Behind an alias, NXDOMAIN is about the target.
  return status === 'secure' && outcome?.result === 'nxdomain' && sameName(outcome.name, route.tld);
}
