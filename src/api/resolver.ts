// The resolver as users see it, on any runtime.
import type { CryptoBackend } from '../crypto/backend.js';
import type { RealmFinding, RealmSearch } from '../kerberos/find-realm.js';
import type { SecureLookup } from '../krb1/lookup.js';
import { checkService, createRegistry } from '../krb1/tags.js';
import { createEngine } from '../resolver/engine.js';
import { createNeighbours } from '../resolver/guess.js';
import { liveOrigin } from '../resolver/live-source.js';
import { type Upstream, createUpstream } from '../resolver/servers/upstream.js';
import { type Validation, isReplay } from '../resolver/validation.js';
import type { Channel } from '../transport/channel.js';
import { functionChannel } from '../transport/function-channel.js';
import { randomId } from '../transport/pending.js';
import { type ServerAddress, parseServer } from '../transport/server-address.js';
import { badOption } from '../wire/error.js';
import type { Question } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { decodeText } from '../wire/text/files.js';
import { checkOptions } from './checks.js';
import { parseHost, parseQuestion } from './input.js';
import {
  DEFAULT_CACHE_BYTES,
  LOOKUP_CHECKS,
  type LookupOptions,
  REALM_CHECKS,
  RESOLVER_CHECKS,
  type RealmOptions,
  type ResolverOptions,
  clockFrom,
  trustFrom,
} from './options.js';
import {
  type Explained,
  type RealmResult,
  type ResolveResult,
  chainOf,
  resolveResult,
  secureOnly,
  withTtl,
} from './results.js';

/** Whatever the network does gives a result. Only misuse and an abort reject. */
export interface Resolver {
  /** Looks up one name and type, and validates the answer. The default type is A. */
  resolve(name: string, type?: string | number, options?: LookupOptions): Promise<ResolveResult>;
  /** Finds the Kerberos realm of a host, a URL, `host:port` or `user@domain`. */
  findRealm(name: string, options?: RealmOptions): Promise<RealmResult>;
  /** Closes connections, and rejects open and later calls. An idle resolver never keeps a process alive. */
  close(): void;
}

/** What differs between Node and a browser. */
export interface Platform {
  crypto: CryptoBackend;
  channel(server: ServerAddress, ca: string | undefined, patienceMs: number): Channel;
  defaultServers(): string[];
  findRealm(name: Name, search: RealmSearch): Promise<RealmFinding>;
}

const DEFAULT_TIMEOUT_MS = 10_000;
/** How long a query may go unanswered before it is sent again, or to the next server. */
const PATIENCE_MS = 500;

function certificatesFrom(ca: ResolverOptions['ca']): string | undefined {
  const text = ca === undefined ? undefined : decodeText(ca);
  if (text === undefined || /-----BEGIN [A-Z ]*CERTIFICATE-----/.test(text)) return text;
  throw badOption('the option ca holds no PEM certificate');
}

function upstreamFrom(
  { servers, transport, ca }: ResolverOptions,
  timeoutMs: number,
  platform: Platform,
): Upstream {
  if (transport) {
    return createUpstream(
      [functionChannel({ name: 'the transport', encrypted: false, transport, nextId: randomId })],
      PATIENCE_MS,
    );
  }
  const addresses = [
    ...new Set((servers ?? platform.defaultServers()).map((server) => server.trim())),
  ].map(parseServer);
  if (addresses.length === 0)
    throw badOption('there is no server to ask: give servers or a transport');
  // Every server gets its turn within the deadline, however short that is.
  const patienceMs = Math.min(PATIENCE_MS, timeoutMs / (addresses.length + 2));
  const certificates = certificatesFrom(ca);
  return createUpstream(
    addresses.map((address) => platform.channel(address, certificates, patienceMs)),
    patienceMs,
  );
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
    timeoutMs = DEFAULT_TIMEOUT_MS,
    prefetch = true,
    cacheBytes = DEFAULT_CACHE_BYTES,
    fallbackPastOtherTxt = false,
  } = options;
  const registry = createRegistry(options.tags);
  const now = clockFrom(options);
  const trust = trustFrom(options, platform.crypto);
  const { servers, transport } = options;
  if (servers && transport) throw badOption('give servers or a transport, and not both');
  const neighbours = prefetch ? createNeighbours(cacheBytes) : undefined;
  const origin =
    transport && isReplay(transport)
      ? transport.origin
      : liveOrigin(upstreamFrom(options, timeoutMs, platform), neighbours);
  const engine = createEngine({ trust, origin, now, timeoutMs, cacheBytes });

  const call: Call = ({ signal, explain, onResponse }, task) =>
    engine.call(signal, async (lookup) => {
      const validations: Validation[] = [];
      const result = await task(async (question) => {
        const validation = await lookup(question);
        validations.push(validation);
        return validation;
      }, now);
      if (onResponse)
        for (const bytes of new Set(validations.flatMap(({ responses }) => responses)))
          onResponse(bytes.slice());
      return explain ? { ...result, chain: chainOf(validations) } : result;
    });

  const resolver: Resolver = {
    async resolve(name, type = 'A', lookupOptions = {}) {
      checkOptions(lookupOptions, LOOKUP_CHECKS);
      const question = parseQuestion(name, type);
      return call(lookupOptions, async (ask) =>
        resolveResult(question, await ask(question), now()),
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
        registry: tags ? new Map([...registry, ...createRegistry(tags)]) : registry,
        fallbackPastOtherTxt: realmOptions.fallbackPastOtherTxt ?? fallbackPastOtherTxt,
      };
      return call(realmOptions, async (ask) => {
        const lookup: SecureLookup = (owner, type) => ask({ name: owner, type }).then(secureOnly);
        return withTtl(await platform.findRealm(name, { ...search, lookup }), now());
      });
    },

    close: () => engine.close(),
  };
  return { resolver, call };
}
