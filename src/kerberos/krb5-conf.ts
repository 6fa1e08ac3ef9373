// Writes found realms as a krb5.conf snippet.
import { RealmproofError, printable, quote } from '../errors.js';
import { preferredFirst } from '../krb1/discovery.js';
import { isDomainStyle } from '../krb1/syntax.js';
import type { Reason } from '../reason.js';
import { isoTime } from '../wire/text/numbers.js';
import type { RealmDiscovery } from './find-realm.js';

/** What `krb5Conf` writes beside the mappings, and which of several realms it picks. */
export interface Krb5ConfOptions {
  /**
   * Leaves `dns_canonicalize_hostname` alone. By default the snippet turns it off, since MIT krb5
   * otherwise follows unsigned CNAME and PTR records before it reads the mapping. With it, every name
   * of a host's proven alias chain is mapped.
   */
  canonicalize?: boolean;
  /** Keeps a host that is not mapped from getting a realm from unsigned TXT, or from MIT's guess at its domain. */
  strict?: boolean;
  /** Realms to choose, in this order, where they are among a host's. Otherwise its first is. */
  prefer?: readonly string[];
  /** When the lookups began, in milliseconds since 1970, for the expiry comment. Default: now. */
  now?: () => number;
}

/** The fields of a result of `findRealm` that `krb5Conf` reads. */
export type Krb5ConfHost = Pick<
  RealmDiscovery,
  'name' | 'outcome' | 'realms' | 'targets' | 'aliases' | 'canonicalHost' | 'aliasRealms'
> & {
  ttl: number;
  reason?: Reason<string>;
};

/** MIT and Heimdal read 2,047 bytes at a time, and take the rest of a line for a line of its own. */
const MAX_LINE_BYTES = 1000;
/** Heimdal 8 and Java take these for directives, however far they are indented. */
const DIRECTIVE = /^include(dir)?$/;
/** To Heimdal this is no realm, but an order to believe unsigned DNS. */
const ASK_DNS = /^dns_locate$/i;

/** The empty realm keeps a host from inheriting the entry above it. MIT treats it as not listed. */
const NO_REALM = '""';

/** MIT's modules that find a realm in DNS or in the host's domain. Referrals by the KDC still work. */
const NO_GUESSES = [
  '[plugins]',
  '    hostrealm = {',
  '        disable = dns',
  '        disable = domain',
  '    }',
];

function unwritable(detail: string): RealmproofError {
  return new RealmproofError('bad-name', `${detail} cannot stand in a krb5.conf`);
}

/** A space, a brace, a quote or a star would change how the whole file is read. */
function checkedWord(word: string): string {
  if (isDomainStyle(word)) return word;
  throw unwritable(quote(word));
}

function entry(host: string, realm: string): string {
  if (DIRECTIVE.test(host)) throw unwritable(`the host ${quote(host)} reads as a directive, so it`);
  return `    ${checkedWord(host)} = ${realm}`;
}

/** The realms that may be written. The first of them is. */
export function writableRealms(name: string, realms: readonly string[]): string[] {
  const writable = realms.map(checkedWord).filter((realm) => !ASK_DNS.test(realm));
  if (writable.length > 0) return writable;
  const detail = realms.length > 0 ? 'tells Heimdal to believe unsigned DNS' : 'is missing';
  throw unwritable(`the realm of ${quote(name)} ${detail}, so it`);
}

/** Names as many alternatives as fit in a line, beside the longest of hosts. */
function listOf(others: readonly string[]): string {
  let room = MAX_LINE_BYTES - 350;
  const shown = others.filter(({ length }) => (room -= length + 2) >= 0);
  const rest = others.length - shown.length;
  return shown.join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** An entry also maps the names below it, so it is written for the host and never for its zone's apex. */
function hostsOf({ name, targets }: Krb5ConfHost): string[] {
  return targets?.map(({ host }) => host) ?? [name];
}

/** The names that an alias leads to count as hosts of their own, where they have their own realms. */
function aliasTargetsOf({ aliasRealms = [], ttl }: Krb5ConfHost): Krb5ConfHost[] {
  return aliasRealms.map(({ host, realms }) => ({
    name: host,
    outcome: realms.length > 0 ? 'found' : 'not-published',
    realms,
    ttl,
  }));
}

function hasEntryAbove(host: string, realmOf: ReadonlyMap<string, string>): boolean {
  return [...host.matchAll(/\./g)].some(({ index }) => realmOf.has(host.slice(index + 1)));
}

/** A host that is proven to have no realm gets a comment, and inherits none. */
export function krb5Conf(
  results: readonly Krb5ConfHost[],
  { canonicalize = false, strict = false, prefer = [], now = Date.now }: Krb5ConfOptions = {},
): string {
  const comments: string[] = [];
  const realmOf = new Map<string, string>();
  const chains: [string, string][] = [];
  const realmless = new Set<string>();
  const listed = new Set(results.map(({ name }) => name));
  const aliasTargets = canonicalize
    ? results.flatMap(aliasTargetsOf).filter(({ name }) => !listed.has(name))
    : [];
  for (const result of [...results, ...aliasTargets]) {
    const { name, outcome, reason, aliases = [], canonicalHost } = result;
    if (outcome === 'untrusted') {
      const message = `the realm of ${quote(name)} is not proven: ${printable(reason?.message ?? '')}`;
      throw new RealmproofError('untrusted', message);
    }
    if (outcome !== 'found') {
      const lack = listed.has(name) ? 'no realm in DNS' : 'no proven realm';
      comments.push(`# ${checkedWord(name)} has ${lack}.`);
      realmless.add(name);
      continue;
    }
    const [first, ...others] = writableRealms(name, preferredFirst(result.realms, prefer));
    const alternatives = listOf(others);
    for (const host of hostsOf(result).filter((one) => !realmOf.has(one))) {
      realmOf.set(host, first);
      if (others.length > 0)
        comments.push(`# ${host} has alternatives that Kerberos will not try: ${alternatives}`);
    }
    if (canonicalize && canonicalHost)
      for (const host of [...aliases, canonicalHost]) chains.push([host, first]);
  }
  // What was found for a host that is listed comes before what an alias says of it.
  for (const [host, realm] of chains)
    if (!realmOf.has(host) && !realmless.has(host)) realmOf.set(host, realm);
  for (const host of realmless)
    if (!realmOf.has(host) && hasEntryAbove(host, realmOf)) realmOf.set(host, NO_REALM);

  const ttl = results.reduce((least, result) => Math.min(least, result.ttl), Infinity);
  const defaults = [
    ...(canonicalize ? [] : ['    dns_canonicalize_hostname = false']),
    ...(strict ? ['    dns_lookup_realm = false'] : []),
  ];
  return [
    '# Written by realmproof from DNSSEC-validated records.',
    ...(ttl < Infinity ? [`# Expires ${isoTime(Math.floor(now() / 1000) + ttl)}`] : []),
    ...comments,
    ...(defaults.length > 0 ? ['[libdefaults]', ...defaults] : []),
    ...(strict ? NO_GUESSES : []),
    '[domain_realm]',
    ...[...realmOf].map(([host, realm]) => entry(host, realm)),
    '',
  ].join('\n');
}
