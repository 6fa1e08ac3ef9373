// The realm that each host of a zone gets, and the hosts that miss the one which was meant for them.
import { type ZoneNode, keyToText, nameOf, parentKey } from '../model.js';
import { type ZoneProblem, problem } from '../problem.js';
import {
  type IndexedZone,
  KERBEROS_LABEL,
  type KerberosTxt,
  NO_REALMS,
  type PublishedRealms,
  WILDCARD_LABEL,
  answerFor,
  apexRealms,
  kerberosTxtFinder,
  obstacleFor,
  realmsAt,
} from './realms.js';

/** What `findRealm` would give for one name of a zone file, once the zone is signed and served. */
export interface ZoneHost {
  /** The path as $INCLUDE gave it. Absent for the zone file itself. */
  file?: string;
  /** The line of the name's first record. */
  line: number;
  /** With a final dot. A wildcard stands for the names that it answers for. */
  host: string;
  /** As from `findRealm`, or `other-zone` for an alias whose target this file does not cover. */
  outcome: 'found' | 'no-kerberos' | 'not-published' | 'untrusted' | 'other-zone';
  /** Sorted, and for all services together. Empty unless found. */
  realms: string[];
  /** Where the deciding TXT RRset stands. It may be one that holds no realm. */
  source?: 'host' | 'wildcard' | 'apex';
  /** The owner of that RRset. */
  owner?: string;
  /** If the host is an alias: the name at which its chain ends, or leaves the zone. */
  canonicalHost?: string;
  /** The `_kerberos` RRset at or above the host that gives it a realm by the method `kerberos-txt`. */
  kerberosTxt?: { owner: string; realms: string[] };
}

interface HostRealm extends Pick<ZoneHost, 'outcome' | 'source'> {
  node: ZoneNode;
  published: PublishedRealms;
  /** The node with the deciding TXT RRset. */
  decidedBy?: ZoneNode;
  canonicalKey: string;
  kerberosTxt: KerberosTxt | undefined;
}

const MAX_HOSTS_SHOWN = 10;

function hasUnderscoreLabel(start: string): boolean {
  for (let at = 0; at < start.length; at += 1 + start.charCodeAt(at))
    if (start[at + 1] === '_') return true;
  return false;
}

function hasAddressOrAlias({ hasAddress, alias }: ZoneNode): boolean {
  return hasAddress || alias !== undefined;
}

/** The host procedure (draft section 4.2), on the zone's own data. */
function realmOf(zone: IndexedZone, node: ZoneNode): Omit<HostRealm, 'kerberosTxt'> {
  const { result, key: canonicalKey, node: own, usesWildcard } = answerFor(zone, node.key);
  const isOptedOut = zone.optOut && (usesWildcard || result === 'nxdomain');
  if (isOptedOut || result === 'unusable')
    return { node, canonicalKey, outcome: 'untrusted', published: NO_REALMS };
  if (result === 'other-zone') return { node, canonicalKey, outcome: result, published: NO_REALMS };
  const decidedBy = own ?? zone.nodes.get(zone.apexKey);
  if (!decidedBy?.txt)
    return { node, canonicalKey, outcome: 'not-published', published: NO_REALMS };
  const published = realmsAt(zone, decidedBy);
  const withoutRealm = published.deniesKerberos ? 'no-kerberos' : 'not-published';
  const outcome = published.realms?.size ? 'found' : withoutRealm;
  const ownSource = own?.key.startsWith(WILDCARD_LABEL) ? 'wildcard' : 'host';
  return { node, canonicalKey, outcome, published, decidedBy, source: own ? ownSource : 'apex' };
}

/** The names that the zone answers for and that have an address, an alias or a v=krb1 record. */
function* hostRealms(zone: IndexedZone): Generator<HostRealm> {
  const kerberosTxtFor = kerberosTxtFinder(zone);
  for (const node of zone.nodes.values()) {
    const { key } = node;
    if (!hasAddressOrAlias(node) && !realmsAt(zone, node).realms) continue;
    // A zone may itself be named with an underscore, as Active Directory's _msdcs is.
    if (hasUnderscoreLabel(key.slice(0, -zone.apexKey.length)) || obstacleFor(zone, key)) continue;
    yield Object.assign(realmOf(zone, node), { kerberosTxt: kerberosTxtFor(key) });
  }
}

export function listHosts(zone: IndexedZone): ZoneHost[] {
  return Array.from(hostRealms(zone), (host) => {
    const { node, outcome, published, source, decidedBy, canonicalKey, kerberosTxt } = host;
    return {
      ...(node.file && { file: node.file }),
      line: node.line,
      host: keyToText(node.key),
      outcome,
      realms: [...(published.realms ?? [])],
      ...(decidedBy && { source, owner: keyToText(decidedBy.key) }),
      ...(node.alias && { canonicalHost: keyToText(canonicalKey) }),
      ...(kerberosTxt && {
        kerberosTxt: { owner: keyToText(kerberosTxt.node.key), realms: [...kerberosTxt.realms] },
      }),
    };
  });
}

/** The nearest name between a host and the apex whose v=krb1 record the host was left without. */
function recordNotInherited(zone: IndexedZone, host: HostRealm): ZoneNode | undefined {
  const { node, outcome, source, published } = host;
  const hasOwnRecord = source !== 'apex' && published.realms !== undefined;
  if (hasOwnRecord || outcome === 'other-zone' || outcome === 'untrusted') return undefined;
  for (let key = parentKey(node.key); key.length > zone.apexKey.length; key = parentKey(key)) {
    const above = zone.nodes.get(key);
    const { realms, text } = realmsAt(zone, above);
    if (realms) return text === published.text ? undefined : above;
  }
  return undefined;
}

/** A `_kerberos` record of the host's own is compared with v=krb1 as a record, and is an error. */
function disagreeingAbove({ node, outcome, published, kerberosTxt }: HostRealm): boolean {
  if (outcome !== 'found' || !kerberosTxt || kerberosTxt.subject === node.key) return false;
  return kerberosTxt.realms.some((realm) => !published.realms?.has(realm));
}

/** Says which hosts get what, as in "a.z. and b.z. get Z". */
function whatHostsGet(hosts: readonly HostRealm[]): string {
  const byRealms = new Map<string, string[]>();
  for (const { node, published } of hosts.slice(0, MAX_HOSTS_SHOWN))
    addTo(byRealms, published.text, keyToText(node.key));
  const clauses = [...byRealms].map(
    ([realms, names]) => `${names.join(', ')} get${names.length === 1 ? 's' : ''} ${realms}`,
  );
  const more = hosts.length - MAX_HOSTS_SHOWN;
  return `${clauses.join(', and ')}${more > 0 ? ` (and ${more} more)` : ''}`;
}

function addTo<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  const group = groups.get(key);
  if (group) group.push(item);
  else groups.set(key, [item]);
}

function aboutHosts(found: ZoneProblem, hosts: readonly HostRealm[]): ZoneProblem {
  return { ...found, hosts: hosts.map(({ node }) => keyToText(node.key)) };
}

function notInherited(zone: IndexedZone, above: ZoneNode, hosts: HostRealm[]): ZoneProblem {
  const message = `its v=krb1 record gives ${realmsAt(zone, above).text}, but the names below it do not inherit that: ${whatHostsGet(hosts)}`;
  const fix = 'copy the record to each of these hosts, or make this name a zone of its own';
  const place = above.txt?.find(({ text }) => /krb1/i.test(text)) ?? above;
  return aboutHosts(problem('not-inherited', nameOf(above), place, message, fix), hosts);
}

function disagreesBelow({ node, realms }: KerberosTxt, hosts: HostRealm[]): ZoneProblem {
  const message = `it says ${realms.join(', ')} for the hosts below it too, but by v=krb1 ${whatHostsGet(hosts)}`;
  const fix = 'give each of these hosts a v=krb1 or _kerberos record, so that both forms agree';
  const place = node.txt?.[0] ?? node;
  return aboutHosts(problem('kerberos-txt-above', nameOf(node), place, message, fix), hosts);
}

function noHostGetsRealm(zone: IndexedZone, hasKerberosTxt: boolean): ZoneProblem {
  const place = zone.nodes.get(zone.apexKey) ?? { line: 1 };
  const message = hasKerberosTxt
    ? 'no host gets a realm from v=krb1, and the _kerberos records are read only with --method kerberos-txt'
    : 'no host in the zone gets a realm';
  const fix = `publish a default at the apex, like "v=krb1; realm=EXAMPLE.COM"${hasKerberosTxt ? ', or have clients use that method' : ''}`;
  return problem('no-realm', zone.apex, place, message, fix);
}

/** `earlier` are the problems of single records, which may already say why no host gets a realm. */
export function checkHosts(zone: IndexedZone, earlier: readonly ZoneProblem[]): ZoneProblem[] {
  const byRecordAbove = new Map<ZoneNode, HostRealm[]>();
  const byKerberosTxt = new Map<KerberosTxt, HostRealm[]>();
  const outcomes = new Set<ZoneHost['outcome']>();
  for (const host of hostRealms(zone)) {
    // A name with no address and with names below it is a domain, and says nothing of any host.
    if (hasAddressOrAlias(host.node) || !zone.parents.has(host.node.key))
      outcomes.add(host.outcome);
    const above = recordNotInherited(zone, host);
    if (above) addTo(byRecordAbove, above, host);
    if (host.kerberosTxt && disagreeingAbove(host)) addTo(byKerberosTxt, host.kerberosTxt, host);
  }
  const problems = [
    ...Array.from(byRecordAbove, ([above, hosts]) => notInherited(zone, above, hosts)),
    ...Array.from(byKerberosTxt, ([record, hosts]) => disagreesBelow(record, hosts)),
  ];
  // Where the apex has a realm, each host that misses it has a warning of its own.
  if (outcomes.has('found') || apexRealms(zone).realms?.size) return problems;
  if (earlier.some(({ code }) => code === 'malformed-record' || code === 'unusable-realm'))
    return problems;
  const kerberosTxtFor = kerberosTxtFinder(zone);
  const hasKerberosTxt = [...zone.parents].some(
    (key) => zone.nodes.has(KERBEROS_LABEL + key) && !obstacleFor(zone, key) && kerberosTxtFor(key),
  );
  // A zone that says "no Kerberos" for every host means it, and one with no hosts needs no realm.
  const lacksRealm = outcomes.has('not-published') || outcomes.has('untrusted');
  if (lacksRealm || (hasKerberosTxt && !apexRealms(zone).realms))
    problems.push(noHostGetsRealm(zone, hasKerberosTxt));
  return problems;
}
