// Methods that stand in for those of node:dns/promises.
import type { Reason } from '../validator/state/reason.js';
import { toLatin1, u16 } from '../wire/bytes.js';
import { type ErrorCode, RealmproofError } from '../wire/error.js';
import { readStrings } from '../wire/fields.js';
import type { Name } from '../wire/name.js';
import { splitRdata } from '../wire/rdata.js';
import { ipv4ToText, ipv6ToText } from '../wire/text/address.js';
import { nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { aBoolean, aSignal, checkOptions } from './checks.js';
import { adviceOnShortName, parseName } from './input.js';
import type { Call } from './resolver.js';
import { copyReason, withTtl } from './results.js';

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

type Mnemonic = 'A' | 'AAAA' | 'TXT' | 'MX' | 'SRV' | 'CAA' | 'TLSA';

const NOT_SECURE = {
  insecure: 'EINSECURE',
  bogus: 'EBOGUS',
  indeterminate: 'EINDETERMINATE',
} as const;

function dnsError(
  code: ErrorCode,
  mnemonic: Mnemonic,
  name: Name,
  reason?: Reason,
): RealmproofError {
  const hostname = nameToHost(name);
  const syscall = `query${mnemonic[0]}${mnemonic.slice(1).toLowerCase()}`;
  const message = `${syscall} ${code} ${hostname}${reason ? `: ${reason.message}` : ''}${adviceOnShortName(name)}`;
  return Object.assign(
    new RealmproofError(code, message),
    { syscall, hostname },
    reason && { reason },
  );
}

/** The fields of a record, or nothing if it does not fit its type. Those of TXT are its strings. */
function fieldsOf(type: number, rdata: Uint8Array): Uint8Array[] | undefined {
  return type === Type.TXT ? readStrings(rdata) : splitRdata(type, rdata);
}

export function familiarMethods(call: Call): FamiliarMethods {
  const method =
    <R>(mnemonic: Mnemonic, shape: (fields: Uint8Array[], ttl: number | undefined) => R) =>
    async (input: string, options: Abortable & { ttl?: boolean } = {}): Promise<R[]> => {
      checkOptions(options, { signal: aSignal, ttl: aBoolean });
      const question = { name: parseName(input), type: Type[mnemonic] };
      const { verdict, ttl } = await call({ signal: options.signal }, async (ask, now) =>
        withTtl(await ask(question), now()),
      );
      if (verdict.status !== 'secure')
        throw dnsError(
          NOT_SECURE[verdict.status],
          mnemonic,
          question.name,
          copyReason(verdict.reason),
        );
      const { result, rdatas } = verdict.outcome;
      if (result !== 'answer')
        throw dnsError(result === 'nxdomain' ? 'ENOTFOUND' : 'ENODATA', mnemonic, question.name);
      return rdatas.map((rdata) => {
        const fields = fieldsOf(question.type, rdata);
        if (!fields) throw dnsError('EBADRESP', mnemonic, question.name);
        return shape(fields, options.ttl ? ttl : undefined);
      });
    };
  const addressWith = (address: string, ttl: number | undefined): unknown =>
    ttl === undefined ? address : { address, ttl };

  return {
    resolve4: method('A', ([bytes], ttl) =>
      addressWith(ipv4ToText(bytes), ttl),
    ) as ResolveAddresses,
    resolve6: method('AAAA', ([bytes], ttl) =>
      addressWith(ipv6ToText(bytes), ttl),
    ) as ResolveAddresses,
    resolveTxt: method('TXT', (strings) => strings.map(toLatin1)),
    resolveMx: method('MX', ([priority, name]) => ({
      exchange: nameToHost(name),
      priority: u16(priority, 0),
    })),
    resolveSrv: method('SRV', ([priority, weight, port, name]) => ({
      name: nameToHost(name),
      port: u16(port, 0),
      priority: u16(priority, 0),
      weight: u16(weight, 0),
    })),
    resolveCaa: method('CAA', ([[critical], tag, value]) => ({
      critical,
      [toLatin1(tag.subarray(1))]: toLatin1(value),
    })),
    resolveTlsa: method('TLSA', ([[certUsage], [selector], [match], data]) => ({
      certUsage,
      selector,
      match,
      data: new Uint8Array(data).buffer,
    })),
  };
}
