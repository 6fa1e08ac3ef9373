// Methods that stand in for those of node:dns/promises.
import dnsPacket, { type Answer } from 'dns-packet';
import type { Reason } from '../validator/reason.js';
import { ipv6ToText } from '../wire/address.js';
import { toLatin1 } from '../wire/bytes.js';
import { type ErrorCode, RealmproofError } from '../wire/error.js';
import { readStrings } from '../wire/fields.js';
import { Flag, type Question } from '../wire/message.js';
import { ROOT } from '../wire/name.js';
import { nameToHost } from '../wire/name-text.js';
import { splitRdata } from '../wire/rdata.js';
import { CLASS_IN, Type } from '../wire/types.js';
import { startMessage, writeMessage } from '../wire/write-message.js';
import { aBoolean, aSignal, checkOptions } from './checks.js';
import { parseName } from './input.js';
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
type Data<T extends Mnemonic> = T extends 'A' | 'AAAA'
  ? string
  : Extract<Answer, { type: T }>['data'];

const NOT_SECURE = {
  insecure: 'EINSECURE',
  bogus: 'EBOGUS',
  indeterminate: 'EINDETERMINATE',
} as const;

function dnsError(
  code: ErrorCode,
  mnemonic: Mnemonic,
  hostname: string,
  reason?: Reason,
): RealmproofError {
  const syscall = `query${mnemonic[0]}${mnemonic.slice(1).toLowerCase()}`;
  const message = `${syscall} ${code} ${hostname}${reason ? `: ${reason.message}` : ''}`;
  return Object.assign(
    new RealmproofError(code, message),
    { syscall, hostname },
    reason && { reason },
  );
}

/** dns-packet reads past the end of data that is too short, so the layout is checked first. */
function decode(question: Question, rdata: Uint8Array): unknown {
  const { type } = question;
  if (!splitRdata(type, rdata) || (type === Type.TXT && !readStrings(rdata))) return undefined;
  const answer = [{ name: ROOT, type, class: CLASS_IN, ttl: 0, rdata }];
  const message = writeMessage({
    ...startMessage({ name: ROOT, type }, Flag.QR),
    answer,
    edns: undefined,
  });
  const [record] = dnsPacket.decode(Buffer.from(message)).answers ?? [];
  return 'data' in record ? record.data : undefined;
}

export function familiarMethods(call: Call): FamiliarMethods {
  const method =
    <T extends Mnemonic, R>(
      mnemonic: T,
      shape: (data: Data<T>, rdata: Uint8Array, ttl: number | undefined) => R,
    ) =>
    async (input: string, options: Abortable & { ttl?: boolean } = {}): Promise<R[]> => {
      checkOptions(options, { signal: aSignal, ttl: aBoolean });
      const question = { name: parseName(input), type: Type[mnemonic] };
      const hostname = nameToHost(question.name);
      const { verdict, ttl } = await call({ signal: options.signal }, async (ask, now) =>
        withTtl(await ask(question), now()),
      );
      if (verdict.status !== 'secure')
        throw dnsError(NOT_SECURE[verdict.status], mnemonic, hostname, copyReason(verdict.reason));
      const { result, rdatas } = verdict.outcome;
      if (result !== 'answer')
        throw dnsError(result === 'nxdomain' ? 'ENOTFOUND' : 'ENODATA', mnemonic, hostname);
      const decoded = rdatas.map((rdata) => decode(question, rdata));
      if (decoded.includes(undefined)) throw dnsError('EBADRESP', mnemonic, hostname);
      return decoded.map((data, i) =>
        shape(data as Data<T>, rdatas[i], options.ttl ? ttl : undefined),
      );
    };
  const addressWith = (address: string, ttl: number | undefined): unknown =>
    ttl === undefined ? address : { address, ttl };

  // Names, IPv6 addresses and CAA values are spelt from the bytes. dns-packet would turn a dot in a
  // label into another name, shortens addresses in a way of its own, and reads values as UTF-8.
  return {
    resolve4: method('A', (address, _, ttl) => addressWith(address, ttl)) as ResolveAddresses,
    resolve6: method('AAAA', (_, rdata, ttl) =>
      addressWith(ipv6ToText(rdata), ttl),
    ) as ResolveAddresses,
    resolveTxt: method('TXT', (strings) =>
      (strings as Buffer[]).map((text) => text.toString('latin1')),
    ),
    resolveMx: method('MX', ({ preference = 0 }, rdata) => ({
      exchange: nameToHost(rdata.slice(2)),
      priority: preference,
    })),
    resolveSrv: method('SRV', ({ port, priority = 0, weight = 0 }, rdata) => ({
      name: nameToHost(rdata.slice(6)),
      port,
      priority,
      weight,
    })),
    resolveCaa: method('CAA', ({ flags = 0, tag }, rdata) => ({
      critical: flags,
      [tag]: toLatin1(rdata.subarray(2 + rdata[1])),
    })),
    resolveTlsa: method('TLSA', ({ usage, selector, matchingType, certificate }) => ({
      certUsage: usage,
      selector,
      match: matchingType,
      data: new Uint8Array(certificate).buffer,
    })),
  };
}
