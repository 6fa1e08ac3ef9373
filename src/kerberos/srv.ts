// Services that are found through SRV records (RFC 2782, draft section 4).
import { type Discovery, after, untrusted, withoutRealm } from '../krb1/discovery.js';
import type { SecureLookup } from '../krb1/lookup.js';
import { isDomainStyle } from '../krb1/realm.js';
import { type RealmWarning, warn } from '../krb1/warnings.js';
import { u16 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { nameToHost, nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';

/** One server of a service. */
export interface SrvTarget {
  host: string;
  port: number;
  priority: number;
  weight: number;
}

/** Lowest priority first. Among equals, the heaviest comes first, so that the order is stable. */
export function byPreference(a: Pick<SrvTarget, 'priority' | 'weight'>, b: typeof a): number {
  return a.priority - b.priority || b.weight - a.weight;
}

/** The target "." means that there is no such service, and is left out without a warning. */
export function readTargets(rdatas: readonly Uint8Array[], warnings: RealmWarning[]): SrvTarget[] {
  const targets = rdatas.flatMap((rdata) => {
    const host = nameToHost(rdata.slice(6));
    if (isDomainStyle(host))
      return { host, port: u16(rdata, 4), priority: u16(rdata, 0), weight: u16(rdata, 2) };
    if (host !== '')
      warn(warnings, 'unusable-target', () => `the SRV target "${host}" is not a host name`);
    return [];
  });
  return targets.sort(byPreference);
}

/** The SRV set must be Secure as well, or the network would choose the host in the principal. */
export async function srvProcedure(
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
