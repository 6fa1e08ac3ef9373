// The file that the shell runs. It turns on Node's compile cache, which serves only files that are loaded
// afterwards, and then loads the entry that has the command.
import { statSync } from 'node:fs';
import Module from 'node:module';
import { join } from 'node:path';

const LOOKUPS = ['realm', 'resolve', 'krb5-conf', 'kdc'];

/** Whoever can write to the cache can run code as this user. Under sudo, HOME may be someone else's. */
function isPrivate(folder: string): boolean {
  try {
    const { uid, mode } = statSync(folder);
    return uid === process.geteuid?.() && (mode & 0o022) === 0;
  } catch {
    return false;
  }
}

/** Node has it from 22.8. Its default folder is in the temporary one, which all users share. */
function useCompileCache(): void {
  const { enableCompileCache } = Module as { enableCompileCache?: (folder: string) => unknown };
  const { XDG_CACHE_HOME, HOME } = process.env;
  const caches = XDG_CACHE_HOME || (HOME && join(HOME, '.cache'));
  if (enableCompileCache && caches && isPrivate(caches))
    enableCompileCache(join(caches, 'realmproof'));
}

useCompileCache();
const entry = LOOKUPS.includes(process.argv[2]) ? 'lookups' : 'all';
require(join(__dirname, 'cli', `${entry}.cjs`));
