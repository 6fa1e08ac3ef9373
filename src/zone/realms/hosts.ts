// The realm that each host of a zone gets, and the hosts that miss the one which was meant for them.
import { textOf } from '../../krb1/syntax.js';
import { answerFor, obstacleFor } from '../lookup.js';
import {
  WILDCARD_LABEL,
  type ZoneNode,
  nameKeyToText,
  nameOf,
  parentKey,
  rdataOf,
} from '../model.js';
import { type ZoneProblem, problem } from '../problem.js';
import {
  type HostRealms,
  type IndexedZone,
  KERBEROS_LABEL,
  type KerberosTxt,
  NO_REALM,
  kerberosTxtFor,
  realmsVia,
  runHostProcedure,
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

interface Host extends Pick<ZoneHost, 'source'> {
  node: ZoneNode;
  gets: HostRealms;
  canonicalKey: string;
  kerberosTxt: KerberosTxt | undefined;
}

const UNTRUSTED: HostRealms = { outcome: 'untrusted', text: NO_REALM };
const OTHER_ZONE: HostRealms = { outcome: 'other-zone', text: NO_REALM };
const MAX_HOSTS_SHOWN = 10;

export function hasUnderscoreLabel(start: string, end = start.length): boolean {
  for (let at = 0; at < end; at += 1 + start.charCodeAt(at)) if (start[at + 1] === '_') return true;
  return false;
}

function hasAddressOrAlias({ hasAddress, alias }: ZoneNode): boolean {
  return hasAddress || alias !== undefined;
}

/** Gives nothing unless the zone answers for the name, and it has an address, an alias or a v=krb1 record. */
async function hostAt(zone: IndexedZone, node: ZoneNode): Promise<Host | undefined> {
  const { key } = node;
  if (!hasAddressOrAlias(node) && !node.txt) return undefined;
  // A zone may itself be named with an underscore, as Active Directory's _msdcs is.
  if (hasUnderscoreLabel(key, key.length - zone.apexKey.length) || obstacleFor(zone, key))
    return undefined;
  const { result, key: canonicalKey, node: own, usesWildcard } = answerFor(zone, key, node);
  // Remembering the result of each host's own record would fill the heap.
  let gets = await (own === node ? runHostProcedure(zone, own) : realmsVia(zone, own));
  if (!hasAddressOrAlias(node) && !gets.realms) return undefined;
  if (result === 'other-zone') gets = OTHER_ZONE;
  const isOptedOut = zone.optOut && (usesWildcard || result === 'nxdomain');
  if (isOptedOut || result === 'unusable') gets = UNTRUSTED;
  const ownSource = own?.key.startsWith(WILDCARD_LABEL) ? 'wildcard' : 'host';
  const kerberosTxt = await kerberosTxtFor(zone, key);
  return { node, gets, source: own ? ownSource : 'apex', canonicalKey, kerberosTxt };
}

function toZoneHost({ node, gets, source, canonicalKey, kerberosTxt }: Host): ZoneHost {
  return {
    ...(node.file && { file: node.file }),
    line: node.line,
    host: nameKeyToText(node.key),
    outcome: gets.outcome,
    realms: [...(gets.realms ?? [])],
    ...(gets.decidedBy && { source, owner: nameKeyToText(gets.decidedBy.key) }),
    ...(node.alias && { canonicalHost: nameKeyToText(canonicalKey) }),
    ...(kerberosTxt && {
      kerberosTxt: { owner: nameKeyToText(kerberosTxt.node.key), realms: [...kerberosTxt.realms] },
    }),
  };
}

export async function listHosts(zone: IndexedZone): Promise<ZoneHost[]> {
  const hosts: ZoneHost[] = [];
  for (const node of zone.nodes.values()) {
    zone.guardHeap();
    const host = await hostAt(zone, node);
    if (host) hosts.push(toZoneHost(host));
  }
  return hosts;
}

/** The nearest v=krb1 record between a host and the apex, if the host was left without it. */
async function recordNotInherited(
  zone: IndexedZone,
  { node, source, gets }: Host,
): Promise<ZoneNode | undefined> {
  const hasOwnRecord = source !== 'apex' && gets.realms !== undefined;
  if (hasOwnRecord || gets === OTHER_ZONE || gets === UNTRUSTED) return undefined;
  for (let key = parentKey(node.key); key.length > zone.apexKey.length; key = parentKey(key)) {
    const above = zone.nodes.get(key);
    const given = above?.txt && (await realmsVia(zone, above));
    if (given?.realms) return given.text === gets.text ? undefined : above;
  }
  return undefined;
}

/** A `_kerberos` record of the host's own is compared with v=krb1 as a record, and is an error. */
function disagreeingAbove({ node, gets, kerberosTxt }: Host): boolean {
  if (gets.outcome !== 'found' || !kerberosTxt || kerberosTxt.subject === node.key) return false;
  return kerberosTxt.realms.some((realm) => !gets.realms?.has(realm));
}

/** Says which hosts get what, as in "a.z. and b.z. get Z". */
function whatHostsGet(hosts: readonly Host[]): string {
  const byRealms = new Map<string, string[]>();
  for (const { node, gets } of hosts.slice(0, MAX_HOSTS_SHOWN))
    addTo(byRealms, gets.text, nameKeyToText(node.key));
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

function aboutHosts(found: ZoneProblem, hosts: readonly Host[]): ZoneProblem {
  return { ...found, hosts: hosts.map(({ node }) => nameKeyToText(node.key)) };
}

async function notInherited(
  zone: IndexedZone,
  above: ZoneNode,
  hosts: Host[],
): Promise<ZoneProblem> {
  const { text } = await realmsVia(zone, above);
  const message = `its v=krb1 record gives ${text}, but the names below it do not inherit that: ${whatHostsGet(hosts)}`;
  const fix = 'copy the record to each of these hosts, or make this name a zone of its own';
  const place = above.txt?.find((txt) => /krb1/i.test(textOf(rdataOf(txt)))) ?? above;
  return aboutHosts(problem('not-inherited', nameOf(above), place, message, fix), hosts);
}

function disagreesBelow({ node, realms }: KerberosTxt, hosts: Host[]): ZoneProblem {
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

async function hasAnyKerberosTxt(zone: IndexedZone): Promise<boolean> {
  for (const key of zone.parents) {
    if (!zone.nodes.has(KERBEROS_LABEL + key) || obstacleFor(zone, key)) continue;
    if (await kerberosTxtFor(zone, key)) return true;
  }
  return false;
}

async function checkAnyRealm(
  zone: IndexedZone,
  outcomes: Set<ZoneHost['outcome']>,
  earlier: readonly ZoneProblem[],
): Promise<ZoneProblem[]> {
  const { realms: atApex } = await realmsVia(zone);
  // Where the apex has a realm, each host that misses it has a warning of its own.
  if (outcomes.has('found') || atApex?.size) return [];
  if (earlier.some(({ code }) => code === 'malformed-record' || code === 'unusable-realm'))
    return [];
  const hasKerberosTxt = await hasAnyKerberosTxt(zone);
  // A zone that says "no Kerberos" for every host means it, and one with no hosts needs no realm.
  const lacksRealm = outcomes.has('not-published') || outcomes.has('untrusted');
  return lacksRealm || (hasKerberosTxt && !atApex) ? [noHostGetsRealm(zone, hasKerberosTxt)] : [];
}

/** `earlier` are the problems of single records, which may already say why no host gets a realm. */
export async function checkHosts(
  zone: IndexedZone,
  earlier: readonly ZoneProblem[],
): Promise<ZoneProblem[]> {
  const byRecordAbove = new Map<ZoneNode, Host[]>();
  const byKerberosTxt = new Map<KerberosTxt, Host[]>();
  const outcomes = new Set<ZoneHost['outcome']>();
  for (const node of zone.nodes.values()) {
    zone.guardHeap();
    const host = await hostAt(zone, node);
    if (!host) continue;
    // A name with no address and with names below it is a domain, and says nothing of any host.
    if (hasAddressOrAlias(node) || !zone.parents.has(node.key)) outcomes.add(host.gets.outcome);
    const above = await recordNotInherited(zone, host);
    if (above) addTo(byRecordAbove, above, host);
    if (host.kerberosTxt && disagreeingAbove(host)) addTo(byKerberosTxt, host.kerberosTxt, host);
  }
  const problems: ZoneProblem[] = [];
  for (const [above, hosts] of byRecordAbove) problems.push(await notInherited(zone, above, hosts));
  for (const [record, hosts] of byKerberosTxt) problems.push(disagreesBelow(record, hosts));
  return problems.concat(await checkAnyRealm(zone, outcomes, earlier));
}
