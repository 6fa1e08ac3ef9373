import { concat, u16, uintBytes } from '../bytes.js';
import { badText, quote } from '../../errors.js';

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

/** As inet_ntop writes it. But for an IPv4 address inside, a URL writes its host the same way. */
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
