// One validated query, with the records and the errors that Node's resolver gives.
import { askVerdict } from '../api/full-resolver.js';
import type { Call } from '../api/resolver.js';
import { attempt } from '../errors.js';
import type { Outcome } from '../validator/steps.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { toAsciiName } from '../wire/text/idna.js';
import { nameFromText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { callError, failing } from './errors.js';
import { type CallFields, nodeRecords, trustedOutcome } from './records.js';

export const MNEMONICS = 'A AAAA TXT MX SRV CAA TLSA CNAME NS PTR NAPTR SOA'.split(' ');

/** For these Node gives an empty list, and no ENODATA, where an alias leads to a name without them. */
const EMPTY_BEHIND_ALIAS = new Set(['A', 'AAAA', 'CAA', 'MX', 'NAPTR', 'SRV', 'TLSA', 'TXT']);

/** What a query needs of its Resolver. */
export interface Context {
  call: Call;
  requireSecure: boolean;
  /** Aborted by `cancel`. */
  signal: AbortSignal;
}

/** Nothing is trimmed or stripped, or whoever supplies one label could choose the whole name. */
function nameIn(text: string): Name | undefined {
  if (text === '') return ROOT;
  const name = attempt(() => {
    const ascii = toAsciiName(text);
    const hasOddCharacter = /[^\w*/.-]/.test(ascii.replace(/\\[!-~]/g, ''));
    return hasOddCharacter ? undefined : lowerCase(nameFromText(ascii));
  });
  return name instanceof Uint8Array ? name : undefined;
}

/** Takes the room that the cache sets aside for an outcome's text, which is never made here. */
const turns = new WeakMap<Outcome, number>();

/** Canonical order would send every client to the lowest address. */
function rotated<T>(outcome: Outcome, list: T[]): T[] {
  if (list.length < 2) return list;
  const first = turns.get(outcome) ?? Math.floor(Math.random() * list.length);
  turns.set(outcome, (first + 1) % list.length);
  return [...list.slice(first), ...list.slice(0, first)];
}

export async function query<R>(
  { call, requireSecure, signal }: Context,
  text: string,
  mnemonic: keyof typeof Type,
  subject: CallFields,
  wantsTtl = false,
): Promise<R[]> {
  const name = nameIn(text);
  const type = Type[mnemonic];
  if (!name) throw callError('EBADNAME', subject);
  const verdict = await askVerdict(call, { name, type }, signal).finally(() => {
    if (signal.aborted) throw callError('ECANCELLED', subject);
  });

  const fail = failing(subject);
  const outcome = trustedOutcome(verdict, requireSecure, fail);
  const isAlias = !sameName(outcome.name, name);
  if (outcome.result === 'nodata' && isAlias && EMPTY_BEHIND_ALIAS.has(mnemonic)) return [];
  const records = nodeRecords<R>(outcome, type, fail, wantsTtl ? verdict.ttl : undefined);
  return type === Type.A || type === Type.AAAA ? rotated(outcome, records) : records;
}
