// The options of `lookup`, checked as Node checks them.
import dns, { type LookupOptions } from 'node:dns';
import { badArgument, checkOneOf, checkType } from './errors.js';

export interface Wanted {
  family: number;
  hints: number;
  all: boolean;
  order: string;
}

const FAMILIES = new Map<unknown, number>([
  ['IPv4', 4],
  ['IPv6', 6],
]);

export function wantedFrom(given: number | LookupOptions | null | undefined): Wanted {
  const options = typeof given === 'number' ? { family: given } : (given ?? {});
  checkType(options, 'object', 'options');
  const family = FAMILIES.get(options.family) ?? ((options.family ?? 0) as number);
  checkOneOf(family, [0, 4, 6], 'family');

  const hints = options.hints ?? 0;
  checkType(hints, 'number', 'options.hints');
  if (hints & ~(dns.ADDRCONFIG | dns.V4MAPPED | dns.ALL))
    throw badArgument(
      'ERR_INVALID_ARG_VALUE',
      'hints must be made of ADDRCONFIG, V4MAPPED and ALL',
      hints,
    );

  const all = options.all ?? false;
  checkType(all, 'boolean', 'options.all');
  checkType(options.verbatim ?? true, 'boolean', 'options.verbatim');
  const byVerbatim = options.verbatim ? 'verbatim' : options.verbatim === false && 'ipv4first';
  const order = options.order ?? (byVerbatim || dns.getDefaultResultOrder());
  checkOneOf(order, ['verbatim', 'ipv4first', 'ipv6first'], 'options.order');
  return { family, hints, all, order };
}
