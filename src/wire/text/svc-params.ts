// The parameters of SVCB and HTTPS records (RFC 9460 sections 2.1, 2.2 and 7).
import { badText, quote } from '../../errors.js';
import { concat, splitStrings, toLatin1, u16, uintBytes } from '../bytes.js';
import { fromBase64, quoteString, toBase64, unescapeSplit, unquoteString } from './encodings.js';
import { ipv4FromText, ipv4ToText, ipv6FromText, ipv6ToText } from './names.js';
import { uintFromText } from './numbers.js';

interface Value {
  toText(bytes: Uint8Array): string;
  fromText(text: string): Uint8Array;
}

function listOf(size: number, item: Value): Value {
  return {
    toText: (bytes) =>
      Array.from({ length: Math.floor(bytes.length / size) }, (_, i) =>
        item.toText(bytes.slice(i * size, (i + 1) * size)),
      ).join(','),
    fromText: (text) => concat(text.split(',').map((part) => item.fromText(part))),
  };
}

const alpn: Value = {
  toText: (bytes) => splitStrings(bytes).join(','),
  fromText: (text) => Uint8Array.from(unescapeSplit(text, ',').flatMap((id) => [id.length, ...id])),
};

const keyList = listOf(2, {
  toText: (bytes) => paramKeyToText(u16(bytes, 0)),
  fromText: (text) => uintBytes(2, keyFromText(text)),
});

/** By key number. A key without a `Value` holds a plain character string. */
const KEYS: [string, Value?][] = [
  ['mandatory', keyList],
  ['alpn', alpn],
  ['no-default-alpn'],
  ['port', { toText: (b) => `${u16(b, 0)}`, fromText: (t) => uintBytes(2, uintFromText(t, 2)) }],
  ['ipv4hint', listOf(4, { toText: ipv4ToText, fromText: ipv4FromText })],
  ['ech', { toText: toBase64, fromText: fromBase64 }],
  ['ipv6hint', listOf(16, { toText: ipv6ToText, fromText: ipv6FromText })],
  ['dohpath'],
  ['ohttp'],
];

export function paramKeyToText(key: number): string {
  return KEYS[key]?.[0] ?? `key${key}`;
}

function keyFromText(text: string): number {
  const known = KEYS.findIndex(([name]) => name === text);
  if (known >= 0) return known;
  if (!text.startsWith('key')) throw badText(`${quote(text)} is not a service parameter`);
  return uintFromText(text.slice(3), 2);
}

export function svcParamsToText(bytes: Uint8Array): string {
  const params: string[] = [];
  for (let at = 0; at < bytes.length; at += 4 + u16(bytes, at + 2)) {
    const key = u16(bytes, at);
    const value = bytes.slice(at + 4, at + 4 + u16(bytes, at + 2));
    const text = KEYS[key]?.[1]?.toText(value) ?? '';
    if (value.length === 0) params.push(paramKeyToText(key));
    else if (/^[\w.,:+/=-]+$/.test(text)) params.push(`${paramKeyToText(key)}=${text}`);
    else params.push(`${KEYS[key]?.[1] ? `key${key}` : paramKeyToText(key)}=${quoteString(value)}`);
  }
  return params.join(' ');
}

export function svcParamsFromText(tokens: readonly string[]): Uint8Array {
  const params = tokens.map((token) => {
    const [name] = token.split('=', 1);
    const key = keyFromText(name);
    const raw = unquoteString(token.slice(name.length + 1));
    const typed = raw.length > 0 && !name.startsWith('key') ? KEYS[key][1] : undefined;
    return { key, value: typed?.fromText(toLatin1(raw)) ?? raw };
  });
  params.sort((a, b) => a.key - b.key);
  return concat(
    params.flatMap(({ key, value }) => [uintBytes(2, key), uintBytes(2, value.length), value]),
  );
}
