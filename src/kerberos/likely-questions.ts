// The questions that a procedure may ask after its first. They are prefetched, so that the whole
// procedure takes one round trip. A wrong guess costs a packet, and changes no result.
import type { Question } from '../wire/message.js';
import { type Name, labelCount, labelsOf, sameName } from '../wire/name.js';
import { nameFromText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { UNDERSCORE, splitSrvName } from '../krb1/procedures.js';
import type { RealmSearch } from './find-realm.js';
import { prefixed } from './kerberos-txt.js';
import { SRV_LABELS } from './servers.js';

function questionAt(labels: string, name: Name, type: number): Question[] {
  const owner = prefixed(labels, name);
  return owner ? [{ name: owner, type }] : [];
}

/**
 * Gives the questions for a name that may be a zone's apex. That is the name asked for, a name that
 * it is an alias of, or an ancestor of either.
 */
export function likelyForRealm(
  asked: Name,
  { procedure, methods }: Pick<RealmSearch, 'procedure' | 'methods'>,
): (name: Name) => Question[] {
  const domain = splitSrvName(asked)?.domain ?? (procedure === 'host' ? undefined : asked);
  return (name) => {
    // A domain has no fallback, and a top-level domain publishes no realm.
    const mayHaveRealm = domain
      ? sameName(name, domain)
      : labelCount(name) > 1 && labelsOf(name)[0][0] !== UNDERSCORE;
    if (!mayHaveRealm) return [];
    // For `_kerberos` records too the host's own TXT is asked for, since that shows its aliases.
    const needsTxt = methods.includes('krb1') || (!domain && sameName(name, asked));
    return [
      ...(needsTxt ? [{ name, type: Type.TXT }] : []),
      ...(methods.includes('kerberos-txt') ? questionAt('_kerberos', name, Type.TXT) : []),
    ];
  };
}

/** The SRV records, which are needed if the realm has no URI records. */
export function likelyForKdcs(realm: string): (name: Name) => Question[] {
  const domain = nameFromText(realm.toLowerCase());
  return (name) =>
    sameName(name, domain)
      ? Object.values(SRV_LABELS).flatMap((labels) => questionAt(labels, name, Type.SRV))
      : [];
}
