// What the type of the option `lookup` must take and refuse. This file is compiled, and never run.
import dns from 'node:dns';
import type { LookupFunction } from 'node:net';
import CacheableLookup from 'cacheable-lookup';
import type { ResolverOptions } from 'realmproof';
import { createLookup } from 'realmproof/dns';

declare const ofNet: LookupFunction;
declare const asReleased: (hostname: string, options: never, callback: never) => void;
declare const ofOneAddress: (
  hostname: string,
  options: dns.LookupOneOptions,
  callback: (error: Error | null, address: string, family: number) => void,
) => void;

export const options: ResolverOptions[] = [
  { lookup: dns.lookup },
  { lookup: ofNet },
  { lookup: asReleased },
  { lookup: ofOneAddress },
  { lookup: createLookup() },
  { lookup: new CacheableLookup().lookup.bind(undefined) },
  { lookup: (hostname, wanted, done) => dns.lookup(hostname, wanted, done) },
  { lookup: (_hostname, _wanted, done) => done(null, '127.0.0.1', 4) },
  {
    lookup: (_hostname, { all }, done) => done(null, all ? [{ address: '::1', family: 6 }] : '::1'),
  },
  { lookup: (hostname, _wanted, done) => done(new Error(hostname)) },
  // @ts-expect-error An address is text.
  { lookup: (_hostname, _wanted, done) => done(null, 127) },
];
