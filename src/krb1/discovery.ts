// What a search for a realm gets from DNS, and what it gives, by any method.
import { toReason } from '../reason-text.js';
import type { RealmCode, RealmReason, Reason, Status } from '../reason.js';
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

/** One step of a search that proved that there is no realm. */
interface NoRealm {
  code: RealmCode;
  detail: string;
  /** Whether the step was the fallback to the zone's apex. */
  atApex?: boolean;
}

/** A name that an alias leads to, and what its own `_kerberos` records say. */
export interface AliasRealms {
  host: string;
  /** Empty if it has no proven realm. */
  realms: string[];
  /** Set if the chain ends here, at the apex of a zone. */
  apex?: true;
}

/** The outcome of a search for a realm, by any method. */
export interface Discovery {
  /** `no-kerberos`: the zone says so. `not-published`: it is proven that nothing applies. */
  outcome: 'found' | 'no-kerberos' | 'not-published' | 'untrusted';
  /** `secure` unless the outcome is `untrusted`. */
  status: Status;
  /** When the whole proof stops holding, in seconds since 1970. */
  expires: number;
  /** Distinct and sorted, with preferred ones first. Empty unless found. */
  realms: string[];
  /** Where the deciding record stood. Only the `kerberos-txt` method gives `parent`. */
  source?: 'host' | 'wildcard' | 'apex' | 'domain' | 'parent';
  /** One for each `v=krb1` record that applies. */
  descriptions: RealmDescription[];
  /** What was passed over on the way. */
  warnings: RealmWarning[];
  /** Present unless found. */
  reason?: RealmReason;
  /** Why a Secure search has no realm so far. `finish` makes the `reason` of these. */
  steps: NoRealm[];
  /** If the host is an alias: the proven chain, from the host to the last name before `canonicalHost`. */
  aliases?: string[];
  /** Where that chain ends. All its names have the same realms. */
  canonicalHost?: string;
  /**
   * In place of those two, if the names of the proven chain do not all have the same realms: each name
   * after the host. Only the `kerberos-txt` method gives it.
   */
  aliasRealms?: AliasRealms[];
  /** Set if the host, or else the canonical host, is the apex of a zone. */
  apex?: true;
}

function bare(outcome: Discovery['outcome'], expires: number): Discovery {
  return {
    outcome,
    status: 'secure',
    expires,
    realms: [],
    descriptions: [],
    warnings: [],
    steps: [],
  };
}

export function untrusted({ status, expires, reason }: Untrusted): Discovery {
  return { ...bare('untrusted', expires), status, reason };
}

export function withoutRealm(expires: number, code: RealmCode, detail: string): Discovery {
  const outcome = code === 'no-kerberos' ? code : 'not-published';
  return { ...bare(outcome, expires), steps: [{ code, detail }] };
}

export function found(expires: number, realms: string[], source: Discovery['source']): Discovery {
  return { ...bare('found', expires), realms: [...new Set(realms)].sort(), source };
}

/** A result that was reached by way of an earlier proof holds no longer than that proof. */
export function after({ expires }: { expires: number }, discovery: Discovery): Discovery {
  return { ...discovery, expires: Math.min(expires, discovery.expires) };
}

/** The result of going on from `earlier`, which published nothing, to `later`. */
export function continued(earlier: Discovery, later: Discovery): Discovery {
  const steps =
    later.outcome === 'not-published' ? [...earlier.steps, ...later.steps] : later.steps;
  return { ...after(earlier, later), steps };
}

/** Adds the host's alias chain, and whether it is an apex, from a Secure lookup of the host. */
export function withHostFacts(
  discovery: Discovery,
  { aliases, name, signer }: SecureAnswer | SecureDenial,
): Discovery {
  if (discovery.outcome !== 'found') return discovery;
  const chain = aliases.length > 0 ? [...aliases, name].map(nameToHost) : [];
  const canonicalHost = chain.pop();
  // A principal can hold only a valid host name.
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

/** There is a principal for each target in each realm. A thousand servers in four realms fit. */
const MAX_PRINCIPALS = 4096;

/** A `Discovery` with its reason and its principals. */
export interface FinishedDiscovery extends Omit<Discovery, 'steps'> {
  /** `service/host@REALM` for each realm, when the service is known. */
  principals: string[];
  /** The same for `canonicalHost`, where there is one. */
  canonicalPrincipals?: string[];
  /** `service/host:port@REALM`, as SQL Server names its services. Present if the name came with a port. */
  principalsWithPort?: string[];
}

function reasonFrom(steps: readonly NoRealm[]): RealmReason {
  const clauses = steps.map(({ detail, atApex }, i) =>
    i === 0 ? detail : `${atApex ? ", and at the zone's apex:" : ';'} ${detail}`,
  );
  return toReason({ code: steps[steps.length - 1].code, ede: 0, detail: clauses.join('') });
}

/** Gives a principal for each host in each realm. Past the limit, the first hosts get theirs. */
export function finish(
  { steps, ...discovery }: Discovery,
  {
    service,
    prefer,
    port,
  }: { service: string | undefined; prefer: readonly string[]; port?: number },
  hosts: readonly string[],
): FinishedDiscovery {
  const realms = preferredFirst(discovery.realms, prefer);
  const result: FinishedDiscovery = { ...discovery, realms, principals: [] };
  if (discovery.aliasRealms) {
    result.aliasRealms = discovery.aliasRealms.map((link) => ({
      ...link,
      realms: preferredFirst(link.realms, prefer),
    }));
  }
  if (steps.length > 0) result.reason = reasonFrom(steps);
  const principalsOf = (names: readonly string[]): string[] =>
    Array.from(
      {
        length: service === undefined ? 0 : Math.min(names.length * realms.length, MAX_PRINCIPALS),
      },
      (_, i) => `${service}/${names[Math.floor(i / realms.length)]}@${realms[i % realms.length]}`,
    );
  result.principals = principalsOf(hosts);
  if (result.canonicalHost) result.canonicalPrincipals = principalsOf([result.canonicalHost]);
  if (port !== undefined && result.principals.length > 0)
    result.principalsWithPort = principalsOf(hosts.map((host) => `${host}:${port}`));
  const count = hosts.length * realms.length;
  if (service === undefined || count <= MAX_PRINCIPALS) return result;
  const message = `only the first ${MAX_PRINCIPALS} of ${count} principals are given`;
  return { ...result, warnings: [...result.warnings, { code: 'left-out', message }] };
}
