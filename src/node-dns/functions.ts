// The functions of the module. They share one Resolver, which is made on first use.
import { Resolver } from './resolver.js';

let shared: Resolver | undefined;

function ofShared<Name extends keyof Resolver>(name: Name): Resolver[Name] {
  return ((...args: unknown[]): unknown => {
    shared ??= new Resolver();
    return Reflect.apply(shared[name], shared, args);
  }) as Resolver[Name];
}

export const getServers = ofShared('getServers');
export const lookup = ofShared('lookup');
export const lookupService = ofShared('lookupService');
export const resolve = ofShared('resolve');
export const resolve4 = ofShared('resolve4');
export const resolve6 = ofShared('resolve6');
export const resolveAny = ofShared('resolveAny');
export const resolveCaa = ofShared('resolveCaa');
export const resolveCname = ofShared('resolveCname');
export const resolveMx = ofShared('resolveMx');
export const resolveNaptr = ofShared('resolveNaptr');
export const resolveNs = ofShared('resolveNs');
export const resolvePtr = ofShared('resolvePtr');
export const resolveSoa = ofShared('resolveSoa');
export const resolveSrv = ofShared('resolveSrv');
export const resolveTlsa = ofShared('resolveTlsa');
export const resolveTxt = ofShared('resolveTxt');
export const reverse = ofShared('reverse');
export const setServers = ofShared('setServers');
