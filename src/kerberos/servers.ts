// Finds servers: the targets of SRV records (RFC 2782), and a realm's KDCs.
import { type RealmWarning, addWarning } from '../krb1/describe.js';
import { isDomainStyle, showText } from '../krb1/syntax.js';
import { toReason } from '../reason-text.js';
import type { RealmReason, Status } from '../reason.js';
import { toLatin1, u16 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { nameFromText, nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { prefixed } from './kerberos-txt.js';

/** One server of a service, from an SRV record. Lower priorities are tried first (RFC 2782). */
export interface SrvTarget {
  host: string;
  port: number;
  priority: number;
  weight: number;
}

/** Lowest priority first. Among equals, the heaviest comes first, so that the order is stable. */
function byPreference(a: Pick<SrvTarget, 'priority' | 'weight'>, b: typeof a): number {
  return a.priority - b.priority || b.weight - a.weight;
}

/** The target "." means that there is no such service, and is left out without a warning. */
export function readTargets(rdatas: readonly Uint8Array[], warnings: RealmWarning[]): SrvTarget[] {
  const targets: SrvTarget[] = [];
  for (const rdata of rdatas) {
    const host = nameToHost(rdata.slice(6));
    if (isDomainStyle(host))
      targets.push({ host, port: u16(rdata, 4), priority: u16(rdata, 0), weight: u16(rdata, 2) });
    else if (host !== '')
      addWarning(warnings, 'unusable-target', () => `the SRV target "${host}" is not a host name`);
  }
  return targets.sort(byPreference);
}

/** One way to reach a KDC. */
export interface Kdc extends SrvTarget {
  /** `kkdcp` is the HTTPS proxy protocol. */
  transport: 'udp' | 'tcp' | 'kkdcp';
  /** For `kkdcp` only. */
  url?: string;
  /** Whether a URI record marks it as the primary KDC. */
  primary: boolean;
}

/** The KDCs of a realm, and how they were found. */
export interface KdcDiscovery {
  realm: string;
  /** `not-published`: it is proven that no record names a KDC. */
  outcome: 'found' | 'not-published' | 'untrusted';
  /** The weakest of the RRsets that were read. With `insecure`, KDCs are still returned. */
  status: Status;
  expires: number;
  /** In order of preference. */
  kdcs: Kdc[];
  /** Whether URI or SRV records gave them. */
  source?: 'uri' | 'srv';
  /** The targets that were passed over. */
  warnings: RealmWarning[];
  /** Present unless they were found and are Secure. */
  reason?: RealmReason;
}

export interface LabelledSet {
  status: Status;
  expires: number;
  /** Empty for a denial, and unless the status is secure or insecure. */
  rdatas: readonly Uint8Array[];
  reason?: RealmReason;
}

export type LabelledLookup = (name: Name, type: number) => Promise<LabelledSet>;

export const SRV_LABELS = { udp: '_kerberos._udp', tcp: '_kerberos._tcp' };
const KERBEROS_PORT = 88;
/** The length is bounded, since a URL's Punycode takes quadratic time. */
const KRB5SRV = /^krb5srv:([^:]*):(udp|tcp|kkdcp):([!-~]{1,2048})$/i;
const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([\w-]+(?:\.[\w-]+)*)\.?)(?::(\d{1,5}))?$/i;

/** `krb5srv:FLAGS:TRANSPORT:RESIDUAL`, as MIT krb5 reads it. */
function readLocation(uri: string): Omit<Kdc, 'priority' | 'weight'> | undefined {
  const [, flags, written, residual] = KRB5SRV.exec(uri) ?? [];
  if (!residual) return undefined;
  const primary = /m/i.test(flags);
  const transport = written.toLowerCase() as Kdc['transport'];
  if (transport === 'kkdcp') {
    if (!/^https:\/\//i.test(residual) || !URL.canParse(residual)) return undefined;
    const { hostname, port, href } = new URL(residual);
    const host = hostname.replace(/^\[|\]$/g, '');
    return { transport, host, port: Number(port || 443), url: href, primary };
  }
  const [, ipv6, name, digits] = HOST_AND_PORT.exec(residual) ?? [];
  const host = ipv6 ?? name;
  const port = Number(digits ?? KERBEROS_PORT);
  return host && port > 0 && port <= 0xffff
    ? { transport, host: host.toLowerCase(), port, primary }
    : undefined;
}

function readUris(rdatas: readonly Uint8Array[], warnings: RealmWarning[]): Kdc[] {
  const kdcs: Kdc[] = [];
  for (const rdata of rdatas) {
    const uri = toLatin1(rdata.subarray(4));
    const location = readLocation(uri);
    if (location) kdcs.push({ ...location, priority: u16(rdata, 0), weight: u16(rdata, 2) });
    else if (/^krb5srv:/i.test(uri))
      addWarning(warnings, 'unusable-target', () => `the URI ${showText(uri)} names no KDC`);
  }
  return kdcs;
}

const WEAKEST_FIRST: readonly Status[] = ['bogus', 'indeterminate', 'insecure', 'secure'];

function isUsable({ status }: LabelledSet): boolean {
  return status === 'secure' || status === 'insecure';
}

/**
 * An owner that is too long to exist has no records. That is reported with the status and the expiry
 * of the domain itself, so that nothing is called Secure without a proof.
 */
async function lookupBelow(
  labels: string,
  domain: Name,
  type: number,
  lookup: LabelledLookup,
): Promise<LabelledSet> {
  const owner = prefixed(labels, domain);
  if (owner) return lookup(owner, type);
  return { ...(await lookup(domain, Type.CNAME)), rdatas: [] };
}

/**
 * Reads URI records, or else SRV records (RFC 4120 section 7.2.3). Kerberos authenticates a KDC by
 * itself, so Insecure records are of use. They are labelled as such.
 */
export async function findKdcs(realm: string, lookup: LabelledLookup): Promise<KdcDiscovery> {
  const domain = nameFromText(realm.toLowerCase());
  const warnings: RealmWarning[] = [];
  const rrsets = [await lookupBelow('_kerberos', domain, Type.URI, lookup)];
  let kdcs = readUris(rrsets[0].rdatas, warnings);
  const source = kdcs.length > 0 ? 'uri' : 'srv';
  if (source === 'srv' && isUsable(rrsets[0])) {
    const [udp, tcp] = await Promise.all([
      lookupBelow(SRV_LABELS.udp, domain, Type.SRV, lookup),
      lookupBelow(SRV_LABELS.tcp, domain, Type.SRV, lookup),
    ]);
    const over = (transport: Kdc['transport'], { rdatas }: LabelledSet): Kdc[] =>
      readTargets(rdatas, warnings).map((target) => ({ transport, ...target, primary: false }));
    kdcs = [...over('udp', udp), ...over('tcp', tcp)];
    rrsets.push(udp, tcp);
  }

  const [weakest] = rrsets.sort(
    (a, b) => WEAKEST_FIRST.indexOf(a.status) - WEAKEST_FIRST.indexOf(b.status),
  );
  const { status, reason } = weakest;
  const expires = Math.min(...rrsets.map((rrset) => rrset.expires));
  const common = { status, expires, warnings, ...(reason && { reason }) };
  if (isUsable(weakest) && kdcs.length > 0)
    return { realm, outcome: 'found', kdcs: kdcs.sort(byPreference), source, ...common };
  if (status !== 'secure') return { realm, outcome: 'untrusted', kdcs: [], ...common };
  const detail = `no URI or SRV record names a KDC for ${realm}`;
  const noRecord = toReason({ code: 'no-record', ede: 0, detail });
  return { realm, outcome: 'not-published', kdcs: [], ...common, reason: noRecord };
}
