// What the TXT records at one name say about Kerberos (draft sections 3, 5 and 6).
import { fromLatin1 } from '../wire/bytes.js';
import type { Name } from '../wire/name.js';
import { escapeString } from '../wire/text/encodings.js';
import { nameToHost } from '../wire/text/names.js';
import {
  DOMAIN_STYLE,
  type Tag,
  type TagRegistry,
  parseRecord,
  realmFromValue,
  showText,
  textOf,
} from './syntax.js';

/** A record, realm or target that was passed over. `left-out` says that a list was cut short. */
export interface RealmWarning {
  code: 'malformed-record' | 'unusable-realm' | 'unusable-target' | 'unproven-alias' | 'left-out';
  message: string;
}

/** One reply can hold thousands of bad records, and a message for each would use much memory. */
const MAX_WARNINGS = 32;

/** Adds a warning. `explain` is called only if there is room for it. */
export function addWarning(
  warnings: RealmWarning[],
  code: RealmWarning['code'],
  explain: () => string,
): void {
  if (warnings.length < MAX_WARNINGS) warnings.push({ code, message: explain() });
  else warnings[MAX_WARNINGS] = { code: 'left-out', message: 'further warnings are left out' };
}

/** One `v=krb1` record. In `services` and `tags`, bytes outside printable ASCII are `\DDD`. */
export interface RealmDescription {
  /** The usable realms that it lists. */
  realms: string[];
  /** Empty if the record applies to every service. */
  services: string[];
  /** Whether its one realm is the name where it was found. */
  home: boolean;
  /** The values of the tags that the caller registered. */
  tags: Record<string, string[]>;
}

export interface Described {
  description: RealmDescription;
  /** With no realm tag at all, a record says that there is no Kerberos (section 5). */
  deniesKerberos: boolean;
}

export interface Reading {
  records: Described[];
  warnings: RealmWarning[];
}

function describe(
  tags: readonly Tag[],
  owner: string,
  registry: TagRegistry,
  warnings: RealmWarning[],
): Described {
  const valuesOf = (wanted: string): string[] =>
    tags.filter(({ name }) => name === wanted).map(({ value }) => value);
  const shown = (wanted: string): string[] =>
    valuesOf(wanted).map((value) => escapeString(fromLatin1(value)));

  const values = valuesOf('realm');
  const realms: string[] = [];
  for (const value of values) {
    const realm = realmFromValue(value);
    const explain = (): string =>
      `the realm ${showText(value)} at ${owner}. is not domain-style (${DOMAIN_STYLE})`;
    if (realm) realms.push(realm);
    else addWarning(warnings, 'unusable-realm', explain);
  }
  const home = values.length === 1 && realms[0]?.toLowerCase() === owner.toLowerCase();
  const kept = [...registry]
    .filter(([name, kind]) => (home || kind === 'general') && valuesOf(name).length > 0)
    .map(([name]) => [name, shown(name)] as const);
  return {
    description: {
      realms: [...new Set(realms)],
      services: shown('service'),
      home,
      tags: Object.fromEntries(kept),
    },
    deniesKerberos: values.length === 0,
  };
}

/** A record that breaks the syntax is left out, and does no harm to the others (section 2). */
export function readRecords(
  rdatas: readonly Uint8Array[],
  owner: Name,
  registry: TagRegistry,
): Reading {
  const reading: Reading = { records: [], warnings: [] };
  const host = nameToHost(owner);
  for (const text of rdatas.map(textOf)) {
    const record = parseRecord(text);
    if (record.kind === 'krb1')
      reading.records.push(describe(record.tags, host, registry, reading.warnings));
    if (record.kind === 'malformed') {
      const explain = (): string => `the record ${showText(text)} at ${host}. ${record.detail}`;
      addWarning(reading.warnings, 'malformed-record', explain);
    }
  }
  return reading;
}

/** A list of services is complete (section 6.2). */
export function appliesTo({ description }: Described, service: string | undefined): boolean {
  const { services } = description;
  if (service === undefined || services.length === 0) return true;
  return services.some((listed) => listed.toLowerCase() === service.toLowerCase());
}
