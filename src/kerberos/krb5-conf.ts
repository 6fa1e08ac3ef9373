// Writes found realms as a krb5.conf snippet.
import { isDomainStyle } from '../krb1/realm.js';
import { RealmproofError, printable, quote } from '../wire/error.js';
import { isoTime } from '../wire/numbers.js';
import type { RealmFinding } from './find-realm.js';

/** Options of `krb5Conf`. */
export interface Krb5ConfOptions {
  /**
   * Leaves `dns_canonicalize_hostname` alone. By default the snippet turns it off, since MIT krb5
   * otherwise follows unsigned CNAME and PTR records before it reads the mapping.
   */
  canonicalize?: boolean;
  /** The clock for the expiry comment, in milliseconds since 1970. */
  now?: () => number;
}

type Mapped = Pick<RealmFinding, 'name' | 'outcome' | 'realms' | 'ttl' | 'reason' | 'targets'>;

/** A space, a brace, a quote or a star would break or bend the whole file. */
function safe(word: string): string {
  if (isDomainStyle(word)) return word;
  throw new RealmproofError('bad-name', `${quote(word)} cannot stand in a krb5.conf`);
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
  for (const { name, outcome, realms, reason, targets } of results) {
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
    // An entry also captures the names below it, so it is for the host and never for the apex.
    for (const host of targets?.map((target) => target.host) ?? [name]) {
      if (realmOf.has(host)) continue;
      const [first = '', ...others] = realms;
      realmOf.set(safe(host), safe(first));
      if (others.length > 0)
        comments.push(
          `# ${host} has alternatives that Kerberos will not try: ${others.map(safe).join(', ')}`,
        );
    }
  }
  const ttl = results.reduce((least, result) => Math.min(least, result.ttl), Infinity);
  return [
    '# Written by realmproof from DNSSEC-validated records.',
    ...(ttl < Infinity ? [`# Expires ${isoTime(Math.floor(now() / 1000) + ttl)}`] : []),
    ...comments,
    ...(canonicalize ? [] : ['[libdefaults]', '    dns_canonicalize_hostname = false']),
    '[domain_realm]',
    ...[...realmOf].map(([host, realm]) => `    ${host} = ${realm}`),
    '',
  ].join('\n');
}
