// Names and types as people type them.
import { type ErrorCode, RealmproofError, attempt, quote } from '../errors.js';
import { DOMAIN_STYLE, isDomainStyle } from '../krb1/syntax.js';
import type { Question } from '../wire/message.js';
import { type Name, lowerCase } from '../wire/name.js';
import { toHex } from '../wire/text/encodings.js';
import {
  ipv4FromText,
  ipv4ToText,
  ipv6FromText,
  nameFromText,
  toAsciiName,
} from '../wire/text/names.js';
import { isProvableType, typeFromText, typeToText } from '../wire/types.js';

const SCHEME = /^[a-z][a-z\d+.-]*:\/\//i;
const PORT_IN_URL = /^[^/]*\/\/[^/\\?#]*:(\d+)(?:[/\\?#]|$)/;
const IP_ADDRESS = /^\d+(\.\d+){3}\.?$|^\[|^[\da-f]*:[\da-f]*:[\da-f:.]*(%.*)?$/i;
/** A URL reads a name that ends like this as an IPv4 address. */
const ENDS_IN_NUMBER = /(^|\.)(\d+|0x[\da-f]*)\.?$/i;

/**
 * A user name, which may hold a domain, but no character that separates the columns of a list. It is
 * a string, since a RegExp literal with Unicode properties would slow the start of the program.
 */
const USER_NAME = String.raw`^[\p{L}\p{M}\p{N}_.+'=%$&~!*?^#\\@-]*$`;
const ADDRESS_SCHEME = /^(mailto|sips?|xmpp|acct):/i;
/** A URL's password, or its mechanism (RFC 5092 section 3.2). */
const AFTER_USER = /^([^:;]*)(?::[^,;|]*|;AUTH=[\w*-]+)$/i;

interface TypedHost {
  host: string;
  /** Whether it was written as `user@domain`, or in a URL whose hosts come from SRV records. */
  isDomain: boolean;
  port?: string;
}

function badName(input: string, detail: string): RealmproofError {
  return new RealmproofError('bad-name', `${quote(input)} ${detail}`);
}

function checkUser(input: string, user: string): void {
  if (user === '' || new RegExp(USER_NAME, 'u').test(user)) return;
  throw badName(input, `has ${quote(user)} before its @, which is not a user name`);
}

/** Reads a URL as a browser would, so that both agree on which part is the host. */
function hostInUrl(input: string): string {
  const url = input.replace(SCHEME, 'http://');
  const [, authority] = /^http:[/\\]*([^/\\?#]*)/.exec(url) as RegExpExecArray;
  // A browser drops tabs and line ends, which would join two columns into one host.
  if (/\s/.test(authority) || !URL.canParse(url)) throw badName(input, 'is not a valid URL');
  checkUser(input, beforeAt(authority).replace(AFTER_USER, '$1'));
  return new URL(url).hostname;
}

function beforeAt(text: string): string {
  return text.slice(0, Math.max(text.lastIndexOf('@'), 0));
}

/** Strips what surrounds a name in a URL, in `host:port` and in `user@domain`. */
function hostIn(input: string): TypedHost {
  if (SCHEME.test(input))
    return {
      host: hostInUrl(input),
      isDomain: /^[^:]*\+srv:/i.test(input),
      port: PORT_IN_URL.exec(input)?.[1],
    };
  const isAddress = input.includes('@') && !input.includes('\\@');
  const user = isAddress ? beforeAt(input) : '';
  if (user.includes('/')) throw badName(input, 'looks like a principal; give its host alone');
  checkUser(input, user.replace(ADDRESS_SCHEME, ''));
  const rest = isAddress ? input.slice(user.length + 1) : input;
  const [suffix = '', port] = (IP_ADDRESS.test(rest) ? null : /:(\d+)(?:\/.*)?$/.exec(rest)) ?? [];
  return { host: rest.slice(0, rest.length - suffix.length), isDomain: isAddress, port };
}

function stringArgument(input: unknown, code: ErrorCode, what: string): string {
  if (typeof input === 'string') return input;
  throw new RealmproofError(code, `${what} must be a string`);
}

function trimmed(input: unknown): string {
  return stringArgument(input, 'bad-name', 'the name').trim();
}

function asciiName(text: string): string {
  const ascii = toAsciiName(text);
  if (IP_ADDRESS.test(ascii)) throw badName(text, 'is an IP address, and a name is needed');
  return ascii;
}

/**
 * Gives the name in a URL, in `host:port` or in `user@domain`. Use it on what a person has typed, and
 * never on a name that was built from what a stranger sent.
 * @throws `bad-name` if the URL or the user name is malformed.
 */
export function extractName(typed: string): string {
  return hostIn(trimmed(typed)).host;
}

/**
 * Gives the name that holds an address's PTR records (RFC 1035 section 3.5, RFC 3596 section 2.5).
 * @throws `bad-name` unless given an IPv4 or IPv6 address, with no `%zone`.
 * @example reverseName('192.0.2.1'); // '1.2.0.192.in-addr.arpa'
 */
export function reverseName(address: string): string {
  const text = stringArgument(address, 'bad-name', 'the address');
  const isIpv6 = text.includes(':');
  const bytes = attempt(() => (isIpv6 ? ipv6FromText(text) : ipv4FromText(text)));
  // Some programs read an IPv4 number with a leading zero as octal.
  if (bytes instanceof Error || (!isIpv6 && ipv4ToText(bytes) !== text))
    throw badName(text, 'is not an IPv4 or IPv6 address');
  if (!isIpv6) return `${bytes.reverse().join('.')}.in-addr.arpa`;
  return `${toHex(bytes).toLowerCase().split('').reverse().join('.')}.ip6.arpa`;
}

/**
 * Reads a DNS name, with the escapes of a zone file. No URL syntax is stripped, because that would
 * let an attacker who supplies one label choose the whole name.
 */
export function parseName(input: unknown): Name {
  const text = asciiName(trimmed(input));
  if (/(?<!\\)[^!-~]/.test(text)) throw badName(text, 'holds a space or a control character');
  if ((text.includes('@') && !text.includes('\\@')) || /:\/\/|:\d+(\/|$)/.test(text)) {
    const advice = 'give the name alone, or write @ as \\064 and : as \\058';
    throw badName(text, `looks like a URL, host:port or user@domain; ${advice}`);
  }
  return lowerCase(nameFromText(text));
}

/** Reads a host name that is safe in a principal and in krb5.conf. */
export function parseHost(input: unknown): { name: Name } & Omit<TypedHost, 'host'> {
  const { host: typed, isDomain, port } = hostIn(trimmed(input));
  const host = asciiName(typed);
  const odd = /[^\w.-]/.exec(host)?.[0];
  if (odd) throw badName(host, `is not a host name: it holds ${quote(odd)}`);
  if (host === '.') throw badName(host, 'is not a host name');
  if (ENDS_IN_NUMBER.test(host))
    throw badName(host, 'is an IP address or ends in a number, and a name is needed');
  return { name: lowerCase(nameFromText(host)), isDomain, port };
}

export function parseRealm(input: unknown): string {
  const text = stringArgument(input, 'bad-name', 'the realm');
  const realm = text.trim().replace(/\.$/, '');
  if (isDomainStyle(realm)) return realm;
  throw badName(text, `is not a domain-style realm (${DOMAIN_STYLE})`);
}

export function parseQuestion(name: unknown, type: unknown): Question {
  const text = (
    typeof type === 'number' ? String(type) : stringArgument(type, 'bad-type', 'the type')
  ).trim();
  const number = typeFromText(/^\d+$/.test(text) ? `TYPE${text}` : text);
  if (!isProvableType(number)) {
    const unprovableType = typeToText(number);
    const message = `DNSSEC cannot prove an answer to a query for ${unprovableType}`;
    throw Object.assign(new RealmproofError('bad-type', message), { unprovableType });
  }
  return { name: parseName(name), type: number };
}
