// The commands for zone owners: `record` and `check`.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import {
  RealmproofError,
  type ZoneHost,
  type ZoneProblem,
  type ZoneReport,
  checkZone,
  formatRecord,
  listAnchors,
} from '../../index.js';
import { type Command, Exit, UsageError, expectOperands, integerFlag } from '../command.js';
import { displayName, readWhole, streamFile, withFile } from '../files.js';
import { type Part, startProgress, stdout, warn } from '../output.js';
import { clockAt } from '../settings.js';
import { counted, field } from '../show.js';

export const record: Command = {
  usage: 'NAME',
  examples: ['www.example.com --realm EXAMPLE.COM --service HTTP', 'ftp.example.com --none'],
  summary: 'print the zone-file line that publishes realms, or --none',
  commonFlags: ['realm', 'service', 'none', 'ttl', 'json'],
  ownHelp: { json: 'print each line as a JSON object' },
  async run({ flags, operands }) {
    expectOperands(operands, 1, 1, 'record NAME --realm REALM [--realm REALM] [--service NAME]');
    if (!flags.realm === !flags.none) throw new UsageError('record needs either --realm or --none');
    const ttl = flags.ttl === undefined ? undefined : integerFlag('ttl', flags.ttl, 0, 2 ** 31 - 1);
    const { realm: realms = [], service: services } = flags;
    for (const line of formatRecord(operands[0], { realms, services, ttl }).split('\n')) {
      if (flags.json) stdout.json({ record: line });
      else stdout.line(line);
    }
    for (const realm of realms.filter((one) => one !== one.toUpperCase()))
      warn(
        `the realm ${realm} has lower case, which Kerberos tells from capitals and the record marks with =; you probably mean --realm ${realm.toUpperCase()}`,
      );
    return Exit.ok;
  },
};

const WITHOUT_REALM = {
  'no-kerberos': 'no Kerberos',
  'not-published': 'no realm',
  untrusted: 'no realm, since the answer will not be Secure',
  'other-zone': 'decided in another zone',
};

function sourceToText({ source, owner, canonicalHost }: ZoneHost): string {
  if (source === 'host') return canonicalHost ? `the TXT at ${owner}` : 'its own TXT';
  return `the ${source} ${owner}`;
}

function hostToText(host: ZoneHost): string {
  const { outcome, realms, source, canonicalHost, kerberosTxt } = host;
  const alias = canonicalHost ? ` (alias of ${canonicalHost})` : '';
  const result = outcome === 'found' ? realms.join(', ') : WITHOUT_REALM[outcome];
  const from = source ? `, from ${sourceToText(host)}` : '';
  const other = kerberosTxt ? `; ${kerberosTxt.owner} says ${kerberosTxt.realms.join(', ')}` : '';
  return `${host.host}${alias}: ${result}${from}${other}`;
}

const PARTS = [
  ['denial', 'the NSEC or NSEC3 chain'],
  ['zonemd', 'the ZONEMD digest'],
  ['cds', 'the CDS or CDNSKEY records'],
  ['ds', "the parent's DS"],
] as const;

/** Says whether the zone is signed, and what was verified, what failed and what was not checked. */
function verificationToText({ zone, signed, verified }: ZoneReport): string {
  const { rrsets, unverifiedRrsets, validUntil } = verified;
  // An unsigned zone is expected to have no DS.
  const parts = PARTS.filter(([part]) => signed || part !== 'ds' || verified.ds === 'failed');
  const withStatus = (status: string): string[] =>
    parts.filter(([part]) => verified[part] === status).map(([, text]) => text);
  const valid = rrsets > 0 ? [`${counted(rrsets, 'RRset')} until ${validUntil}`] : [];
  const others = unverifiedRrsets > 0 ? [counted(unverifiedRrsets, 'RRset')] : [];
  const clauses = Object.entries({
    verified: [...valid, ...withStatus('verified')],
    'not verified': [...others, ...withStatus('failed')],
    'not checked': withStatus('unchecked'),
  })
    .filter(([, items]) => items.length > 0)
    .map(([label, items]) => `${label}: ${items.join(', ')}`);
  return [`${zone} is ${signed ? 'signed' : 'unsigned'}`, ...clauses].join('; ');
}

function showProblem(file: string, problem: ZoneProblem): void {
  const { line, severity, owner, message, code, fix, more } = problem;
  const lead: Part[] = [`${file}:${line}: `, [severity === 'error' ? 'red' : 'yellow', severity]];
  if (stdout.isTerminal) {
    stdout.paragraph(lead, `: ${owner}: ${message} [${code}]`, 2);
    field(stdout, 'fix', fix);
  } else stdout.line(...lead, `: ${owner}: ${message}; fix: ${fix} [${code}]`);
  if (more) stdout.line(`${file}: ${more} more of this kind are not listed [${code}]`);
}

function countOf(problems: readonly ZoneProblem[], wanted: ZoneProblem['severity']): number {
  return problems.reduce(
    (sum, { severity, more = 0 }) => sum + (severity === wanted ? 1 + more : 0),
    0,
  );
}

/** The file is parsed here too, so that an error names it and not the zone file. */
async function readDsFile(path: string): Promise<Uint8Array> {
  const anchors = await readWhole(path);
  await withFile(path, () => listAnchors({ anchors }));
  return anchors;
}

export const check: Command = {
  usage: 'ZONEFILE',
  examples: ['example.com.zone --origin example.com', 'example.com.signed --signed --ds parent.ds'],
  summary: 'find what would keep clients from the realms in a zone file, or make it Bogus',
  commonFlags: ['origin', 'signed', 'ds', 'hosts', 'at', 'json', 'totals'],
  ownHelp: { at: 'verify the signatures as of an ISO 8601 date, or time with its offset' },
  async run({ flags, operands }) {
    expectOperands(operands, 1, 1, 'check ZONEFILE');
    const [path] = operands;
    function addFlag(error: unknown): never {
      if (!(error instanceof RealmproofError && error.option)) throw error;
      throw new UsageError(`${displayName(path)}: ${error.message} (--${error.option})`);
    }
    if (flags.at === 'capture')
      throw new UsageError('check reads no capture; give --at an ISO 8601 time');
    const now = clockAt(flags.at);
    const ds = flags.ds === undefined ? undefined : await readDsFile(flags.ds);
    let status = '0 records read';
    const progress = startProgress(() => status);
    function show(text: string): void {
      status = text;
      progress.tick();
    }
    const onProgress = (count: number): void => show(`${count} records read`);
    const onVerified = (count: number, total: number): void =>
      show(`${count} of ${total} names verified`);
    // BIND looks for an included file in its working folder. If it is not in ours, look beside the
    // zone file.
    const include = (name: string): AsyncIterable<Uint8Array> =>
      streamFile(existsSync(name) ? resolve(name) : resolve(dirname(path), name));
    const options = {
      origin: flags.origin,
      hosts: flags.hosts,
      signed: flags.signed,
      ds,
      now,
      include,
      onProgress,
      onVerified,
    };
    const report = await withFile(path, () =>
      checkZone(streamFile(path), options).catch(addFlag),
    ).finally(() => progress.stop());
    const { zone, records, signed, verified, problems, hosts = [] } = report;

    for (const host of hosts) {
      if (flags.json) stdout.json({ file: displayName(path), ...host });
      else stdout.line(hostToText(host));
    }
    for (const problem of problems) {
      const { file = displayName(path) } = problem;
      if (flags.json) stdout.json({ file, ...problem });
      else showProblem(file, problem);
    }
    const errors = countOf(problems, 'error');
    const warnings = countOf(problems, 'warning');
    if (!flags.json) {
      const totals = `${counted(errors, 'error')}, ${counted(warnings, 'warning')}`;
      // The totals stay the last line, where scripts look for them.
      stdout.paragraph([], verificationToText(report), 2);
      stdout.line(`${zone} ${counted(records, 'record')}: ${totals}`);
    } else if (flags.totals || flags.signed || ds) {
      // It must be asked for, since scripts take each line of plain --json for a problem.
      stdout.json({ file: displayName(path), zone, records, errors, warnings, signed, verified });
    }
    return errors > 0 ? Exit.checkFailed : Exit.ok;
  },
};
