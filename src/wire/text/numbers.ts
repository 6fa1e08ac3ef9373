// Numbers, periods and times in presentation text.
import { badText, quote } from '../../errors.js';

export function uintFromText(text: string, size: number): number {
  const largest = 2 ** (8 * size) - 1;
  if (!/^\d+$/.test(text) || Number(text) > largest) {
    throw badText(`${quote(text)} is not a number from 0 to ${largest}`);
  }
  return Number(text);
}

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86400, w: 604800 };

/** Seconds, or BIND's units such as `1h30m`. */
export function periodFromText(text: string): number {
  if (/^\d+$/.test(text)) return uintFromText(text, 4);
  if (!/^(\d{1,10}[smhdw]){1,5}$/i.test(text)) throw badText(`${quote(text)} is not a TTL`);
  let seconds = 0;
  for (const [, count, unit] of text.toLowerCase().matchAll(/(\d+)(\D)/g)) {
    seconds += Number(count) * UNIT_SECONDS[unit];
  }
  return uintFromText(String(seconds), 4);
}

/** The end of the year 9999, the last that ISO 8601 writes in four digits. */
export const LATEST_SECOND = 253_402_300_799;

/** Seconds since 1970 as ISO 8601. */
export function isoTime(seconds: number): string {
  return `${new Date(seconds * 1000).toISOString().slice(0, -5)}Z`;
}

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d))?$/i;

/** Reads an ISO 8601 time into milliseconds since 1970. A time of day needs its offset from UTC. */
export function isoTimeFromText(text: string): number {
  const [, date, time = '00:00', offset = 'Z'] = ISO_TIME.exec(text) ?? [];
  const parsed = Date.parse(`${date}T${time}${offset}`);
  // Date.parse turns February 30 into a day in March.
  if (Number.isNaN(parsed) || !new Date(date).toISOString().startsWith(date)) {
    throw badText(`${quote(text)} is not an ISO 8601 time such as 2026-12-20T08:30:00Z`);
  }
  return parsed;
}

/** An RRSIG time as YYYYMMDDHHmmSS (RFC 4034 section 3.2). */
export function signatureTimeToText(seconds: number): string {
  return isoTime(seconds).replace(/\D/g, '');
}

export function signatureTimeFromText(text: string): number {
  if (!/^\d{14}$/.test(text)) return uintFromText(text, 4);
  const iso = text.replace(/(....)(..)(..)(..)(..)(..)/, '$1-$2-$3T$4:$5:$6Z');
  return (isoTimeFromText(iso) / 1000) >>> 0;
}
