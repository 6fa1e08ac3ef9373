// Puts a reason into words. This is the only place that does, so no other code knows a flag's name.
import type { Hint, Reason, ReasonFields, ServerReport } from './reason.js';

/** Who reads a reason, and so what a hint can tell them to change: an option, a flag, a form or a variable. */
export type Audience = 'library' | 'command' | 'browser' | 'register';

/** A reason in words. All of it is safe to print. */
export interface ReasonText {
  /** The whole reason on one line. For the audience `library`, this is the reason's own `message`. */
  message: string;
  /** The same without the `commands`. */
  summary: string;
  /** What went wrong, without the servers and the advice. */
  cause: string;
  /** What each of the reason's `servers` did. */
  servers: string[];
  /** Each of the reason's `hints` by itself, for a page that shows them apart. */
  advice: string[];
  /** For each question that a capture lacks, the dig command that asks it, quoted for a shell. */
  commands: string[];
}

export function hintToText(hint: Hint, audience: Audience): string {
  const choose = (words: Record<Audience, string>): string => words[audience];
  const anotherServer = choose({
    library: 'try another server with the option servers',
    command: 'try another server with --server',
    browser: 'try another server',
    register: 'try another server with REALMPROOF_SERVERS',
  });
  switch (hint.code) {
    case 'another-server':
      return anotherServer;
    case 'ask-root':
      return `or ask the zones' own servers with ${choose({
        library: "servers: ['system', 'root']",
        command: '--server system --server root',
        browser: "servers: ['system', 'root']",
        register: 'REALMPROOF_SERVERS=system,root',
      })}`;
    case 'encrypted-server':
      return `${anotherServer}: an encrypted one, tls:// or https://, does not use port 53`;
    case 'blocked-network':
      return `if this network blocks EDNS or TCP, ${anotherServer}`;
    case 'full-name':
      return 'no search list is applied, so give the full name';
    case 'check-clock':
      return `check this ${audience === 'browser' ? 'device' : 'machine'}'s clock`;
    case 'checking-disabled':
      return 'a resolver that validates withholds what it finds Bogus, so ask again with dig +dnssec +cd';
    case 'remove-ds':
      return `this is mended at the parent or registrar: remove the DS for ${hint.zone} there, or else sign the zone again`;
    case 'replace-ds':
      return `this is mended at the parent or registrar: replace the DS for ${hint.zone} there`;
    case 'new-anchors':
      return `the anchors may be out of date: ${choose({
        library: 'upgrade realmproof, or give the option anchors',
        command: 'upgrade realmproof, or give --anchors',
        browser: 'reload the page, or paste',
        register: 'upgrade realmproof, or give REALMPROOF_ANCHORS',
      })} a new root-anchors.xml from IANA`;
    case 'allow-sha1':
      return choose({
        library: 'the option allowSha1 turns it on',
        command: '--allow-sha1 turns it on',
        browser: 'SHA-1 is open to collisions',
        register: 'SHA-1 is open to collisions',
      });
    case 'kerberos-txt':
      return `if the zone has _kerberos records, ${choose({
        library: "set the option method to 'kerberos-txt'",
        command: 'try --method kerberos-txt',
        browser: 'the method kerberos-txt reads them',
        register: 'the method kerberos-txt reads them',
      })}`;
    case 'insecure-zone':
      return `if ${hint.zone} is an internal zone, ${choose({
        library: 'list it in the option insecureZones, or have its parent delegate it',
        command: 'name it with --insecure-zone (insecureZones), or have its parent delegate it',
        browser: 'its parent has to delegate it',
        register: 'list it in REALMPROOF_INSECURE_ZONES, or have its parent delegate it',
      })}`;
    case 'validation-time':
      return `the proof holds ${audience === 'command' ? 'with --at' : 'at'} ${hint.at}`;
  }
}

function senderToText({ server = 'the server', detail }: ServerReport): string {
  return detail ? `${server}, which says ${detail}` : server;
}

function serversToText(servers: readonly ServerReport[]): string {
  const senders = servers.filter(({ outcome }) => outcome !== 'no-reply').map(senderToText);
  const others = servers
    .filter(({ outcome }) => outcome === 'no-reply')
    .map(({ server = 'the transport', detail }) => `${server} ${detail}`);
  if (senders.length > 0) return ` (as sent by ${[senders.join(' and '), ...others].join('; ')})`;
  return others.length > 0 ? `: ${others.join('; ')}` : '';
}

function reportToText({ server = 'the server', outcome, detail }: ServerReport): string {
  if (outcome === 'no-reply') return `${server} ${detail}`;
  const deed =
    outcome === 'stripped'
      ? 'passes no signatures, so nothing can be proven'
      : 'sent the response at fault';
  return `${server} ${deed}${detail ? `; it says ${detail}` : ''}`;
}

function conflictToText(name: string | undefined): string {
  if (name === undefined) return '';
  return `; the evidence conflicts: the capture also proves that ${name} is not signed, so either its DS changed about then or an old denial was replayed`;
}

function unprovenDsToText(records: readonly string[]): string {
  if (records.length === 0) return '';
  const keys = records.length > 1 ? 'keys' : 'key';
  return `; the zone's present ${keys} would need this DS, which is unproven, so compare it with the signer's own: ${records.join(' and ')}`;
}

/** The name is safe to paste into a shell, and dig does not take it for an option. */
function digCommand({ name, type }: { name: string; type: string }): string {
  const argument = /^[\w.][\w.-]*$/.test(name) ? name : `-q '${name.replaceAll("'", '\\039')}'`;
  return `dig +dnssec +cd ${argument} ${type}`;
}

export function describeReason(
  reason: ReasonFields<string> & { message?: string },
  audience: Audience = 'library',
): ReasonText {
  const { detail = reason.message, servers = [], hints = [], missing = [] } = reason;
  const { outOfPeriod, conflictAt, unprovenDs = [] } = reason;
  const lateness = outOfPeriod ? `; whatever that holds, ${outOfPeriod.detail}` : '';
  const findings = lateness + conflictToText(conflictAt);
  const account = `${detail}${serversToText(servers)}${findings}`;
  const advice = hints.map((hint) => hintToText(hint, audience));
  const whatToDo = advice.map((text) => `; ${text}`).join('') + unprovenDsToText(unprovenDs);
  // Where signatures were stripped, the RRset that happened to fail first is beside the point.
  const stripping = servers
    .filter(({ outcome }) => outcome === 'stripped')
    .map(({ server }) => server);
  const passes = stripping.length > 1 ? 'pass' : 'passes';
  const summary =
    stripping.length > 0
      ? `${stripping.join(' and ')} ${passes} no signatures, so nothing can be proven${whatToDo}. In detail, ${account}`
      : account + whatToDo;
  const commands = missing.map(digCommand);
  const message =
    commands.length > 0 ? `${summary}; add the output of: ${commands.join('; ')}` : summary;
  const cause = `${detail}${findings}`;
  return { message, summary, cause, servers: servers.map(reportToText), advice, commands };
}

/** The reason as a result gives it, with `hint` added. It is a copy, so a caller cannot change the cache. */
export function toReason<Code extends string>(
  fields: ReasonFields<Code>,
  hint?: Hint,
  audience?: Audience,
): Reason<Code> {
  const reason = { code: fields.code, message: '', ...(fields as Omit<typeof fields, 'code'>) };
  const hints = hint ? [...(fields.hints ?? []), hint] : fields.hints;
  if (hints) reason.hints = hints.map((one) => ({ ...one }));
  if (fields.servers) reason.servers = fields.servers.map((report) => ({ ...report }));
  if (fields.missing) reason.missing = fields.missing.map((question) => ({ ...question }));
  if (fields.unprovenDs) reason.unprovenDs = [...fields.unprovenDs];
  if (fields.outOfPeriod) reason.outOfPeriod = { ...fields.outOfPeriod };
  return { ...reason, message: describeReason(reason, audience).message };
}
