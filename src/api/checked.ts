// The functions of the lower layers that are public. Each checks its arguments, and then calls its namesake.
import { badOption } from '../errors.js';
import * as snippet from '../kerberos/krb5-conf.js';
import * as reasonText from '../reason-text.js';
import type { ReasonFields } from '../reason.js';
import * as files from '../wire/text/files.js';
import { isoTimeFromText } from '../wire/text/numbers.js';
import {
  aFunction,
  aNumber,
  aString,
  checkArgument,
  fileContent,
  having,
  listOf,
  oneOf,
  optional,
} from './checks.js';
import { clockFrom } from './options.js';

/**
 * Decodes a text file: UTF-8 or UTF-16, with or without a byte-order mark.
 * @throws {RealmproofError} `bad-option` unless it is given text or bytes.
 */
export function decodeText(content: string | Uint8Array): string {
  checkArgument('the content', content, fileContent);
  return files.decodeText(content);
}

/**
 * Reads an ISO 8601 time into milliseconds since 1970. A time of day needs its offset from UTC.
 * @throws {RealmproofError} `bad-text` for any other text, or `bad-option` for what is no text.
 */
export function parseTime(text: string): number {
  checkArgument('the time', text, aString);
  return isoTimeFromText(text);
}

const anyText = optional(aString);
const names = listOf(aString);
const [isReason] = having({
  detail: anyText,
  message: anyText,
  servers: optional(listOf(having({ server: anyText, detail: anyText }))),
  hints: optional(listOf(having({ code: aString, zone: anyText, at: anyText }))),
  missing: optional(listOf(having({ name: aString, type: aString }))),
  unprovenDs: optional(names),
  outOfPeriod: optional(having({ detail: aString })),
  conflictAt: anyText,
});
const anAudience = oneOf('library', 'command', 'browser', 'register');

/**
 * Puts a reason into words from its fields, with hints that suit the reader.
 *
 * @example
 * const { reason } = await resolver.resolve('www.example.com');
 * if (reason) page.textContent = describeReason(reason, 'browser').summary;
 * @throws {RealmproofError} `bad-option` if it is not given a reason, or the audience is not known.
 */
export function describeReason(
  reason: ReasonFields<string> & { message?: string },
  audience: reasonText.Audience = 'library',
): reasonText.ReasonText {
  if (!isReason(reason) || (reason.detail ?? reason.message) === undefined)
    throw badOption('describeReason takes the field reason of a result');
  checkArgument('the audience', audience, anAudience);
  return reasonText.describeReason(reason, audience);
}

/**
 * Turns results of `findRealm` into a krb5.conf snippet with a `[domain_realm]` section. A host
 * that is proven to have no realm gets a comment, and inherits none.
 *
 * @example
 * await writeFile('realms.conf', krb5Conf([await resolver.findRealm('www.example.com')]));
 * @throws {RealmproofError} `untrusted` if any result is, `bad-name` if a host or realm cannot be
 * written safely, or `bad-option`.
 */
export function krb5Conf(
  results: readonly snippet.Krb5ConfHost[],
  options: snippet.Krb5ConfOptions = {},
): string {
  const aResult = having({
    name: aString,
    outcome: aString,
    realms: names,
    ttl: optional(aNumber),
    reason: optional(having({ message: anyText })),
    targets: optional(listOf(having({ host: aString }))),
    aliases: optional(names),
    canonicalHost: anyText,
    aliasRealms: optional(listOf(having({ host: aString, realms: names }))),
  });
  checkArgument('the results', results, listOf([aResult[0], 'a result of findRealm']));
  // Unknown options are let through, since released versions took them.
  checkArgument(
    'the options',
    options,
    having({ prefer: optional(names), now: optional(aFunction) }),
  );
  const seconds = clockFrom(options);
  return snippet.krb5Conf(results, { ...options, now: () => seconds() * 1000 });
}
