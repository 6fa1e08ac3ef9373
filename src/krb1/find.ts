// From a name to its realms and principals.
import type { Name } from '../wire/name.js';
import { nameToHost } from '../wire/text/names.js';
import { type Discovery, type Principals, addPrincipals } from './discovery.js';
import { type Search, domainProcedure, hostProcedure } from './procedures.js';
import { splitSrvName } from './srv-name.js';

export type NameKind = 'host' | 'domain';

export function discover(name: Name, kind: NameKind, search: Search): Promise<Discovery> {
  return kind === 'host' ? hostProcedure(name, search) : domainProcedure(name, search);
}

/** Runs `find` on the name, or on the domain of an SRV name, and adds the principals. */
export async function withPrincipals<T extends Discovery>(
  asked: Name,
  kind: NameKind,
  search: Search,
  find: (name: Name, kind: NameKind) => Promise<T>,
): Promise<T & { name: string; procedure: NameKind } & Principals> {
  const domain = splitSrvName(asked)?.domain;
  const procedure = domain ? 'domain' : kind;
  const result = await find(domain ?? asked, procedure);
  const hosts = [nameToHost(domain ?? asked)];
  return { name: nameToHost(asked), procedure, ...addPrincipals(result, search, hosts) };
}
