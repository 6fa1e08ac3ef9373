// The command `exec`: it points a program's Kerberos library at the proven realms of its hosts, ahead
// of the user's own settings.
import { constants, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { runCommand, takeInheritance } from '../child.js';
import { inferredHosts, namedHosts } from '../clients/hosts.js';
import {
  type Command,
  Exit,
  LOOKUP_FLAGS,
  PUT_DASHES,
  REALM_FLAGS,
  UsageError,
} from '../command.js';
import { canAccess } from '../files.js';
import { complain, stderr, warn } from '../output.js';
import { type NameToFind, namesFrom, realmOptionsFrom, snippetFor } from '../realm-lookups.js';

const SYSTEM_CONFIG = '/etc/krb5.conf';
const JAVA_PROPERTY = '-Djava.security.krb5.conf=';

/** The files that Java is to read after the snippet. Of several settings, it takes the last. */
function javaConfigs(env: NodeJS.ProcessEnv): string[] {
  const { JAVA_TOOL_OPTIONS = '', KRB5_CONFIG, JAVA_HOME } = env;
  const options = JAVA_TOOL_OPTIONS.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const own = options
    .map((option) => option.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'))
    .findLast((option) => option.startsWith(JAVA_PROPERTY));
  if (own) return [own.slice(JAVA_PROPERTY.length)];
  if (KRB5_CONFIG) return KRB5_CONFIG.split(delimiter);
  const inJdk = JAVA_HOME && join(JAVA_HOME, 'conf/security/krb5.conf');
  return [inJdk && canAccess(inJdk, constants.R_OK) ? inJdk : SYSTEM_CONFIG];
}

/** Java reads one file. It stops at an include that is relative, missing or repeated. */
function includesOf(paths: readonly string[]): string {
  const usable = new Set(
    paths
      .filter((path) => path !== '' && canAccess(path, constants.R_OK))
      .map((path) => resolve(path)),
  );
  return [...usable]
    .map((path) => `include${statSync(path).isDirectory() ? 'dir' : ''} ${path}\n`)
    .join('');
}

/** Writes the files into `folder`, and gives the command's environment. The first value wins in each. */
function environmentWith(
  snippet: string,
  folder: string,
  canonicalize: boolean,
): NodeJS.ProcessEnv {
  const { env } = process;
  const path = join(folder, 'krb5.conf');
  const javaPath = join(folder, 'java-krb5.conf');
  if (path.includes(delimiter) || /["\n]/.test(path))
    throw new UsageError(
      `Kerberos cannot be told of ${path}; set TMPDIR to a path with no ${delimiter} and no "`,
    );
  writeFileSync(path, snippet, { mode: 0o600 });
  writeFileSync(javaPath, includesOf([path, ...javaConfigs(env)]), { mode: 0o600 });
  const property = JAVA_PROPERTY + (/[\s']/.test(javaPath) ? `"${javaPath}"` : javaPath);
  return {
    ...env,
    // OpenLDAP asks for the server's PTR record by itself, whatever krb5.conf says.
    ...(!canonicalize && { LDAPSASL_NOCANON: 'on' }),
    KRB5_CONFIG: path + delimiter + (env.KRB5_CONFIG || SYSTEM_CONFIG),
    JAVA_TOOL_OPTIONS: env.JAVA_TOOL_OPTIONS ? `${env.JAVA_TOOL_OPTIONS} ${property}` : property,
  };
}

/** A guess that is wrong must not be silent. A script's standard error is left to its command. */
function announce(names: readonly NameToFind[], givenService: string | undefined): void {
  if (!stderr.isTerminal) return;
  const hosts = names.map(({ name, service }) =>
    [givenService ?? service, name].filter(Boolean).join('/'),
  );
  complain(`proving the realm of ${[...new Set(hosts)].join(', ')}`);
}

const USAGE = '[HOST...] -- COMMAND';

export const exec: Command = {
  usage: USAGE,
  example: '-- ssh app.example.com',
  summary:
    "run a command with the hosts' proven realms; by default, of the hosts that it will contact",
  flags: ['canonicalize', 'strict', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands, rest }) {
    const inheritance = takeInheritance();
    if (!rest[0]) throw new UsageError(`${PUT_DASHES}; usage: realmproof exec ${USAGE}`);
    const { canonicalize = false } = flags;
    const command = { program: rest[0], args: rest.slice(1), env: process.env, canonicalize };
    const isInferred = operands.length === 0;
    const names = isInferred
      ? inferredHosts(command)
      : namedHosts(await namesFrom(operands, `exec ${USAGE}`), command);
    // As for ssh, user@host names a host here, and not a domain.
    const options = realmOptionsFrom(flags);
    options.procedure ??= 'host';
    if (isInferred) announce(names, options.service);
    // A host that was missed must not get its realm from unsigned TXT.
    const strict = flags.strict || isInferred;
    const { text, exit } = await snippetFor(names, options, { ...flags, strict }, stderr);
    if (text === undefined || exit !== Exit.ok) {
      const hint = isInferred ? '; to choose the hosts yourself, put them before --' : '';
      complain(`not every host's realm was found, so ${rest[0]} was not run${hint}`);
      return exit;
    }
    if (rest.some((word) => word.startsWith(JAVA_PROPERTY)))
      warn(
        `${JAVA_PROPERTY} on the command line hides the proven realms; move it to JAVA_TOOL_OPTIONS`,
      );
    if (process.env.LDAPNOINIT !== undefined && !canonicalize)
      warn(
        "LDAPNOINIT hides LDAPSASL_NOCANON, so OpenLDAP's tools follow unsigned PTR unless given -N",
      );
    return runCommand(rest, (folder) => environmentWith(text, folder, canonicalize), inheritance);
  },
};
