// A signature's validity period. Its times wrap in 2106, so they are compared as serial numbers
// (RFC 4034 section 3.1.5, RFC 1982).
import { isoTime } from '../wire/text/numbers.js';
import type { Signature } from './rrset.js';
import type { Flaw } from '../reason.js';

export interface Period {
  from: number;
  until: number;
}

/** The period in seconds since 1970, taking the readings nearest to `now`. */
export function periodOf({ inception, expiration }: Signature, now: number): Period {
  const from = now + ((inception - now) | 0);
  return { from, until: from + ((expiration - inception) | 0) };
}

const UNITS = [
  ['day', 86400],
  ['hour', 3600],
  ['minute', 60],
] as const;

function span(seconds: number): string {
  const [unit, size] = UNITS.find(([, length]) => seconds >= 2 * length) ?? ['second', 1];
  const count = Math.floor(seconds / size);
  return `${count} ${unit}${count === 1 ? '' : 's'}`;
}

/** Both ends of the period are inside it (RFC 4035 section 5.3.1). */
export function untimely({ from, until }: Period, now: number): Flaw | undefined {
  if (from <= now && now <= until) return undefined;
  const period = { validFrom: isoTime(from), validUntil: isoTime(until) };
  const problem =
    now < from
      ? `is not yet valid: it starts at ${period.validFrom}, ${span(from - now)} after`
      : `expired at ${period.validUntil}, ${span(now - until)} before`;
  const code = now < from ? 'signature-not-yet-valid' : 'signature-expired';
  return { code, problem: `${problem} the validation time, ${isoTime(now)}`, period };
}
