import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Command, Exit, UsageError } from '../command.js';
import { privateFolder } from '../files.js';
import { LOOKUP_FLAGS, REALM_FLAGS } from '../flags.js';
import { complain, stderr, warn } from '../output.js';
import { namesFrom } from '../realm-lookups.js';
import { snippetFor } from '../snippet.js';

const PASSED_ON = [
  'SIGHUP',
  'SIGINT',
  'SIGQUIT',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
] as const;
/** As a shell reports them. */
const Shell = { cannotRun: 126, notFound: 127, signalBase: 128 };

function runCommand([command, ...args]: readonly string[], snippet: string): Promise<number> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const { signals } = process.getBuiltinModule('node:os').constants;
  let child: ReturnType<typeof spawn> | undefined;
  // From here on no signal of these ends this process, so the file is always removed.
  for (const signal of PASSED_ON) process.on(signal, () => child?.kill(signal));

  const folder = privateFolder();
  const finished = new Promise<number>((resolve) => {
    const path = join(folder.path, 'krb5.conf');
    if (path.includes(delimiter))
      throw new UsageError(
        `KRB5_CONFIG cannot name ${path}; set TMPDIR to a path with no ${delimiter}`,
      );
    writeFileSync(path, snippet, { mode: 0o600 });
    // The first file wins, so the proven realms come before the user's own settings.
    const KRB5_CONFIG = path + delimiter + (process.env.KRB5_CONFIG || '/etc/krb5.conf');
    child = spawn(command, args, { stdio: 'inherit', env: { ...process.env, KRB5_CONFIG } });
    child.on('exit', (code, signal) =>
      resolve(signal ? Shell.signalBase + signals[signal] : (code ?? Exit.internal)),
    );
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // A signal that could not be passed on leaves the command running.
      if (child?.pid !== undefined) return warn(message);
      complain(`cannot run ${command}: ${code === 'ENOENT' ? 'command not found' : message}`);
      resolve(code === 'ENOENT' ? Shell.notFound : Shell.cannotRun);
    });
  });
  return finished.finally(folder.remove);
}

export const exec: Command = {
  usage: 'HOST... -- COMMAND',
  summary: "run a command with KRB5_CONFIG set to the hosts' proven realms",
  flags: ['canonicalize', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands, rest }) {
    if (operands.length === 0 || !rest[0])
      throw new UsageError('usage: realmproof exec HOST... -- COMMAND');
    const { text, exit } = await snippetFor(
      await namesFrom(operands, 'exec HOST... -- COMMAND'),
      flags,
      stderr,
    );
    if (text !== undefined && exit === Exit.ok) return runCommand(rest, text);
    complain(`not every host's realm was found, so ${rest[0]} was not run`);
    return exit;
  },
};
