// The entry `realmproof/register`: `node --import realmproof/register app.js` makes node:dns validate.
import { writeSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { getEnvironmentData, isMainThread, setEnvironmentData } from 'node:worker_threads';
import { RealmproofError } from './errors.js';
import { pinAnchorFiles, pinEntry } from './node-dns/children.js';
import { VARIABLES, type Variables, optionsFrom } from './node-dns/environment.js';
import { installFor } from './node-dns/install.js';
import { loadInWorkers, warnOfWorkers } from './node-dns/workers.js';

const KEY = 'realmproof/register';

// A worker may start with an environment of its own, or after a change of directory. It must not
// lose the settings by that.
const inherited = getEnvironmentData(KEY) as
  { variables: Variables; directory: string } | undefined;
const variables: Variables = {};
for (const name of VARIABLES) variables[name] = process.env[name] ?? inherited?.variables[name];
const directory = inherited?.directory ?? process.cwd();
setEnvironmentData(KEY, { variables, directory });

try {
  installFor('register', optionsFrom(variables, directory));
} catch (error) {
  // In a worker, the error goes to the thread that started it.
  if (!(error instanceof RealmproofError) || !isMainThread) throw error;
  writeSync(process.stderr.fd, `${KEY}: ${error.message}\n`);
  process.exit(1);
}

pinAnchorFiles(directory);
// In a program's bundle this URL is the program's own, which a worker must not run again.
if (import.meta.url?.endsWith('/dist/register.js')) {
  const entry = fileURLToPath(import.meta.url);
  loadInWorkers(entry);
  pinEntry(entry);
} else {
  warnOfWorkers();
}
