// One validated query, with the records and the errors that Node's resolver gives.
import { type Call, askVerdict } from '../api/resolver.js';
import { attempt, printable } from '../errors.js';
import type { Outcome } from '../validator/validate.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { nameFromText, toAsciiName } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import {
  type CallFields,
  type MakeError,
  dnsError,
  nodeRecords,
  trustedOutcome,
} from './records.js';

export const MNEMONICS = 'A AAAA TXT MX SRV CAA TLSA CNAME NS PTR NAPTR SOA'.split(' ');

/** Makes the errors that report a verdict. As in Node, `errno` is present but undefined. */
export function verdictErrors(subject: CallFields): MakeError {
  return (code, reason) => Object.assign(dnsError(code, subject, reason), { errno: undefined });
}

/** Makes the error of a call that got no verdict. */
export function callError(
  code: string,
  subject: CallFields,
  errno?: number,
  detail?: string,
): Error {
  const message = `${subject.syscall} ${code} ${printable(subject.hostname)}${detail ? `: ${detail}` : ''}`;
  return Object.assign(new Error(message), { errno, code, ...subject });
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string }).code;
}

/** For these types, Node gives an empty list in place of ENODATA at the end of a CNAME chain. */
const EMPTY_BEHIND_ALIAS = new Set(['A', 'AAAA', 'CAA', 'MX', 'NAPTR', 'SRV', 'TLSA', 'TXT']);

/** What a query needs of its Resolver. */
export interface QueryContext {
  call: Call;
  requireSecure: boolean;
  /** Gives the addresses of a name in the hosts file. */
  hosts: (key: string) => string[];
  /** Aborted by `cancel`. */
  signal: AbortSignal;
}

/** Strips nothing, or an attacker who supplies one label could choose the whole name. */
function nameIn(text: string): Name | undefined {
  if (text === '') return ROOT;
  const name = attempt(() => {
    const ascii = toAsciiName(text);
    const hasOddCharacter = /[^\w*/.-]/.test(ascii.replace(/\\[!-~]/g, ''));
    return hasOddCharacter ? undefined : lowerCase(nameFromText(ascii));
  });
  return name instanceof Uint8Array ? name : undefined;
}

/** The index of the address that goes first next time, for each cached outcome. */
const rotations = new WeakMap<Outcome, number>();

/** Rotates addresses, since canonical order would send every client to the lowest address. */
function rotated<T>(outcome: Outcome, list: T[]): T[] {
  if (list.length < 2) return list;
  const first = rotations.get(outcome) ?? Math.floor(Math.random() * list.length);
  rotations.set(outcome, (first + 1) % list.length);
  return [...list.slice(first), ...list.slice(0, first)];
}

export async function query<R>(
  { call, requireSecure, signal }: QueryContext,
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

  const makeError = verdictErrors(subject);
  const outcome = trustedOutcome(verdict, requireSecure, makeError);
  const isAlias = !sameName(outcome.name, name);
  if (outcome.result === 'nodata' && isAlias && EMPTY_BEHIND_ALIAS.has(mnemonic)) return [];
  const records = nodeRecords<R>(outcome, type, makeError, wantsTtl ? verdict.ttl : undefined);
  return type === Type.A || type === Type.AAAA ? rotated(outcome, records) : records;
}
