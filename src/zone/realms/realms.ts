// Runs the clients' own procedures on the zone's data, so that the check cannot disagree with them.
import { kerberosTxt } from '../../kerberos/kerberos-txt.js';
import type { Discovery, SecureAnswer, SecureDenial } from '../../krb1/discovery.js';
import { hostProcedure } from '../../krb1/procedures.js';
import { createRegistry } from '../../krb1/syntax.js';
import { fromLatin1 } from '../../wire/bytes.js';
import { type Name, nameKey } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { answerFor, exists } from '../lookup.js';
import { WILDCARD_LABEL, type ZoneModel, type ZoneNode, parentKey, rdataOf } from '../model.js';

/** What the host procedure gives. */
export interface HostRealms {
  outcome: Discovery['outcome'] | 'other-zone';
  /** Absent if no v=krb1 record applies. */
  realms?: Set<string>;
  /** The same as text, for messages and for comparing. */
  text: string;
  /** The node with the deciding TXT RRset. */
  decidedBy?: ZoneNode;
  /** Whether that RRset has only unrelated records. */
  isUnrelated?: boolean;
}

/** The `_kerberos` RRset that the method `kerberos-txt` ends at. */
export interface KerberosTxt {
  /** The node that answers for the `_kerberos` name, or its alias. */
  node: ZoneNode;
  /** The key of the name that `_kerberos` was put before. */
  subject: string;
  realms: string[];
}

/** A zone with the results that many of its hosts share. */
export interface IndexedZone extends ZoneModel {
  realmsByAnswer: Map<ZoneNode | undefined, HostRealms>;
  kerberosTxtByKey: Map<string, KerberosTxt | undefined>;
}

export const KERBEROS_LABEL = '\x09_kerberos';
export const NO_REALM = 'no realm';

const MAX_REALMS_SHOWN = 8;
const registry = createRegistry();

export function indexZone(model: ZoneModel): IndexedZone {
  return { ...model, realmsByAnswer: new Map(), kerberosTxtByKey: new Map() };
}

/** What a validated lookup gives if the zone answers with these records, or has none. */
function proven(
  { apex: signer }: ZoneModel,
  name: Name,
  rdatas: Uint8Array[] | undefined,
): Promise<SecureAnswer | SecureDenial> {
  return Promise.resolve({
    status: 'secure',
    result: rdatas ? 'answer' : 'nodata',
    name,
    aliases: [],
    signer,
    firstSigner: signer,
    expires: Infinity,
    rdatas: rdatas ?? [],
    wildcard: false,
  });
}

/** `answering` has the TXT records that the host's query gets. Without it, they are denied. */
export async function runHostProcedure(zone: ZoneModel, answering?: ZoneNode): Promise<HostRealms> {
  const host = fromLatin1(answering?.key ?? WILDCARD_LABEL + zone.apexKey);
  let decidedBy: ZoneNode | undefined;
  const { outcome, realms, descriptions, steps } = await hostProcedure(host, {
    lookup(name) {
      const node = name === host ? answering : zone.nodes.get(nameKey(name));
      if (node?.txt) decidedBy = node;
      return proven(zone, name, node?.txt?.map(rdataOf));
    },
    service: undefined,
    prefer: [],
    registry,
    fallbackPastOtherTxt: false,
  });
  return {
    outcome,
    realms: descriptions.length > 0 ? new Set(realms) : undefined,
    text: realms.slice(0, MAX_REALMS_SHOWN).join(', ') || NO_REALM,
    decidedBy,
    isUnrelated: steps.at(-1)?.code === 'other-txt',
  };
}

/** The same, remembered. With no node it gives the fallback to the apex. */
export async function realmsVia(zone: IndexedZone, answering?: ZoneNode): Promise<HostRealms> {
  const known = zone.realmsByAnswer.get(answering);
  if (known) return known;
  const realms = await runHostProcedure(zone, answering);
  zone.realmsByAnswer.set(answering, realms);
  return realms;
}

async function runKerberosTxt(zone: ZoneModel, start: string): Promise<KerberosTxt | undefined> {
  let first: Omit<KerberosTxt, 'realms'> | undefined;
  const { realms } = await kerberosTxt(fromLatin1(start), 'host', (name, type) => {
    const key = nameKey(name);
    const { result, node } = answerFor(zone, key);
    if (node && type === Type.TXT) {
      const own = zone.nodes.get(key);
      first ??= { node: own?.hasData ? own : node, subject: parentKey(key) };
    }
    // An answer that cannot be seen from here ends the climb, with no realm.
    const isDenied = result === 'nodata' || result === 'nxdomain';
    return proven(zone, name, isDenied ? undefined : (node?.txt ?? []).map(rdataOf));
  });
  return first && realms.length > 0 ? { ...first, realms } : undefined;
}

/** A name with no `_kerberos` name or wildcard below it gets what its parent gets. */
function mayHaveKerberosTxt(zone: ZoneModel, key: string): boolean {
  return (
    zone.parents.has(key) &&
    (exists(zone, KERBEROS_LABEL + key) || exists(zone, WILDCARD_LABEL + key))
  );
}

/** `start` must be in the zone. */
export async function kerberosTxtFor(
  zone: IndexedZone,
  start: string,
): Promise<KerberosTxt | undefined> {
  const { kerberosTxtByKey: known, apexKey } = zone;
  let key = start;
  while (key !== apexKey && !mayHaveKerberosTxt(zone, key)) key = parentKey(key);
  if (!known.has(key)) {
    const found = await runKerberosTxt(zone, key);
    // Climbs that end at the same RRset give the same object, by which their hosts are grouped.
    const isAbove = found && found.subject !== key;
    known.set(key, isAbove ? await kerberosTxtFor(zone, found.subject) : found);
  }
  return known.get(key);
}
