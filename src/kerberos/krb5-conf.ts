// Writes found realms as a krb5.conf snippet.
import { isDomainStyle } from '../krb1/realm.js';
import { RealmproofError, printable, quote } from '../wire/error.js';
import { isoTime } from '../wire/text/numbers.js';
import type { RealmFinding } from './find-realm.js';

/** Options of `krb5Conf`. */
export interface Krb5ConfOptions {
  /**
   * Leaves `dns_canonicalize_hostname` alone. By default the snippet turns it off, since MIT krb5
   * otherwise follows unsigned CNAME and PTR records before it reads the mapping.
   */
  canonicalize?: boolean;
  /** When the lookups began, in milliseconds since 1970, for the expiry comment. Default: now. */
  now?: () => number;
}

type Mapped = Pick<RealmFinding, 'name' | 'outcome' | 'realms' | 'reason' | 'targets'> & {
  ttl: number;
};

/** MIT and Heimdal read 2,047 bytes at a time, and take the rest of a line for a line of its own. */
const MAX_LINE_BYTES = 1000;
/** Heimdal 8 and Java take these for directives, however far they are indented. */
const DIRECTIVE = /^include(dir)?$/;
/** To Heimdal this is no realm, but an order to believe unsigned DNS. */
const ASK_DNS = /^dns_locate$/i;

function unwritable(problem: string): RealmproofError {
  return new RealmproofError('bad-name', `${problem} cannot stand in a krb5.conf`);
}

/** A space, a brace, a quote or a star would break or bend the whole file. */
function safe(word: string): string {
  if (isDomainStyle(word)) return word;
  throw unwritable(quote(word));
}

function entry(host: string, realm: string): string {
  if (DIRECTIVE.test(host)) throw unwritable(`the host ${quote(host)} reads as a directive, so it`);
  return `    ${safe(host)} = ${realm}`;
}

/** The realms that may be written. The first of them is. */
function writableRealms({ name, realms }: Mapped): string[] {
  const writable = realms.map(safe).filter((realm) => !ASK_DNS.test(realm));
  if (writable.length > 0) return writable;
  const cause = realms.length > 0 ? 'tells Heimdal to believe unsigned DNS' : 'is missing';
  throw unwritable(`the realm of ${quote(name)} ${cause}, so it`);
}

/** Names as many alternatives as fit in a line, beside the longest of hosts. */
function listOf(others: readonly string[]): string {
  let room = MAX_LINE_BYTES - 350;
  const shown = others.filter(({ length }) => (room -= length + 2) >= 0);
  const rest = others.length - shown.length;
  return shown.join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/**
 * Turns results of `findRealm` into a krb5.conf snippet with a `[domain_realm]` section. A host
 * that is proven to have no realm gets only a comment. Throws `untrusted` if any result is.
 */
export function krb5Conf(
  results: readonly Mapped[],
  { canonicalize = false, now = Date.now }: Krb5ConfOptions = {},
): string {
  const comments: string[] = [];
  const realmOf = new Map<string, string>();
  for (const result of results) {
    const { name, outcome, reason, targets } = result;
    if (outcome === 'untrusted') {
      throw new RealmproofError(
        'untrusted',
        `the realm of ${quote(name)} is not proven: ${printable(reason?.message ?? '')}`,
      );
    }
    if (outcome !== 'found') {
      comments.push(`# ${safe(name)} has no realm in DNS.`);
      continue;
    }
    const [first, ...others] = writableRealms(result);
    const alternatives = listOf(others);
    // An entry also captures the names below it, so it is for the host and never for the apex.
    for (const host of targets?.map((target) => target.host) ?? [name]) {
      if (realmOf.has(host)) continue;
      realmOf.set(host, first);
      if (others.length > 0)
        comments.push(`# ${host} has alternatives that Kerberos will not try: ${alternatives}`);
    }
  }
  const ttl = results.reduce((least, result) => Math.min(least, result.ttl), Infinity);
  return [
    '# Written by realmproof from DNSSEC-validated records.',
    ...(ttl < Infinity ? [`# Expires ${isoTime(Math.floor(now() / 1000) + ttl)}`] : []),
    ...comments,
    ...(canonicalize ? [] : ['[libdefaults]', '    dns_canonicalize_hostname = false']),
    '[domain_realm]',
    ...[...realmOf].map(([host, realm]) => entry(host, realm)),
    '',
  ].join('\n');
}
