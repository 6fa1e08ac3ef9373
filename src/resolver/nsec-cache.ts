// The aggressive NSEC cache (RFC 8198). It keeps the records of Secure denials and wildcard answers,
// and for a new name it synthesizes the response that a server would send. It only picks records.
// The validator judges the response like any other, so a wrong pick costs a query and nothing more.
import type { Context } from '../validator/context.js';
import { negativeTtl } from '../validator/denial.js';
import { ValidationFailure } from '../validator/errors.js';
import { LIMITS } from '../validator/limits.js';
import type { ProvenRrset, ZoneFacts } from '../validator/link.js';
import { closestEncloser } from '../validator/nsec.js';
import { type Nsec3, nsec3Hash, readNsec3 } from '../validator/nsec3.js';
import { type Response, nameInZoneOf } from '../validator/response.js';
import { type Rrset, recordsOf } from '../validator/rrset.js';
import { anchorName } from '../validator/trust-anchor.js';
import { NO_BYTES, toLatin1 } from '../wire/bytes.js';
import { Flag, type Question, Rcode, questionKey, questionToText } from '../wire/message.js';
import {
  type Name,
  ROOT,
  nameEnd,
  nameKey,
  namesBetween,
  parentOf,
  sortKey,
  wildcardOf,
} from '../wire/name.js';
import { Type } from '../wire/types.js';
import { startMessage, writeMessage } from '../wire/write-message.js';
import { createCache } from './cache.js';
import {
  type CachedRrset,
  type NsecRange,
  chainBytes,
  findCovering,
  findMatching,
  withRange,
} from './nsec-chain.js';

export interface SynthesizedResponse extends Response {
  /** The question whose reply brought the covering record, as text. */
  cachedFrom: string;
  /** Makes its wire form, which only a caller who saves the evidence needs. `bytes` is empty. */
  write: () => Uint8Array;
}

export interface NsecCache {
  /** Takes note of what the reply to `question` has proven. */
  add(proven: ZoneFacts, question: Question, now: number): void;
  /** Takes note of a name that is proven to exist, so that no older range denies it or its ancestors. */
  addExisting(name: Name, now: number): void;
  /** NXDOMAIN or a wildcard's answer, if the records for one are cached. */
  synthesize(context: Context, question: Question): Promise<SynthesizedResponse | undefined>;
}

/** Three hours, as RFC 9077 section 3.4 recommends. */
const MAX_RANGE_LIFETIME = 10_800;
/** A chain has no lifetime of its own, since each of its ranges has one. */
const TIMELESS = 0;
/** A larger RRset is asked for again. Four of these fit in one message. */
const MAX_RRSET_BYTES = 12_000;
/** The longest owner, with the type, class, TTL and length. */
const MAX_RECORD_HEAD_BYTES = 255 + 10;
/** The memory of the objects round an RRset, beside its records. */
const RRSET_OVERHEAD_BYTES = 1280;

/** The records that show a name not to exist. */
interface Absence {
  encloser: Name;
  /** Covers the name, or for NSEC3 its next closer name. */
  covering: NsecRange;
  /** Finds the further records that NXDOMAIN takes. */
  findRest(): Promise<(NsecRange | undefined)[]>;
}

/** A parent and its child can both have an RRset at one name. */
function keyOf(zone: Name, name: Name, type: number): string {
  return String.fromCharCode(zone.length) + questionKey({ name, type });
}

function nextNameOf({ rdatas: [rdata] }: Rrset): Name {
  return rdata.slice(0, nameEnd(rdata, 0));
}

/** A copy with buffers of its own, so that it does not keep the whole reply alive. */
function copyOf(
  { rrset, signature, expires }: ProvenRrset,
  question: string,
  now: number,
): CachedRrset | undefined {
  const { name, type, ttl, rdatas } = rrset;
  const size = rdatas.reduce((sum, { length }) => sum + length + MAX_RECORD_HEAD_BYTES, 0);
  if (size > MAX_RRSET_BYTES) return undefined;
  const signatures = [
    { ...signature, value: signature.value.slice(), signer: signature.signer.slice() },
  ];
  return {
    rrset: {
      name: name.slice(),
      type,
      ttl,
      rdatas: rdatas.map((rdata) => rdata.slice()),
      signatures,
    },
    question,
    storedAt: now,
    expires: Math.min(expires, now + MAX_RANGE_LIFETIME),
    bytes:
      RRSET_OVERHEAD_BYTES + size + signature.value.length + 3 * (name.length + question.length),
  };
}

/** An opt-out span proves no absence, so it is no range. */
function rangeOf(cached: CachedRrset, nsec3: Nsec3 | undefined): NsecRange | undefined {
  const { rrset } = cached;
  if (rrset.type === Type.NSEC)
    return { ...cached, owner: sortKey(rrset.name), next: sortKey(nextNameOf(rrset)) };
  if (!nsec3 || nsec3.optOut) return undefined;
  return { ...cached, owner: toLatin1(nsec3.owner), next: toLatin1(nsec3.next) };
}

/**
 * The closest zone with proven keys. There is none if an anchor is closer, or a name for which a DS
 * query was needed: a zone starts there, or a server has answered with unsigned data at or below it.
 */
function zoneFor(context: Context, question: Question): Name | undefined {
  const anchor = anchorName(context, question);
  for (let name = nameInZoneOf(question); ; name = parentOf(name)) {
    const key = nameKey(name);
    if (context.memos.zones.get(key, context.now)) return name;
    if (context.memos.cuts.get(key, context.now) || name.length <= anchor.length) return undefined;
  }
}

function absenceByNsec(chain: readonly NsecRange[], name: Name, now: number): Absence | undefined {
  const covering = findCovering(chain, sortKey(name), now);
  if (!covering) return undefined;
  const { rrset } = covering;
  const encloser = closestEncloser({ owner: rrset.name, next: nextNameOf(rrset) }, name);
  // An empty non-terminal is covered too, and exists.
  if (encloser.length === name.length) return undefined;
  return {
    encloser,
    covering,
    findRest: async () => [findCovering(chain, sortKey(wildcardOf(encloser)), now)],
  };
}

async function absenceByNsec3(
  context: Context,
  chain: readonly NsecRange[],
  parameters: Nsec3,
  zone: Name,
  name: Name,
): Promise<Absence | undefined> {
  const hashOf = async (owner: Name): Promise<string> =>
    toLatin1(await nsec3Hash(context, owner, parameters));
  for (const nextCloser of namesBetween(zone, name)) {
    // A search that fails must leave enough hashes for the server's reply.
    if (context.budget.spentByCall.nsec3Hashes > LIMITS.nsec3Hashes / 4) break;
    const covering = findCovering(chain, await hashOf(nextCloser), context.now);
    if (!covering) continue;
    const encloser = parentOf(nextCloser);
    return {
      encloser,
      covering,
      findRest: async () => [
        findMatching(chain, await hashOf(encloser), context.now),
        findCovering(chain, await hashOf(wildcardOf(encloser)), context.now),
      ],
    };
  }
  return undefined;
}

/** A record with the TTL that it has left, if it may be used for `lifetime` from when it was stored. */
function withTtlLeft(
  { rrset, storedAt, expires }: CachedRrset,
  now: number,
  lifetime = Infinity,
): Rrset {
  const { name, type, rdatas, signatures } = rrset;
  return { name, type, ttl: Math.min(expires, storedAt + lifetime) - now, rdatas, signatures };
}

function responseFrom(
  question: Question,
  { covering }: Absence,
  answer: Rrset[],
  authority: Rrset[],
): SynthesizedResponse {
  const nxdomain = answer.length === 0;
  return {
    answer,
    authority,
    nxdomain,
    ending: nxdomain ? 'denial' : 'open',
    dnssecOk: true,
    bytes: NO_BYTES,
    expandedBytes: 0,
    isSynthesized: true,
    cachedFrom: covering.question,
    write: () =>
      writeMessage({
        ...startMessage(question, Flag.QR | Flag.RD | Flag.RA | Flag.CD),
        rcode: nxdomain ? Rcode.NXDOMAIN : Rcode.NOERROR,
        answer: answer.flatMap(recordsOf),
        authority: authority.flatMap(recordsOf),
      }),
  };
}

export function createNsecCache(maxBytes: number): NsecCache {
  /** For each zone, its latest chain. With NSEC3, one record of it gives the salt and iterations. */
  const chains = createCache<{ ranges: NsecRange[]; nsec3?: Nsec3 }>((maxBytes * 5) / 8, {
    entryBytes: 256,
  });
  const maxChainBytes = maxBytes / 4;
  /** SOA and wildcard RRsets. */
  const rrsets = createCache<CachedRrset>(maxBytes / 8, { entryBytes: 128 });
  /** Some zones serve ranges that cover their own names. A range never denies one of these. */
  const existingNames = createCache<true>(maxBytes / 4, { entryBytes: 160 });

  function addRange(zone: Name, cached: CachedRrset): void {
    const nsec3 = cached.rrset.type === Type.NSEC3 ? readNsec3(cached.rrset, zone) : undefined;
    const range = rangeOf(cached, nsec3);
    // A record that leads back to itself denies all other names. Load balancers sign such records
    // for zones that do have other names, and a zone that really has none loses little.
    if (!range || range.owner === range.next) return;
    const known = chains.get(nameKey(zone), TIMELESS);
    const older = known?.nsec3?.parameters === nsec3?.parameters ? known?.ranges : undefined;
    const ranges = withRange(older ?? [], range, maxChainBytes);
    chains.set(nameKey(zone), { ranges, nsec3 }, TIMELESS, Infinity, chainBytes(ranges));
  }

  /** The names above its zone count too: the parent may have a range from before the zone was delegated. */
  function addExisting(existing: Name, now: number): void {
    for (const name of namesBetween(ROOT, existing))
      existingNames.set(nameKey(name), true, now, now + MAX_RANGE_LIFETIME, 0);
  }

  function add(
    { zone, existing, rrsets: proof }: ZoneFacts,
    question: Question,
    now: number,
  ): void {
    addExisting(existing, now);
    for (const proven of proof) {
      const cached = copyOf(proven, questionToText(question), now);
      if (!cached) continue;
      const { name, type } = cached.rrset;
      if (type === Type.NSEC || type === Type.NSEC3) addRange(zone, cached);
      else rrsets.set(keyOf(zone, name, type), cached, now, cached.expires, cached.bytes);
    }
  }

  async function synthesize(
    context: Context,
    question: Question,
  ): Promise<SynthesizedResponse | undefined> {
    const { name, type } = question;
    const { now } = context;
    const zone = zoneFor(context, question);
    const chain = zone && chains.get(nameKey(zone), TIMELESS);
    if (!chain) return undefined;
    const absence = chain.nsec3
      ? await absenceByNsec3(context, chain.ranges, chain.nsec3, zone, name)
      : absenceByNsec(chain.ranges, name, now);
    if (!absence) return undefined;
    const [nextCloser] = namesBetween(absence.encloser, name);
    if (existingNames.get(nameKey(nextCloser), now)) return undefined;

    // A wildcard CNAME is left to a server, which gives the rest of its chain in the same reply.
    const wildcardName = wildcardOf(absence.encloser);
    const wildcard = rrsets.get(keyOf(zone, wildcardName, type), now);
    if (wildcard) {
      const answer = withTtlLeft(wildcard, now);
      answer.name = name;
      return responseFrom(question, absence, [answer], [withTtlLeft(absence.covering, now)]);
    }

    const soa = rrsets.get(keyOf(zone, zone, Type.SOA), now);
    if (!soa || existingNames.get(nameKey(wildcardName), now)) return undefined;
    const proof = [...new Set([absence.covering, ...(await absence.findRest()), soa])];
    if (!proof.every((cached) => cached !== undefined)) return undefined;
    // RFC 9077: a range that came with a wildcard answer has not yet been held to the SOA's TTL.
    const authority = proof.map((cached) => withTtlLeft(cached, now, negativeTtl(soa.rrset)));
    return authority.every(({ ttl }) => ttl > 0)
      ? responseFrom(question, absence, [], authority)
      : undefined;
  }

  // Hashing can fail, or pass a work limit. The question then goes to a server, and the validator
  // meets the same failure in the reply and reports it.
  function unlessFailure(error: unknown): undefined {
    if (error instanceof ValidationFailure) return undefined;
    throw error;
  }

  return {
    add,
    addExisting,
    synthesize: (context, question) => synthesize(context, question).catch(unlessFailure),
  };
}
