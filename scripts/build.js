// Builds dist/: the Node entry, the browser entry, the command, and their declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

function constantFrom(name, path) {
  const lines = readFileSync(path, 'utf8')
    .split(/\r?\n/)
    .filter((line) => /^[^;]/.test(line));
  return `// Made by the build from ${path}.\nexport const ${name}: string = ${JSON.stringify(lines.join('\n'))};\n`;
}
writeFileSync(
  'src/anchors/root-anchors.generated.ts',
  constantFrom('ROOT_ANCHORS', 'trust-anchors/root.ds') +
    constantFrom('ROOT_HINTS', 'trust-anchors/root.hints'),
);

rmSync('dist', { recursive: true, force: true });
const common = { bundle: true, packages: 'external', target: 'es2023', logLevel: 'warning' };
/** Node starts one CommonJS file sooner than a graph of modules. */
const command = { ...common, platform: 'node', format: 'cjs' };

async function browserFiles() {
  const options = {
    ...common,
    entryPoints: ['src/browser.ts'],
    format: 'esm',
    write: false,
    metafile: true,
  };
  return Object.keys((await build(options)).metafile.inputs);
}

const browserEntries = await browserFiles();
await Promise.all([
  // Split, so that the portable crypto loads on first use.
  build({
    ...common,
    entryPoints: ['src/index.ts', 'src/dns.ts', 'src/register.ts', 'src/gssapi.ts'],
    platform: 'node',
    format: 'esm',
    splitting: true,
    outdir: 'dist',
    chunkNames: 'chunks/[name]-[hash]',
  }),
  // File by file, so that a page's bundler can leave out what the page does not use.
  build({
    ...common,
    bundle: false,
    entryPoints: browserEntries,
    format: 'esm',
    outbase: 'src',
    outdir: 'dist/browser',
  }),
  build({
    ...command,
    entryPoints: ['src/cli/start.ts'],
    outfile: 'dist/cli.cjs',
    banner: { js: '#!/usr/bin/env node' },
  }),
  build({
    ...command,
    entryPoints: ['src/cli/entries/*.ts'],
    outdir: 'dist/cli',
    outExtension: { '.js': '.cjs' },
    minify: true,
  }),
]);
// The split leaves imports that only keep the order of side effects. There are none, and a user's
// bundler would warn of each.
for (const name of readdirSync('dist', { recursive: true, encoding: 'utf8' }).filter((path) =>
  path.endsWith('.js'),
)) {
  const code = readFileSync(`dist/${name}`, 'utf8');
  writeFileSync(`dist/${name}`, code.replace(/^import "\.[^"]*";\n/gm, ''));
}
// The entry keeps its path, for pages that name the file itself.
writeFileSync('dist/browser.js', "export * from './browser/browser.js';\n");
cpSync('src/cli/krb5', 'dist/cli/krb5', { recursive: true });
chmodSync('dist/cli.cjs', 0o755);
execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json'], {
  stdio: 'inherit',
});
