// Points a command's Kerberos library at the snippet, ahead of the user's own settings.
import { chmodSync, constants, existsSync, statSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join, resolve } from 'node:path';
import { SYSTEM_KRB5_CONF, krb5ConfigsIn } from '../variables.js';
import { UsageError } from './command.js';
import { canAccess } from './files.js';
import { warn } from './output.js';

export const JAVA_PROPERTY = '-Djava.security.krb5.conf=';
const READABLE_BY_ALL = 0o644;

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
  return [inJdk && canAccess(inJdk, constants.R_OK) ? inJdk : SYSTEM_KRB5_CONF];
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

export interface SnippetSettings {
  strict: boolean;
  canonicalize: boolean;
}

/** The package's own copies of the snippet's settings. The build puts them beside the command. */
function lastingFiles({ strict, canonicalize }: SnippetSettings): string[] {
  const names = [
    ...(strict ? ['strict.conf'] : []),
    ...(canonicalize ? [] : ['no-canonicalize.conf']),
  ];
  if (!__dirname.includes(delimiter)) return names.map((name) => join(__dirname, 'krb5', name));
  warn(`Kerberos cannot be told of a file in ${__dirname}, so the settings end with the snippet`);
  return [];
}

function writeForAll(path: string, text: string): void {
  writeFileSync(path, text, { mode: READABLE_BY_ALL });
  // The umask may have taken bits away.
  chmodSync(path, READABLE_BY_ALL);
}

/**
 * Heimdal has no setting against its guess from the domain, but an empty realm for a top-level domain
 * stops it there. Java refuses an empty realm, and the user's entries must come first, so this is a
 * file of its own, for the domains of the snippet's hosts.
 */
function againstHeimdalsGuess(snippet: string, folder: string): string {
  const entries = snippet.slice(snippet.indexOf('[domain_realm]')).matchAll(/(\.[\w-]+) = /g);
  const lines = new Set([...entries].map(([, domain]) => `    ${domain} = ""\n`));
  const path = join(folder, 'heimdal-krb5.conf');
  writeForAll(path, `[domain_realm]\n${[...lines].join('')}`);
  return path;
}

function canAllEnter(folder: string): boolean {
  const isOpen = (statSync(folder).mode & constants.S_IXOTH) !== 0;
  return isOpen && (dirname(folder) === folder || canAllEnter(dirname(folder)));
}

/** Writes the files into `folder`, and gives the command's environment. The first value wins in each. */
export function environmentWith(
  snippet: string,
  folder: string,
  settings: SnippetSettings,
): NodeJS.ProcessEnv {
  const { env } = process;
  const path = join(folder, 'krb5.conf');
  const javaPath = join(folder, 'java-krb5.conf');
  if (path.includes(delimiter) || /["\n]/.test(path))
    throw new UsageError(
      `Kerberos cannot be told of ${path}; set TMPDIR to a path with no ${delimiter} and no "`,
    );
  writeForAll(path, snippet);
  writeForAll(javaPath, includesOf([path, ...javaConfigs(env)]));
  if (process.geteuid?.() === 0 && !canAllEnter(folder) && !canAllEnter(__dirname))
    warn(
      `if the command changes its user, it cannot read ${path} and may believe unsigned DNS; set TMPDIR to a folder that all can enter`,
    );
  const files = [
    path,
    ...lastingFiles(settings),
    krb5ConfigsIn(env, existsSync),
    ...(settings.strict ? [againstHeimdalsGuess(snippet, folder)] : []),
  ];
  const property = JAVA_PROPERTY + (/[\s']/.test(javaPath) ? `"${javaPath}"` : javaPath);
  return {
    ...env,
    // OpenLDAP asks for the server's PTR record by itself, whatever krb5.conf says.
    ...(!settings.canonicalize && { LDAPSASL_NOCANON: 'on' }),
    KRB5_CONFIG: files.join(delimiter),
    JAVA_TOOL_OPTIONS: env.JAVA_TOOL_OPTIONS ? `${env.JAVA_TOOL_OPTIONS} ${property}` : property,
  };
}
