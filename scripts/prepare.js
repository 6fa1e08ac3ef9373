// Builds the package when it is installed from git. Under `npm install -g`, npm hands its global mode
// down to the step that should install the build tools in its clone. This undoes the two results.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync, realpathSync, unlinkSync } from 'node:fs';
import { basename, join } from 'node:path';

// The tools never arrive.
if (!existsSync('node_modules/esbuild')) {
  const flags =
    '--global=false --location=project --include=dev --ignore-scripts --no-audit --no-fund';
  execSync(`npm ci --prefix . ${flags}`, { stdio: 'inherit' });
}

// The package's place, with the dependencies in it, gives way to a link to the clone, which npm deletes.
const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
const prefix = process.env.npm_config_global_prefix;
if (prefix && basename(process.cwd()).startsWith('git-clone')) {
  const place = join(
    prefix,
    process.platform === 'win32' ? '' : 'lib',
    'node_modules',
    manifest.name,
  );
  if (existsSync(place) && realpathSync(place) === realpathSync('.')) {
    unlinkSync(place);
    for (const dependency of Object.keys(manifest.dependencies))
      cpSync(join('node_modules', dependency), join(place, 'node_modules', dependency), {
        recursive: true,
      });
  }
}

await import('./build.js');
