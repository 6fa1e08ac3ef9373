// The functions of the module. They share one Resolver, which is made on first use.
import { Resolver } from './resolver.js';

let shared: Resolver | undefined;

function ofShared<Name extends keyof Resolver>(name: Name): Resolver[Name] {
  return ((...args: unknown[]): unknown => {
    shared ??= new Resolver();
    return Reflect.apply(shared[name], shared, args);
  }) as Resolver[Name];
}

/** Lists the servers in use. */
export const getServers = ofShared('getServers');
/**
 * Finds addresses in a literal, the hosts file, `localhost` or DNS, in that order. Those from DNS
 * may be Insecure.
 * @throws `ENOTFOUND` on any denial, and otherwise as `resolve` does.
 * @example const { address } = await lookup('example.com');
 */
export const lookup = ofShared('lookup');
/** Names an address and a TCP port, Secure or Insecure. See {@link resolve}. */
export const lookupService = ofShared('lookupService');
/**
 * Gives the records of one type, by default A. They may be Insecure.
 * @throws `ENOTFOUND` or `ENODATA` on a denial, `EBADRESP` on a malformed record, and `EBOGUS` or
 * `EINDETERMINATE` with a `reason`.
 * @example const exchangers = await resolve('example.com', 'MX');
 */
export const resolve = ofShared('resolve');
/** Gives IPv4 addresses, Secure or Insecure. See {@link resolve}. */
export const resolve4 = ofShared('resolve4');
/** Gives IPv6 addresses, Secure or Insecure. See {@link resolve}. */
export const resolve6 = ofShared('resolve6');
/** Rejects with `ENOTIMP`, since DNSSEC cannot prove an answer to ANY complete. */
export const resolveAny = ofShared('resolveAny');
/** Gives CAA records, Secure or Insecure. See {@link resolve}. */
export const resolveCaa = ofShared('resolveCaa');
/** Gives CNAME records, Secure or Insecure. See {@link resolve}. */
export const resolveCname = ofShared('resolveCname');
/** Gives MX records, Secure or Insecure. See {@link resolve}. */
export const resolveMx = ofShared('resolveMx');
/** Gives NAPTR records, Secure or Insecure. See {@link resolve}. */
export const resolveNaptr = ofShared('resolveNaptr');
/** Gives NS records, Secure or Insecure. See {@link resolve}. */
export const resolveNs = ofShared('resolveNs');
/** Gives PTR records, Secure or Insecure. See {@link resolve}. */
export const resolvePtr = ofShared('resolvePtr');
/** Gives the SOA record, Secure or Insecure. See {@link resolve}. */
export const resolveSoa = ofShared('resolveSoa');
/** Gives SRV records, Secure or Insecure. See {@link resolve}. */
export const resolveSrv = ofShared('resolveSrv');
/** Gives TLSA records, Secure or Insecure. See {@link resolve}. */
export const resolveTlsa = ofShared('resolveTlsa');
/** Gives TXT strings, Secure or Insecure. See {@link resolve}. */
export const resolveTxt = ofShared('resolveTxt');
/** Gives an address's PTR names, Secure or Insecure. See {@link resolve}. */
export const reverse = ofShared('reverse');
/** Replaces the servers of this module's functions, and empties their cache. */
export const setServers = ofShared('setServers');
