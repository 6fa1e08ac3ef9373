// The record syntax of draft section 2:  "v" "=" "krb1" *( ";" tag "=" value )
// Text here has one character for each byte, so the patterns match bytes.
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

export const TAG_NAME = /^[\w-]+$/;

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

export function parseRecord(text: string): ParsedRecord {
  if (!MEANT_AS_KRB1.test(text)) return { kind: 'other' };
  const malformed = (detail: string): ParsedRecord => ({ kind: 'malformed', detail });

  const [version, ...parts] = text.split(';');
  if (!VERSION.test(version)) {
    return malformed(
      /^v/i.test(version) ? 'has no semicolon after v=krb1' : 'starts with white space',
    );
  }
  const tags: Tag[] = [];
  for (const [i, part] of parts.entries()) {
    const [, name, value = ''] = PAIR.exec(part) ?? [];
    if (name) tags.push({ name: name.toLowerCase(), value });
    else if (/[^ \t]/.test(part))
      return malformed(
        `has ${showText(part.trim())} in place of one tag=value with no spaces in it`,
      );
    else
      return malformed(
        i === parts.length - 1 ? 'ends in a semicolon' : 'has two semicolons in a row',
      );
  }
  return { kind: 'krb1', tags };
}

export function formatRecordText(tags: readonly Tag[]): string {
  return ['v=krb1', ...tags.map(({ name, value }) => `${name}=${value}`)].join('; ');
}
