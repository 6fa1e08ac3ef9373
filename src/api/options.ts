// The options that the public functions take, and what they become inside.
import { readAnchors } from '../anchors/read.js';
import type { CryptoBackend } from '../crypto/backend.js';
import { badOption } from '../errors.js';
import type { Method, Procedure } from '../kerberos/find-realm.js';
import type { TagKind } from '../krb1/syntax.js';
import type { HostLookup } from '../transport/channel.js';
import type { Configuration } from '../validator/context.js';
import type { Anchor } from '../validator/dnskey.js';
import type { Transport } from '../wire/reply.js';
import { LATEST_SECOND } from '../wire/text/numbers.js';
import {
  type Check,
  aBoolean,
  aFunction,
  aSignal,
  aString,
  anInteger,
  anObject,
  fileContent,
  listOf,
  oneOf,
  oneOrMore,
} from './checks.js';
import { extractName, parseName } from './input.js';

/** The content of an anchor file, or a list of them. The word `builtin` stands for the IANA root's. */
export type Anchors = string | Uint8Array | readonly (string | Uint8Array)[];

/** What is trusted, and when. */
export interface ValidationOptions {
  /** Replaces the built-in root anchors. */
  anchors?: Anchors;
  /** The validation time, in milliseconds since 1970. Default: `Date.now`. */
  now?: () => number;
  /** Whether algorithms 5 and 7 count as supported. Default: false. */
  allowSha1?: boolean;
  /** A signature by a smaller RSA key is Bogus. Default: 1024. */
  minRsaBits?: number;
  /** A proof by NSEC3 with more iterations is Insecure. Default: 50. */
  maxNsec3Iterations?: number;
  /** Names at and below these are Insecure without a proof (RFC 7646). */
  insecureZones?: readonly string[];
}

/** How `v=krb1` records are read. Set on a resolver, these are the defaults of its `findRealm`. */
export interface RealmPolicy {
  /** Goes on to the apex when a host has only unrelated TXT records. Default: false. */
  fallbackPastOtherTxt?: boolean;
  /** Realms to put first, in this order, where they are among the proven ones. Case matters. */
  prefer?: readonly string[];
  /** Tags to keep in `descriptions`, beside `realm` and `service`. */
  tags?: Readonly<Record<string, TagKind>>;
}

/** Options of `createResolver`. */
export interface ResolverOptions extends ValidationOptions, RealmPolicy {
  /**
   * In order of preference, such as `192.0.2.1:5353`, `tcp://IP`, `tls://HOST`, `tls://IP#NAME` or
   * `https://HOST/PATH`. `system`, the default, is the system's. `root` follows referrals from the root
   * servers, if those before it fail or strip signatures. A plain server after an encrypted one is never
   * asked. A browser takes only `https://`.
   */
  servers?: readonly string[];
  /** Where `root` starts, in the format of named.root. Default: the IANA root servers. */
  rootHints?: string | Uint8Array;
  /** In place of `servers`. */
  transport?: Transport;
  /** PEM certificates to trust for `tls` and `https`, in place of Node's. */
  ca?: string | Uint8Array;
  /** Finds the address of a server that is given by name, in place of `dns.lookup`. Only its first answer counts. */
  lookup?: HostLookup;
  /** The deadline of one call, not counting a wait behind calls that succeed. Default: 10,000. */
  timeoutMs?: number;
  /** Send the queries that will probably be needed along with the question. Default: true. */
  prefetch?: boolean;
  /** Whether to answer NXDOMAIN and wildcards from proofs in the cache (RFC 8198). Default: true. */
  aggressiveNsec?: boolean;
  /** Roughly how much memory the cache may take. 0 turns it off. Default: 16 MiB. */
  cacheBytes?: number;
}

/** Options of every lookup. */
export interface LookupOptions {
  /** Aborting it rejects the call with the signal's reason. */
  signal?: AbortSignal;
  /** Adds `chain` to the result. */
  explain?: boolean;
  /** Gets a copy of each response that the result rests on, cached ones too, for `writeCapture`. */
  onResponse?: (response: Uint8Array) => void;
}

/** Options of `findRealm`. */
export interface RealmOptions extends LookupOptions, RealmPolicy {
  /** Such as `HTTP`. It picks among records, and gives `principals`. */
  service?: string;
  /** Default: `host`, or `domain` for `user@domain` and `mongodb+srv://`. */
  procedure?: Procedure;
  /** A later method is tried only after `not-published`. Default: `krb1`. */
  method?: Method | readonly Method[];
}

type ChecksFor<Options> = Record<keyof Options, Check>;

/** What a vector may set. */
export const POLICY_CHECKS = {
  allowSha1: aBoolean,
  minRsaBits: anInteger(512, 4096),
  maxNsec3Iterations: anInteger(0, 2500),
  insecureZones: listOf(aString),
};

export const VALIDATION_CHECKS: ChecksFor<ValidationOptions> = {
  ...POLICY_CHECKS,
  anchors: oneOrMore(fileContent),
  now: aFunction,
};

export const REALM_POLICY_CHECKS: ChecksFor<RealmPolicy> = {
  fallbackPastOtherTxt: aBoolean,
  prefer: listOf(aString),
  tags: anObject,
};

export const RESOLVER_CHECKS: ChecksFor<ResolverOptions> = {
  ...VALIDATION_CHECKS,
  ...REALM_POLICY_CHECKS,
  servers: listOf(aString),
  rootHints: fileContent,
  transport: aFunction,
  ca: fileContent,
  lookup: aFunction,
  timeoutMs: anInteger(1, 2 ** 31 - 1),
  prefetch: aBoolean,
  aggressiveNsec: aBoolean,
  cacheBytes: anInteger(0, Number.MAX_SAFE_INTEGER),
};

export const LOOKUP_CHECKS: ChecksFor<LookupOptions> = {
  signal: aSignal,
  explain: aBoolean,
  onResponse: aFunction,
};

export const QUESTION_CHECKS = {
  service: aString,
  procedure: oneOf('host', 'domain', 'srv'),
  method: oneOrMore(oneOf('krb1', 'kerberos-txt')),
};

export const REALM_CHECKS: ChecksFor<RealmOptions> = {
  ...LOOKUP_CHECKS,
  ...REALM_POLICY_CHECKS,
  ...QUESTION_CHECKS,
};

export const DEFAULT_CACHE_BYTES = 16 << 20;

export function anchorsInOption(anchors: Anchors = 'builtin'): Anchor[] {
  return [anchors].flat().flatMap(readAnchors);
}

export function configurationFrom(
  options: ValidationOptions,
  crypto: CryptoBackend,
): Configuration {
  const {
    allowSha1 = false,
    minRsaBits = 1024,
    maxNsec3Iterations = 50,
    insecureZones = [],
  } = options;
  return {
    crypto,
    policy: { allowSha1, minRsaBits, maxNsec3Iterations },
    anchors: anchorsInOption(options.anchors),
    insecureZones: insecureZones.map((zone) => parseName(extractName(zone))),
  };
}

/** A clock in whole seconds. One that gives no time is misuse, since nothing compares with NaN. */
export function clockFrom({ now = () => Date.now() }: ValidationOptions): () => number {
  return () => {
    const seconds = Math.floor(Number(now()) / 1000);
    if (seconds >= 0 && seconds <= LATEST_SECOND) return seconds;
    throw badOption('the option now must give milliseconds since 1970');
  };
}
