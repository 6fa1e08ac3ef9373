// The syntax of records (draft section 2), realms (section 6.1) and tags (sections 6 and 10).
// Text here has one character for each byte, so the patterns match bytes.
import { RealmproofError, badOption, quote } from '../errors.js';
import { fromLatin1 } from '../wire/bytes.js';
import { readStrings } from '../wire/fields.js';
import { quoteString } from '../wire/text/encodings.js';

export interface Tag {
  /** In lower case. */
  name: string;
  value: string;
}

export type ParsedRecord =
  | { kind: 'krb1'; tags: Tag[] }
  /** It was meant as a v=krb1 record, and breaks the syntax. */
  | { kind: 'malformed'; detail: string }
  | { kind: 'other' };

const TAG_NAME = /^[\w-]+$/;

const MEANT_AS_KRB1 = /^[ \t-\r]*v[ \t]*=[ \t]*krb1(?![\w-])/i;
const VERSION = /^v[ \t]*=[ \t]*krb1[ \t]*$/i;
const PAIR = /^[ \t]*([\w-]+)[ \t]*=[ \t]*(?:([^ \t-\r]+)[ \t]*)?$/;

/** Shows record text in a message: escaped, quoted and cut short. */
export function showText(text: string): string {
  return quoteString(fromLatin1(text.length > 80 ? `${text.slice(0, 77)}...` : text));
}

/** The strings of one TXT record are joined with nothing between. */
export function textOf(rdata: Uint8Array): string {
  return readStrings(rdata)?.join('') ?? '';
}

/** The grammar is:  "v" "=" "krb1" *( ";" tag "=" value ) */
export function parseRecord(text: string): ParsedRecord {
  if (!MEANT_AS_KRB1.test(text)) return { kind: 'other' };
  const malformed = (detail: string): ParsedRecord => ({ kind: 'malformed', detail });

  const [version, ...parts] = text.split(';');
  if (!/^v/i.test(version)) return malformed('starts with white space');
  if (!VERSION.test(version)) return malformed('has no semicolon after v=krb1');
  const tags: Tag[] = [];
  for (const [i, part] of parts.entries()) {
    const [, name, value = ''] = PAIR.exec(part) ?? [];
    if (name) tags.push({ name: name.toLowerCase(), value });
    else if (/[^ \t]/.test(part))
      return malformed(
        `has ${showText(part.trim())} in place of one tag=value with no spaces in it`,
      );
    else if (i === parts.length - 1) return malformed('ends in a semicolon');
    else return malformed('has two semicolons in a row');
  }
  return { kind: 'krb1', tags };
}

export function formatRecordText(tags: readonly Tag[]): string {
  return ['v=krb1', ...tags.map(({ name, value }) => `${name}=${value}`)].join('; ');
}

const MAX_REALM_BYTES = 253;

/** Letters, digits, `-` and `_`, in non-empty components joined by dots. */
export function isDomainStyle(name: string): boolean {
  return name.length <= MAX_REALM_BYTES && /^[\w-]+(\.[\w-]+)*$/.test(name);
}

export const DOMAIN_STYLE = 'letters, digits, - and _, joined by dots, 253 bytes at most';

/** An ASCII letter is upper case unless `=` precedes it. Returns nothing for an unusable realm. */
export function realmFromValue(value: string): string | undefined {
  const realm = value.replace(/=([A-Za-z]?)|[a-z]/g, (match, escaped: string | undefined) =>
    escaped === undefined ? match.toUpperCase() : escaped.toLowerCase(),
  );
  return isDomainStyle(realm) ? realm : undefined;
}

export function realmToValue(realm: string): string {
  return realm.replace(/[a-z]/g, '=$&');
}

/**
 * A `general` tag counts in any record. A `home` tag counts only in a record whose one realm is the
 * name where it stands, so that nobody makes claims about another's realm.
 */
export type TagKind = 'general' | 'home';

/** The tags to keep beside `realm` and `service`, by lower-case name. */
export type TagRegistry = ReadonlyMap<string, TagKind>;

const RESERVED = new Set(['v', 'realm', 'service']);

export function createRegistry(tags: Readonly<Record<string, TagKind>> = {}): TagRegistry {
  return new Map(
    Object.entries(tags).map(([name, kind]) => {
      const bad = (detail: string): RealmproofError =>
        badOption(`the tag ${quote(name)} ${detail}`);
      if (!TAG_NAME.test(name)) throw bad('may hold only letters, digits, - and _');
      if (RESERVED.has(name.toLowerCase())) throw bad('is defined by the draft');
      if (kind !== 'general' && kind !== 'home') throw bad("must be 'general' or 'home'");
      return [name.toLowerCase(), kind];
    }),
  );
}

/** A service becomes part of a principal name, where `/`, `@` and `\` have meanings. */
export function checkService(service: string): string {
  if (/^[\w.+$-]+$/.test(service)) return service;
  throw badOption(`${quote(service)} is not a service name such as HTTP or ldap`);
}
