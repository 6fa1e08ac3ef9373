// The command `exec`: it points a program's Kerberos library at the proven realms of its hosts, ahead
// of the user's own settings.
import { runCommand, takeInheritance } from '../child.js';
import { inferredHosts, namedHosts } from '../clients/hosts.js';
import { isBrowser } from '../clients/table.js';
import {
  type Command,
  Exit,
  LOOKUP_FLAGS,
  PUT_DASHES,
  REALM_FLAGS,
  UsageError,
} from '../command.js';
import { JAVA_PROPERTY, environmentWith } from '../kerberos-environment.js';
import { complain, stderr, warn } from '../output.js';
import { type NameToFind, namesFrom, realmOptionsFrom, snippetFor } from '../realm-lookups.js';

/** A guess that is wrong must not be silent. A script's standard error is left to its command. */
function announce(names: readonly NameToFind[], givenService: string | undefined): void {
  if (!stderr.isTerminal || names.length === 0) return;
  const hosts = names.map(({ name, service }) =>
    [givenService ?? service, name].filter(Boolean).join('/'),
  );
  complain(`proving the realm of ${[...new Set(hosts)].join(', ')}`);
}

/** Warns of what lets the command do without the snippet, or follow unsigned DNS to another host. */
function warnOfWaysRound(words: readonly string[], canonicalize: boolean): void {
  if (words.some((word) => word.startsWith(JAVA_PROPERTY)))
    warn(
      `${JAVA_PROPERTY} on the command line hides the proven realms; move it to JAVA_TOOL_OPTIONS`,
    );
  if (process.env.LDAPNOINIT !== undefined && !canonicalize)
    warn(
      "LDAPNOINIT hides LDAPSASL_NOCANON, so OpenLDAP's tools follow unsigned PTR unless given -N",
    );
  if (words.some((word) => !word.includes('://') && isBrowser(word)) && !canonicalize)
    warn(
      "a browser follows unsigned CNAME records by itself, and may get another host's ticket; Chromium and Edge stop that under the policy DisableAuthNegotiateCnameLookup",
    );
}

const USAGE = '[HOST...] -- COMMAND';

export const exec: Command = {
  usage: USAGE,
  examples: ['-- ssh app.example.com', 'app.example.com -- kvno -S HTTP app.example.com'],
  summary:
    "run a command with the hosts' proven realms; by default, of the hosts that it will contact",
  commonFlags: ['service', 'canonicalize', 'strict', 'prefer', 'method', 'server'],
  otherFlags: [...REALM_FLAGS, ...LOOKUP_FLAGS],
  ownHelp: {
    service: 'the service, such as HTTP (default: that of the URL or the client)',
    json: 'print the results as JSON, on standard error',
  },
  takesAtDomain: () => true,
  async run({ flags, operands, rest }) {
    const inheritance = takeInheritance();
    if (!rest[0]) throw new UsageError(`${PUT_DASHES}; usage: realmproof exec ${USAGE}`);
    const { canonicalize = false } = flags;
    const command = { program: rest[0], args: rest.slice(1), env: process.env, canonicalize };
    const isInferred = operands.length === 0;
    const names = isInferred
      ? inferredHosts(command, warn)
      : namedHosts(await namesFrom(operands, `exec ${USAGE}`), command);
    // As for ssh, user@host names a host here, and not a domain.
    const options = realmOptionsFrom(flags);
    options.procedure ??= 'host';
    if (isInferred) announce(names, options.service);
    // A host that was missed must get no realm from unsigned TXT or from a guess.
    const strict = flags.strict || isInferred;
    const { text, exit } = await snippetFor(names, options, { ...flags, strict }, stderr);
    if (text === undefined || exit !== Exit.ok) {
      const hint = isInferred ? '; to choose the hosts yourself, put them before --' : '';
      complain(`not every host's realm was found, so ${rest[0]} was not run${hint}`);
      return exit;
    }
    warnOfWaysRound(rest, canonicalize);
    return runCommand(
      rest,
      (folder) => environmentWith(text, folder, { strict, canonicalize }),
      inheritance,
    );
  },
};
