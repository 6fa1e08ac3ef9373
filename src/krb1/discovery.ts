// What a search for a realm gets from DNS, and what it gives, by any method.
import { toReason } from '../reason-text.js';
import type { RealmCode, RealmReason, Reason } from '../reason.js';
import { type Name, sameName } from '../wire/name.js';
import { nameToHost } from '../wire/text/names.js';
import type { RealmDescription, RealmWarning } from './describe.js';
import { isDomainStyle } from './syntax.js';

interface Proven {
  status: 'secure';
  /** The name at the end of the alias chain. */
  name: Name;
  /** The names before that one, starting with the name that was asked for. */
  aliases: Name[];
  /** The Signer's Name on the records that proved the result. It encloses `name`. */
  signer: Name;
  /** The Signer's Name on what the name that was asked for holds, be that an alias. */
  firstSigner: Name;
  /** Seconds since 1970. */
  expires: number;
}

export interface SecureAnswer extends Proven {
  result: 'answer';
  rdatas: readonly Uint8Array[];
  wildcard: boolean;
}

export interface SecureDenial extends Proven {
  result: 'nodata' | 'nxdomain';
}

/** It has no records, so nothing that is not Secure can be read by mistake (draft section 4). */
export interface Untrusted {
  status: 'insecure' | 'bogus' | 'indeterminate';
  reason: Reason;
  expires: number;
}

export type SecureLookup = (
  name: Name,
  type: number,
) => Promise<SecureAnswer | SecureDenial | Untrusted>;

export interface Discovery {
  /** `no-kerberos`: the zone says so. `not-published`: it is proven that nothing applies. */
  outcome: 'found' | 'no-kerberos' | 'not-published' | 'untrusted';
  /** `secure` unless the outcome is `untrusted`. */
  status: 'secure' | Untrusted['status'];
  /** When the whole proof stops holding, in seconds since 1970. */
  expires: number;
  /** Distinct and sorted, with preferred ones first. Empty unless found. */
  realms: string[];
  /** Where the deciding record stood. Only the `kerberos-txt` method gives `parent`. */
  source?: 'host' | 'wildcard' | 'apex' | 'domain' | 'parent';
  /** One for each `v=krb1` record that applies. */
  descriptions: RealmDescription[];
  warnings: RealmWarning[];
  /** Present unless found. */
  reason?: RealmReason;
  /** If the host is an alias: the proven chain, from the host to the last name before `canonicalHost`. */
  aliases?: string[];
  /** Where that chain ends. All its names have the same realms. */
  canonicalHost?: string;
  /** Set if the host, or else the canonical host, is the apex of a zone. */
  apex?: true;
}

function bare(outcome: Discovery['outcome'], expires: number): Discovery {
  return { outcome, status: 'secure', expires, realms: [], descriptions: [], warnings: [] };
}

export function untrusted({ status, expires, reason }: Untrusted): Discovery {
  return { ...bare('untrusted', expires), status, reason };
}

export function withoutRealm(expires: number, code: RealmCode, detail: string): Discovery {
  const outcome = code === 'no-kerberos' ? code : 'not-published';
  return { ...bare(outcome, expires), reason: toReason({ code, ede: 0, detail }) };
}

export function found(expires: number, realms: string[], source: Discovery['source']): Discovery {
  return { ...bare('found', expires), realms: [...new Set(realms)].sort(), source };
}

/** A result that was reached by way of an earlier proof holds no longer than that proof. */
export function after({ expires }: { expires: number }, discovery: Discovery): Discovery {
  return { ...discovery, expires: Math.min(expires, discovery.expires) };
}

/** Adds what a Secure lookup of the host has shown about its name. */
export function withHostFacts(
  discovery: Discovery,
  { aliases, name, signer }: SecureAnswer | SecureDenial,
): Discovery {
  if (discovery.outcome !== 'found') return discovery;
  const chain = aliases.length > 0 ? [...aliases, name].map(nameToHost) : [];
  const canonicalHost = chain.pop();
  // A name that is no host name can stand in no principal.
  if (canonicalHost !== undefined && !isDomainStyle(canonicalHost)) return discovery;
  return {
    ...discovery,
    ...(canonicalHost && { aliases: chain.filter(isDomainStyle), canonicalHost }),
    ...(sameName(name, signer) && { apex: true }),
  };
}

/** Puts those of `prefer` first that are among the realms. It never adds one. */
export function preferredFirst(realms: readonly string[], prefer: readonly string[]): string[] {
  return [...new Set([...prefer.filter((realm) => realms.includes(realm)), ...realms])];
}

/** Targets and realms multiply. A thousand servers in four realms still fit. */
const MAX_PRINCIPALS = 4096;

export interface Principals {
  /** `service/host@REALM` for each realm, when the service is known. */
  principals: string[];
  /** The same for `canonicalHost`, where there is one. */
  canonicalPrincipals?: string[];
}

function principalsOf(
  service: string | undefined,
  hosts: readonly string[],
  realms: readonly string[],
): string[] {
  return Array.from(
    { length: service === undefined ? 0 : Math.min(hosts.length * realms.length, MAX_PRINCIPALS) },
    (_, i) => `${service}/${hosts[Math.floor(i / realms.length)]}@${realms[i % realms.length]}`,
  );
}

/** Adds a principal for each host in each realm. Past the limit, the first hosts get theirs. */
export function addPrincipals<T extends Discovery>(
  discovery: T,
  { service, prefer }: { service: string | undefined; prefer: readonly string[] },
  hosts: readonly string[],
): T & Principals {
  const { canonicalHost, warnings } = discovery;
  const realms = preferredFirst(discovery.realms, prefer);
  const result: T & Principals = {
    ...discovery,
    realms,
    principals: principalsOf(service, hosts, realms),
  };
  if (canonicalHost) result.canonicalPrincipals = principalsOf(service, [canonicalHost], realms);
  const count = hosts.length * realms.length;
  if (service === undefined || count <= MAX_PRINCIPALS) return result;
  const message = `only the first ${MAX_PRINCIPALS} of ${count} principals are given`;
  return { ...result, warnings: [...warnings, { code: 'left-out', message }] };
}
