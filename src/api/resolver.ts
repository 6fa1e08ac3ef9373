// The resolver as users see it, on any runtime.
import type { CryptoBackend } from '../crypto/backend.js';
import { findRealm } from '../kerberos/find-realm.js';
import type { SecureLookup } from '../krb1/lookup.js';
import { checkService, createRegistry } from '../krb1/tags.js';
import { createEngine } from '../resolver/engine.js';
import { createNeighbours } from '../resolver/prefetch.js';
import { createNsecCache } from '../resolver/nsec-cache.js';
import { liveOrigin } from '../resolver/live-source.js';
import { POLICY } from '../resolver/timing.js';
import {
  SYSTEM,
  type ServerList,
  listServers,
  singleServer,
} from '../resolver/upstream/server-list.js';
import { createServer } from '../resolver/upstream/server.js';
import { type Validation, evidenceOf, isReplay } from '../resolver/validation.js';
import type { Channel } from '../transport/channel.js';
import { functionChannel } from '../transport/function-channel.js';
import type { ServerAddress } from '../transport/server-address.js';
import { badOption } from '../errors.js';
import type { Question } from '../wire/message.js';
import { checkOptions } from './checks.js';
import { adviceOnShortName, parseHost, parseQuestion } from './input.js';
import {
  DEFAULT_CACHE_BYTES,
  LOOKUP_CHECKS,
  type LookupOptions,
  REALM_CHECKS,
  RESOLVER_CHECKS,
  type RealmOptions,
  type ResolverOptions,
  clockFrom,
  configurationFrom,
} from './options.js';
import {
  type Explained,
  type RealmOutcome,
  type Resolution,
  chainOf,
  resolveResult,
  secureOnly,
  withTtl,
} from './results.js';

/** Whatever the network does gives a result. Only misuse and an abort reject. */
export interface Resolver {
  /** Looks up one name and type, and validates the answer. The default type is A. */
  resolve<T extends string | number = 'A'>(
    name: string,
    type?: T,
    options?: LookupOptions,
  ): Promise<Resolution<T>>;
  /** Finds the Kerberos realm of a host, a URL, `host:port` or `user@domain`. */
  findRealm(name: string, options?: RealmOptions): Promise<RealmOutcome>;
  /** Closes connections, and rejects open and later calls. An idle resolver never keeps a process alive. */
  close(): void;
}

/** What differs between Node and a browser. */
export interface Platform {
  crypto: CryptoBackend;
  channels(options: ResolverOptions): (server: ServerAddress) => Channel[];
  defaultServers: () => string[];
  /** What to tell a user whose server will not do. */
  advice: string;
}

function serversFrom(options: ResolverOptions, platform: Platform): ServerList {
  const { servers = [SYSTEM], transport } = options;
  if (transport)
    return singleServer(createServer('the transport', false, [functionChannel(transport)]));
  return listServers(servers, platform.defaultServers, platform.channels(options));
}

/** Runs one call, and does for it what `LookupOptions` ask. */
export type Call = <T extends object>(
  options: LookupOptions,
  task: (ask: (question: Question) => Promise<Validation>, now: () => number) => Promise<T>,
) => Promise<T & Explained>;

export function buildResolver(
  options: ResolverOptions,
  platform: Platform,
): { resolver: Resolver; call: Call } {
  checkOptions(options, RESOLVER_CHECKS);
  const {
    timeoutMs = POLICY.timeoutMs,
    prefetch = true,
    aggressiveNsec = true,
    cacheBytes = DEFAULT_CACHE_BYTES,
    fallbackPastOtherTxt = false,
  } = options;
  const registry = createRegistry(options.tags);
  const now = clockFrom(options);
  const trust = configurationFrom(options, platform.crypto);
  const { servers, transport } = options;
  if (servers && transport) throw badOption('give servers or a transport, and not both');
  const neighbours = prefetch ? createNeighbours(cacheBytes) : undefined;
  const origin =
    transport && isReplay(transport)
      ? transport.origin
      : liveOrigin({
          list: serversFrom(options, platform),
          neighbours,
          proofs: aggressiveNsec ? createNsecCache((3 * cacheBytes) / 16) : undefined,
          timeoutMs,
          advice: platform.advice,
        });
  const engine = createEngine({ trust, origin, now, timeoutMs, cacheBytes });

  const call: Call = ({ signal, explain, onResponse }, task) =>
    engine.call(signal, async (lookup, latestTime) => {
      const validations: Validation[] = [];
      const result = await task(async (question) => {
        const validation = await lookup(question);
        validations.push(validation);
        return validation;
      }, latestTime);
      if (onResponse)
        for (const bytes of new Set(validations.flatMap(evidenceOf))) onResponse(bytes.slice());
      return explain ? { ...result, chain: chainOf(validations) } : result;
    });

  const resolver: Resolver = {
    async resolve<T extends string | number>(
      name: string,
      type: T | 'A' = 'A',
      lookupOptions: LookupOptions = {},
    ) {
      checkOptions(lookupOptions, LOOKUP_CHECKS);
      const question = parseQuestion(name, type);
      return call(
        lookupOptions,
        async (ask, time) => resolveResult(question, await ask(question), time()) as Resolution<T>,
      );
    },

    async findRealm(input, realmOptions = {}) {
      checkOptions(realmOptions, REALM_CHECKS);
      const { name, isAddress } = parseHost(input);
      const {
        service,
        procedure = isAddress ? 'domain' : 'host',
        method = 'krb1',
        tags,
      } = realmOptions;
      const search = {
        procedure,
        methods: [...new Set([method].flat())],
        service: service === undefined ? undefined : checkService(service),
        prefer: realmOptions.prefer ?? options.prefer ?? [],
        registry: tags ? new Map([...registry, ...createRegistry(tags)]) : registry,
        fallbackPastOtherTxt: realmOptions.fallbackPastOtherTxt ?? fallbackPastOtherTxt,
      };
      return call(realmOptions, async (ask, time) => {
        const lookup: SecureLookup = (owner, type) => ask({ name: owner, type }).then(secureOnly);
        const result = withTtl(await findRealm(name, { ...search, lookup }), time());
        if (result.reason && !result.reason.missing)
          result.reason.message += adviceOnShortName(name);
        return result as RealmOutcome;
      });
    },

    close: () => engine.close(),
  };
  return { resolver, call };
}
