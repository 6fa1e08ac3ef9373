// The Resolver class of node:dns/promises. As there, a bad argument throws, and all else rejects.
import type * as dns from 'node:dns';
import { Resolver as NodeResolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { nodePlatform } from '../api/node.js';
import { buildResolver } from '../api/resolver.js';
import { badArgument, callError, checkOneOf, checkType } from './errors.js';
import { wantedFrom } from './lookup-options.js';
import { lookupAll } from './lookup.js';
import {
  type ResolverOptions,
  type Settings,
  checkServers,
  serversOf,
  settingsFrom,
} from './options.js';
import { type Context, MNEMONICS, query } from './query.js';
import { type TlsaRecord, syscallFor } from './records.js';
import { type Service, lookupService, reverse } from './reverse.js';
import { type Hosts, hostsIn } from './system-files.js';

type Addresses = string[] | dns.RecordWithTtl[];

/** What `resolve` gives for each type. */
export interface Answers {
  A: string[];
  AAAA: string[];
  ANY: dns.AnyRecord[];
  CAA: dns.CaaRecord[];
  CNAME: string[];
  MX: dns.MxRecord[];
  NAPTR: dns.NaptrRecord[];
  NS: string[];
  PTR: string[];
  SOA: dns.SoaRecord;
  SRV: dns.SrvRecord[];
  TLSA: TlsaRecord[];
  TXT: string[][];
}

/** Gives Secure and proven Insecure answers. Rejects with `EBOGUS` or `EINDETERMINATE` otherwise. */
export class Resolver {
  readonly #settings: Settings;
  readonly #hosts: Hosts;
  #call: Context['call'];
  #cancelling = new AbortController();

  constructor(options?: ResolverOptions) {
    this.#settings = settingsFrom(options ?? {});
    this.#hosts = hostsIn(this.#settings.hostsFile);
    this.#call = buildResolver(this.#settings.own, nodePlatform).call;
  }

  #context(): Context {
    const { requireSecure } = this.#settings;
    return { call: this.#call, requireSecure, signal: this.#cancelling.signal };
  }

  #query<R>(hostname: string, type: keyof Answers, options?: dns.ResolveOptions): Promise<R[]> {
    checkType(hostname, 'string', 'the name');
    const subject = { syscall: syscallFor(type), hostname };
    return query<R>(this.#context(), hostname, type, subject, Boolean(options?.ttl));
  }

  resolve(hostname: string): Promise<string[]>;
  resolve<T extends keyof Answers>(hostname: string, rrtype: T): Promise<Answers[T]>;
  resolve(hostname: string, rrtype: string): Promise<Answers[keyof Answers]>;
  resolve(hostname: string, rrtype = 'A'): Promise<unknown> {
    checkType(rrtype, 'string', 'rrtype');
    if (rrtype === 'ANY') return this.resolveAny(hostname);
    if (rrtype === 'SOA') return this.resolveSoa(hostname);
    checkOneOf(rrtype, MNEMONICS, 'rrtype');
    return this.#query(hostname, rrtype as keyof Answers);
  }

  resolve4(hostname: string): Promise<string[]>;
  resolve4(hostname: string, options: dns.ResolveWithTtlOptions): Promise<dns.RecordWithTtl[]>;
  resolve4(hostname: string, options: dns.ResolveOptions): Promise<Addresses>;
  resolve4(hostname: string, options?: dns.ResolveOptions): Promise<unknown> {
    return this.#query(hostname, 'A', options);
  }

  resolve6(hostname: string): Promise<string[]>;
  resolve6(hostname: string, options: dns.ResolveWithTtlOptions): Promise<dns.RecordWithTtl[]>;
  resolve6(hostname: string, options: dns.ResolveOptions): Promise<Addresses>;
  resolve6(hostname: string, options?: dns.ResolveOptions): Promise<unknown> {
    return this.#query(hostname, 'AAAA', options);
  }

  /** Always rejects, with `ENOTIMP`. */
  resolveAny(hostname: string): Promise<dns.AnyRecord[]> {
    checkType(hostname, 'string', 'the name');
    const why = 'DNSSEC cannot prove that an answer to ANY is complete; ask for each type';
    return Promise.reject(callError('ENOTIMP', { syscall: 'queryAny', hostname }, undefined, why));
  }

  resolveCaa(hostname: string): Promise<dns.CaaRecord[]> {
    return this.#query(hostname, 'CAA');
  }

  resolveCname(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'CNAME');
  }

  resolveMx(hostname: string): Promise<dns.MxRecord[]> {
    return this.#query(hostname, 'MX');
  }

  resolveNaptr(hostname: string): Promise<dns.NaptrRecord[]> {
    return this.#query(hostname, 'NAPTR');
  }

  resolveNs(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'NS');
  }

  resolvePtr(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'PTR');
  }

  resolveSoa(hostname: string): Promise<dns.SoaRecord> {
    return this.#query<dns.SoaRecord>(hostname, 'SOA').then(([record]) => record);
  }

  resolveSrv(hostname: string): Promise<dns.SrvRecord[]> {
    return this.#query(hostname, 'SRV');
  }

  resolveTlsa(hostname: string): Promise<TlsaRecord[]> {
    return this.#query(hostname, 'TLSA');
  }

  resolveTxt(hostname: string): Promise<string[][]> {
    return this.#query(hostname, 'TXT');
  }

  reverse(ip: string): Promise<string[]> {
    checkType(ip, 'string', 'the address');
    return reverse(this.#context(), ip);
  }

  /** Takes an address literal, then tries the hosts file, `localhost` and DNS. */
  lookup(hostname: string, options?: number | dns.LookupOneOptions): Promise<dns.LookupAddress>;
  lookup(hostname: string, options: dns.LookupAllOptions): Promise<dns.LookupAddress[]>;
  lookup(
    hostname: string,
    options?: number | dns.LookupOptions,
  ): Promise<dns.LookupAddress | dns.LookupAddress[]>;
  lookup(hostname: string, options?: number | dns.LookupOptions): Promise<unknown> {
    if (hostname) checkType(hostname, 'string', 'the name');
    const wanted = wantedFrom(options);
    if (!hostname)
      return Promise.resolve(wanted.all ? [] : { address: null, family: wanted.family || 4 });
    const found = lookupAll(this.#context(), this.#hosts, hostname, wanted);
    return wanted.all ? found : found.then(([first]) => first);
  }

  lookupService(address: string, port: number): Promise<Service> {
    if (port === undefined) throw badArgument('ERR_MISSING_ARGS', 'an address needs a port', port);
    if (!isIP(address))
      throw badArgument('ERR_INVALID_ARG_VALUE', 'the address must be an IP address', address);
    if (!/^\d+$/.test(String(port)) || port > 0xffff)
      throw badArgument('ERR_SOCKET_BAD_PORT', 'the port must be from 0 to 65535', port);
    return lookupService(this.#context(), address, Number(port));
  }

  getServers(): string[] {
    return serversOf(this.#settings.own);
  }

  /** Starts an empty cache. Open queries finish at the old servers. */
  setServers(servers: readonly string[]): void {
    checkServers(servers);
    const own = { ...this.#settings.own, servers: [...servers], transport: undefined };
    this.#call = buildResolver(own, nodePlatform).call;
    this.#settings.own = own;
  }

  /** Rejects the open calls with `ECANCELLED`. Later ones are not affected. */
  cancel(): void {
    const open = this.#cancelling;
    this.#cancelling = new AbortController();
    open.abort();
  }

  /** Throws `ENOTIMP` for any address but the unspecified ones, since the system picks the source. */
  setLocalAddress(ipv4 = '0.0.0.0', ipv6 = '::'): void {
    const hostname = [ipv4, ipv6].find((address) => !/^(0\.0\.0\.0|::0?)$/.test(address));
    if (hostname === undefined) return;
    const subject = { syscall: 'setLocalAddress', hostname: String(hostname) };
    throw callError('ENOTIMP', subject, undefined, 'the system picks the source address');
  }
}

// Libraries such as cacheable-lookup ask `instanceof`. Node's constructor is never run, so a method
// that a later Node adds has no channel, and cannot give an answer that was not validated.
Object.setPrototypeOf(Resolver.prototype, NodeResolver.prototype);
