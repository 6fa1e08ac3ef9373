// Other runtimes and tools, and one program that each of them is to run.
import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { createWorld } from './world.js';

/** None of them may look for updates or report anything. */
export const QUIET = {
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
  NO_UPDATE_NOTIFIER: '1',
  npm_config_update_notifier: 'false',
  pnpm_config_update_notifier: 'false',
  NO_COLOR: '1',
};

export function installed(path) {
  const full = resolve('.runtimes/node_modules', path);
  if (!existsSync(full)) throw new Error(`${path} is missing: run scripts/install-runtimes.sh`);
  return full;
}

/** Algorithms that some runtimes lack, and NSEC3. */
export const world = createWorld([
  { name: '.', algorithm: 8, bits: 2048 },
  { name: 'z.', algorithm: 13, denial: 'nsec3', records: ['@ TXT "v=krb1; realm=z"'] },
  { name: 'ed448.z.', algorithm: 16, records: ['@ TXT "v=krb1; realm=ed448"'] },
]);

const names = readdirSync('test-vectors', { recursive: true }).filter((name) =>
  name.endsWith('.json'),
);
const vectors = Object.fromEntries(
  names.map((name) => [name, readFileSync(`test-vectors/${name}`, 'utf8')]),
);

/** The source of a module whose `check` runs every vector, and live lookups on each list of options. */
export const programFor = (optionLists) => `
  import { createResolver, runVector } from 'realmproof';
  export async function check() {
    const report = { passed: 0, failed: [], live: [] };
    for (const [name, text] of Object.entries(${JSON.stringify(vectors)})) {
      const { passed, actual } = await runVector(text);
      if (passed) report.passed++;
      else report.failed.push(name + ': ' + actual.reason?.message);
    }
    for (const options of ${JSON.stringify(optionLists)}) {
      const resolver = createResolver({ ...options, anchors: '${world.base.anchors}', now: () => ${world.base.now()} });
      for (const host of ['h.z', 'h.ed448.z']) {
        const { realms, reason } = await resolver.findRealm(host);
        report.live.push(realms[0] ?? reason.message);
      }
      resolver.close();
    }
    return report;
  }`;

export const reportFor = (optionLists) => ({
  passed: names.length,
  failed: [],
  live: optionLists.flatMap(() => ['Z', 'ED448']),
});

/** Bundles a module as a user would, and fails on any warning. Gives its files by name. */
export async function bundle(contents, options) {
  const { outputFiles, warnings } = await build({
    stdin: { contents, resolveDir: '.' },
    bundle: true,
    format: 'esm',
    outdir: '/',
    write: false,
    logLevel: 'silent',
    ...options,
  });
  if (warnings.length > 0) throw new Error(warnings[0].text);
  return Object.fromEntries(outputFiles.map(({ path, text }) => [path.slice(1), text]));
}
