// What each function of node:dns asks for, and how it is answered with validation. As in Node, a bad
// argument throws, and all else rejects.
import type { LookupAddress, LookupOptions, ResolveOptions } from 'node:dns';
import { isIP } from 'node:net';
import { type CallFields, syscallFor } from '../api/node-records.js';
import { Type } from '../wire/types.js';
import { fromDns, fromThisHost, lookupService, ptrName, ptrNameOfPeer, reverse } from './lookup.js';
import { checkAddressAndPort, checkOneOf, checkType, filterFrom } from './options.js';
import { type QueryContext, callError, query, refuseAny } from './query.js';

/** One call, with its arguments checked. */
export interface Request {
  /** The name that it asks DNS about. */
  name: string;
  type: string;
  /** The type of its first question, if it is one that can be validated. */
  firstType: number | undefined;
  subject: CallFields;
  /** Set if the call fails with no query. Node throws this from a function with a callback. */
  error?: Error;
  /** Gives the result if it needs no DNS. */
  local?: (context: QueryContext) => unknown;
  validate: (context: QueryContext) => Promise<unknown>;
}

export type Operation = (args: unknown[]) => Request;

const EINVAL = -22;
const MNEMONICS = 'A AAAA TXT MX SRV CAA TLSA CNAME NS PTR NAPTR SOA'.split(' ');

export const lookupOperation: Operation = (args) => {
  const [hostname, options] = args as [string, LookupOptions | undefined];
  checkType(hostname, 'string', 'the name');
  const filter = filterFrom(options);
  const shaped = (found: LookupAddress[] | undefined): unknown => (filter.all ? found : found?.[0]);
  return {
    name: hostname,
    type: { 4: 'A', 6: 'AAAA' }[filter.family] ?? 'A+AAAA',
    firstType: filter.family === 6 ? Type.AAAA : Type.A,
    subject: { syscall: 'getaddrinfo', hostname },
    local: (context) => shaped(fromThisHost(context, hostname, filter)),
    validate: (context) => fromDns(context, hostname, filter).then(shaped),
  };
};

export const lookupServiceOperation: Operation = (args) => {
  const [address, port] = args as [string, number];
  checkAddressAndPort(address, port);
  return {
    name: ptrNameOfPeer(address),
    type: 'PTR',
    firstType: Type.PTR,
    subject: { syscall: 'getnameinfo', hostname: address },
    validate: (context) => lookupService(context, address, Number(port)),
  };
};

export const reverseOperation: Operation = (args) => {
  const [address] = args as [string];
  checkType(address, 'string', 'the address');
  const subject = { syscall: 'getHostByAddr', hostname: address };
  const error = isIP(address) ? undefined : callError('EINVAL', subject, EINVAL);
  const name = error ? address : ptrName(address);
  return {
    name,
    type: 'PTR',
    firstType: Type.PTR,
    subject,
    error,
    validate: (context) => reverse(context, address),
  };
};

/** A type that a later Node adds is refused, so that it cannot go unvalidated. */
export function resolveOperation(type: string): Operation {
  const mnemonic = MNEMONICS.includes(type) ? (type as keyof typeof Type) : undefined;
  return (args) => {
    const [hostname, options] = args as [string, ResolveOptions | undefined];
    checkType(hostname, 'string', 'the name');
    const subject = { syscall: syscallFor(type), hostname };
    async function validate(context: QueryContext): Promise<unknown> {
      if (type === 'ANY') return refuseAny(hostname);
      if (!mnemonic)
        throw callError('ENOTIMP', subject, undefined, 'realmproof has no such method');
      const records = await query(context, hostname, mnemonic, subject, Boolean(options?.ttl));
      return type === 'SOA' ? records[0] : records;
    }
    return { name: hostname, type, firstType: mnemonic && Type[mnemonic], subject, validate };
  };
}

/** The operation of `resolve`, which takes the type as an argument. */
export function resolveAmong(types: readonly string[] = [...MNEMONICS, 'ANY']): Operation {
  return ([hostname, rrtype = 'A']) => {
    checkType(rrtype, 'string', 'rrtype');
    checkOneOf(rrtype, types, 'rrtype');
    return resolveOperation(rrtype as string)([hostname]);
  };
}
