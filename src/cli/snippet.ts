// The lookups behind a krb5.conf snippet. Standard output is left to the snippet or the command.
import { type RealmOptions, type RealmResult, krb5Conf } from '../index.js';
import { Exit, UsageError } from './command.js';
import type { Flags } from './flags.js';
import { type Output, stderr, warn } from './output.js';
import { type Named, exitForRealm, findRealms } from './realm-lookups.js';
import { withSession } from './session.js';
import { showRealm } from './show.js';

export interface Snippet {
  /** Absent if any lookup is untrusted. */
  text: string | undefined;
  exit: number;
}

/** Read back from the snippet, so that a warning cannot differ from what is written. */
function mappedRealm(result: RealmResult): string | undefined {
  return krb5Conf([result]).trimEnd().split(' = ').at(-1);
}

/** What the entry for a host does, or fails to do, that its user may not expect. */
function cautions(result: RealmResult, flags: Flags): string[] {
  const { name, realms, canonicalHost, apex, procedure } = result;
  const found: string[] = [];
  const captures =
    procedure === 'domain'
      ? name
      : apex && (!canonicalHost || flags.canonicalize) && (canonicalHost ?? name);
  if (captures) found.push(`the entry for ${captures} also maps every host below it`);
  if (canonicalHost && !flags.canonicalize)
    found.push(
      `${name} is an alias of ${canonicalHost}; if the service has its key under that name, add --canonicalize`,
    );
  const mapped = realms.length > 1 && !flags.json && mappedRealm(result);
  if (mapped && !flags.prefer?.includes(mapped)) {
    const others = realms.filter((realm) => realm !== mapped);
    const shown = others.slice(0, 8).join(', ') + (others.length > 8 ? ' and more' : '');
    found.push(
      `${name} is mapped to ${mapped}, and not to its alternatives: ${shown}; --prefer picks another`,
    );
  }
  return found;
}

function report(result: RealmResult, flags: Flags, jsonTo: Output): void {
  if (flags.json) jsonTo.json(result);
  else if (result.outcome !== 'found' || flags.explain) showRealm(stderr, result);
  else for (const { message } of result.warnings) warn(message);
  for (const caution of cautions(result, flags)) warn(caution);
}

export function snippetFor(
  names: readonly Named[],
  options: RealmOptions,
  flags: Flags,
  jsonTo: Output,
): Promise<Snippet> {
  return withSession(flags, async (session) => {
    const results: RealmResult[] = [];
    // Each ttl counts from the end of its own lookup, which in a long list is long before the last.
    const began = session.options.now();
    let exit: number = Exit.ok;
    for await (const result of findRealms(session, names, options)) {
      if (result instanceof UsageError) throw result;
      if (result.name.startsWith('_'))
        throw new UsageError(
          `${result.name} is no host; realm --srv gives the targets of an SRV name`,
        );
      report(result, flags, jsonTo);
      results.push(result);
      exit = Math.max(exit, exitForRealm(result));
    }
    const { canonicalize, strict } = flags;
    const text =
      exit > Exit.absent
        ? undefined
        : krb5Conf(results, { canonicalize, strict, now: () => began });
    return { text, exit };
  });
}
