// The entry `realmproof/dns`, in place of node:dns/promises.
import { getDefaultResultOrder, setDefaultResultOrder } from 'node:dns';
import * as codes from './dns/codes.js';
import { createLookup } from './dns/create-lookup.js';
import * as functions from './dns/functions.js';
import { Resolver } from './dns/resolver.js';

export * from './dns/codes.js';
export type { Lookup } from './dns/create-lookup.js';
export * from './dns/functions.js';
export type { ResolverOptions } from './dns/options.js';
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
