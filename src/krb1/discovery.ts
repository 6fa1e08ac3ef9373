// The outcome of a search for a realm, by any method.
import type { RealmDescription } from './describe.js';
import type { Cause, Untrusted } from './lookup.js';
import type { RealmWarning } from './warnings.js';

/** Why a Secure search gave no realm. */
export type RealmCode =
  | 'no-kerberos'
  | 'no-record'
  | 'other-txt'
  | 'service-not-listed'
  | 'no-usable-realm'
  | 'service-not-offered';

export interface Discovery {
  /** `no-kerberos`: the zone says so. `not-published`: it is proven that nothing applies. */
  outcome: 'found' | 'no-kerberos' | 'not-published' | 'untrusted';
  /** `secure` unless the outcome is `untrusted`. */
  status: 'secure' | Untrusted['status'];
  /** When the whole proof stops holding, in seconds since 1970. */
  expires: number;
  /** Distinct and sorted. Empty unless found. */
  realms: string[];
  /** Where the deciding record stood. Only the `kerberos-txt` method gives `parent`. */
  source?: 'host' | 'wildcard' | 'apex' | 'domain' | 'parent';
  /** One for each `v=krb1` record that applies. */
  descriptions: RealmDescription[];
  warnings: RealmWarning[];
  /** Present unless found. */
  reason?: Cause;
}

function bare(outcome: Discovery['outcome'], expires: number): Discovery {
  return { outcome, status: 'secure', expires, realms: [], descriptions: [], warnings: [] };
}

export function untrusted({ status, expires, reason }: Untrusted): Discovery {
  return { ...bare('untrusted', expires), status, reason };
}

export function withoutRealm(expires: number, code: RealmCode, message: string): Discovery {
  const outcome = code === 'no-kerberos' ? code : 'not-published';
  return { ...bare(outcome, expires), reason: { code, message, ede: 0 } };
}

export function found(expires: number, realms: string[], source: Discovery['source']): Discovery {
  return { ...bare('found', expires), realms: [...new Set(realms)].sort(), source };
}

/** A result that was reached by way of an earlier proof holds no longer than that proof. */
export function after({ expires }: { expires: number }, discovery: Discovery): Discovery {
  return { ...discovery, expires: Math.min(expires, discovery.expires) };
}

/** Targets and realms multiply. A thousand servers in four realms still fit. */
const MAX_PRINCIPALS = 4096;

/** Adds a principal for each host in each realm. Past the limit, the first hosts get theirs. */
export function addPrincipals<T extends Discovery>(
  discovery: T,
  service: string | undefined,
  hosts: readonly string[],
): T & { principals: string[] } {
  const { realms, warnings } = discovery;
  const count = service === undefined ? 0 : hosts.length * realms.length;
  const principals = Array.from(
    { length: Math.min(count, MAX_PRINCIPALS) },
    (_, i) => `${service}/${hosts[Math.floor(i / realms.length)]}@${realms[i % realms.length]}`,
  );
  if (count <= MAX_PRINCIPALS) return { ...discovery, principals };
  const message = `only the first ${MAX_PRINCIPALS} of ${count} principals are given`;
  return { ...discovery, principals, warnings: [...warnings, { code: 'left-out', message }] };
}
