// Writes the record that a zone's owner publishes (draft section 5).
import { badOption, quote } from '../../errors.js';
import {
  DOMAIN_STYLE,
  checkService,
  formatRecordText,
  isDomainStyle,
  realmToValue,
} from '../../krb1/syntax.js';
import { fromLatin1, toLatin1 } from '../../wire/bytes.js';
import { type Name, labelsOf } from '../../wire/name.js';
import { quoteString } from '../../wire/text/encodings.js';
import { nameToText } from '../../wire/text/names.js';

const MAX_STRING_BYTES = 255;
/** Leaves room in a response for the signature. */
const MAX_TEXT_BYTES = 60_000;

function checkRealm(realm: string): string {
  if (isDomainStyle(realm)) return realm;
  throw badOption(`${quote(realm)} is not a domain-style realm (${DOMAIN_STYLE})`);
}

/** A `_kerberos` record holds one realm and nothing else, so each realm has its own record. */
function kerberosTxtData(realms: readonly string[], services: readonly string[]): string[] {
  const advice = 'leave _kerberos out of the name to get a v=krb1 record, which can';
  if (realms.length === 0)
    throw badOption(`a _kerberos record cannot say that there is no Kerberos; ${advice}`);
  if (services.length > 0) throw badOption(`a _kerberos record cannot name a service; ${advice}`);
  return [...new Set(realms)].map((realm) => quoteString(fromLatin1(checkRealm(realm))));
}

function krb1Data(realms: readonly string[], services: readonly string[]): string {
  const text = formatRecordText([
    ...[...new Set(realms)].map((realm) => ({
      name: 'realm',
      value: realmToValue(checkRealm(realm)),
    })),
    ...[...new Set(services)].map((service) => ({ name: 'service', value: checkService(service) })),
  ]);
  if (text.length > MAX_TEXT_BYTES)
    throw badOption(`the record would be longer than ${MAX_TEXT_BYTES} bytes`);
  const strings: string[] = [];
  for (let at = 0; at < text.length; at += MAX_STRING_BYTES) {
    strings.push(quoteString(fromLatin1(text.slice(at, at + MAX_STRING_BYTES))));
  }
  return strings.join(' ');
}

export function recordLines(
  owner: Name,
  realms: readonly string[],
  services: readonly string[],
  ttl?: number,
): string[] {
  const isKerberosTxt = toLatin1(labelsOf(owner)[0]) === '_kerberos';
  const records = isKerberosTxt ? kerberosTxtData(realms, services) : [krb1Data(realms, services)];
  const head = `${nameToText(owner)}${ttl === undefined ? '' : ` ${ttl}`} IN TXT`;
  return records.map((data) => `${head} ${data}`);
}
