// The resolver as users see it, on any runtime.
import { findRealm } from '../kerberos/find-realm.js';
import { likelyForKdcs, likelyForRealm } from '../kerberos/likely-questions.js';
import { findKdcs } from '../kerberos/servers.js';
import type { SecureLookup } from '../krb1/discovery.js';
import { checkService, createRegistry } from '../krb1/syntax.js';
import {
  type AbortOptions,
  type MakeError,
  type ResolveAddresses,
  type ResolveMethods,
  type ResolveRecords,
  dnsError,
  nodeRecords,
  syscallFor,
  timedVerdict,
  trustedOutcome,
} from './node-records.js';
import { toReason } from '../reason-text.js';
import { type LikelyQuestions, type Validation, responsesIn } from '../resolver/lookup.js';
import type { Question } from '../wire/message.js';
import { nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { aBoolean, aSignal, checkOptions } from './checks.js';
import { parseHost, parseName, parseQuestion, parseRealm } from './input.js';
import {
  LOOKUP_CHECKS,
  type LookupOptions,
  REALM_CHECKS,
  type RealmOptions,
  type ResolverOptions,
} from './options.js';
import { type Platform, engineFrom } from './platform.js';
import {
  type Explained,
  type KdcOutcome,
  type RealmOutcome,
  type Resolution,
  chainOf,
  hintOnShortName,
  labelled,
  resolveResult,
  secureOnly,
  withTtl,
  withValidUntil,
} from './results.js';

/** A validating resolver. Whatever the network does gives a result: only misuse and an abort reject. */
export interface Resolver {
  /**
   * Looks up one name and type, and validates the answer. The default type is A.
   *
   * **It returns Insecure records too.** Nothing authenticates those, so the network may have chosen
   * them. Check that `status` is `secure` before you trust `records`.
   * @throws `bad-name`, `bad-type`, `bad-option`, `closed`, or the reason of an aborted `signal`.
   * @example
   * const { status, records, reason } = await resolver.resolve('example.com', 'MX');
   * if (status !== 'secure') throw new Error(reason.message);
   */
  resolve<T extends string | number = 'A'>(
    name: string,
    type?: T,
    options?: LookupOptions,
  ): Promise<Resolution<T>>;
  /**
   * Finds the Kerberos realm of a host, a URL, `host:port` or `user@domain`. A realm is given only if
   * every lookup behind it is Secure.
   * @throws `bad-name`, `bad-option`, `closed`, or the reason of an aborted `signal`.
   * @example
   * const result = await resolver.findRealm('www.example.com', { service: 'HTTP' });
   * console.log(result.outcome === 'found' ? result.principals[0] : result.reason.code);
   */
  findRealm(name: string, options?: RealmOptions): Promise<RealmOutcome>;
  /** Closes connections, and rejects open and later calls. An idle resolver never keeps a process alive. */
  close(): void;
}

/** Runs one call, and does for it what `LookupOptions` ask. `validations` are those asked for so far. */
export type Call = <T extends object>(
  options: LookupOptions,
  task: (
    ask: (question: Question) => Promise<Validation>,
    now: () => number,
    validations: readonly Validation[],
  ) => Promise<T>,
  likelyQuestions?: LikelyQuestions,
) => Promise<T & Explained>;

export function buildResolver(
  options: ResolverOptions,
  platform: Platform,
): { resolver: Resolver; call: Call } {
  const engine = engineFrom(options, platform);
  const { fallbackPastOtherTxt = false } = options;
  const registry = createRegistry(options.tags);

  const call: Call = ({ signal, explain, onResponse }, task, likelyQuestions) =>
    engine.call(
      signal,
      async (lookup, now) => {
        const validations: Validation[] = [];
        const result = await task(
          async (question) => {
            const validation = await lookup(question);
            validations.push(validation);
            return validation;
          },
          now,
          validations,
        );
        if (onResponse)
          for (const bytes of new Set(validations.flatMap(responsesIn))) onResponse(bytes.slice());
        return explain ? { ...result, chain: chainOf(validations) } : result;
      },
      likelyQuestions,
    );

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
        async (ask, now, validations) =>
          withValidUntil(
            resolveResult(question, await ask(question), now()),
            validations,
          ) as Resolution<T>,
      );
    },

    async findRealm(input, realmOptions = {}) {
      checkOptions(realmOptions, REALM_CHECKS);
      const { name, isDomain, port } = parseHost(input);
      const {
        service,
        procedure = isDomain ? 'domain' : 'host',
        method = 'krb1',
        tags,
      } = realmOptions;
      const search = {
        procedure,
        methods: [...new Set([method].flat())],
        service: service === undefined ? undefined : checkService(service),
        port: port === undefined ? undefined : Number(port),
        prefer: realmOptions.prefer ?? options.prefer ?? [],
        registry: tags ? new Map([...registry, ...createRegistry(tags)]) : registry,
        fallbackPastOtherTxt: realmOptions.fallbackPastOtherTxt ?? fallbackPastOtherTxt,
      };
      return call(
        realmOptions,
        async (ask, now, validations) => {
          const lookup: SecureLookup = (owner, type) => ask({ name: owner, type }).then(secureOnly);
          const result = withTtl(await findRealm(name, { ...search, lookup }), now());
          if (result.reason && !result.reason.missing)
            result.reason = toReason(result.reason, hintOnShortName(name));
          return withValidUntil(result, validations) as RealmOutcome;
        },
        likelyForRealm(name, search),
      );
    },

    close: () => engine.close(),
  };
  return { resolver, call };
}

/** What `createResolver` gives, on Node and elsewhere. */
export interface NodeResolver extends Resolver, ResolveMethods {
  /**
   * Lists the KDCs of a realm. Insecure ones are returned too, so check `status`.
   * @throws `bad-name` if the realm is not domain-style.
   * @example const { status, kdcs } = await resolver.findKdcs('EXAMPLE.COM');
   */
  findKdcs(realm: string, options?: LookupOptions): Promise<KdcOutcome>;
}

function resolveMethod<R>(call: Call, mnemonic: keyof typeof Type): ResolveRecords<R> {
  const type = Type[mnemonic];
  return async (input, options: AbortOptions & { ttl?: boolean } = {}) => {
    checkOptions(options, { signal: aSignal, ttl: aBoolean });
    const name = parseName(input);
    const verdict = await call({ signal: options.signal }, async (ask, now) =>
      timedVerdict(await ask({ name, type }), now()),
    );
    const makeError: MakeError = (code, reason) => {
      const fields = { syscall: syscallFor(mnemonic), hostname: nameToHost(name) };
      return dnsError(code, fields, reason, hintOnShortName(name));
    };
    const outcome = trustedOutcome(verdict, true, makeError);
    return nodeRecords(outcome, type, makeError, options.ttl ? verdict.ttl : undefined);
  };
}

export function createResolverOn(platform: Platform, options: ResolverOptions = {}): NodeResolver {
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
      return call(
        lookupOptions,
        async (ask, now, validations) => {
          const found = await findKdcs(realm, (name, type) => ask({ name, type }).then(labelled));
          return withValidUntil(withTtl(found, now()), validations) as KdcOutcome;
        },
        likelyForKdcs(realm),
      );
    },
  });
}
