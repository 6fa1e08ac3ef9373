// The lookups behind a krb5.conf snippet. Standard output is left to the snippet or the command.
import { type RealmResult, krb5Conf } from '../index.js';
import { Exit, UsageError } from './command.js';
import type { Flags } from './flags.js';
import { type Output, stderr, warn } from './output.js';
import { type Named, exitForRealm, findRealms, realmOptionsFrom } from './realm-lookups.js';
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

function report(result: RealmResult, flags: Flags, jsonTo: Output): void {
  const { name, outcome, realms, warnings } = result;
  if (flags.json) jsonTo.json(result);
  else if (outcome !== 'found' || flags.explain) showRealm(stderr, result);
  else for (const { message } of warnings) warn(message);
  if (realms.length < 2 || flags.json) return;
  const mapped = mappedRealm(result);
  const others = realms.filter((realm) => realm !== mapped);
  const shown = others.slice(0, 8).join(', ') + (others.length > 8 ? ' and more' : '');
  warn(`${name} is mapped to ${mapped}, and not to its alternatives: ${shown}`);
}

export function snippetFor(
  names: readonly Named[],
  flags: Flags,
  jsonTo: Output,
): Promise<Snippet> {
  const options = realmOptionsFrom(flags);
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
      if (result.procedure === 'domain')
        warn(`the entry for ${result.name} also maps every host below it`);
      report(result, flags, jsonTo);
      results.push(result);
      exit = Math.max(exit, exitForRealm(result));
    }
    return {
      text:
        exit > Exit.absent
          ? undefined
          : krb5Conf(results, { canonicalize: flags.canonicalize, now: () => began }),
      exit,
    };
  });
}
