// Compiles the unit tests, and shares them out among processes.
import { readdirSync, rmSync } from 'node:fs';
import { sep } from 'node:path';
import { build } from 'esbuild';

export const COMPILED = 'test-build';

/** Each of these groups of folders gets a process, the longest first. So do all the other files together. */
const GROUPS = [/^resolver\//, /^(cli\/|manual)/, /^(validator|krb1|wire)\//, /^(transport|api)\//];

/**
 * tsx would compile in every process, and give each closure its name at run time. The files are
 * not bundled, since a bundle leaves out unused code, which the coverage check has to see.
 */
export function compileUnitTests() {
  rmSync(COMPILED, { recursive: true, force: true });
  return build({
    entryPoints: ['src/**/*.ts', 'test/support/**/*.ts', 'test/unit/**/*.ts'],
    format: 'esm',
    target: 'es2023',
    sourcemap: 'inline',
    sourcesContent: false,
    outbase: '.',
    outdir: COMPILED,
    logLevel: 'warning',
  });
}

/** Gives a pattern for each job's compiled files. `only` is a pattern for the source files. */
export function unitJobs(only = '') {
  const wanted = new RegExp(only, 'i');
  const files = readdirSync('test/unit', { recursive: true, encoding: 'utf8' })
    .map((file) => file.replaceAll(sep, '/'))
    .filter((file) => file.endsWith('.ts') && wanted.test(file));
  const groupOf = (file) => GROUPS.find((group) => group.test(file));
  const compiledName = (file) => file.replace(/ts$/, 'js').replace(/\W/g, '.');
  return [...GROUPS, undefined].flatMap((group) => {
    const names = files.filter((file) => groupOf(file) === group).map(compiledName);
    return names.length > 0 ? `^(${names.join('|')})$` : [];
  });
}
