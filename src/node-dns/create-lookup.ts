// `lookup` with a callback, as sockets and HTTP agents take it.
import type { LookupAddress, LookupAllOptions, LookupOneOptions, LookupOptions } from 'node:dns';
import { promisify } from 'node:util';
import { checkType } from './errors.js';
import type { ResolverOptions } from './options.js';
import { Resolver } from './resolver.js';

type Callback<Found> = (error: NodeJS.ErrnoException | null, found: Found, family?: number) => void;

/** Has the signature of `dns.lookup`. */
export interface Lookup {
  (hostname: string, callback: Callback<string>): void;
  (hostname: string, options: number | LookupOneOptions, callback: Callback<string>): void;
  (hostname: string, options: LookupAllOptions, callback: Callback<LookupAddress[]>): void;
  (hostname: string, options: LookupOptions, callback: Callback<string | LookupAddress[]>): void;
}

/** Makes the option `lookup` of `net`, `http.Agent` and undici. Given a Resolver, it shares its cache. */
export function createLookup(from?: ResolverOptions | Resolver): Lookup {
  const resolver = from instanceof Resolver ? from : new Resolver(from);
  function lookup(hostname: string, second: unknown, third?: unknown): void {
    const [options, callback] =
      typeof second === 'function' ? [undefined, second] : [second, third];
    checkType(callback, 'function', 'the callback');
    // Outside the promise, so that a callback that throws is an exception like any other.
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
