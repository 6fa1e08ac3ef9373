// The command `exec`: it points a program's Kerberos library at the proven realms of its hosts, ahead
// of the user's own settings.
import { constants, statSync, writeFileSync } from 'node:fs';
import { basename, delimiter, join, resolve } from 'node:path';
import { RealmproofError, extractName } from '../../index.js';
import { runCommand, takeInheritance } from '../child.js';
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

/** A whole word, perhaps after `--flag=` or `jdbc:`. What follows the host and port does not matter. */
const URL_WORD = /^(?:--?[\w.-]+=)?(?:jdbc:)?(([a-z][a-z\d+.-]*):\/\/[^\s/\\?#]+)(?:[/\\?#]|$)/i;
/** As ssh, scp, rsync and git write it. A principal has a slash, and form data has an equals sign. */
const LOGIN_WORD = /^[^\s/=:,;|@-][^\s/=:,;|]*@([^\s/:@]+)(?::|$)/;

function hostIn(text: string): string | undefined {
  try {
    const host = extractName(text);
    // No realm is published for an address, for this machine, or for a version as in package@1.2.
    if (/(^|\.)(\d+|localhost)\.?$/i.test(host)) return undefined;
    return /^[\p{L}\p{N}_.-]+$/u.test(host) ? host : undefined;
  } catch (error) {
    if (error instanceof RealmproofError) return undefined;
    throw error;
  }
}

/** The hosts that a command line names, so that they need not be typed twice. */
export function hostsInCommand([program, ...words]: readonly string[]): NameToFind[] {
  const userFlag =
    basename(program) === 'curl' ? /^(-[a-zA-Z]*[uU]|--(proxy-)?user)$/ : /^--user(name)?$/;
  const found = new Map<string, NameToFind>();
  for (const [i, word] of words.entries()) {
    const [, url, scheme = ''] = URL_WORD.exec(word) ?? [];
    const login = userFlag.test(words[i - 1] ?? '') ? undefined : LOGIN_WORD.exec(word)?.[1];
    // In capitals, as in alice@EXAMPLE.COM, it is a realm.
    const name = hostIn(url ?? (login && /\p{Ll}/u.test(login) ? login : ''));
    const service = /^https?$/i.test(scheme) ? 'HTTP' : undefined;
    if (name && (service || !found.has(name))) found.set(name, { name, place: '', service });
  }
  return [...found.values()];
}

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
function environmentWith(snippet: string, folder: string): NodeJS.ProcessEnv {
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
    KRB5_CONFIG: path + delimiter + (env.KRB5_CONFIG || SYSTEM_CONFIG),
    JAVA_TOOL_OPTIONS: env.JAVA_TOOL_OPTIONS ? `${env.JAVA_TOOL_OPTIONS} ${property}` : property,
  };
}

const USAGE = '[HOST...] -- COMMAND';

export const exec: Command = {
  usage: USAGE,
  example: '-- ssh app.example.com',
  summary: "run a command with the hosts' proven realms; by default, of the hosts that it names",
  flags: ['canonicalize', 'strict', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands, rest }) {
    const inheritance = takeInheritance();
    if (!rest[0]) throw new UsageError(`${PUT_DASHES}; usage: realmproof exec ${USAGE}`);
    const names =
      operands.length > 0 ? await namesFrom(operands, `exec ${USAGE}`) : hostsInCommand(rest);
    if (names.length === 0)
      throw new UsageError(
        'the command has no URL or user@host that names a host; put the hosts before --',
      );
    // As for ssh, user@host names a host here, and not a domain.
    const options = realmOptionsFrom(flags);
    options.procedure ??= 'host';
    const { text, exit } = await snippetFor(names, options, flags, stderr);
    if (text === undefined || exit !== Exit.ok) {
      const hint = operands.length > 0 ? '' : '; to choose the hosts yourself, put them before --';
      complain(`not every host's realm was found, so ${rest[0]} was not run${hint}`);
      return exit;
    }
    if (rest.some((word) => word.startsWith(JAVA_PROPERTY)))
      warn(
        `${JAVA_PROPERTY} on the command line hides the proven realms; move it to JAVA_TOOL_OPTIONS`,
      );
    return runCommand(rest, (folder) => environmentWith(text, folder), inheritance);
  },
};
