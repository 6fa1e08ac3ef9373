// Compiles the unit tests, and shares them out among processes.
import { readdirSync, rmSync } from 'node:fs';
import { sep } from 'node:path';
import { build } from 'esbuild';

export const COMPILED = 'test-build';

/**
 * The files that start with one of these get a process of their own, the longest first. Counting
 * coverage would slow them by a fifth, so the other files have to reach the minimum by themselves.
 */
const SLOW = [
  'validator/soundness-properties',
  'cli/',
  'capture/saved-forms',
  'api/',
  'resolver/',
  'transport/',
  'capture/parser-properties',
];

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

/** Each job's `pattern` matches its compiled files. `only` is a pattern for the source files. */
export function unitJobs(only = '') {
  const wanted = new RegExp(only, 'i');
  const files = readdirSync('test/unit', { recursive: true, encoding: 'utf8' })
    .map((file) => file.replaceAll(sep, '/'))
    .filter((file) => file.endsWith('.ts') && wanted.test(file));
  const groupOf = (file) => SLOW.find((start) => file.startsWith(start)) ?? 'rest';
  const compiledName = (file) => file.replace(/ts$/, 'js').replace(/\W/g, '.');
  return ['rest', ...SLOW].flatMap((group) => {
    const names = files.filter((file) => groupOf(file) === group).map(compiledName);
    if (names.length === 0) return [];
    return { pattern: `^(${names.join('|')})$`, countsCoverage: group === 'rest' };
  });
}
