// Verdicts as plain data. Each result is built anew, so a caller cannot change the cache.
import { badOption } from '../errors.js';
import type { RealmDiscovery } from '../kerberos/find-realm.js';
import type { KdcDiscovery, LabelledSet } from '../kerberos/servers.js';
import type { SecureAnswer, SecureDenial, Untrusted } from '../krb1/discovery.js';
import { toReason } from '../reason-text.js';
import type { Hint, Reason, Status } from '../reason.js';
import { roomForText } from '../resolver/engine.js';
import type { Validation } from '../resolver/lookup.js';
import type { ZoneKey } from '../validator/dnskey.js';
import { type Link, chainTo, firstExpiryIn } from '../validator/link.js';
import type { CnameStep, Outcome } from '../validator/validate.js';
import type { ProofWarning } from '../validator/warnings.js';
import { MAX_TTL, type Question } from '../wire/message.js';
import { type Name, labelCount, lowerCase } from '../wire/name.js';
import { rdataFromText, rrsetToText } from '../wire/rdata.js';
import { nameToText } from '../wire/text/names.js';
import { isoTime } from '../wire/text/numbers.js';
import { tokenize } from '../wire/text/zone-lexer.js';
import { Type, typeFromText, typeToText } from '../wire/types.js';
import { type RecordValue, type RecordValues, recordValueOf } from '../wire/values.js';

/** One record, in canonical form: names are in lower case, as they were signed. */
export interface DnsRecord {
  name: string;
  type: string;
  ttl: number;
  /** As a zone file writes it. It is printable ASCII, and in generic form for over 8 KiB of bit maps or service parameters. */
  data: string;
  /** The data in fields, for the common types. Absent where the data does not fit its type. */
  value?: RecordValue;
}

type ValueFor<T> = T extends keyof RecordValues ? RecordValues[T] : RecordValue;

/** A record of the type `T`, such as `'MX'`. */
export interface TypedRecord<T extends string | number = string> extends DnsRecord {
  value?: ValueFor<Uppercase<`${T}`>>;
}

/** One step of the chain of trust. */
export interface ChainLink {
  name: string;
  type: string;
  status: Status;
  /** What proves the link or what is wrong with it, for people to read. */
  detail: string;
  /** How many links stand between this one and its anchor. */
  depth: number;
  /** When all of its own signatures start to hold, in ISO 8601. Absent if it has none. */
  validFrom?: string;
  /** When the first of them expires. */
  validUntil?: string;
  /** For a DNSKEY RRset, its keys, 16 at most. They are proven only if the link is Secure. */
  keys?: ZoneKey[];
}

/** One alias that `resolve` followed. */
export interface Alias {
  name: string;
  target: string;
  /** Of this alias alone. */
  status: 'secure' | 'insecure';
  /** The owner of the DNAME, if the alias was made from one. */
  dname?: string;
}

/** What every Secure result has. */
export interface Dated {
  /**
   * When the first signature or trust anchor of the whole proof expires, in ISO 8601. Present if Secure.
   * It is not the TTL. Where an RRset has several valid signatures it may be early, and is never late.
   */
  validUntil?: string;
}

/** What the option `explain` adds to a result. */
export interface Explained {
  /** From the anchor down. A link that broke comes last. */
  chain?: ChainLink[];
}

/** What `resolve` gives. */
export interface ResolveResult extends Dated, Explained {
  /** The name that was asked for. */
  name: string;
  type: string;
  /** The weakest link of the alias chain. */
  status: Status;
  /** What stands at the end of the alias chain. Absent when Bogus or Indeterminate. */
  result?: 'answer' | 'nodata' | 'nxdomain';
  /** The final RRset. Empty when Bogus or Indeterminate. */
  records: DnsRecord[];
  /** Seconds for which the whole proof holds. */
  ttl: number;
  /** The aliases that were followed, in order, up to any failure. Absent if there are none. */
  cnameChain?: Alias[];
  /** Present unless Secure. */
  reason?: Reason;
  /** Why resolvers may fail although the proof holds. Absent if there are none. */
  warnings?: ProofWarning[];
}

type Ending = NonNullable<ResolveResult['result']>;

/** A `ResolveResult` for the type `T`. Checking `status` narrows `result` and `reason`. */
export type Resolution<T extends string | number = string> = Omit<ResolveResult, 'records'> & {
  records: TypedRecord<T>[];
} & (
    | { status: 'secure'; result: Ending; reason?: undefined }
    | { status: 'insecure'; result: Ending; reason: Reason }
    | { status: 'bogus'; result?: undefined; reason: Reason }
    | { status: 'indeterminate'; result?: undefined; reason: Reason }
  );

type Timed<T> = Omit<T, 'expires'> & {
  /** Seconds for which the whole proof holds. */
  ttl: number;
};

/** What `findRealm` gives. */
export interface RealmResult extends Timed<RealmDiscovery>, Dated, Explained {}

/** What `findKdcs` gives. */
export interface KdcResult extends Timed<KdcDiscovery>, Dated, Explained {}

type Having<T, Field extends keyof T> = Required<Pick<T, Field>>;

/** A `RealmResult`. Checking `outcome` or `status` narrows `reason` and `source`. */
export type RealmOutcome = RealmResult &
  (
    | ({ outcome: 'found'; status: 'secure'; reason?: undefined } & Having<RealmResult, 'source'>)
    | ({ outcome: 'no-kerberos'; status: 'secure' } & Having<RealmResult, 'reason'>)
    | ({ outcome: 'not-published'; status: 'secure' } & Having<RealmResult, 'reason'>)
    | ({ outcome: 'untrusted'; status: Exclude<Status, 'secure'> } & Having<RealmResult, 'reason'>)
  );

/** A `KdcResult`. Checking `outcome` or `status` narrows `reason` and `source`. */
export type KdcOutcome = KdcResult &
  (
    | ({ outcome: 'found'; status: 'secure'; reason?: undefined } & Having<KdcResult, 'source'>)
    | ({ outcome: 'found'; status: 'insecure' } & Having<KdcResult, 'source' | 'reason'>)
    | ({ outcome: 'not-published'; status: 'secure' } & Having<KdcResult, 'reason'>)
    | ({ outcome: 'untrusted'; status: Exclude<Status, 'secure'> } & Having<KdcResult, 'reason'>)
  );

/** The RDATA of a record, in the canonical form that is signed. It needs only `type` and `data`. */
export function recordBytes(record: Pick<DnsRecord, 'type' | 'data'>): Uint8Array {
  if (typeof record?.type !== 'string' || typeof record.data !== 'string')
    throw badOption('the record must have a type and data, both strings');
  return rdataFromText(typeFromText(record.type), tokenize(record.data));
}

export function ttlOf({ expires }: { expires: number }, now: number): number {
  return Math.min(Math.max(expires - now, 0), MAX_TTL);
}

/** Turns a result's expiry time into a TTL. That is done last, when all its lookups have ended. */
export function withTtl<T extends { expires: number }>(finding: T, now: number): Timed<T> {
  const { expires: _, ...rest } = finding;
  return { ...rest, ttl: ttlOf(finding, now) };
}

/** Writing a date would be a large part of a cached lookup, and most results in a row share theirs. */
let lastDate = { seconds: 0, text: isoTime(0) };

/** Adds `validUntil` to a result that is Secure, from the lookups that it was made of. */
export function withValidUntil<T extends { status: Status }>(
  result: T,
  validations: readonly Validation[],
): T & Dated {
  if (result.status !== 'secure') return result;
  let seconds = Infinity;
  for (const { verdict } of validations) {
    if (verdict.status !== 'secure') continue;
    for (const { link } of verdict.steps) seconds = Math.min(seconds, firstExpiryIn(link));
  }
  if (seconds !== lastDate.seconds) lastDate = { seconds, text: isoTime(seconds) };
  return Object.assign(result, { validUntil: lastDate.text });
}

/** The text of an outcome is made once, if it fits the room that the cache has set aside for it. */
const texts = new WeakMap<Outcome, { name: string; data: string[] }>();

function dnsRecordsOf(outcome: Outcome, type: number, ttl: number): DnsRecord[] {
  if (outcome.rdatas.length === 0) return [];
  let text = texts.get(outcome);
  if (!text) {
    text = {
      name: nameToText(outcome.name),
      data: rrsetToText(type, outcome.rdatas),
    };
    const fits = text.data.every(({ length }, i) => length <= roomForText(outcome.rdatas[i]));
    if (fits) texts.set(outcome, text);
  }
  const { name } = text;
  const mnemonic = typeToText(type);
  return text.data.map((data, i) => {
    const value = recordValueOf(type, outcome.rdatas[i], data);
    return value === undefined
      ? { name, type: mnemonic, ttl, data }
      : { name, type: mnemonic, ttl, data, value };
  });
}

/** The search list comes from the network, so it is never applied. A name of one label gets that hint. */
export function hintOnShortName(name: Name): Hint | undefined {
  return labelCount(name) === 1 ? { code: 'full-name' } : undefined;
}

/** Whoever asks for one of these with a single label means a top-level domain. */
const ZONE_TYPES = new Set<number>([Type.DS, Type.DNSKEY, Type.NS, Type.SOA]);

function aliasesIn(steps: readonly CnameStep[]): Alias[] {
  const aliases: Alias[] = [];
  for (const { name, target, link } of steps) {
    if (!target) continue;
    const dname = link.type === Type.DNAME ? { dname: nameToText(link.name) } : undefined;
    aliases.push({
      name: nameToText(name),
      target: nameToText(target),
      status: link.status,
      ...dname,
    });
  }
  return aliases;
}

/** Adds `warnings` to a result, if its outcome has any. */
export function addWarnings(result: { warnings?: ProofWarning[] }, { warnings }: Outcome): void {
  if (warnings.length > 0) result.warnings = warnings.map((warning) => ({ ...warning }));
}

export function resolveResult(
  question: Question,
  validation: Validation,
  now: number,
): ResolveResult {
  const { verdict } = validation;
  const [name, type] = [nameToText(question.name), typeToText(question.type)];
  const ttl = ttlOf(validation, now);
  const { status, steps } = verdict;
  const followed = steps[0]?.target && { cnameChain: aliasesIn(steps) };
  if ('failure' in verdict) {
    const mayBeHost = !verdict.reason.missing && !ZONE_TYPES.has(question.type);
    const reason = toReason(verdict.reason, mayBeHost ? hintOnShortName(question.name) : undefined);
    return { name, type, status, records: [], ttl, ...followed, reason };
  }
  const records = dnsRecordsOf(verdict.outcome, question.type, ttl);
  const result: ResolveResult = {
    name,
    type,
    status,
    result: verdict.outcome.result,
    records,
    ttl,
  };
  if (followed) result.cnameChain = followed.cnameChain;
  if ('reason' in verdict) result.reason = toReason(verdict.reason);
  addWarnings(result, verdict.outcome);
  return result;
}

/** All that realm discovery sees of a verdict. It has records only if they are Secure. */
export function secureOnly({
  verdict,
  expires,
}: Validation): SecureAnswer | SecureDenial | Untrusted {
  if (verdict.status !== 'secure')
    return { status: verdict.status, reason: toReason(verdict.reason), expires };
  const { status, steps, outcome } = verdict;
  return {
    ...outcome,
    status,
    expires,
    aliases: steps.slice(0, -1).map(({ name }) => name),
    firstSigner: steps[0].zone as Name,
    signer: steps[steps.length - 1].zone as Name,
  };
}

/** For callers that can use Insecure records too. */
export function labelled({ verdict, expires }: Validation): LabelledSet {
  return {
    status: verdict.status,
    expires,
    rdatas: 'outcome' in verdict ? verdict.outcome.rdatas : [],
    reason: 'reason' in verdict ? toReason(verdict.reason) : undefined,
  };
}

function chainLink(
  link: Question & Pick<ChainLink, 'status' | 'detail'> & Partial<Pick<Link, 'period' | 'keys'>>,
  depth: number,
): ChainLink {
  const { name, type, status, detail, period, keys } = link;
  return {
    name: nameToText(lowerCase(name)),
    type: typeToText(type),
    status,
    detail,
    depth,
    ...(period && { validFrom: isoTime(period.from), validUntil: isoTime(period.until) }),
    ...(keys && { keys: keys.map((key) => ({ ...key })) }),
  };
}

function chainOfValidation({ verdict, synthesized }: Validation): ChainLink[] {
  const proven = verdict.steps.flatMap(({ link }) => chainTo(link).map(chainLink));
  if ('failure' in verdict) {
    const { status, reason, failure } = verdict;
    const { detail = '', validFrom, validUntil } = reason;
    const held = chainTo(failure.after).map(chainLink);
    const broken = chainLink(
      { ...failure.subject, status, detail, keys: failure.keys },
      held.length,
    );
    // The period in an Indeterminate reason is that of some other RRset.
    const period = status === 'bogus' && validFrom ? { validFrom, validUntil } : undefined;
    return [...proven, ...held, { ...broken, ...period }];
  }
  if (!synthesized) return proven;
  const last = proven[proven.length - 1];
  const origin = `no query was sent, since the proof was cached from the reply for ${synthesized.cachedFrom}`;
  return proven.with(-1, { ...last, detail: `${last.detail}; ${origin}` });
}

/** A link that several proofs share is listed once. */
export function chainOf(validations: readonly Validation[]): ChainLink[] {
  const links = new Map<string, ChainLink>();
  for (const link of validations.flatMap(chainOfValidation)) {
    const key = `${link.name} ${link.type} ${link.status}`;
    // A DNSKEY RRset that is also the answer keeps its list of keys.
    links.set(key, { ...links.get(key), ...link });
  }
  return [...links.values()];
}
