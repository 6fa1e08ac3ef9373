// Bundles the tests of a mutation run with the source that Stryker has instrumented.
import { build } from 'esbuild';
import { BUNDLES, testFiles } from './test-files.js';

await build({
  entryPoints: [...testFiles(), 'scripts/mutation/collect.js'],
  // The first entry keeps the alias for uvu from applying to uvu/assert as well.
  alias: { 'uvu/assert': 'uvu/assert', uvu: './scripts/mutation/collect.js' },
  bundle: true,
  splitting: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  outbase: '.',
  outdir: BUNDLES,
  logLevel: 'warning',
});
