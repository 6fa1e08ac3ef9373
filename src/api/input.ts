// Names and types as people type them.
import { DOMAIN_STYLE, isDomainStyle } from '../krb1/realm.js';
import { RealmproofError, quote } from '../wire/error.js';
import { toAsciiName } from '../wire/idna.js';
import type { Question } from '../wire/message.js';
import { type Name, lowerCase } from '../wire/name.js';
import { nameFromText } from '../wire/name-text.js';
import { isProvableType, typeFromText, typeToText } from '../wire/types.js';

const SCHEME = /^[a-z][a-z\d+.-]*:\/\//i;
const IP_ADDRESS = /^\d+(\.\d+){3}\.?$|^\[|^[\da-f]*:[\da-f]*:[\da-f:.]*(%.*)?$/i;
/** A URL reads a name that ends like this as an IPv4 address. */
const ENDS_IN_NUMBER = /(^|\.)(\d+|0x[\da-f]*)\.?$/i;

function badName(input: string, problem: string): RealmproofError {
  return new RealmproofError('bad-name', `${quote(input)} ${problem}`);
}

/** Strips what surrounds a name in a URL, in `host:port` and in `user@domain`. */
function hostIn(input: string): { host: string; isAddress: boolean } {
  if (SCHEME.test(input)) {
    // Read as a browser would, so that both agree on which part is the host.
    const url = input.replace(SCHEME, 'http://');
    if (!URL.canParse(url)) throw badName(input, 'is not a valid URL');
    return { host: new URL(url).hostname, isAddress: false };
  }
  const at = input.includes('\\@') ? -1 : input.lastIndexOf('@');
  if (input.slice(0, Math.max(at, 0)).includes('/'))
    throw badName(input, 'looks like a principal; give its host alone');
  const rest = input.slice(at + 1);
  return {
    host: IP_ADDRESS.test(rest) ? rest : rest.replace(/:\d+(\/.*)?$/, ''),
    isAddress: at >= 0,
  };
}

function readInput(input: unknown): { host: string; isAddress: boolean } {
  if (typeof input !== 'string') throw new RealmproofError('bad-name', 'the name must be a string');
  const text = input.trim();
  const { host, isAddress } = /[:@]/.test(text) ? hostIn(text) : { host: text, isAddress: false };
  const ascii = toAsciiName(host);
  if (IP_ADDRESS.test(ascii)) throw badName(text, 'is an IP address, and a name is needed');
  return { host: ascii, isAddress };
}

/** Any DNS name. Bytes that cannot be typed are written with the escapes of a zone file. */
export function parseName(input: unknown): Name {
  const { host } = readInput(input);
  if (/(?<!\\)[^!-~]/.test(host)) throw badName(host, 'holds a space or a control character');
  return lowerCase(nameFromText(host));
}

/** A name that can stand in a principal and in a krb5.conf. `isAddress` is for `user@domain`. */
export function parseHost(input: unknown): { name: Name; isAddress: boolean } {
  const { host, isAddress } = readInput(input);
  const odd = /[^\w.-]/.exec(host)?.[0];
  if (odd) throw badName(host, `is not a host name: it holds ${quote(odd)}`);
  if (host === '.') throw badName(host, 'is not a host name');
  if (ENDS_IN_NUMBER.test(host))
    throw badName(host, 'is an IP address or ends in a number, and a name is needed');
  return { name: lowerCase(nameFromText(host)), isAddress };
}

export function parseRealm(input: unknown): string {
  const realm = typeof input === 'string' ? input.trim().replace(/\.$/, '') : '';
  if (isDomainStyle(realm)) return realm;
  throw badName(String(input), `is not a domain-style realm (${DOMAIN_STYLE})`);
}

export function parseQuestion(name: unknown, type: unknown): Question {
  const text = String(type).trim();
  const number = typeFromText(/^\d+$/.test(text) ? `TYPE${text}` : text);
  if (!isProvableType(number)) {
    throw new RealmproofError(
      'bad-type',
      `DNSSEC cannot prove an answer to a query for ${typeToText(number)}`,
    );
  }
  return { name: parseName(name), type: number };
}
