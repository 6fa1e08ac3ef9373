// Runs a command as `env` would, as far as a process that has to stay and clean up can.
import type { ChildProcess } from 'node:child_process';
import { accessSync, closeSync, constants, existsSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { Exit } from '../command.js';
import { privateFolder } from '../files.js';
import { complain, isTerminal, warn } from '../output.js';
import { environmentWith } from './environment.js';
import { ignoresHangUps, inheritedDescriptors } from './proc.js';
import { dieOfInterrupt, relaySignals } from './signals.js';

/** As a shell reports them. */
const Shell = { cannotRun: 126, notFound: 127, signalBase: 128 };
const NOHUP = '/usr/bin/nohup';

/** What this process was started with, and has to hand on. */
export interface Inheritance {
  descriptors: number[];
  nohup: boolean;
}

/**
 * Node forgets at its start that SIGHUP was ignored. But nohup leaves no terminal on any stream, and a
 * shell that has started this program directly says so in `_`.
 */
function mayBeUnderNohup(): boolean {
  if (process.platform !== 'linux' || [0, 1, 2].some(isTerminal) || !existsSync(NOHUP))
    return false;
  return process.env._ !== process.argv[1] || ignoresHangUps(process.ppid);
}

/** To be called first of all. */
export function takeInheritance(): Inheritance {
  const inheritance = { descriptors: inheritedDescriptors(), nohup: mayBeUnderNohup() };
  // The lookups have to outlast a hang-up too.
  if (inheritance.nohup) process.on('SIGHUP', () => undefined);
  return inheritance;
}

function isRunnable(command: string): boolean {
  const paths = command.includes('/')
    ? [command]
    : (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, command));
  return paths.some((path) => {
    try {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

function start(
  words: readonly string[],
  env: NodeJS.ProcessEnv,
  { descriptors, nohup }: Inheritance,
): ChildProcess {
  // A command that cannot be run is started as it is, so that the error is this program's own.
  const [program, ...args] = nohup && isRunnable(words[0]) ? [NOHUP, '--', ...words] : words;
  const stdio = Array.from({ length: Math.max(2, ...descriptors) + 1 }, (_, fd) =>
    fd <= 2 || descriptors.includes(fd) ? fd : 'ignore',
  );
  const child = process.getBuiltinModule('node:child_process').spawn(program, args, { stdio, env });
  // Whoever reads one of these must see its end when the command closes it.
  for (const fd of descriptors) closeSync(fd);
  return child;
}

/** Resolves to the exit status, or ends this process if Ctrl-C has ended the command. */
export async function runCommand(
  words: readonly string[],
  snippet: string,
  inheritance: Inheritance,
): Promise<number> {
  const { signals } = process.getBuiltinModule('node:os').constants;
  let child: ChildProcess | undefined;
  // Before the files are made, so that they are always removed.
  relaySignals(() => child);
  const folder = privateFolder();
  const ending = await new Promise<number | NodeJS.Signals>((resolve) => {
    child = start(words, environmentWith(snippet, folder.path), inheritance);
    child.on('exit', (code, signal) => resolve(signal ?? code ?? Exit.internal));
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // A signal that could not be passed on leaves the command running.
      if (child?.pid !== undefined) return warn(message);
      complain(`cannot run ${words[0]}: ${code === 'ENOENT' ? 'command not found' : message}`);
      resolve(code === 'ENOENT' ? Shell.notFound : Shell.cannotRun);
    });
  }).finally(folder.remove);
  if (ending === 'SIGINT') dieOfInterrupt();
  return typeof ending === 'number' ? ending : Shell.signalBase + signals[ending];
}
