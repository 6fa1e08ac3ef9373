// The functions for the owners of zones.
import { recordLines } from '../publish/record.js';
import { findProblems } from '../publish/zone-check.js';
import { type ZoneHost, listHosts } from '../publish/zone-hosts.js';
import { readZone } from '../publish/zone-model.js';
import { type ZoneProblem, inFileOrder } from '../publish/zone-problem.js';
import { indexZone } from '../publish/zone-realms.js';
import { badOption } from '../errors.js';
import { MAX_TTL } from '../wire/message.js';
import { wildcardOf } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { aBoolean, aFunction, aString, anInteger, checkOptions, listOf } from './checks.js';
import { parseHost, parseName } from './input.js';

/** Options of `formatRecord`: what the `v=krb1` record is to say. */
export interface RecordOptions {
  /** The realms, which are case-sensitive. An empty list says that there is no Kerberos. */
  realms: readonly string[];
  /** The services that the record applies to, such as `HTTP`. Default: every service. */
  services?: readonly string[];
  /** The TTL in seconds. Default: none is written, so that the zone's applies. */
  ttl?: number;
}

/**
 * Writes the zone-file line that publishes realms at a name, which may be a wildcard. A name that
 * starts with `_kerberos` gets that form of record, with a line for each realm.
 *
 * @example
 * formatRecord('example.com', { realms: ['EXAMPLE.COM'] });
 * // example.com. IN TXT "v=krb1; realm=EXAMPLE.COM"
 * @throws {RealmproofError} `bad-name`, or `bad-option` for a realm or service that is unusable,
 * and for a `_kerberos` record with a service or with no realm.
 */
export function formatRecord(name: string, options: RecordOptions): string {
  checkOptions(options, {
    realms: listOf(aString),
    services: listOf(aString),
    ttl: anInteger(0, MAX_TTL),
  });
  if (!options.realms) throw badOption('the option realms is needed');
  const wildcard = typeof name === 'string' && name.trim().startsWith('*.');
  const owner = parseHost(wildcard ? name.trim().slice(2) : name).name;
  // The name is parsed again, since the wildcard label may have made it too long.
  return recordLines(
    wildcard ? parseName(nameToText(wildcardOf(owner))) : owner,
    options.realms,
    options.services ?? [],
    options.ttl,
  ).join('\n');
}

/** Options of `checkZone`. */
export interface ZoneOptions {
  /** The zone's name, for a file with relative names and no $ORIGIN. */
  origin?: string;
  /** Opens the file of an $INCLUDE line. Without it, such a line is an error. */
  include?: (path: string) => Content;
  /** Is called now and then with the number of records read so far. */
  onProgress?: (records: number) => void;
  /** Adds `hosts` to the report. */
  hosts?: boolean;
}

/** The result of `checkZone`. */
export interface ZoneReport {
  /** The zone's apex, with a final dot. */
  zone: string;
  /** How many records were read. */
  records: number;
  /** What to fix, by file and line. It is empty for a sound zone. */
  problems: ZoneProblem[];
  /** With the option `hosts`: each host's realms and where they come from, in the file's order. */
  hosts?: ZoneHost[];
}

/**
 * Reads a zone file, signed or not, and finds what would keep clients from its realms. It does not
 * verify signatures.
 *
 * @example
 * const { problems } = await checkZone(createReadStream('db.example'), { origin: 'example.com' });
 * @throws {RealmproofError} `bad-text` if the file cannot be read as a zone, `bad-name` for a bad
 * `origin`, or `bad-option`.
 */
export async function checkZone(content: Content, options: ZoneOptions = {}): Promise<ZoneReport> {
  checkOptions(options, {
    origin: aString,
    include: aFunction,
    onProgress: aFunction,
    hosts: aBoolean,
  });
  const origin = options.origin === undefined ? null : parseName(options.origin);
  const model = await readZone(content, origin, options.include, options.onProgress);
  const zone = indexZone(model);
  return {
    zone: nameToText(zone.apex),
    records: zone.records,
    problems: findProblems(zone).sort(inFileOrder),
    ...(options.hosts && { hosts: listHosts(zone) }),
  };
}
