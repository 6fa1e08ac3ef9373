// The entry `realmproof/dns`, in place of node:dns/promises.
import { getDefaultResultOrder, setDefaultResultOrder } from 'node:dns';
import * as codes from './node-dns/codes.js';
import { createLookup } from './node-dns/create-lookup.js';
import * as functions from './node-dns/functions.js';
import { Resolver } from './node-dns/resolver.js';

export * from './node-dns/codes.js';
export type { Lookup } from './node-dns/create-lookup.js';
export * from './node-dns/functions.js';
export type { ResolverOptions } from './node-dns/options.js';
// The order is Node's own setting, so that --dns-result-order holds here too.
export { Resolver, createLookup, getDefaultResultOrder, setDefaultResultOrder };

export default {
  ...codes,
  ...functions,
  Resolver,
  createLookup,
  getDefaultResultOrder,
  setDefaultResultOrder,
};
