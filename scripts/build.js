// Builds dist/: the Node entry, the browser entry, the command, and their declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const anchors = readFileSync('trust-anchors/root.ds', 'utf8')
  .split(/\r?\n/)
  .filter((line) => /^[^;]/.test(line))
  .join('\n');
writeFileSync(
  'src/anchors/root-anchors.generated.ts',
  `// Made by the build from trust-anchors/root.ds.\nexport const ROOT_ANCHORS: string = ${JSON.stringify(anchors)};\n`,
);

rmSync('dist', { recursive: true, force: true });
const common = { bundle: true, packages: 'external', target: 'es2023', logLevel: 'warning' };
await Promise.all([
  // Split, so that parsers and the portable crypto load on first use.
  build({
    ...common,
    entryPoints: ['src/index.ts'],
    platform: 'node',
    format: 'esm',
    splitting: true,
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
  }),
  build({
    ...common,
    entryPoints: ['src/browser.ts'],
    platform: 'browser',
    format: 'esm',
    outfile: 'dist/browser.js',
  }),
  // One small CommonJS file, which Node starts sooner than a graph of modules.
  build({
    ...common,
    entryPoints: ['src/cli/main.ts'],
    platform: 'node',
    format: 'cjs',
    outfile: 'dist/cli.cjs',
    banner: { js: '#!/usr/bin/env node' },
    minify: true,
  }),
]);
chmodSync('dist/cli.cjs', 0o755);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
