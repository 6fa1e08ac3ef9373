// The Resolver class of node:dns/promises. As there, a bad argument throws, and all else rejects.
import type * as dns from 'node:dns';
import { Resolver as NodeResolver } from 'node:dns/promises';
import { nodePlatform } from '../api/node.js';
import type { TlsaRecord } from '../api/node-records.js';
import { Client, setupFrom } from './client.js';
import type { HostAndService } from './lookup.js';
import {
  type Request,
  lookupOperation,
  lookupServiceOperation,
  resolveAmong,
  resolveOperation,
  reverseOperation,
} from './operations.js';
import { type DnsResolverOptions, checkServers, filterFrom } from './options.js';
import { checkLocalAddress } from './query.js';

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
  readonly #client: Client;

  constructor(options?: DnsResolverOptions) {
    this.#client = new Client(setupFrom(options ?? {}, nodePlatform));
    // This refuses bad servers at once.
    this.#client.context();
  }

  async #answer<Result>({ error, local, validate }: Request): Promise<Result> {
    if (error) throw error;
    const context = this.#client.context();
    return (local?.(context) ?? (await validate(context))) as Result;
  }

  #query<Result>(
    hostname: string,
    type: keyof Answers,
    options?: dns.ResolveOptions,
  ): Promise<Result> {
    return this.#answer(resolveOperation(type)([hostname, options]));
  }

  /**
   * Gives the records of one type, by default A. They may be Insecure, unless `requireSecure` is set.
   * Addresses rotate from call to call. An alias to a name without the type gives `[]`, or `ENODATA`
   * for NS, PTR and SOA.
   * @throws `ENOTFOUND` or `ENODATA` on a denial, `EBADRESP` on a malformed record, and `EBOGUS`,
   * `EINDETERMINATE` or `EINSECURE` with a `reason`.
   * @example const exchangers = await resolver.resolve('example.com', 'MX');
   */
  resolve(hostname: string): Promise<string[]>;
  resolve<T extends keyof Answers>(hostname: string, rrtype: T): Promise<Answers[T]>;
  resolve(hostname: string, rrtype: string): Promise<Answers[keyof Answers]>;
  resolve(hostname: string, rrtype?: string): Promise<unknown> {
    return this.#answer(resolveAmong()([hostname, rrtype]));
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
    return this.#query(hostname, 'ANY');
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
    return this.#query(hostname, 'SOA');
  }

  /** Gives SRV records, Secure or Insecure. See {@link resolve}. */
  resolveSrv(hostname: string): Promise<dns.SrvRecord[]> {
    return this.#query(hostname, 'SRV');
  }

  /** Gives TLSA records, Secure or Insecure. DANE may use only Secure ones, so set `requireSecure`. See {@link resolve}. */
  resolveTlsa(hostname: string): Promise<TlsaRecord[]> {
    return this.#query(hostname, 'TLSA');
  }

  /** Gives TXT strings, Secure or Insecure. See {@link resolve}. */
  resolveTxt(hostname: string): Promise<string[][]> {
    return this.#query(hostname, 'TXT');
  }

  /** Gives an address's PTR names, Secure or Insecure, without the hosts file. See {@link resolve}. */
  reverse(ip: string): Promise<string[]> {
    return this.#answer(reverseOperation([ip]));
  }

  /**
   * Finds addresses in a literal, the hosts file, `localhost` or DNS, in that order. Those from DNS
   * may be Insecure, unless `requireSecure` is set. In the order `verbatim`, addresses with a route
   * come first, and then IPv4.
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
    if (hostname) return this.#answer(lookupOperation([hostname, options]));
    const { all, family } = filterFrom(options);
    return Promise.resolve(all ? [] : { address: null, family: family || 4 });
  }

  /** Names an address and a TCP port, Secure or Insecure. See {@link resolve}. */
  lookupService(address: string, port: number): Promise<HostAndService> {
    return this.#answer(lookupServiceOperation([address, port]));
  }

  /** Lists the servers in use. */
  getServers(): string[] {
    return this.#client.getServers();
  }

  /** Replaces the servers and empties the cache. Open queries finish at the old servers. */
  setServers(servers: readonly string[]): void {
    checkServers(servers);
    this.#client.setServers(servers);
  }

  /** Rejects the open calls with `ECANCELLED`. Later ones are not affected. */
  cancel(): void {
    this.#client.cancel();
  }

  /** Throws `ENOTIMP` for any address but the unspecified ones, since the system picks the source. */
  setLocalAddress(ipv4 = '0.0.0.0', ipv6 = '::'): void {
    checkLocalAddress(ipv4, ipv6);
  }
}

// Libraries such as cacheable-lookup ask `instanceof`. Node's constructor is never run, so a method
// that a later Node adds has no channel, and cannot give an answer that was not validated.
Object.setPrototypeOf(Resolver.prototype, NodeResolver.prototype);
