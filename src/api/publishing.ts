// The functions for the owners of zones.
import type { CryptoBackend } from '../crypto/backend.js';
import { recordLines } from '../zone/realms/record.js';
import { checkSignedZone } from '../zone/dnssec/signed-zone.js';
import { findProblems } from '../zone/check.js';
import { type ZoneHost, listHosts } from '../zone/realms/hosts.js';
import { type HeapGauge, browserHeap, createHeapGuard } from '../zone/memory.js';
import { readZone } from '../zone/model.js';
import { type ZoneProblem, inFileOrder } from '../zone/problem.js';
import { indexZone } from '../zone/realms/realms.js';
import { badOption } from '../errors.js';
import { MAX_TTL } from '../wire/message.js';
import { wildcardOf } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import { aBoolean, aFunction, aString, anInteger, checkOptions, listOf } from './checks.js';
import { parseHost, parseName } from './input.js';
import { clockFrom, configurationFrom } from './options.js';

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
  /** For a signed zone, is then called now and then with how many of its names have been verified. */
  onVerified?: (names: number, total: number) => void;
  /** The time at which signatures must be valid, in milliseconds since 1970. Default: `Date.now`. */
  now?: () => number;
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

export async function checkZoneOn(
  crypto: CryptoBackend,
  content: Content,
  options: ZoneOptions,
  heap: HeapGauge = browserHeap,
): Promise<ZoneReport> {
  checkOptions(options, {
    origin: aString,
    include: aFunction,
    onProgress: aFunction,
    onVerified: aFunction,
    now: aFunction,
    hosts: aBoolean,
  });
  const origin = options.origin === undefined ? null : parseName(options.origin);
  const now = clockFrom(options)();
  const zone = indexZone(
    await readZone(content, origin, options.include, options.onProgress, createHeapGuard(heap)),
  );
  // The policy is the clients' default one. The zone's own keys stand in for any trust anchor.
  const configuration = configurationFrom({ anchors: [] }, crypto);
  const ofDnssec = await checkSignedZone(zone, configuration, now, options.onVerified);
  return {
    zone: nameToText(zone.apex),
    records: zone.records,
    problems: (await findProblems(zone)).concat(ofDnssec).sort(inFileOrder),
    ...(options.hosts && { hosts: await listHosts(zone) }),
  };
}
