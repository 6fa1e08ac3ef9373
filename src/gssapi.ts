// The entry `realmproof/gssapi`: it hands a proven realm to the GSSAPI library of this process.
import { isMainThread } from 'node:worker_threads';
import { checkOptions } from './api/checks.js';
import { REALM_CHECKS, type RealmOptions } from './api/options.js';
import type { Resolver } from './api/resolver.js';
import type { RealmOutcome } from './api/results.js';
import { RealmproofError, badOption, quote } from './errors.js';
import { mapHost, renewOtherServices } from './kerberos/process-snippet.js';

/** The options of `findRealm`, with the service required. The procedure is always that for a host. */
export interface UseRealmOptions extends Omit<RealmOptions, 'procedure'> {
  /** The service of the principal, such as `HTTP`. */
  service: string;
}

/** What `useRealm` gives. */
export interface RealmInUse {
  /** `service@host` with the proven canonical host: the name to hand to GSSAPI. */
  target: string;
  /** The realm to which that host is now mapped. */
  realm: string;
  /** What `findRealm` gave for the host that was asked for. */
  result: RealmOutcome & { outcome: 'found' };
}

function checkRuntime(): void {
  if (!isMainThread) {
    const message =
      "useRealm cannot work in a worker thread: a worker's process.env is a copy, so the Kerberos library would never see KRB5_CONFIG; call it on the main thread, and send the worker its target";
    throw new RealmproofError('unsupported', message);
  }
  if (process.platform === 'win32')
    throw new RealmproofError(
      'unsupported',
      'useRealm cannot work on Windows: SSPI reads no krb5.conf',
    );
}

/** The end of the proven alias chain. Where that has no proven realm, it is the host itself. */
function canonicalOf(result: RealmOutcome): { host: string; realms: string[] } {
  const end = result.aliasRealms?.at(-1);
  if (end && end.realms.length > 0) return end;
  return { host: result.canonicalHost ?? result.name, realms: result.realms };
}

/**
 * Proves a host's realm, and makes the Kerberos library of this process use it. The host may be a
 * name, `host:port` or a URL. Calls may overlap, and one for each connection keeps the realm current.
 *
 * It puts a krb5.conf snippet first in `KRB5_CONFIG`, and removes the file at exit. **The
 * snippet turns `dns_canonicalize_hostname` off for the whole process**, and for its children.
 *
 * @example
 * const { target } = await useRealm(resolver, 'portal.example.com', { service: 'HTTP' });
 * const client = await kerberos.initializeClient(target); // HTTP@app.example.com
 * @throws {RealmproofError} `untrusted` if a lookup is not Secure, or `no-realm` if it is proven that
 * there is none. The `cause` of both is the result's `reason`.
 * @throws {RealmproofError} `unsupported` in a worker thread, on Windows, or if the host is in use for
 * another service with which it shares no realm.
 * @throws What `findRealm` throws, or the system's error if the snippet cannot be written.
 */
export async function useRealm(
  resolver: Pick<Resolver, 'findRealm'>,
  host: string,
  options: UseRealmOptions,
): Promise<RealmInUse> {
  checkRuntime();
  if (typeof resolver?.findRealm !== 'function')
    throw badOption('the first argument must be a resolver from createResolver');
  if (options?.service === undefined) throw badOption("give the option service, such as 'HTTP'");
  const { procedure: _, ...checks } = REALM_CHECKS;
  checkOptions(options, checks);

  const result = await resolver.findRealm(host, { ...options, procedure: 'host' });
  if (result.procedure !== 'host')
    throw new RealmproofError(
      'bad-name',
      `${quote(result.name)} is an SRV name, and a host is needed`,
    );
  if (result.outcome !== 'found') {
    const code = result.outcome === 'untrusted' ? 'untrusted' : 'no-realm';
    const message = `${result.name} has no proven realm: ${result.reason.message}`;
    throw new RealmproofError(code, message, { cause: result.reason });
  }
  const { service, signal, onResponse: __, ...lasting } = options;
  const canonical = canonicalOf(result);
  const proven = { ...canonical, service, ttl: result.ttl, options: { ...lasting, service } };
  await renewOtherServices(proven, async (other) => {
    const again = await resolver.findRealm(other.host, { ...other.options, signal });
    return again.outcome === 'untrusted' ? undefined : again;
  });
  const realm = mapHost(proven);
  return { target: `${service}@${canonical.host}`, realm, result };
}
