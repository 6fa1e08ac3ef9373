// The resolver with all its methods, which are the same on every runtime.
import { findKdcs } from '../kerberos/servers.js';
import {
  type AbortOptions,
  type MakeError,
  type ResolveAddresses,
  type ResolveMethods,
  type ResolveRecords,
  type TimedVerdict,
  dnsError,
  nodeRecords,
  syscallFor,
  trustedOutcome,
} from '../node-dns/records.js';
import { toReason } from '../reason-text.js';
import type { Question } from '../wire/message.js';
import { nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { aBoolean, aSignal, checkOptions } from './checks.js';
import { parseName, parseRealm } from './input.js';
import { LOOKUP_CHECKS, type LookupOptions, type ResolverOptions } from './options.js';
import { type Call, type Platform, type Resolver, buildResolver } from './resolver.js';
import { type KdcOutcome, hintOnShortName, labelled, withTtl } from './results.js';

/** What `createResolver` gives, on Node and elsewhere. */
export interface NodeResolver extends Resolver, ResolveMethods {
  /**
   * Lists the KDCs of a realm. Insecure ones are returned too, so check `status`.
   * @throws `bad-name` if the realm is not domain-style.
   * @example const { status, kdcs } = await resolver.findKdcs('EXAMPLE.COM');
   */
  findKdcs(realm: string, options?: LookupOptions): Promise<KdcOutcome>;
}

export function askVerdict(
  call: Call,
  question: Question,
  signal?: AbortSignal,
): Promise<TimedVerdict> {
  return call({ signal }, async (ask, now) => {
    const { verdict, ttl } = withTtl(await ask(question), now());
    const outcome = 'outcome' in verdict ? verdict.outcome : undefined;
    const reason = 'reason' in verdict ? toReason(verdict.reason) : undefined;
    return { status: verdict.status, outcome, reason, ttl };
  });
}

function resolveMethod<R>(call: Call, mnemonic: keyof typeof Type): ResolveRecords<R> {
  const type = Type[mnemonic];
  return async (input, options: AbortOptions & { ttl?: boolean } = {}) => {
    checkOptions(options, { signal: aSignal, ttl: aBoolean });
    const name = parseName(input);
    const verdict = await askVerdict(call, { name, type }, options.signal);
    const makeError: MakeError = (code, reason) => {
      const fields = { syscall: syscallFor(mnemonic), hostname: nameToHost(name) };
      return dnsError(code, fields, reason, hintOnShortName(name));
    };
    const outcome = trustedOutcome(verdict, true, makeError);
    return nodeRecords(outcome, type, makeError, options.ttl ? verdict.ttl : undefined);
  };
}

export function createResolverOn(platform: Platform, options: ResolverOptions): NodeResolver {
  const { resolver, call } = buildResolver(options, platform);
  const methods: ResolveMethods = {
    resolve4: resolveMethod<string>(call, 'A') as ResolveAddresses,
    resolve6: resolveMethod<string>(call, 'AAAA') as ResolveAddresses,
    resolveTxt: resolveMethod(call, 'TXT'),
    resolveMx: resolveMethod(call, 'MX'),
    resolveSrv: resolveMethod(call, 'SRV'),
    resolveCaa: resolveMethod(call, 'CAA'),
    resolveTlsa: resolveMethod(call, 'TLSA'),
  };
  return Object.assign(resolver, methods, {
    async findKdcs(input: string, lookupOptions: LookupOptions = {}) {
      checkOptions(lookupOptions, LOOKUP_CHECKS);
      const realm = parseRealm(input);
      return call(lookupOptions, async (ask, now) =>
        withTtl(await findKdcs(realm, (name, type) => ask({ name, type }).then(labelled)), now()),
      ) as Promise<KdcOutcome>;
    },
  });
}
