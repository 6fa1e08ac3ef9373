import type { Name } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import type { Place } from './zone-file.js';

const SEVERITIES = {
  'malformed-record': 'error',
  'unusable-realm': 'error',
  'kerberos-txt-disagrees': 'error',
  'no-realm-tag': 'warning',
  'not-in-zone': 'warning',
  'fallback-blocked': 'warning',
  'wildcard-not-reached': 'warning',
  'wildcard-answers-kerberos': 'warning',
  'opt-out': 'warning',
  'origin-twice': 'warning',
  'octal-escape': 'warning',
  'unknown-type': 'warning',
} as const;

/** One thing to fix in a zone file. */
export interface ZoneProblem extends Place {
  severity: 'error' | 'warning';
  code: keyof typeof SEVERITIES;
  owner: string;
  message: string;
  fix: string;
}

export function problem(
  code: ZoneProblem['code'],
  name: Name,
  { line, file }: Place,
  message: string,
  fix: string,
): ZoneProblem {
  return {
    ...(file && { file }),
    line,
    owner: nameToText(name),
    severity: SEVERITIES[code],
    code,
    message,
    fix,
  };
}
