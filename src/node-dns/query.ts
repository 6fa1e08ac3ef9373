// One validated query, with the records and the errors that Node's resolver gives.
import { SHAPES, type Shape, fieldsOf, trustedOutcome } from '../api/familiar.js';
import type { Call } from '../api/resolver.js';
import { withTtl } from '../api/results.js';
import { attempt } from '../errors.js';
import type { Outcome } from '../validator/validate.js';
import { toLatin1, u16, u32 } from '../wire/bytes.js';
import { type Name, ROOT, lowerCase, sameName } from '../wire/name.js';
import { toAsciiName } from '../wire/text/idna.js';
import { nameFromText, nameToHost } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import { type Subject, callError, failing } from './errors.js';

const oneName: Shape = ([name]) => nameToHost(name);

const ALL_SHAPES = {
  ...SHAPES,
  CNAME: oneName,
  NS: oneName,
  PTR: oneName,
  NAPTR: ([order, preference, flags, service, regexp, replacement]) => ({
    flags: toLatin1(flags.subarray(1)),
    service: toLatin1(service.subarray(1)),
    regexp: toLatin1(regexp.subarray(1)),
    replacement: nameToHost(replacement),
    order: u16(order, 0),
    preference: u16(preference, 0),
  }),
  SOA([primary, mailbox, ...numbers]): unknown {
    const [nsname, hostmaster] = [primary, mailbox].map(nameToHost);
    const [serial, refresh, retry, expire, minttl] = numbers.map((bytes) => u32(bytes, 0));
    return { nsname, hostmaster, serial, refresh, retry, expire, minttl };
  },
} satisfies Record<string, Shape>;

export type Mnemonic = keyof typeof ALL_SHAPES;
export const MNEMONICS = Object.keys(ALL_SHAPES) as Mnemonic[];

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
  mnemonic: Mnemonic,
  subject: Subject,
  wantsTtl = false,
): Promise<R[]> {
  const [name, type] = [nameIn(text), Type[mnemonic]];
  if (!name) throw callError('EBADNAME', subject);
  const { verdict, ttl } = await call({ signal }, async (ask, now) =>
    withTtl(await ask({ name, type }), now()),
  ).finally(() => {
    if (signal.aborted) throw callError('ECANCELLED', subject);
  });

  const fail = failing(subject);
  const outcome = trustedOutcome(verdict, requireSecure, fail);
  const isAlias = !sameName(outcome.name, name);
  if (outcome.result === 'nodata' && isAlias && EMPTY_BEHIND_ALIAS.has(mnemonic)) return [];
  const shape = ALL_SHAPES[mnemonic] as Shape<R>;
  const records = fieldsOf(outcome, type, fail).map((fields) =>
    shape(fields, wantsTtl ? ttl : undefined),
  );
  return type === Type.A || type === Type.AAAA ? rotated(outcome, records) : records;
}
