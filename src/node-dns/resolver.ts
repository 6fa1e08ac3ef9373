// The Resolver class of node:dns/promises. As there, a bad argument throws, and all else rejects.
import type * as dns from 'node:dns';
import { Resolver as NodeResolver } from 'node:dns/promises';
import { nodePlatform } from '../api/node.js';
import { buildResolver } from '../api/resolver.js';
import { type HostAndService, hostsIn, lookupAll, lookupService, reverse } from './lookup.js';
import {
  type DnsResolverOptions,
  checkAddressAndPort,
  checkOneOf,
  checkServers,
  checkType,
  filterFrom,
  serversOf,
  settingsFrom,
} from './options.js';
import { MNEMONICS, type QueryContext, checkLocalAddress, query, refuseAny } from './query.js';
import { type TlsaRecord, syscallFor } from '../api/node-records.js';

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

/**
 * The `Resolver` of `node:dns/promises`, with DNSSEC validation and a cache of its own. Its methods
 * return Insecure (provably unsigned) answers as well as Secure ones, unless `requireSecure` is set.
 * @example await new Resolver({ requireSecure: true }).resolveMx('example.com');
 */
export class Resolver {
  #options: DnsResolverOptions;
  #context: QueryContext;
  #controller = new AbortController();

  constructor(options?: DnsResolverOptions) {
    const { own, requireSecure, nodeErrorCodes, hostsFile } = settingsFrom(options ?? {});
    const { call } = buildResolver(own, nodePlatform);
    this.#options = own;
    this.#context = {
      call,
      requireSecure,
      nodeErrorCodes,
      hosts: hostsIn(hostsFile),
      signal: this.#controller.signal,
    };
  }

  #query<R>(hostname: string, type: keyof Answers, options?: dns.ResolveOptions): Promise<R[]> {
    checkType(hostname, 'string', 'the name');
    const subject = { syscall: syscallFor(type), hostname };
    return query<R>(this.#context, hostname, type, subject, Boolean(options?.ttl));
  }

  /**
   * Gives the records of one type, by default A. They may be Insecure, unless `requireSecure` is set.
   * @throws `ENOTFOUND` or `ENODATA` on a denial, `EBADRESP` on a malformed record, and `EBOGUS`,
   * `EINDETERMINATE` or `EINSECURE` with a `reason`.
   * @example const exchangers = await resolver.resolve('example.com', 'MX');
   */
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

  /** Gives IPv4 addresses, Secure or Insecure. See {@link resolve}. */
  resolve4(hostname: string): Promise<string[]>;
  resolve4(hostname: string, options: dns.ResolveWithTtlOptions): Promise<dns.RecordWithTtl[]>;
  resolve4(hostname: string, options: dns.ResolveOptions): Promise<string[] | dns.RecordWithTtl[]>;
  resolve4(hostname: string, options?: dns.ResolveOptions): Promise<unknown> {
    return this.#query(hostname, 'A', options);
  }

  /** Gives IPv6 addresses, Secure or Insecure. See {@link resolve}. */
  resolve6(hostname: string): Promise<string[]>;
  resolve6(hostname: string, options: dns.ResolveWithTtlOptions): Promise<dns.RecordWithTtl[]>;
  resolve6(hostname: string, options: dns.ResolveOptions): Promise<string[] | dns.RecordWithTtl[]>;
  resolve6(hostname: string, options?: dns.ResolveOptions): Promise<unknown> {
    return this.#query(hostname, 'AAAA', options);
  }

  /** Rejects with `ENOTIMP`, since DNSSEC cannot prove an answer to ANY complete. */
  resolveAny(hostname: string): Promise<dns.AnyRecord[]> {
    checkType(hostname, 'string', 'the name');
    return refuseAny(hostname);
  }

  /** Gives CAA records, Secure or Insecure. See {@link resolve}. */
  resolveCaa(hostname: string): Promise<dns.CaaRecord[]> {
    return this.#query(hostname, 'CAA');
  }

  /** Gives CNAME records, Secure or Insecure. See {@link resolve}. */
  resolveCname(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'CNAME');
  }

  /** Gives MX records, Secure or Insecure. See {@link resolve}. */
  resolveMx(hostname: string): Promise<dns.MxRecord[]> {
    return this.#query(hostname, 'MX');
  }

  /** Gives NAPTR records, Secure or Insecure. See {@link resolve}. */
  resolveNaptr(hostname: string): Promise<dns.NaptrRecord[]> {
    return this.#query(hostname, 'NAPTR');
  }

  /** Gives NS records, Secure or Insecure. See {@link resolve}. */
  resolveNs(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'NS');
  }

  /** Gives PTR records, Secure or Insecure. See {@link resolve}. */
  resolvePtr(hostname: string): Promise<string[]> {
    return this.#query(hostname, 'PTR');
  }

  /** Gives the SOA record, Secure or Insecure. See {@link resolve}. */
  resolveSoa(hostname: string): Promise<dns.SoaRecord> {
    return this.#query<dns.SoaRecord>(hostname, 'SOA').then(([record]) => record);
  }

  /** Gives SRV records, Secure or Insecure. See {@link resolve}. */
  resolveSrv(hostname: string): Promise<dns.SrvRecord[]> {
    return this.#query(hostname, 'SRV');
  }

  /** Gives TLSA records, Secure or Insecure. See {@link resolve}. */
  resolveTlsa(hostname: string): Promise<TlsaRecord[]> {
    return this.#query(hostname, 'TLSA');
  }

  /** Gives TXT strings, Secure or Insecure. See {@link resolve}. */
  resolveTxt(hostname: string): Promise<string[][]> {
    return this.#query(hostname, 'TXT');
  }

  /** Gives an address's PTR names, Secure or Insecure. See {@link resolve}. */
  reverse(ip: string): Promise<string[]> {
    checkType(ip, 'string', 'the address');
    return reverse(this.#context, ip);
  }

  /**
   * Finds addresses in a literal, the hosts file, `localhost` or DNS, in that order. Those from DNS
   * may be Insecure, unless `requireSecure` is set.
   * @throws `ENOTFOUND` on any denial, and otherwise as `resolve` does.
   * @example const { address } = await resolver.lookup('example.com');
   */
  lookup(hostname: string, options?: number | dns.LookupOneOptions): Promise<dns.LookupAddress>;
  lookup(hostname: string, options: dns.LookupAllOptions): Promise<dns.LookupAddress[]>;
  lookup(
    hostname: string,
    options?: number | dns.LookupOptions,
  ): Promise<dns.LookupAddress | dns.LookupAddress[]>;
  lookup(hostname: string, options?: number | dns.LookupOptions): Promise<unknown> {
    if (hostname) checkType(hostname, 'string', 'the name');
    const filter = filterFrom(options);
    if (!hostname)
      return Promise.resolve(filter.all ? [] : { address: null, family: filter.family || 4 });
    const found = lookupAll(this.#context, hostname, filter);
    return filter.all ? found : found.then(([first]) => first);
  }

  /** Names an address and a TCP port, Secure or Insecure. See {@link resolve}. */
  lookupService(address: string, port: number): Promise<HostAndService> {
    checkAddressAndPort(address, port);
    return lookupService(this.#context, address, Number(port));
  }

  /** Lists the servers in use. */
  getServers(): string[] {
    return serversOf(this.#options);
  }

  /** Replaces the servers and empties the cache. Open queries finish at the old servers. */
  setServers(servers: readonly string[]): void {
    checkServers(servers);
    const own = { ...this.#options, servers: [...servers], transport: undefined };
    this.#context = { ...this.#context, call: buildResolver(own, nodePlatform).call };
    this.#options = own;
  }

  /** Rejects the open calls with `ECANCELLED`. Later ones are not affected. */
  cancel(): void {
    const open = this.#controller;
    this.#controller = new AbortController();
    this.#context = { ...this.#context, signal: this.#controller.signal };
    open.abort();
  }

  /** Throws `ENOTIMP` for any address but the unspecified ones, since the system picks the source. */
  setLocalAddress(ipv4 = '0.0.0.0', ipv6 = '::'): void {
    checkLocalAddress(ipv4, ipv6);
  }
}

// Libraries such as cacheable-lookup ask `instanceof`. Node's constructor is never run, so a method
// that a later Node adds has no channel, and cannot give an answer that was not validated.
Object.setPrototypeOf(Resolver.prototype, NodeResolver.prototype);
