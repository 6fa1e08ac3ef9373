// One validated query, with the records and the errors that Node's resolver gives.
import { attempt, printable } from '../errors.js';
import type { Audience } from '../reason-text.js';
import type { Reason } from '../reason.js';
import type { Engine } from '../resolver/engine.js';
import type { Validation } from '../resolver/lookup.js';
import type { Configuration } from '../validator/context.js';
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
  timedVerdict,
  trustedOutcome,
} from '../api/node-records.js';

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
  return (error as { code?: string } | undefined)?.code;
}

/** For these types, Node gives an empty list in place of ENODATA at the end of a CNAME chain. */
const EMPTY_BEHIND_ALIAS = new Set(['A', 'AAAA', 'CAA', 'MX', 'NAPTR', 'SRV', 'TLSA', 'TXT']);

/** What a call needs of its resolver. */
export interface QueryContext {
  engine: Engine;
  configuration: Configuration;
  requireSecure: boolean;
  nodeErrorCodes: boolean;
  audience: Audience;
  /** Whether the first servers are the system's, which Node's own resolver asks too. */
  startsWithSystem: boolean;
  /** Gives the addresses of a name in the hosts file. */
  hosts: (key: string) => string[];
  nat64Prefixes: () => Promise<Uint8Array[]>;
  /** Aborted by `cancel`. */
  signal: AbortSignal;
  /** Gets the verdict on each question for the call's own name. */
  onVerdict?: (verdict: TimedVerdict, validation: Validation) => void;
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
  context: QueryContext,
  question: Question,
  subject: CallFields,
): Promise<TimedVerdict> {
  const { engine, signal, audience, onVerdict } = context;
  return engine
    .call(signal, async (ask, now) => {
      const validation = await ask(question);
      const verdict = timedVerdict(validation, now(), audience);
      onVerdict?.(verdict, validation);
      return verdict;
    })
    .finally(() => {
      if (signal.aborted) throw callError('ECANCELLED', subject);
    });
}

/** From version 24.10, Node gives these records a field `type`. */
const TYPED = new Set(['CAA', 'MX', 'SRV']);
const [MAJOR, MINOR] = process.versions.node.split('.').map(Number);
const HAS_TYPE_FIELD = MAJOR > 24 || (MAJOR === 24 && MINOR >= 10);

/** A verdict that the caller may use, with its records not read yet. */
export interface Trusted {
  outcome: Outcome;
  isAlias: boolean;
  ttl: number;
}

export async function trustedAnswer(
  context: QueryContext,
  text: string,
  mnemonic: keyof typeof Type,
  subject: CallFields,
): Promise<Trusted> {
  const name = nameIn(text);
  if (!name) throw callError('EBADNAME', subject);
  const verdict = await verdictOn(context, { name, type: Type[mnemonic] }, subject);
  const outcome = trustedOutcome(verdict, context.requireSecure, errorsIn(context, subject));
  return { outcome, isAlias: !sameName(outcome.name, name), ttl: verdict.ttl };
}

/** Throws on a denial. */
export function recordsIn<R>(
  { outcome, isAlias, ttl }: Trusted,
  mnemonic: keyof typeof Type,
  subject: CallFields,
  wantsTtl = false,
): R[] {
  if (outcome.result === 'nodata' && isAlias && EMPTY_BEHIND_ALIAS.has(mnemonic)) return [];
  const type = Type[mnemonic];
  const records = nodeRecords<R>(outcome, type, verdictErrors(subject), wantsTtl ? ttl : undefined);
  if (HAS_TYPE_FIELD && TYPED.has(mnemonic))
    return records.map((record) => ({ ...record, type: mnemonic }));
  return type === Type.A || type === Type.AAAA ? rotated(outcome, records) : records;
}

export async function query<R>(
  context: QueryContext,
  text: string,
  mnemonic: keyof typeof Type,
  subject: CallFields,
  wantsTtl = false,
): Promise<R[]> {
  return recordsIn(
    await trustedAnswer(context, text, mnemonic, subject),
    mnemonic,
    subject,
    wantsTtl,
  );
}
