// Results as text for people.
import {
  type ChainLink,
  type Hint,
  type ProofWarning,
  type RealmResult,
  type RealmWarning,
  type Reason,
  type Status,
  type ZoneKey,
  describeReason,
} from '../index.js';
import type { Flags } from './command.js';
import { type Colour, type Output, type Part, stderr, stdout, warn } from './output.js';

const COLOURS: Record<Status, Colour> = {
  secure: 'green',
  insecure: 'yellow',
  bogus: 'red',
  indeterminate: 'yellow',
};
const MARKS: Record<Status, string> = {
  secure: '✓',
  insecure: '○',
  bogus: '✗',
  indeterminate: '?',
};

export function statusPart(status: Status, text: string = status): Part {
  return [COLOURS[status], text];
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

const LABEL_COLUMNS = 13;

function labelColumn(label: string): Part[] {
  return ['  ', ['dim', label.padEnd(LABEL_COLUMNS - 2)]];
}

export function field(out: Output, label: string, value: string): void {
  out.paragraph(labelColumn(label), value, LABEL_COLUMNS);
}

/** Records and commands are there to be copied, so they are never wrapped. */
function showVerbatim(out: Output, lines: readonly string[]): void {
  for (const line of lines) out.line(...labelColumn(''), line);
}

/** A pipe gets one line, which a script can search. A terminal gets each part on lines of its own. */
export function showReason(out: Output, reason: Reason<string>): void {
  const { summary, cause, servers, advice, commands } = describeReason(reason, 'command');
  if (!out.isTerminal) {
    const lead = commands.length > 0 ? '; add the output of:' : '';
    field(out, 'reason', `[${reason.code}] ${summary}${lead}`);
    return showVerbatim(out, commands);
  }
  field(out, 'reason', `[${reason.code}] ${cause}`);
  for (const server of servers) field(out, 'server', server);
  for (const hint of advice) field(out, 'advice', hint);
  if (reason.unprovenDs?.length) {
    field(
      out,
      'advice',
      "the zone's keys would need the DS below; it is unproven, so compare it with the signer's own",
    );
    showVerbatim(out, reason.unprovenDs);
  }
  if (commands.length > 0) field(out, 'advice', 'add the output of:');
  showVerbatim(out, commands);
}

/** The result with its reason worded for the command line, and with a further hint if there is one. */
export function inCommandTerms<T extends { reason?: Reason<string> }>(result: T, hint?: Hint): T {
  if (!result.reason) return result;
  const reason = { ...result.reason };
  if (hint) reason.hints = [...(reason.hints ?? []), hint];
  return { ...result, reason: { ...reason, message: describeReason(reason, 'command').message } };
}

const KEY_ROLES: Record<ZoneKey['role'], string> = {
  KSK: 'KSK',
  ZSK: 'ZSK',
  CSK: 'CSK (both KSK and ZSK)',
  revoked: 'revoked',
  'non-zone': 'no zone key',
  absent: 'not in the zone',
};

function keyToText(
  { keyTag, algorithm, role, entryPoint }: ZoneKey,
  isAnchored: boolean,
  status: Status,
): string {
  const namedBy = entryPoint ? `, named by ${isAnchored ? 'a trust anchor' : 'the DS'}` : '';
  const unproven = status === 'secure' || role === 'absent' ? '' : ', unproven';
  return `key ${keyTag}: ${KEY_ROLES[role]}, algorithm ${algorithm}${namedBy}${unproven}`;
}

interface Details {
  validUntil?: string;
  reason?: Reason<string>;
  warnings?: (RealmWarning | ProofWarning)[];
  chain?: ChainLink[];
}

/** The lines that any result may end with. */
export function showDetails(out: Output, details: Details): void {
  const { validUntil: expiry, reason, warnings = [], chain } = details;
  if (expiry) field(out, 'valid', `until ${expiry}`);
  if (reason) showReason(out, reason);
  for (const { message } of warnings) warn(message);
  if (!chain) return;
  out.line();
  for (const { name, type, status, detail, depth, validFrom, validUntil, keys = [] } of chain) {
    const branch = depth === 0 ? '' : `${'  '.repeat(depth - 1)}└ `;
    const text = status === 'secure' ? detail : `${status}: ${detail}`;
    const indent = '  '.repeat(depth + 2);
    const lead = ['  ', branch, statusPart(status, MARKS[status]), ` ${name} ${type}  `];
    out.paragraph(lead, ['dim', text], indent.length);
    const note = (words: string): void => out.paragraph([indent], ['dim', words], indent.length);
    if (validFrom) note(`valid from ${validFrom} until ${validUntil}`);
    const isAnchored = chain.some((link) => link.depth === 0 && link.name === name);
    for (const key of keys) note(keyToText(key, isAnchored, status));
  }
  out.line();
}

const SOURCES = {
  host: 'its own record',
  wildcard: 'a wildcard',
  apex: "its zone's apex",
  domain: "the domain's record",
  parent: 'a name above it',
};

export function showRealm(out: Output, result: RealmResult): void {
  const { name, outcome, status, source, ttl, realms, principals } = result;
  const from = source ? `, from ${SOURCES[source]}` : '';
  const life = status === 'secure' ? `, ttl ${ttl}` : '';
  out.line(`${name}: ${outcome} (`, statusPart(status), `${from}${life})`);
  for (const realm of realms) field(out, 'realm', realm);
  for (const principal of principals) field(out, 'principal', principal);
  // Only SQL Server puts the port into its principals.
  for (const principal of result.principalsWithPort ?? [])
    if (/^MSSQLSvc\//i.test(principal)) field(out, 'with port', principal);
  const { aliases = [], canonicalHost, canonicalPrincipals = [] } = result;
  if (canonicalHost) field(out, 'alias of', [...aliases.slice(1), canonicalHost].join(', then '));
  for (const principal of canonicalPrincipals) field(out, 'canonical', principal);
  for (const { host, realms: own } of result.aliasRealms ?? [])
    field(out, 'alias of', `${host}, in ${own.join(' or ') || 'no proven realm'}`);
  showDetails(out, result);
}

/** With --json the closing line goes to standard error, so that standard output holds only JSON. */
export function showTotals({ json }: Flags, text: string): void {
  stdout.flush();
  (json ? stderr : stdout).line(text);
}
