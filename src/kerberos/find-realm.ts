// Puts the procedures and the two record forms together.
import { RealmproofError, quote } from '../errors.js';
import type { RealmWarning } from '../krb1/describe.js';
import {
  type Discovery,
  type Principals,
  type SecureLookup,
  addPrincipals,
  after,
  untrusted,
  withoutRealm,
} from '../krb1/discovery.js';
import {
  type NameKind,
  type Search,
  discover,
  splitSrvName,
  withPrincipals,
} from '../krb1/procedures.js';
import { toReason } from '../reason-text.js';
import type { Name } from '../wire/name.js';
import { nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { kerberosTxt } from './kerberos-txt.js';
import { type SrvTarget, readTargets } from './servers.js';

/** Which records to read: `v=krb1` at the name, or the realm at `_kerberos.NAME`. */
export type Method = 'krb1' | 'kerberos-txt';
/** What the name is: a host, a domain, or an SRV name whose targets are wanted too. */
export type Procedure = 'host' | 'domain' | 'srv';

export interface RealmFinding extends Discovery, Principals {
  /** The name that was asked for, in lower case, with A-labels and no final dot. */
  name: string;
  procedure: Procedure;
  /** The method that gave the outcome. */
  method: Method;
  /** The servers, in order of preference. Only the `srv` procedure gives them. */
  targets?: SrvTarget[];
}

export interface RealmSearch extends Search {
  procedure: Procedure;
  methods: readonly Method[];
}

/** A later method is tried only when it is proven that the earlier one has nothing to say. */
async function byMethods(
  name: Name,
  procedure: NameKind,
  search: RealmSearch,
  [method, ...others]: readonly Method[],
): Promise<Discovery & { method: Method }> {
  const first = await (method === 'kerberos-txt'
    ? kerberosTxt(name, procedure, search.lookup)
    : discover(name, procedure, search));
  if (first.outcome !== 'not-published' || others.length === 0) return { ...first, method };

  const next = await byMethods(name, procedure, search, others);
  const merged = {
    ...after(first, next),
    warnings: [...first.warnings, ...next.warnings],
    method: next.method,
  };
  if (next.outcome !== 'not-published' || !next.reason) return merged;
  return {
    ...merged,
    reason: toReason({ ...next.reason, detail: `${first.reason?.detail}; ${next.reason.detail}` }),
  };
}

export async function findRealm(name: Name, search: RealmSearch): Promise<RealmFinding> {
  const { procedure, methods } = search;
  if (procedure !== 'srv') {
    return withPrincipals(name, procedure, search, (subject, kind) =>
      byMethods(subject, kind, search, methods),
    );
  }

  const host = nameToHost(name);
  const srv = splitSrvName(name);
  if (!srv)
    throw new RealmproofError(
      'bad-name',
      `${quote(host)} is not an SRV name such as _ldap._tcp.example.com`,
    );
  const service = search.service ?? srv.service;
  const result = await srvProcedure(name, search.lookup, () =>
    byMethods(srv.domain, 'domain', { ...search, service }, methods),
  );
  const hosts = [...new Set(result.targets.map((target) => target.host))];
  return {
    name: host,
    procedure,
    method: methods[0],
    ...addPrincipals(result, { ...search, service }, hosts),
  };
}

/** The SRV set must be Secure as well, or the network would choose the host in the principal. */
async function srvProcedure(
  name: Name,
  lookup: SecureLookup,
  realmOfDomain: () => Promise<Discovery>,
): Promise<Discovery & { targets: SrvTarget[] }> {
  const [srv, realm] = await Promise.all([lookup(name, Type.SRV), realmOfDomain()]);
  if (srv.status !== 'secure') return { ...untrusted(srv), targets: [] };
  const warnings: RealmWarning[] = [];
  const targets = srv.result === 'answer' ? readTargets(srv.rdatas, warnings) : [];
  if (targets.length === 0) {
    const message = `${nameToText(name)} has no SRV record that names a server`;
    return { ...withoutRealm(srv.expires, 'service-not-offered', message), warnings, targets };
  }
  return { ...after(srv, realm), warnings: [...warnings, ...realm.warnings], targets };
}
