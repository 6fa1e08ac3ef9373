// Finds the realms of many names, for `realm`, `krb5-conf` and `exec`, and makes the krb5.conf
// snippet for the last two.
import {
  type Method,
  type RealmOptions,
  type RealmResult,
  type RealmWarning,
  RealmproofError,
  decodeText,
  krb5Conf,
} from '../index.js';
import { Exit, type Flags, UsageError, exitFor } from './command.js';
import { readWhole } from './files.js';
import { type Output, isTerminal, startProgress, stderr, warn } from './output.js';
import { type Session, look, withSession } from './session.js';
import { showRealm } from './show.js';

/** How many lookups may be ahead of the one whose result is due. */
const MAX_AHEAD = 4096;
const MAX_LIST_BYTES = 256 << 20;

export interface NameToFind {
  name: string;
  /** Says where in a list the name stood, for a message. */
  place: string;
  /** The service that the name implies, if none is given. */
  service?: string;
  /** The procedure that its URL implies. With `srv` it adds a domain's servers, if it has any. */
  procedure?: 'domain' | 'srv';
}

export function realmOptionsFrom(flags: Flags): RealmOptions {
  const { service = [], prefer, domain, srv, method } = flags;
  if (service.length > 1) throw new UsageError('--service may be given only once');
  if (domain && srv)
    throw new UsageError('--srv implies the domain procedure, so leave --domain out');
  return {
    service: service[0],
    prefer,
    procedure: srv ? 'srv' : domain ? 'domain' : undefined,
    method: method?.split(',').map((word) => word.trim() as Method),
  };
}

/** The operands. `-`, or none at all, stands for a list on standard input: a name on each line. */
export async function namesFrom(operands: readonly string[], usage: string): Promise<NameToFind[]> {
  const names: NameToFind[] = [];
  for (const operand of operands.length > 0 || isTerminal(0) ? operands : ['-']) {
    if (operand !== '-') {
      names.push({ name: operand, place: '' });
      continue;
    }
    const list = decodeText(await readWhole('-', MAX_LIST_BYTES));
    for (const [i, line] of list.split(/\r{0,2}\n|\r/).entries()) {
      // Comments go, and so do the quotes that a spreadsheet puts round a cell.
      const name = line
        .replace(/(^|\s)#.*/, '')
        .trim()
        .replace(/^"(.*)"$/, '$1');
      if (name !== '') names.push({ name, place: `standard input: line ${i + 1}: ` });
    }
  }
  if (names.length === 0) throw new UsageError(`no name was given; usage: realmproof ${usage}`);
  return names;
}

/** Looks the names up concurrently, and gives the results in order. A bad name gives its error. */
export async function* findRealms(
  session: Session,
  names: readonly NameToFind[],
  options: RealmOptions,
): AsyncGenerator<RealmResult | UsageError> {
  const start = ({
    name,
    place,
    service,
    procedure,
  }: NameToFind): Promise<RealmResult | UsageError> => {
    const own = {
      ...options,
      service: options.service ?? service,
      procedure: procedure ?? options.procedure,
    };
    const lookup = look(session, (resolver, lookupOptions) =>
      resolver.findRealm(name, { ...own, ...lookupOptions }),
    ).catch((error: unknown) => {
      if (!(error instanceof RealmproofError) || error.code !== 'bad-name') throw error;
      const hasColumns = place !== '' && /[\s,;|]/.test(name);
      return new UsageError(place + error.message + (hasColumns ? '; give one name a line' : ''));
    });
    // It is awaited when its turn comes, or not at all if an earlier one has thrown.
    lookup.catch(() => undefined);
    return lookup;
  };
  let done = 0;
  const progress =
    names.length > 1
      ? startProgress(() => `${done} of ${names.length} names looked up`)
      : undefined;
  try {
    const running = names.slice(0, MAX_AHEAD).map(start);
    for (let next = MAX_AHEAD; running.length > 0; next++) {
      const result = await (running.shift() as Promise<RealmResult | UsageError>);
      if (next < names.length) running.push(start(names[next]));
      yield result;
      done++;
      progress?.tick();
    }
  } finally {
    progress?.stop();
  }
}

export function exitForRealm({ status, outcome }: RealmResult): number {
  return exitFor(status, outcome === 'found');
}

/** `krb5Conf` maps a host to its first realm, but never to Heimdal's keyword `dns_locate`. */
function mappedRealm({ realms }: RealmResult): string | undefined {
  return realms.find((realm) => realm.toLowerCase() !== 'dns_locate');
}

/**
 * A snippet maps a host to one realm. So where a host was looked up for several services, only the
 * realms that all of them list are kept (draft section 6.2).
 */
function withSharedRealms(results: readonly RealmResult[]): RealmResult[] {
  const shared = new Map<string, string[]>();
  for (const { name, realms } of results.filter(({ outcome }) => outcome === 'found')) {
    const kept = shared.get(name)?.filter((realm) => realms.includes(realm)) ?? realms;
    if (kept.length === 0) {
      throw new UsageError(
        `the services of ${name} share no realm, and a krb5.conf maps a host to one; choose with --service`,
      );
    }
    shared.set(name, kept);
  }
  return results.map((result) => ({ ...result, realms: shared.get(result.name) ?? result.realms }));
}

/** Where an alias leads does not matter to a client that is kept from following it. */
function warningsOnSnippet({ warnings }: RealmResult, { canonicalize }: Flags): RealmWarning[] {
  return warnings.filter(({ code }) => canonicalize || code !== 'unproven-alias');
}

/** Warns of what the entry for a host does, or fails to do, that its user may not expect. */
function warnAboutEntry(result: RealmResult, { canonicalize, prefer, json }: Flags): void {
  const { name, realms, canonicalHost, apex, procedure } = result;
  const isApexMapped = apex && (!canonicalHost || canonicalize);
  const domain = procedure === 'domain' ? name : isApexMapped && (canonicalHost ?? name);
  if (domain) warn(`the entry for ${domain} also maps every host below it`);
  const chainEnd = result.aliasRealms?.at(-1);
  if (canonicalize && chainEnd?.apex && chainEnd.realms.length > 0)
    warn(`the entry for ${chainEnd.host} also maps every host below it`);
  const aliasOf = canonicalHost ?? chainEnd?.host;
  if (aliasOf && !canonicalize)
    warn(
      `${name} is an alias of ${aliasOf}; if the service has its key under that name, add --canonicalize`,
    );
  const mapped = mappedRealm(result);
  if (!mapped || realms.length < 2 || json || prefer?.includes(mapped)) return;
  const others = realms.filter((realm) => realm !== mapped);
  const shown = others.slice(0, 8).join(', ') + (others.length > 8 ? ' and more' : '');
  warn(
    `${name} is mapped to ${mapped}, and not to its alternatives: ${shown}; --prefer picks another`,
  );
}

/**
 * Looks the hosts up, and gives their snippet unless a lookup is untrusted. Standard output is left to
 * the snippet, or to the command that `exec` runs.
 */
export function snippetFor(
  names: readonly NameToFind[],
  options: RealmOptions,
  flags: Flags,
  jsonTo: Output,
): Promise<{ text?: string; exit: number }> {
  return withSession(flags, async (session) => {
    const results: RealmResult[] = [];
    // Each ttl counts from the end of its own lookup, which in a long list is long before the last.
    const began = session.options.now();
    let exit: number = Exit.ok;
    for await (const result of findRealms(session, names, options)) {
      if (result instanceof UsageError) throw result;
      if (result.procedure === 'srv' && exitForRealm(result) === Exit.absent) continue;
      if (result.procedure !== 'srv' && result.name.startsWith('_'))
        throw new UsageError(
          `${result.name} is no host; realm --srv gives the targets of an SRV name`,
        );
      if (flags.json) jsonTo.json(result);
      else if (result.outcome !== 'found' || flags.explain) showRealm(stderr, result);
      else for (const { message } of warningsOnSnippet(result, flags)) warn(message);
      results.push(result);
      exit = Math.max(exit, exitForRealm(result));
    }
    if (exit > Exit.absent) return { exit };
    const entries = withSharedRealms(results);
    const warned = new Set<string>();
    for (const entry of entries) {
      if (!warned.has(entry.name)) warnAboutEntry(entry, flags);
      warned.add(entry.name);
    }
    const { canonicalize, strict } = flags;
    return {
      text: krb5Conf(entries, { canonicalize, strict, now: () => began }),
      exit,
    };
  });
}
