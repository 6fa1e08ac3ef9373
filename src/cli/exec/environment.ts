// Points a command's Kerberos library at a snippet, ahead of the user's own settings.
import { accessSync, constants, statSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { UsageError } from '../command.js';

const SYSTEM_CONFIG = '/etc/krb5.conf';
export const JAVA_PROPERTY = '-Djava.security.krb5.conf=';

function isReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

/** The files that Java is to read after the snippet. Of several settings, it takes the last. */
function javaConfigs({
  JAVA_TOOL_OPTIONS = '',
  KRB5_CONFIG,
  JAVA_HOME,
}: NodeJS.ProcessEnv): string[] {
  const options = JAVA_TOOL_OPTIONS.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const own = options
    .map((option) => option.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'))
    .findLast((option) => option.startsWith(JAVA_PROPERTY));
  if (own) return [own.slice(JAVA_PROPERTY.length)];
  if (KRB5_CONFIG) return KRB5_CONFIG.split(delimiter);
  const inJdk = JAVA_HOME && join(JAVA_HOME, 'conf/security/krb5.conf');
  return [inJdk && isReadable(inJdk) ? inJdk : SYSTEM_CONFIG];
}

/** Java reads one file. It stops at an include that is relative, missing or repeated. */
function includesOf(paths: readonly string[]): string {
  const usable = new Set(
    paths.filter((path) => path !== '' && isReadable(path)).map((path) => resolve(path)),
  );
  return [...usable]
    .map((path) => `include${statSync(path).isDirectory() ? 'dir' : ''} ${path}\n`)
    .join('');
}

/** Writes the files into `folder`, and gives the command's environment. The first value wins in each. */
export function environmentWith(snippet: string, folder: string): NodeJS.ProcessEnv {
  const { env } = process;
  const [path, javaPath] = [join(folder, 'krb5.conf'), join(folder, 'java-krb5.conf')];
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
