// The outcome of a search for a realm, by any method.
import type { RealmDescription, RealmWarning } from './describe.js';
import type { Cause, Untrusted } from './lookup.js';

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

export function untrusted({ status, expires, reason }: Untrusted): Discovery {
  return {
    outcome: 'untrusted',
    status,
    expires,
    realms: [],
    descriptions: [],
    warnings: [],
    reason,
  };
}

export function withoutRealm(expires: number, code: RealmCode, message: string): Discovery {
  const outcome = code === 'no-kerberos' ? code : 'not-published';
  return {
    outcome,
    status: 'secure',
    expires,
    realms: [],
    descriptions: [],
    warnings: [],
    reason: { code, message, ede: 0 },
  };
}

export function found(
  expires: number,
  realms: readonly string[],
  source: Discovery['source'],
): Discovery {
  return {
    outcome: 'found',
    status: 'secure',
    expires,
    realms: [...new Set(realms)].sort(),
    source,
    descriptions: [],
    warnings: [],
  };
}

/** A result that was reached by way of an earlier proof holds no longer than that proof. */
export function after({ expires }: { expires: number }, discovery: Discovery): Discovery {
  return { ...discovery, expires: Math.min(expires, discovery.expires) };
}

export function principalsOf(
  service: string | undefined,
  hosts: readonly string[],
  realms: readonly string[],
): string[] {
  if (service === undefined) return [];
  return hosts.flatMap((host) => realms.map((realm) => `${service}/${host}@${realm}`));
}
