// Puts the procedures and the two record forms together.
import { RealmproofError, quote } from '../errors.js';
import type { RealmWarning } from '../krb1/describe.js';
import {
  type Discovery,
  type FinishedDiscovery,
  after,
  continued,
  finish,
  untrusted,
  withoutRealm,
} from '../krb1/discovery.js';
import { type Search, domainProcedure, hostProcedure, splitSrvName } from '../krb1/procedures.js';
import { toReason } from '../reason-text.js';
import { type Name, labelCount } from '../wire/name.js';
import { nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { kerberosTxt } from './kerberos-txt.js';
import { type SrvTarget, readTargets } from './servers.js';

/** Which records to read: `v=krb1` at the name, or the realm at `_kerberos.NAME`. */
export type Method = 'krb1' | 'kerberos-txt';
/**
 * What the name is.
 * - `host`: its own records count or, if it is proven to have no TXT, those at its zone's apex.
 * - `domain`: only its own records count.
 * - `srv`: it is an SRV name. The realm is that of its domain, and each target gets a principal.
 */
export type Procedure = 'host' | 'domain' | 'srv';

/** The realms of a name, and how they were found. */
export interface RealmDiscovery extends FinishedDiscovery {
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
  /** The port that came with the name. */
  port?: number;
}

/** A later method is tried only when it is proven that the earlier one has nothing to say. */
async function byMethods(
  name: Name,
  procedure: 'host' | 'domain',
  search: RealmSearch,
): Promise<[Discovery, Method]> {
  const [method, ...others] = search.methods;
  const krb1 = procedure === 'host' ? hostProcedure : domainProcedure;
  const first = await (method === 'krb1'
    ? krb1(name, search)
    : kerberosTxt(name, procedure, search.lookup));
  if (first.outcome !== 'not-published' || others.length === 0) return [first, method];

  const [next, nextMethod] = await byMethods(name, procedure, { ...search, methods: others });
  const warnings = [...first.warnings, ...next.warnings];
  return [{ ...continued(first, next), warnings }, nextMethod];
}

/** The SRV RRset must be Secure as well, or the network would choose the host in the principal. */
async function srvProcedure(
  name: Name,
  domain: Name,
  search: RealmSearch,
): Promise<{ discovery: Discovery; method: Method; targets: SrvTarget[] }> {
  const [srv, [realm, method]] = await Promise.all([
    search.lookup(name, Type.SRV),
    byMethods(domain, 'domain', search),
  ]);
  const none = { method: search.methods[0], targets: [] };
  if (srv.status !== 'secure') return { ...none, discovery: untrusted(srv) };
  const warnings: RealmWarning[] = [];
  const targets = srv.result === 'answer' ? readTargets(srv.rdatas, warnings) : [];
  if (targets.length === 0) {
    const detail = `${nameToText(name)} has no SRV record that names a server`;
    const discovery = { ...withoutRealm(srv.expires, 'service-not-offered', detail), warnings };
    return { ...none, discovery };
  }
  warnings.push(...realm.warnings);
  return { discovery: { ...after(srv, realm), warnings }, method, targets };
}

async function byProcedure(asked: Name, search: RealmSearch): Promise<RealmDiscovery> {
  const name = nameToHost(asked);
  const srv = splitSrvName(asked);
  if (search.procedure !== 'srv') {
    const subject = srv?.domain ?? asked;
    const procedure = srv ? 'domain' : search.procedure;
    const [discovery, method] = await byMethods(subject, procedure, search);
    return { name, procedure, method, ...finish(discovery, search, [nameToHost(subject)]) };
  }
  if (!srv) {
    const message = `${quote(name)} is not an SRV name such as _ldap._tcp.example.com`;
    throw new RealmproofError('bad-name', message);
  }
  const srvSearch = { ...search, service: search.service ?? srv.service };
  const { discovery, method, targets } = await srvProcedure(asked, srv.domain, srvSearch);
  const hosts = [...new Set(targets.map(({ host }) => host))];
  return { name, procedure: 'srv', method, ...finish(discovery, srvSearch, hosts), targets };
}

/** Where no `v=krb1` record exists, the reason points to the other method. That costs no query. */
export async function findRealm(asked: Name, search: RealmSearch): Promise<RealmDiscovery> {
  const result = await byProcedure(asked, search);
  const { reason } = result;
  if (reason?.code !== 'no-record' && reason?.code !== 'other-txt') return result;
  // A single label more likely lacks its domain, and has a hint of its own.
  if (search.methods.includes('kerberos-txt') || labelCount(asked) === 1) return result;
  return { ...result, reason: toReason(reason, { code: 'kerberos-txt' }) };
}
