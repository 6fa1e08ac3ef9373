// Methods that stand in for those of node:dns/promises.
import { type ErrorCode, RealmproofError } from '../errors.js';
import { toReason } from '../reason-text.js';
import type { Reason } from '../reason.js';
import type { Outcome, Verdict } from '../validator/validate.js';
import { toLatin1, u16 } from '../wire/bytes.js';
import { readStrings } from '../wire/fields.js';
import { splitRdata } from '../wire/rdata.js';
import { ipv4ToText, ipv6ToText } from '../wire/text/address.js';
import { nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { aBoolean, aSignal, checkOptions } from './checks.js';
import { adviceOnShortName, parseName } from './input.js';
import type { Call } from './resolver.js';
import { withTtl } from './results.js';

interface Abortable {
  signal?: AbortSignal;
}

interface ResolveAddresses {
  (name: string, options?: Abortable & { ttl?: false }): Promise<string[]>;
  (name: string, options: Abortable & { ttl: true }): Promise<{ address: string; ttl: number }[]>;
}

type ResolveRecords<T> = (name: string, options?: Abortable) => Promise<T[]>;

/**
 * These return what the methods of node:dns/promises return, but only Secure records. They reject
 * with ENOTFOUND or ENODATA on a proven denial. Otherwise they reject with EINSECURE, EBOGUS or
 * EINDETERMINATE, and the error's `reason` says why.
 */
export interface FamiliarMethods {
  resolve4: ResolveAddresses;
  resolve6: ResolveAddresses;
  resolveTxt: ResolveRecords<string[]>;
  resolveMx: ResolveRecords<{ exchange: string; priority: number }>;
  resolveSrv: ResolveRecords<{ name: string; port: number; priority: number; weight: number }>;
  resolveCaa: ResolveRecords<{ critical: number; [tag: string]: string | number }>;
  resolveTlsa: ResolveRecords<{
    certUsage: number;
    selector: number;
    match: number;
    data: ArrayBuffer;
  }>;
}

/** Turns the fields of a record into what Node gives. `ttl` is there if the caller asked for it. */
export type Shape<R = unknown> = (fields: Uint8Array[], ttl: number | undefined) => R;

function address(toText: (bytes: Uint8Array) => string): Shape {
  return ([bytes], ttl) => (ttl === undefined ? toText(bytes) : { address: toText(bytes), ttl });
}

export const SHAPES = {
  A: address(ipv4ToText),
  AAAA: address(ipv6ToText),
  TXT: (strings) => strings.map(toLatin1),
  MX: ([priority, name]) => ({ exchange: nameToHost(name), priority: u16(priority, 0) }),
  SRV: ([priority, weight, port, name]) => ({
    name: nameToHost(name),
    port: u16(port, 0),
    priority: u16(priority, 0),
    weight: u16(weight, 0),
  }),
  CAA: ([[critical], tag, value]) => ({ critical, [toLatin1(tag.subarray(1))]: toLatin1(value) }),
  TLSA: ([[certUsage], [selector], [match], data]) => ({
    certUsage,
    selector,
    match,
    data: new Uint8Array(data).buffer,
  }),
} satisfies Record<string, Shape>;

const NOT_SECURE = {
  insecure: 'EINSECURE',
  bogus: 'EBOGUS',
  indeterminate: 'EINDETERMINATE',
} as const;

/** Makes the error of one query. */
export type Fail = (code: ErrorCode, reason?: Reason) => Error;

export function syscallFor(mnemonic: string): string {
  return `query${mnemonic[0]}${mnemonic.slice(1).toLowerCase()}`;
}

export function dnsError(
  code: ErrorCode,
  subject: { syscall: string; hostname: string },
  reason?: Reason,
  advice = '',
): RealmproofError {
  const message = `${subject.syscall} ${code} ${subject.hostname}${reason ? `: ${reason.message}` : ''}${advice}`;
  return Object.assign(new RealmproofError(code, message), subject, reason && { reason });
}

/** The outcome of a verdict that may be used. Any other is thrown. */
export function trustedOutcome(verdict: Verdict, requireSecure: boolean, fail: Fail): Outcome {
  if (verdict.status === 'secure' || (verdict.status === 'insecure' && !requireSecure))
    return verdict.outcome;
  throw fail(NOT_SECURE[verdict.status], toReason(verdict.reason));
}

/** The fields of each record; those of TXT are its strings. A denial is thrown. */
export function fieldsOf({ result, rdatas }: Outcome, type: number, fail: Fail): Uint8Array[][] {
  if (result !== 'answer') throw fail(result === 'nxdomain' ? 'ENOTFOUND' : 'ENODATA');
  return rdatas.map((rdata) => {
    const fields = type === Type.TXT ? readStrings(rdata) : splitRdata(type, rdata);
    if (!fields) throw fail('EBADRESP');
    return fields;
  });
}

export function familiarMethods(call: Call): FamiliarMethods {
  function method<M extends keyof typeof SHAPES>(
    mnemonic: M,
  ): ResolveRecords<ReturnType<(typeof SHAPES)[M]>> {
    const shape = SHAPES[mnemonic] as Shape<ReturnType<(typeof SHAPES)[M]>>;
    return async (input, options: Abortable & { ttl?: boolean } = {}) => {
      checkOptions(options, { signal: aSignal, ttl: aBoolean });
      const [name, type] = [parseName(input), Type[mnemonic]];
      const { verdict, ttl } = await call({ signal: options.signal }, async (ask, now) =>
        withTtl(await ask({ name, type }), now()),
      );
      const fail: Fail = (code, reason) => {
        const subject = { syscall: syscallFor(mnemonic), hostname: nameToHost(name) };
        return dnsError(code, subject, reason, adviceOnShortName(name));
      };
      return fieldsOf(trustedOutcome(verdict, true, fail), type, fail).map((fields) =>
        shape(fields, options.ttl ? ttl : undefined),
      );
    };
  }

  return {
    resolve4: method('A') as ResolveAddresses,
    resolve6: method('AAAA') as ResolveAddresses,
    resolveTxt: method('TXT'),
    resolveMx: method('MX'),
    resolveSrv: method('SRV'),
    resolveCaa: method('CAA'),
    resolveTlsa: method('TLSA'),
  };
}
