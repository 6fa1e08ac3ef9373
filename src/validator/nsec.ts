// Proofs from NSEC records (RFC 4035 sections 5.3.4 and 5.4).
import { NO_BYTES } from '../wire/bytes.js';
import type { Question } from '../wire/message.js';
import {
  type Name,
  commonAncestor,
  compareNames,
  isAtOrBelow,
  isBelow,
  nameEnd,
  sameName,
  wildcardOf,
} from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type, isTypeBitmap } from '../wire/types.js';
import {
  type Proof,
  type ProofResult,
  type Prover,
  type TypeList,
  type Unproven,
  deniedAtName,
  deniedAtWildcard,
  hidesDescendants,
  unproven,
} from './proof.js';
import type { Rrset } from './rrset.js';
import { encloserOf } from './rrsig.js';

export interface Nsec extends TypeList {
  owner: Name;
  next: Name;
}

function readNsecs(rrsets: readonly Rrset[], zone: Name): Nsec[] {
  const records: Nsec[] = [];
  for (const { name, type, ttl, rdatas, signatures } of rrsets) {
    // Some servers send a wildcard's NSEC under the name asked for. It speaks for the wildcard only.
    const encloser = encloserOf(name, signatures[0]);
    const owner = encloser ? wildcardOf(encloser) : name;
    for (const rdata of rdatas) {
      const end = nameEnd(rdata, 0);
      const [next, bitmap] = [rdata.slice(0, end), rdata.slice(end)];
      const rrset = { name: owner, type, ttl, rdatas: [rdata], signatures };
      if (isTypeBitmap(bitmap) && isAtOrBelow(owner, zone) && isAtOrBelow(next, zone))
        records.push({ owner, next, bitmap, rrset });
    }
  }
  return records;
}

/** Whether the record shows that `name` owns no records. */
export function covers(nsec: Pick<Nsec, 'owner' | 'next' | 'bitmap'>, name: Name): boolean {
  if (compareNames(nsec.owner, name) >= 0) return false;
  if (isBelow(name, nsec.owner) && hidesDescendants(nsec)) return false;
  // The last NSEC of a zone wraps round to the apex.
  const last = compareNames(nsec.next, nsec.owner) <= 0;
  return last ? isBelow(name, nsec.next) : compareNames(name, nsec.next) < 0;
}

/** The longest ancestor of a covered name that exists. For an empty non-terminal, it is the name. */
export function closestEncloser(nsec: Pick<Nsec, 'owner' | 'next'>, name: Name): Name {
  const before = commonAncestor(name, nsec.owner);
  const after = commonAncestor(name, nsec.next);
  return before.length > after.length ? before : after;
}

/** `rrsets` are NSEC RRsets with signatures by `zone`. */
export function nsecProver(rrsets: readonly Rrset[], zone: Name): Prover {
  const records = readNsecs(rrsets, zone);
  const matching = (name: Name): Nsec | undefined =>
    records.find((nsec) => sameName(nsec.owner, name));
  const covering = (name: Name): Nsec | undefined => records.find((nsec) => covers(nsec, name));

  function absent(name: Name): (Proof & { encloser: Name }) | Unproven {
    const nsec = covering(name);
    if (!nsec) return unproven(`no NSEC record covers ${nameToText(name)}`);
    const encloser = closestEncloser(nsec, name);
    if (sameName(encloser, name))
      return unproven(`${nameToText(name)} exists, since a name below it does`);
    return { result: 'nxdomain', uses: [nsec.rrset], encloser };
  }

  function emptyNonTerminal(name: Name): TypeList | undefined {
    const nsec = covering(name);
    return nsec && isBelow(nsec.next, name) ? { bitmap: NO_BYTES, rrset: nsec.rrset } : undefined;
  }

  return {
    nxdomain(name: Name): ProofResult {
      const noName = absent(name);
      if (noName.result === 'unproven') return noName;
      const noWildcard = absent(wildcardOf(noName.encloser));
      if (noWildcard.result === 'unproven') return noWildcard;
      return {
        result: 'nxdomain',
        uses: [...noName.uses, ...noWildcard.uses],
        existing: noName.encloser,
      };
    },

    nodata(question: Question): ProofResult {
      const match = matching(question.name);
      // RFC 4035 section 5.4: an NSEC shows that it exists, whatever its bit map says.
      if (match && question.type === Type.NSEC) return unproven('it has an NSEC record');
      const own = match ?? emptyNonTerminal(question.name);
      if (own) return deniedAtName(own, question);
      const noName = absent(question.name);
      if (noName.result === 'unproven')
        return unproven(`no NSEC record matches or covers ${nameToText(question.name)}`);
      const wildcard = wildcardOf(noName.encloser);
      const atWildcard = matching(wildcard) ?? emptyNonTerminal(wildcard);
      if (!atWildcard)
        return unproven(`no NSEC record matches the name or ${nameToText(wildcard)}`);
      return deniedAtWildcard(atWildcard, question, noName, wildcard);
    },

    expansion(name: Name, encloser: Name): ProofResult {
      const noName = absent(name);
      if (noName.result === 'unproven' || sameName(noName.encloser, encloser)) return noName;
      return unproven(`its closest encloser is ${nameToText(noName.encloser)}`);
    },
  };
}
