// Turns a verdict into the records or the error that node:dns would give. The resolver of every
// runtime uses this file, so it imports none of Node's modules.
import { type ErrorCode, RealmproofError } from '../errors.js';
import { type Audience, hintToText, toReason } from '../reason-text.js';
import type { Hint, Reason, Status } from '../reason.js';
import type { Validation } from '../resolver/lookup.js';
import type { Outcome } from '../validator/validate.js';
import { fromHex } from '../wire/text/encodings.js';
import { Type } from '../wire/types.js';
import { type RecordValues, readValue } from '../wire/values.js';
import { ttlOf } from './results.js';

/** The options of the `resolveXxx` methods. */
export interface AbortOptions {
  /** Aborting it rejects the call with the signal's reason. */
  signal?: AbortSignal;
}

/** A CAA record. Its tag is a key, as in `{ critical: 0, issue: 'ca.example' }`. */
export interface CaaRecord {
  critical: number;
  [tag: string]: string | number;
}

/** A TLSA record (RFC 6698 section 2.1). */
export interface TlsaRecord {
  certUsage: number;
  selector: number;
  match: number;
  data: ArrayBuffer;
}

/** Methods that return what those of `node:dns/promises` return, but only Secure records. */
export interface ResolveMethods {
  /**
   * Gives the Secure IPv4 addresses of a name.
   * @throws `ENOTFOUND` or `ENODATA` on a Secure denial, `EBADRESP` on a malformed record, and
   * `EINSECURE`, `EBOGUS` or `EINDETERMINATE`, with a `reason`, unless the answer is Secure.
   * @example const [address] = await resolver.resolve4('example.com');
   */
  resolve4: ResolveAddresses;
  /** Gives the Secure IPv6 addresses. Rejects as {@link resolve4} does. */
  resolve6: ResolveAddresses;
  /** Gives the strings of each Secure TXT record. Rejects as {@link resolve4} does. */
  resolveTxt: ResolveRecords<string[]>;
  /** Gives the Secure MX records. Rejects as {@link resolve4} does. */
  resolveMx: ResolveRecords<RecordValues['MX']>;
  /** Gives the Secure SRV records. Rejects as {@link resolve4} does. */
  resolveSrv: ResolveRecords<RecordValues['SRV']>;
  /** Gives the Secure CAA records. Rejects as {@link resolve4} does. */
  resolveCaa: ResolveRecords<CaaRecord>;
  /** Gives the Secure TLSA records. Rejects as {@link resolve4} does. */
  resolveTlsa: ResolveRecords<TlsaRecord>;
}

/** Gives a name's addresses. With `ttl: true`, each has the seconds for which its proof holds. */
export interface ResolveAddresses {
  (name: string, options?: AbortOptions & { ttl?: false }): Promise<string[]>;
  (
    name: string,
    options: AbortOptions & { ttl: true },
  ): Promise<{ address: string; ttl: number }[]>;
}

/** Gives a name's records of one type. */
export type ResolveRecords<T> = (name: string, options?: AbortOptions) => Promise<T[]>;

/** A verdict, with the seconds for which it holds. Bogus and Indeterminate have no outcome. */
export interface TimedVerdict {
  status: Status;
  outcome?: Outcome;
  reason?: Reason;
  ttl: number;
}

/** The fields by which an error of node:dns says which call failed. */
export interface CallFields {
  syscall: string;
  hostname: string;
}

export type MakeError = (code: ErrorCode, reason?: Reason) => Error;

export function timedVerdict(
  validation: Validation,
  now: number,
  audience?: Audience,
): TimedVerdict {
  const { verdict } = validation;
  const outcome = 'outcome' in verdict ? verdict.outcome : undefined;
  const reason = 'reason' in verdict ? toReason(verdict.reason, undefined, audience) : undefined;
  return { status: verdict.status, outcome, reason, ttl: ttlOf(validation, now) };
}

export function syscallFor(mnemonic: string): string {
  return `query${mnemonic[0]}${mnemonic.slice(1).toLowerCase()}`;
}

export function dnsError(code: ErrorCode, call: CallFields, reason?: Reason, hint?: Hint): Error {
  const advice = hint ? `; ${hintToText(hint, 'library')}` : '';
  const message = `${call.syscall} ${code} ${call.hostname}${reason ? `: ${reason.message}` : ''}${advice}`;
  return Object.assign(new RealmproofError(code, message), call, reason && { reason });
}

const CODES = { insecure: 'EINSECURE', bogus: 'EBOGUS', indeterminate: 'EINDETERMINATE' } as const;

/** Throws unless the verdict is Secure, or is Insecure and the caller accepts that. */
export function trustedOutcome(
  { status, outcome, reason }: TimedVerdict,
  requireSecure: boolean,
  makeError: MakeError,
): Outcome {
  if (status === 'secure' || (status === 'insecure' && !requireSecure)) return outcome as Outcome;
  throw makeError(CODES[status], reason);
}

/** Adapts a value of wire/values.ts, where node:dns has other fields or another order of fields. */
const ADAPTERS: Record<number, ((value: never) => unknown) | undefined> = {
  [Type.MX]: ({ exchange, priority }) => ({ exchange, priority }),
  [Type.SRV]: ({ name, port, priority, weight }) => ({ name, port, priority, weight }),
  [Type.CAA]: ({ flags, tag, value }) => ({ critical: flags, [tag]: value }),
  [Type.TLSA]: (value: RecordValues['TLSA']) => ({ ...value, data: fromHex(value.data).buffer }),
};

/** Throws on a denial or a malformed record. If `ttl` is given, each address carries it. */
export function nodeRecords<R>(
  { result, rdatas }: Outcome,
  type: number,
  makeError: MakeError,
  ttl?: number,
): R[] {
  if (result !== 'answer') throw makeError(result === 'nxdomain' ? 'ENOTFOUND' : 'ENODATA');
  return rdatas.map((rdata) => {
    const value = readValue(type, rdata);
    if (value === undefined) throw makeError('EBADRESP');
    const hasTtl = ttl !== undefined && (type === Type.A || type === Type.AAAA);
    return (hasTtl ? { address: value, ttl } : (ADAPTERS[type]?.(value as never) ?? value)) as R;
  });
}
