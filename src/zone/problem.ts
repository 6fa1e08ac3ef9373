// The problems that a zone check reports, and the checks for typos.
import { quote } from '../errors.js';
import type { Name } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import type { ZoneRecord } from './read/dialects.js';
import type { Place } from './read/file.js';

const SEVERITIES = {
  'malformed-record': 'error',
  'unusable-realm': 'error',
  'kerberos-txt-disagrees': 'error',
  'no-realm-tag': 'warning',
  'not-in-zone': 'warning',
  'fallback-blocked': 'warning',
  'not-inherited': 'warning',
  'kerberos-txt-above': 'warning',
  'no-realm': 'warning',
  'wildcard-not-reached': 'warning',
  'wildcard-answers-kerberos': 'warning',
  'opt-out': 'warning',
  'origin-twice': 'warning',
  'octal-escape': 'warning',
  'unknown-type': 'warning',
  'cname-and-other-data': 'error',
  'cname-at-apex': 'error',
  'more-than-one': 'error',
  'ds-at-apex': 'error',
  'soa-below-apex': 'error',
  // The rest concern DNSSEC.
  'malformed-data': 'error',
  'signature-missing': 'error',
  'signature-invalid': 'error',
  'signature-expired': 'error',
  'signature-not-yet-valid': 'error',
  'algorithm-missing': 'error',
  'key-missing': 'error',
  'key-unusable': 'error',
  'nsec-missing': 'error',
  'nsec-next': 'error',
  'nsec-types': 'error',
  'nsec-unexpected': 'error',
  'nsec3-parameters': 'error',
  'crypto-unavailable': 'error',
  'signature-expiring': 'warning',
  'signature-spare': 'warning',
  'signature-unexpected': 'warning',
  'signature-unchecked': 'warning',
  'ttl-changed': 'warning',
  'algorithm-unused': 'warning',
  'unsupported-algorithm': 'warning',
  'nsec3-iterations': 'warning',
  'not-signed': 'warning',
  // These concern the parent's DS, and the zone's digest.
  'zone-unsigned': 'error',
  'ds-mismatch': 'error',
  'cds-malformed': 'error',
  'cds-breaks-delegation': 'error',
  'cds-disagrees': 'error',
  'zonemd-invalid': 'error',
  'ksk-signature-failed': 'warning',
  'ds-algorithm': 'warning',
  'cds-ignored': 'warning',
  'cds-delete': 'warning',
  'cds-unchecked': 'warning',
  'zonemd-spare': 'warning',
  'zonemd-unchecked': 'warning',
} as const;

export const SIGN_AGAIN = 'sign the zone again';

/** One thing to fix in a zone file, as `checkZone` reports it. */
export interface ZoneProblem {
  /** The path as $INCLUDE gave it. Absent for the zone file itself. */
  file?: string;
  /** The record's line, counted from 1. */
  line: number;
  /** An error is a record that is malformed, names an unusable realm, contradicts another or breaks DNSSEC. */
  severity: 'error' | 'warning';
  /** The kind of problem. docs/codes.md explains each. */
  code: keyof typeof SEVERITIES;
  /** The record's owner name, with a final dot. */
  owner: string;
  /** What is wrong, for people to read. */
  message: string;
  /** What to change. */
  fix: string;
  /** With `not-inherited` and `kerberos-txt-above`: all the hosts, of which the message names ten. */
  hosts?: string[];
  /** How many more problems with this code are not listed. It is set on the last that is. */
  more?: number;
}

export function problem(
  code: ZoneProblem['code'],
  name: Name,
  { line, file }: Place,
  message: string,
  fix: string,
): ZoneProblem {
  const severity = SEVERITIES[code];
  return { ...(file && { file }), line, owner: nameToText(name), severity, code, message, fix };
}

export function inFileOrder(a: Place, b: Place): number {
  if (a.file === b.file) return a.line - b.line;
  return (a.file ?? '') < (b.file ?? '') ? -1 : 1;
}

export function findTypos(
  { ownerText, unknownType, data }: ZoneRecord,
  name: Name,
  place: Place,
): ZoneProblem[] {
  const problems: ZoneProblem[] = [];
  if (ownerText?.includes('\\052') && ownerText.split('.').includes('\\052')) {
    const message = 'a zone file reads \\052 as "4", where Route 53 means the wildcard "*"';
    problems.push(problem('octal-escape', name, place, message, 'write * in place of \\052'));
  }
  if (unknownType && data.some((word) => /^"?v=krb1/i.test(word))) {
    const message = `${quote(unknownType)} is no known type or class, so this v=krb1 text is not checked`;
    problems.push(problem('unknown-type', name, place, message, 'publish it as IN TXT'));
  }
  return problems;
}
