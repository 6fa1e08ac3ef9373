// Domain names and IP addresses in presentation form.
import { RealmproofError, badText, quote } from '../../errors.js';
import { concat, u16, uintBytes } from '../bytes.js';
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name, ROOT } from '../name.js';
import { escapeLabels, unescapeSplit } from './encodings.js';

/** Presentation form, with the final dot. */
export function nameToText(name: Name): string {
  return `${nameToHost(name)}.`;
}

/** Presentation form without the final dot, as Kerberos writes host names. */
export function nameToHost(name: Name): string {
  return escapeLabels(name);
}

function badName(text: string, detail: string): RealmproofError {
  return new RealmproofError('bad-name', `the name ${quote(text)} ${detail}`);
}

/** Reads presentation form. A name without the final dot is relative to `origin`. */
export function nameFromText(text: string, origin: Name | null = ROOT): Name {
  if (text === '.') return ROOT;
  if (text === '') throw badName(text, 'is empty');
  const labels = text === '@' ? [] : unescapeSplit(text, '.');
  const absolute = labels.at(-1)?.length === 0;
  if (absolute) labels.pop();
  const suffix = absolute ? ROOT : origin;
  if (!suffix) {
    const detail =
      "is relative, and no origin is set: add $ORIGIN, or give the zone's name as the origin";
    throw Object.assign(badName(text, detail), { option: 'origin' });
  }

  const length = labels.reduce((sum, label) => sum + 1 + label.length, suffix.length);
  if (length > MAX_NAME_BYTES) throw badName(text, `is longer than ${MAX_NAME_BYTES} bytes`);
  const name = new Uint8Array(length);
  let at = 0;
  for (const label of labels) {
    if (label.length === 0) throw badName(text, 'has an empty label');
    if (label.length > MAX_LABEL_BYTES) {
      throw badName(text, `has a label longer than ${MAX_LABEL_BYTES} bytes`);
    }
    name[at++] = label.length;
    for (const byte of label) name[at++] = byte;
  }
  name.set(suffix, at);
  return name;
}

/** Punycode takes quadratic time, so its input is limited. No valid name is this long. */
const MAX_CHARACTERS = 1024;

/** Turns a Unicode host name into A-labels, as a browser does (UTS 46). ASCII passes unchanged. */
export function toAsciiName(text: string): string {
  if (!/[^\0-\x7f]/.test(text)) return text;
  // The last label keeps a URL from reading the name as an IP address.
  const url = `http://${text}.a`;
  if (text.length > MAX_CHARACTERS || /[\s\\/?#@:%]/.test(text) || !URL.canParse(url)) {
    throw new RealmproofError(
      'bad-name',
      `the name ${quote(text)} is not a valid international host name`,
    );
  }
  return new URL(url).hostname.slice(0, -2);
}

export function ipv4ToText(bytes: Uint8Array): string {
  return bytes.join('.');
}

export function ipv4FromText(text: string): Uint8Array {
  const parts = text.split('.');
  if (parts.length !== 4 || !parts.every((part) => /^\d{1,3}$/.test(part) && Number(part) < 256)) {
    throw badText(`${quote(text)} is not an IPv4 address`);
  }
  return Uint8Array.from(parts, Number);
}

/** Formats as inet_ntop does. A URL's host is the same, except for an embedded IPv4 address. */
export function ipv6ToText(bytes: Uint8Array): string {
  const groups = Array.from({ length: 8 }, (_, i) => u16(bytes, 2 * i).toString(16)).join(':');
  if (groups.startsWith('0:0:0:0:0:ffff:')) return `::ffff:${ipv4ToText(bytes.slice(12))}`;
  if (/^(0:){6}[^0]/.test(groups)) return `::${ipv4ToText(bytes.slice(12))}`;
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

export function ipv6FromText(text: string): Uint8Array {
  const url = `http://[${text}]`;
  if (/[^0-9a-f:.]/i.test(text) || !URL.canParse(url)) {
    throw badText(`${quote(text)} is not an IPv6 address`);
  }
  const [head, tail = []] = new URL(url).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return concat(groups.map((group) => uintBytes(2, parseInt(group, 16))));
}
