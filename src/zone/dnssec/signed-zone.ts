// Finds what would make a signed zone Bogus once it is served (RFC 4035 section 2), and says what
// was verified.
import type { Configuration } from '../../validator/context.js';
import { type EntryPoint, readKey } from '../../validator/dnskey.js';
import { isoTime } from '../../wire/text/numbers.js';
import { Type } from '../../wire/types.js';
import { checkCds, checkCdsOwner, isCdsOrCdnskey } from './cds.js';
import { checkDenialChains } from './denial-chain.js';
import { apexRecords } from '../model.js';
import { type ZoneProblem, problem } from '../problem.js';
import { typesAt } from '../read/records.js';
import type { IndexedZone } from '../realms/realms.js';
import type { ApexKeys } from './entry-points.js';
import { type DsOutcome, checkParentDs } from './parent-ds.js';
import { type ZoneRrset, readName } from './rrsets.js';
import { type ZoneSignatureCheck, createSignatureCheck } from './signatures.js';
import { type CheckOutcome, type ZoneVerification, outcomeOf } from './verified.js';
import { checkZonemd } from './zonemd.js';

/** Enough to keep a thread pool busy while this thread reads the next names. */
const NAMES_AT_ONCE = 128;
const NAMES_PER_REPORT = 1000;
const SIGN_FIRST = 'sign the zone, and check the signed file';

export interface DnssecOptions {
  now: number;
  /** Whether an unsigned zone is an error. With `ds` it always is. */
  signed?: boolean;
  /** The parent's DS RRset. */
  ds?: readonly EntryPoint[];
  onProgress?: (names: number, total: number) => void;
}

export interface DnssecReport {
  signed: boolean;
  verified: ZoneVerification;
  problems: ZoneProblem[];
}

/** What the pass over all names has found. */
interface Tally {
  problems: ZoneProblem[];
  rrsets: number;
  unverifiedRrsets: number;
  /** When the first of the verified RRsets stops being valid. */
  until: number;
  /** When the DNSKEY RRset at the apex does. Absent if it was not verified. */
  keysUntil?: number;
}

function unsignedProblems(zone: IndexedZone, { signed, ds }: DnssecOptions): ZoneProblem[] {
  const { apex, nodes, kept } = zone;
  const atApex = apexRecords(zone);
  if (signed || ds) {
    const message = `the zone is unsigned${ds ? ", so it is Bogus under the parent's DS" : ''}`;
    return [problem('zone-unsigned', apex, atApex[0] ?? { line: 1 }, message, SIGN_FIRST)];
  }
  const key = atApex.find(({ type }) => type === Type.DNSKEY);
  if (!key) return [];
  const message =
    'the zone has a DNSKEY and no signature, so it is Bogus if it is served like this under a DS';
  const hasChain = [...nodes.values()].some((node) =>
    typesAt(kept, node).some((type) => type === Type.NSEC || type === Type.NSEC3),
  );
  // A signer's input may hold the keys, but only its output has a chain.
  return [problem(hasChain ? 'signature-missing' : 'not-signed', apex, key, message, SIGN_FIRST)];
}

function unsignedReport(
  zone: IndexedZone,
  options: DnssecOptions,
  zonemd: CheckOutcome,
): DnssecReport {
  const hasCds = apexRecords(zone).some(({ type }) => isCdsOrCdnskey(type));
  return {
    signed: false,
    verified: {
      rrsets: 0,
      unverifiedRrsets: 0,
      denial: 'absent',
      zonemd: zonemd.status,
      cds: hasCds ? 'unchecked' : 'absent',
      ds: options.ds ? 'failed' : 'unchecked',
    },
    problems: unsignedProblems(zone, options).concat(zonemd.problems),
  };
}

function count(tally: Tally, until: number | undefined): void {
  if (until === undefined) tally.unverifiedRrsets++;
  else tally.rrsets++;
  tally.until = Math.min(tally.until, until ?? Infinity);
}

async function checkNames(
  zone: IndexedZone,
  signatures: ZoneSignatureCheck,
  onProgress: DnssecOptions['onProgress'],
): Promise<Tally> {
  const { nodes } = zone;
  const tally: Tally = { problems: [], rrsets: 0, unverifiedRrsets: 0, until: Infinity };
  const keys = nodes.keys();
  let done = 0;
  async function work(): Promise<void> {
    for (const key of keys) {
      if (++done % NAMES_PER_REPORT === 0) onProgress?.(done, nodes.size);
      const read = readName(zone, key, tally.problems);
      if (!read) continue;
      for (const rrset of read.rrsets) {
        const until = await signatures.check(rrset);
        count(tally, until);
        if (rrset.type === Type.DNSKEY && key === zone.apexKey) tally.keysUntil = until;
        if (isCdsOrCdnskey(rrset.type)) tally.problems.push(...checkCdsOwner(zone.apex, rrset));
      }
    }
  }
  await Promise.all(Array.from({ length: NAMES_AT_ONCE }, work));
  return tally;
}

/** Checks the DS that the parent has, and the one that the zone asks it to have. */
async function checkDelegation(
  context: ApexKeys['context'],
  atApex: ZoneRrset[],
  ds: DnssecOptions['ds'],
  keysUntil: number | undefined,
): Promise<{ ds: DsOutcome; cds: CheckOutcome }> {
  const dnskeys = atApex.find(({ type }) => type === Type.DNSKEY);
  const apex = dnskeys && { context, dnskeys, keys: dnskeys.rdatas.map(readKey) };
  const requests = atApex.filter(({ type }) => isCdsOrCdnskey(type));
  // A DNSKEY RRset that is missing or not verified has been reported, and no CDS could lead to it.
  return {
    ds:
      apex && ds
        ? await checkParentDs(apex, ds, keysUntil)
        : { status: ds ? 'failed' : 'unchecked', problems: [] },
    cds:
      apex && keysUntil !== undefined && requests.length > 0
        ? await checkCds(apex, requests, ds)
        : { status: requests.length > 0 ? 'unchecked' : 'absent', problems: [] },
  };
}

async function checkEverything(
  zone: IndexedZone,
  configuration: Configuration,
  options: DnssecOptions,
): Promise<DnssecReport> {
  const zonemd = await checkZonemd(zone, configuration.crypto);
  if (!zone.hasSignatures) return unsignedReport(zone, options, zonemd);

  const context = { ...configuration, now: options.now };
  const atApex = readName(zone, zone.apexKey, []);
  const signatures = createSignatureCheck(context, zone, atApex);
  const tally = await checkNames(zone, signatures, options.onProgress);
  const denial = outcomeOf(await checkDenialChains(configuration, zone));
  const { rrsets, unverifiedRrsets, keysUntil } = tally;
  const { ds, cds } = await checkDelegation(context, atApex?.rrsets ?? [], options.ds, keysUntil);
  return {
    signed: true,
    verified: {
      rrsets,
      unverifiedRrsets,
      ...(rrsets > 0 && { validUntil: isoTime(Math.min(tally.until, ds.until ?? Infinity)) }),
      denial: denial.status,
      zonemd: zonemd.status,
      cds: cds.status,
      ds: ds.status,
    },
    problems: tally.problems.concat(
      signatures.problems(),
      ...[denial, zonemd, cds, ds].map(({ problems }) => problems),
    ),
  };
}

/** With `signed` or `ds` the check is a gate before publishing, so what was not judged must not pass. */
export async function checkDnssec(
  zone: IndexedZone,
  configuration: Configuration,
  options: DnssecOptions,
): Promise<DnssecReport> {
  const report = await checkEverything(zone, configuration, options);
  if (!options.signed && !options.ds) return report;
  const { unverifiedRrsets, zonemd } = report.verified;
  const isUnjudged = ({ code }: ZoneProblem): boolean =>
    code === 'signature-unchecked' ||
    (code === 'zonemd-unchecked' && zonemd === 'unchecked') ||
    (code === 'unsupported-algorithm' && unverifiedRrsets > 0);
  const problems = report.problems.map((found): ZoneProblem =>
    isUnjudged(found) ? { ...found, severity: 'error' } : found,
  );
  return { ...report, problems };
}
