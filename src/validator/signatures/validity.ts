// A signature's validity period. Its times wrap in 2106, so they are compared as serial numbers
// (RFC 4034 section 3.1.5, RFC 1982).
import { isoTime } from '../../wire/text/numbers.js';
import type { Signature } from '../records/rrset.js';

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

export interface Untimely {
  code: 'signature-expired' | 'signature-not-yet-valid';
  problem: string;
  period: Period;
}

/** Both ends of the period are inside it (RFC 4035 section 5.3.1). */
export function untimely(period: Period, now: number): Untimely | undefined {
  if (now < period.from) {
    const problem = `is not yet valid: it starts at ${isoTime(period.from)}, ${span(period.from - now)} after the validation time, ${isoTime(now)}`;
    return { code: 'signature-not-yet-valid', problem, period };
  }
  if (now > period.until) {
    const problem = `expired at ${isoTime(period.until)}, ${span(now - period.until)} before the validation time, ${isoTime(now)}`;
    return { code: 'signature-expired', problem, period };
  }
  return undefined;
}
