// The folder for the snippet of `exec`. It lasts as long as any process is pointed at it.
import { chmodSync, readFileSync, readdirSync } from 'node:fs';
import { privateFolder } from './files.js';

/** The snippet holds no secret, and MIT skips it in silence if a command that has changed its user cannot read it. */
const OPEN_TO_ALL = 0o755;

/** The folder is `$1`. A signal ends the wait at once, and the folder is removed then too. */
const REMOVE_WHEN_UNUSED = `trap 'rm -rf "$1"; exit' HUP INT TERM
while grep -qsF -e "$1" /proc/[0-9]*/environ; do sleep 1 & wait $!; done; rm -rf "$1"`;

/** Reads what Linux tells of processes and Node does not. Elsewhere, /proc gives nothing. */
export function fromProc<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function isInSomeEnvironment(path: string): boolean {
  return (fromProc(() => readdirSync('/proc')) ?? []).some(
    (pid) => /^\d/.test(pid) && fromProc(() => readFileSync(`/proc/${pid}/environ`).includes(path)),
  );
}

/** `release` removes the folder. If the command has left a process in the background, a shell does so after that. */
export function snippetFolder(): { path: string; release: () => void } {
  const { path, remove } = privateFolder();
  chmodSync(path, OPEN_TO_ALL);
  function release(): void {
    if (!isInSomeEnvironment(path)) return remove();
    const shell = process
      .getBuiltinModule('node:child_process')
      .spawn('/bin/sh', ['-c', REMOVE_WHEN_UNUSED, 'realmproof', path], {
        env: { PATH: `/usr/bin:/bin:${process.env.PATH}` },
        cwd: '/',
        stdio: 'ignore',
        detached: true,
      });
    shell.on('error', () => undefined).unref();
    if (shell.pid === undefined) remove();
  }
  return { path, release };
}
