// The functions for the owners of zones.
import { badAnchors, readAnchors } from '../anchors/read.js';
import { recordLines } from '../zone/realms/record.js';
import { checkDnssec } from '../zone/dnssec/signed-zone.js';
import type { ZoneVerification } from '../zone/dnssec/verified.js';
import { findProblems } from '../zone/check.js';
import { type ZoneHost, listHosts } from '../zone/realms/hosts.js';
import { createHeapGuard } from '../zone/memory.js';
import { readZone } from '../zone/model.js';
import { type ZoneProblem, inFileOrder } from '../zone/problem.js';
import { indexZone } from '../zone/realms/realms.js';
import { badOption } from '../errors.js';
import type { Anchor, EntryPoint } from '../validator/dnskey.js';
import { isInForce } from '../validator/trust-anchor.js';
import { MAX_TTL } from '../wire/message.js';
import { type Name, sameName, wildcardOf } from '../wire/name.js';
import type { Content } from '../wire/text/files.js';
import { nameToText } from '../wire/text/names.js';
import {
  aBoolean,
  aFunction,
  aString,
  anInteger,
  checkOptions,
  fileContent,
  listOf,
} from './checks.js';
import { parseHost, parseName } from './input.js';
import { clockFrom, configurationFrom } from './options.js';
import type { Platform } from './platform.js';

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
  /** Adds `hosts` to the report. Names with an underscore label, and delegated ones, are left out. */
  hosts?: boolean;
  /** Makes an unsigned zone an error, and leaves out the warning `no-realm`. */
  signed?: boolean;
  /**
   * The parent's DS records, as the content of a file in any format of trust anchors. They must lead
   * to a valid signature on the DNSKEY RRset, so an unsigned zone is an error. A DNSKEY counts as its DS,
   * and a file with none for this zone is refused.
   */
  ds?: string | Uint8Array;
}

/** The result of `checkZone`. */
export interface ZoneReport {
  /** The zone's apex, with a final dot. */
  zone: string;
  /** How many records were read. */
  records: number;
  /** Whether the file has any RRSIG. It says nothing of whether they are valid. */
  signed: boolean;
  /** What was verified, and until when. */
  verified: ZoneVerification;
  /** What to fix, by file and line. It is empty for a sound zone. */
  problems: ZoneProblem[];
  /** With the option `hosts`: each host's realms and where they come from, in the file's order. */
  hosts?: ZoneHost[];
}

/** The file may have the DS records of other zones too, as a parent's list does. */
function dsFor(apex: Name, anchors: readonly Anchor[], now: number): EntryPoint[] {
  const own = anchors.filter((anchor) => sameName(anchor.zone, apex) && isInForce(anchor, now));
  if (own.length > 0) return own.map(({ entryPoint }) => entryPoint);
  const error = badAnchors(`none of the given DS records is in force for ${nameToText(apex)}`);
  throw Object.assign(error, { option: 'ds' });
}

export async function checkZoneOn(
  { createBulkCrypto, heap }: Platform,
  content: Content,
  options: ZoneOptions = {},
): Promise<ZoneReport> {
  checkOptions(options, {
    origin: aString,
    include: aFunction,
    onProgress: aFunction,
    onVerified: aFunction,
    now: aFunction,
    hosts: aBoolean,
    signed: aBoolean,
    ds: fileContent,
  });
  const origin = options.origin === undefined ? null : parseName(options.origin);
  const now = clockFrom(options)();
  const anchors = options.ds === undefined ? undefined : readAnchors(options.ds);
  const zone = indexZone(
    await readZone(content, origin, options.include, options.onProgress, createHeapGuard(heap)),
  );
  // The policy is the clients' default one. The zone's own keys stand in for any trust anchor.
  const configuration = configurationFrom({ anchors: [] }, createBulkCrypto());
  const { signed, verified, problems } = await checkDnssec(zone, configuration, {
    now,
    signed: options.signed,
    ds: anchors && dsFor(zone.apex, anchors, now),
    onProgress: options.onVerified,
  });
  const ofRealms = (await findProblems(zone)).filter(
    ({ code }) => !options.signed || code !== 'no-realm',
  );
  return {
    zone: nameToText(zone.apex),
    records: zone.records,
    signed,
    verified,
    problems: ofRealms.concat(problems).sort(inFileOrder),
    ...(options.hosts && { hosts: await listHosts(zone) }),
  };
}
