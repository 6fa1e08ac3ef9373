// Makes a child's signals what they would be if it had taken this process's place.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { processState } from './proc.js';

const PASSED_ON = [
  'SIGHUP',
  'SIGINT',
  'SIGQUIT',
  'SIGTERM',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
] as const;

/**
 * Ctrl-C goes to the whole process group, so the child has it already, while `kill` may reach this
 * process alone. Node does not tell which. A `cat` in the group does: it dies, or it still echoes.
 */
function startWitness(): () => Promise<boolean> {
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

  /** Its death may be reported just before this process gets the same signal. */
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
export function relaySignals(childOf: () => ChildProcess | undefined): void {
  const wasGroupHit = startWitness();
  const hasOwnGroup = (): boolean =>
    processState(childOf()?.pid)?.group !== processState(process.pid)?.group;
  for (const signal of PASSED_ON) {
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
export function dieOfInterrupt(): void {
  process.removeAllListeners('SIGINT');
  process.kill(process.pid, 'SIGINT');
}
