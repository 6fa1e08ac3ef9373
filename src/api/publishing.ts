// For the owners of zones.
import { recordLine } from '../publish/record.js';
import { findProblems } from '../publish/zone-check.js';
import { readZone } from '../publish/zone-model.js';
import type { ZoneProblem } from '../publish/zone-problem.js';
import { badOption } from '../errors.js';
import { MAX_TTL } from '../wire/message.js';
import { wildcardOf } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { aFunction, aString, anInteger, checkOptions, listOf } from './checks.js';
import { parseHost, parseName } from './input.js';

/** What a `v=krb1` record is to say. */
export interface RecordOptions {
  /** With their case. An empty list says that there is no Kerberos. */
  realms: readonly string[];
  /** Default: every service. */
  services?: readonly string[];
  /** Default: none, so that the zone's applies. */
  ttl?: number;
}

/** The zone-file line that publishes realms at a name, which may be a wildcard. */
export function formatRecord(name: string, options: RecordOptions): string {
  checkOptions(options, {
    realms: listOf(aString),
    services: listOf(aString),
    ttl: anInteger(0, MAX_TTL),
  });
  if (!options.realms) throw badOption('the option realms is needed');
  const wildcard = typeof name === 'string' && name.trim().startsWith('*.');
  const owner = parseHost(wildcard ? name.trim().slice(2) : name).name;
  // Through text once more, since the wildcard label may have made the name too long.
  return recordLine(
    wildcard ? parseName(nameToText(wildcardOf(owner))) : owner,
    options.realms,
    options.services ?? [],
    options.ttl,
  );
}

/** Options of `checkZone`. */
export interface ZoneOptions {
  /** The zone's name, for a file with relative names and no $ORIGIN. */
  origin?: string;
  /** Opens the file of an $INCLUDE line. Without it, such a line is an error. */
  include?: (path: string) => Content;
  /** Told now and then how many records have been read. */
  onProgress?: (records: number) => void;
}

/** What `checkZone` gives. */
export interface ZoneReport {
  zone: string;
  /** How many records were read. */
  records: number;
  /** In the order of the file. */
  problems: ZoneProblem[];
}

/** Reads a zone file, signed or not, and finds what would keep clients from its realms. */
export async function checkZone(content: Content, options: ZoneOptions = {}): Promise<ZoneReport> {
  checkOptions(options, { origin: aString, include: aFunction, onProgress: aFunction });
  const model = await readZone(
    content,
    options.origin === undefined ? null : parseName(options.origin),
    options.include,
    options.onProgress,
  );
  return { zone: nameToText(model.apex), records: model.records, problems: findProblems(model) };
}
