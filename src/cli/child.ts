// Runs a command as `env` would. This process has to stay and clean up, so it hands its descriptors
// and signals on, as if the command had taken its place.
import type { ChildProcess } from 'node:child_process';
import {
  closeSync,
  constants,
  existsSync,
  readFileSync,
  readdirSync,
  readlinkSync,
  statSync,
} from 'node:fs';
import type { Socket } from 'node:net';
import { delimiter, join } from 'node:path';
import { Exit } from './command.js';
import { canAccess } from './files.js';
import { complain, isTerminal, warn } from './output.js';
import { fromProc, snippetFolder } from './snippet-folder.js';

function processState(pid: number | undefined): { stopped: boolean; group: string } | undefined {
  const stat = fromProc(() => readFileSync(`/proc/${pid}/stat`, 'latin1'));
  const [state, , group] = stat?.slice(stat.lastIndexOf(')') + 2).split(' ') ?? [];
  return group ? { stopped: state === 'T', group } : undefined;
}

function ignoresHangUps(pid: number): boolean {
  const status = fromProc(() => readFileSync(`/proc/${pid}/status`, 'latin1'));
  // SIGHUP is the lowest bit of the mask.
  return /^SigIgn:.*[13579bdf]$/m.test(status ?? '');
}

/**
 * The descriptors above 2 that this process was started with. Call it before opening any. Node's own
 * are its event descriptors, and after the first of those, pipes of which it holds both ends.
 */
function inheritedDescriptors(): number[] {
  const open = (fromProc(() => readdirSync('/proc/self/fd')) ?? [])
    .map((name) => ({
      fd: Number(name),
      target: fromProc(() => readlinkSync(`/proc/self/fd/${name}`)),
    }))
    .filter(({ fd, target }) => fd > 2 && target);
  const events = open.filter(({ target }) => target?.startsWith('anon_inode:'));
  const later = open.filter(({ fd }) => events.some((event) => event.fd < fd));
  const isOwnPipe = (one: (typeof open)[number]): boolean =>
    one.target?.startsWith('pipe:') === true &&
    later.includes(one) &&
    later.some(
      ({ fd, target }) =>
        fd !== one.fd && target === one.target && isReadEnd(fd) !== isReadEnd(one.fd),
    );
  return open.filter((one) => !events.includes(one) && !isOwnPipe(one)).map(({ fd }) => fd);
}

function isReadEnd(fd: number): boolean {
  return /^flags:\s*\d*[04]$/m.test(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'));
}

const PASSED_ON = ['HUP', 'INT', 'QUIT', 'TERM', 'USR1', 'USR2', 'ALRM'] as const;

/**
 * Ctrl-C goes to the whole process group, so the child has it already, while `kill` may reach this
 * process alone. Node does not tell which, so a `cat` is kept in the group: a signal to the group kills
 * it, and otherwise it still echoes. The returned function tells whether the group got the last signal.
 */
function watchGroupSignals(): () => Promise<boolean> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const asked: ((wasHit: boolean) => void)[] = [];
  let cat: ChildProcess | undefined;

  function start(): void {
    // With no room for a core file, since SIGQUIT would leave one.
    const started = spawn('/bin/sh', ['-c', 'ulimit -c 0; exec cat'], {
      stdio: ['pipe', 'pipe', 'ignore'],
      cwd: '/',
    });
    started.unref();
    for (const pipe of [started.stdin, started.stdout])
      (pipe as Socket).on('error', () => undefined).unref();
    started.stdout.on('data', ({ length }: Buffer) =>
      asked.splice(0, length).forEach((tell) => tell(false)),
    );
    const ended = (signal?: unknown): void => {
      cat = undefined;
      for (const tell of asked.splice(0)) tell(Boolean(signal));
      if (!signal) return;
      hitAt = performance.now();
      start();
    };
    cat = started.on('error', () => ended()).on('exit', (_status, signal) => ended(signal));
  }

  /** The death of `cat` may be reported just before this process gets the same signal. */
  let hitAt = -Infinity;
  const SAME_SIGNAL_MS = 50;
  start();
  return () =>
    new Promise((resolve) => {
      if (performance.now() - hitAt < SAME_SIGNAL_MS) return resolve(true);
      if (!cat) return resolve(false);
      asked.push(resolve);
      cat.stdin?.write('?');
    });
}

/** From this call on, none of these signals ends this process. `childOf` gives the child, once it runs. */
function relaySignals(childOf: () => ChildProcess | undefined): void {
  const wasGroupHit = watchGroupSignals();
  const hasOwnGroup = (): boolean =>
    processState(childOf()?.pid)?.group !== processState(process.pid)?.group;
  for (const name of PASSED_ON) {
    const signal = `SIG${name}` as const;
    process.on(signal, () => {
      void wasGroupHit().then((wasHit) => (!wasHit || hasOwnGroup()) && childOf()?.kill(signal));
    });
  }
  if (process.platform !== 'linux') return;
  // The shell watches this process, so it has to stop when the child does.
  process.on('SIGCHLD', () => {
    if (processState(childOf()?.pid)?.stopped) process.kill(process.pid, 'SIGTSTP');
  });
  process.on('SIGCONT', () => {
    if (processState(childOf()?.pid)?.stopped) childOf()?.kill('SIGCONT');
  });
}

/** A shell goes on with its loop unless the command has really died of Ctrl-C. */
function dieOfInterrupt(): void {
  process.removeAllListeners('SIGINT');
  process.kill(process.pid, 'SIGINT');
}

/** As a shell reports them. */
const Shell = { cannotRun: 126, notFound: 127, signalBase: 128 };
const NOHUP = '/usr/bin/nohup';

/** What this process was started with, and has to hand on. */
interface Inheritance {
  descriptors: number[];
  nohup: boolean;
}

/**
 * Node forgets at its start that SIGHUP was ignored, so nohup has to be inferred. It leaves no terminal
 * on any stream. And if `_` shows that a shell started this program directly, the shell's mask decides.
 */
function mayBeUnderNohup(): boolean {
  if (process.platform !== 'linux' || [0, 1, 2].some(isTerminal) || !existsSync(NOHUP))
    return false;
  return process.env._ !== process.argv[1] || ignoresHangUps(process.ppid);
}

/** Call this before any file or socket is opened. */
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
  return paths.some((path) => canAccess(path, constants.X_OK) && statSync(path).isFile());
}

function spawnCommand(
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

/**
 * Resolves to the exit status, or ends this process if Ctrl-C has ended the command. `environmentIn`
 * gets the folder for the snippet.
 */
export async function runCommand(
  words: readonly string[],
  environmentIn: (folder: string) => NodeJS.ProcessEnv,
  inheritance: Inheritance,
): Promise<number> {
  const { signals } = process.getBuiltinModule('node:os').constants;
  let child: ChildProcess | undefined;
  // Before the files are made, so that they are always removed.
  relaySignals(() => child);
  const folder = snippetFolder();
  const ending = await new Promise<number | NodeJS.Signals>((resolve) => {
    child = spawnCommand(words, environmentIn(folder.path), inheritance);
    child.on('exit', (code, signal) => resolve(signal ?? code ?? Exit.internal));
    child.on('error', ({ code, message }: NodeJS.ErrnoException) => {
      // A signal that could not be passed on leaves the command running.
      if (child?.pid !== undefined) return warn(message);
      complain(`cannot run ${words[0]}: ${code === 'ENOENT' ? 'command not found' : message}`);
      resolve(code === 'ENOENT' ? Shell.notFound : Shell.cannotRun);
    });
  }).finally(folder.release);
  if (ending === 'SIGINT') dieOfInterrupt();
  return typeof ending === 'number' ? ending : Shell.signalBase + signals[ending];
}
