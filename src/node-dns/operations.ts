// What each function of node:dns does after `install`: it validates, or hands the name over.
// As in Node, a bad argument throws, and all else rejects.
import type { LookupOptions, ResolveOptions } from 'node:dns';
import { isIP } from 'node:net';
import { type HandOverContext, isHandedOver, routeOf } from './hand-over.js';
import { fromDns, fromThisHost, lookupService, ptrName, ptrNameOfPeer, reverse } from './lookup.js';
import { checkAddressAndPort, checkType, filterFrom } from './options.js';
import { MNEMONICS, callError, query, refuseAny } from './query.js';
import { type CallFields, syscallFor } from '../api/node-records.js';
import type { Answers } from './resolver.js';

/** Makes the same call to Node's own function. */
export type ByNode = () => Promise<unknown>;

export type Operation = (
  context: HandOverContext,
  args: unknown[],
  byNode: ByNode,
) => Promise<unknown>;

async function routed(
  context: HandOverContext,
  name: string,
  subject: CallFields,
  byNode: ByNode,
  validated: () => Promise<unknown>,
): Promise<unknown> {
  const handsOver = await isHandedOver(context, routeOf(context, name), subject);
  // Node's own `cancel` knows nothing of a call that has not reached it yet.
  if (context.signal.aborted) throw callError('ECANCELLED', subject);
  return handsOver ? byNode() : validated();
}

export const lookupOperation: Operation = (context, args, byNode) => {
  const [hostname, options] = args as [string, LookupOptions | undefined];
  if (!hostname) return byNode();
  checkType(hostname, 'string', 'the name');
  const filter = filterFrom(options);
  const route = routeOf(context, hostname);
  async function find(): Promise<unknown> {
    if (route.kind === 'hand-over') return byNode();
    // The hosts file must work with no server in reach, so it comes before the root's proof.
    let found = fromThisHost(context, hostname, filter);
    if (!found && (await isHandedOver(context, route, { syscall: 'getaddrinfo', hostname })))
      return byNode();
    found ??= await fromDns(context, hostname, filter);
    return filter.all ? found : found[0];
  }
  return find();
};

export const lookupServiceOperation: Operation = (context, args, byNode) => {
  const [address, port] = args as [string, number];
  checkAddressAndPort(address, port);
  const subject = { syscall: 'getnameinfo', hostname: address };
  return routed(context, ptrNameOfPeer(address), subject, byNode, () =>
    lookupService(context, address, Number(port)),
  );
};

export const reverseOperation: Operation = (context, args, byNode) => {
  const [address] = args as [string];
  checkType(address, 'string', 'the address');
  const validated = (): Promise<unknown> => reverse(context, address);
  if (!isIP(address)) return validated();
  const subject = { syscall: 'getHostByAddr', hostname: address };
  return routed(context, ptrName(address), subject, byNode, validated);
};

/** A type that a later Node adds is refused, so that it cannot go unvalidated. */
export function resolveOperation(mnemonic: string): Operation {
  return (context, args, byNode) => {
    const [hostname, options] = args as [string, ResolveOptions | undefined];
    checkType(hostname, 'string', 'the name');
    const subject = { syscall: syscallFor(mnemonic), hostname };
    return routed(context, hostname, subject, byNode, async () => {
      if (mnemonic === 'ANY') return refuseAny(hostname);
      if (!MNEMONICS.includes(mnemonic))
        throw callError('ENOTIMP', subject, undefined, 'realmproof has no such method');
      const type = mnemonic as keyof Answers;
      const records = await query(context, hostname, type, subject, Boolean(options?.ttl));
      return type === 'SOA' ? records[0] : records;
    });
  };
}
