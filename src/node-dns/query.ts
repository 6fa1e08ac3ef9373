// One validated query, with the records and the errors that Node's resolver gives.
import { type Call, askVerdict } from '../api/resolver.js';
import { attempt, printable } from '../errors.js';
import type { Reason } from '../reason.js';
import type { Outcome } from '../validator/validate.js';
import type { Question } from '../wire/message.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { nameFromText, toAsciiName } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import {
  type CallFields,
  type MakeError,
  type TimedVerdict,
  dnsError,
  nodeRecords,
  trustedOutcome,
} from '../api/node-records.js';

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

const EAI_AGAIN = -3001;

/** The error that Node gives when its servers are silent or fail. Clients retry on these codes. */
function asNodeFailure(subject: CallFields, reason: Reason): Error {
  const isOfCLibrary = subject.syscall === 'getaddrinfo' || subject.syscall === 'getnameinfo';
  const ofQuery = reason.code === 'timeout' ? 'ETIMEOUT' : 'ESERVFAIL';
  const error = isOfCLibrary
    ? callError('EAI_AGAIN', subject, EAI_AGAIN, reason.message)
    : callError(ofQuery, subject, undefined, reason.message);
  return Object.assign(error, { reason });
}

/** Makes the errors that report a verdict, with the codes that the context asks for. */
export function errorsIn({ nodeErrorCodes }: QueryContext, subject: CallFields): MakeError {
  return (code, reason) =>
    nodeErrorCodes && code === 'EINDETERMINATE' && reason
      ? asNodeFailure(subject, reason)
      : verdictErrors(subject)(code, reason);
}

export function refuseAny(hostname: string): Promise<never> {
  const detail = 'DNSSEC cannot prove that an answer to ANY is complete; ask for each type';
  return Promise.reject(callError('ENOTIMP', { syscall: 'queryAny', hostname }, undefined, detail));
}

/** Throws `ENOTIMP` for any address but the unspecified ones. */
export function checkLocalAddress(ipv4 = '0.0.0.0', ipv6 = '::'): void {
  const hostname = [ipv4, ipv6].find((address) => !/^(0\.0\.0\.0|::0?)$/.test(address));
  if (hostname === undefined) return;
  const subject = { syscall: 'setLocalAddress', hostname: String(hostname) };
  throw callError('ENOTIMP', subject, undefined, 'the system picks the source address');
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
  nodeErrorCodes: boolean;
  /** Gives the addresses of a name in the hosts file. */
  hosts: (key: string) => string[];
  /** Aborted by `cancel`. */
  signal: AbortSignal;
}

/** Strips nothing, or an attacker who supplies one label could choose the whole name. */
export function nameIn(text: string): Name | undefined {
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

/** Rejects only if the call is cancelled. */
export function verdictOn(
  { call, signal }: QueryContext,
  question: Question,
  subject: CallFields,
): Promise<TimedVerdict> {
  return askVerdict(call, question, signal).finally(() => {
    if (signal.aborted) throw callError('ECANCELLED', subject);
  });
}

export async function query<R>(
  context: QueryContext,
  text: string,
  mnemonic: keyof typeof Type,
  subject: CallFields,
  wantsTtl = false,
): Promise<R[]> {
  const name = nameIn(text);
  const type = Type[mnemonic];
  if (!name) throw callError('EBADNAME', subject);
  const verdict = await verdictOn(context, { name, type }, subject);

  const makeError = errorsIn(context, subject);
  const outcome = trustedOutcome(verdict, context.requireSecure, makeError);
  const isAlias = !sameName(outcome.name, name);
  if (outcome.result === 'nodata' && isAlias && EMPTY_BEHIND_ALIAS.has(mnemonic)) return [];
  const records = nodeRecords<R>(outcome, type, makeError, wantsTtl ? verdict.ttl : undefined);
  return type === Type.A || type === Type.AAAA ? rotated(outcome, records) : records;
}
