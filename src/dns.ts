// The entry `realmproof/dns`, in place of node:dns/promises.
import type { LookupAddress, LookupAllOptions, LookupOneOptions, LookupOptions } from 'node:dns';
import { getDefaultResultOrder, setDefaultResultOrder } from 'node:dns';
import { promisify } from 'node:util';
import * as codes from './node-dns/codes.js';
import * as functions from './node-dns/functions.js';
import { install } from './node-dns/install.js';
import { type DnsResolverOptions, checkType } from './node-dns/options.js';
import { Resolver, type Resolver as ResolverClass } from './node-dns/resolver.js';

export * from './node-dns/codes.js';
export * from './node-dns/functions.js';
export type { InstallOptions } from './node-dns/install.js';
export type { HostAndService } from './node-dns/lookup.js';
export type { DnsResolverOptions as ResolverOptions } from './node-dns/options.js';
export type { TlsaRecord } from './api/node-records.js';
export type { LookupEvent } from './node-dns/report.js';
export type { Answers } from './node-dns/resolver.js';
export type { CallbackLookup as Lookup, Callback as LookupCallback };
export { install };
// The order is Node's own setting, so that --dns-result-order holds here too.
export { Resolver, getDefaultResultOrder, setDefaultResultOrder };

/** Gets an error, or else one address and its family, or with `all` a list. */
type Callback<Found> = (error: NodeJS.ErrnoException | null, found: Found, family?: number) => void;

/** A function with the signature of `lookup` in `node:dns`. */
interface CallbackLookup {
  (hostname: string, callback: Callback<string>): void;
  (hostname: string, options: number | LookupOneOptions, callback: Callback<string>): void;
  (hostname: string, options: LookupAllOptions, callback: Callback<LookupAddress[]>): void;
  (hostname: string, options: LookupOptions, callback: Callback<string | LookupAddress[]>): void;
}

/**
 * Makes the `lookup` option of `net`, `http.Agent` and undici. Given a Resolver, it shares its
 * cache. Insecure addresses are returned too, unless `requireSecure` is set.
 * @example new https.Agent({ lookup: createLookup({ requireSecure: true }) });
 */
export function createLookup(from?: DnsResolverOptions | Resolver): CallbackLookup {
  const resolver = from instanceof Resolver ? from : new Resolver(from);
  function lookup(hostname: string, second: unknown, third?: unknown): void {
    const [options, callback] =
      typeof second === 'function' ? [undefined, second] : [second, third];
    checkType(callback, 'function', 'the callback');
    // Call back outside the promise, so that an exception in the callback is not a rejection.
    const finish = (...results: unknown[]): void =>
      process.nextTick(callback as () => void, ...results);
    resolver
      .lookup(hostname, options as LookupOptions)
      .then(
        (found) =>
          Array.isArray(found) ? finish(null, found) : finish(null, found.address, found.family),
        finish,
      );
  }
  return Object.assign(lookup, { [promisify.custom]: resolver.lookup.bind(resolver) });
}

/** Stands in for `node:dns/promises`. It validates, and gives Secure and Insecure answers. */
const dns = {
  ...codes,
  ...functions,
  Resolver,
  createLookup,
  install,
  getDefaultResultOrder,
  setDefaultResultOrder,
};

// Node's default export is a namespace, so programs write `dns.Resolver` as a type too.
declare namespace dns {
  export type Resolver = ResolverClass;
  export type ResolverOptions = DnsResolverOptions;
}

export default dns;
