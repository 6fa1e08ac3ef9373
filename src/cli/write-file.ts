// Writes the files that the user names. A reader sees the old content or the new, and never a part.
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { UsageError } from './command.js';
import { aboutFile, readWhole, withFile } from './files.js';
import { stdout, warn, writeAll } from './output.js';

const MAX_LINKS = 40;

/** The descriptor that a path such as /dev/stdout stands for. */
export function descriptorOf(path: string): number | undefined {
  const [, name, number] =
    /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/(\d+))$/.exec(path) ?? [];
  return name ? { out: 1, err: 2 }[name] : number ? Number(number) : undefined;
}

/** Where a path leads through its links, whether or not a file is there. */
function finalTarget(path: string): string {
  let target = path;
  for (let links = 0; fs.lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink(); links++) {
    if (links === MAX_LINKS) throw new UsageError(`${path}: its links lead in a circle`);
    target = resolve(fs.realpathSync(dirname(target)), fs.readlinkSync(target));
  }
  return target;
}

function keepOwner(fd: number, path: string, { uid, gid }: fs.Stats): void {
  try {
    fs.fchownSync(fd, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    if (fs.fstatSync(fd).gid !== gid)
      warn(`${path} loses its group, ${gid}, of which you are no member`);
  }
}

/** Windows and some file systems cannot sync a folder, and nobody can sync one they may not read. */
const CANNOT_SYNC = new Set(['EACCES', 'EPERM', 'EISDIR', 'EINVAL', 'ENOTSUP', 'EBADF']);

/** Until its folder is synced, a power cut can undo a rename, and with it a stored revocation. */
function syncFolder(folder: string): void {
  let fd: number | undefined;
  try {
    fd = fs.openSync(folder, 'r');
    fs.fsyncSync(fd);
  } catch (error) {
    if (!CANNOT_SYNC.has((error as NodeJS.ErrnoException).code ?? '')) throw error;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

/** The name starts with a dot, since MIT krb5 reads every other file in an included folder. */
function dotfileBeside(target: string, extension: string): string {
  return join(dirname(target), `.${basename(target).slice(0, 100)}.${extension}`);
}

function replaceFile(
  target: string,
  content: string | Uint8Array,
  old: fs.Stats | undefined,
  newMode?: number,
): void {
  const temporary = dotfileBeside(target, crypto.randomUUID());
  const fd = fs.openSync(temporary, 'wx');
  try {
    try {
      const mode = old?.mode ?? newMode;
      if (old) keepOwner(fd, target, old);
      if (mode !== undefined) fs.fchmodSync(fd, mode);
      fs.writeFileSync(fd, content);
      fs.fsyncSync(fd);
    } finally {
      fs.closeSync(fd);
    }
    fs.renameSync(temporary, target);
    syncFolder(dirname(target));
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** An old file keeps its mode and owner. A new one gets `newMode`, or else what the umask gives. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  newMode?: number,
): void {
  if (path === '-') throw new UsageError('- is no file to write to; give a path');
  try {
    const fd = descriptorOf(path);
    if (fd !== undefined) {
      stdout.flush();
      writeAll(fd, content);
      return;
    }
    const old = fs.statSync(path, { throwIfNoEntry: false });
    // A device or a pipe must not be renamed over.
    if (old && !old.isFile()) fs.writeFileSync(path, content);
    else replaceFile(finalTarget(path), content, old, newMode);
  } catch (error) {
    throw aboutFile(path, error);
  }
}

/** A lock of this age was left by a run that was killed. */
const ABANDONED_MS = 30_000;
const POLL_MS = 20;
const MAX_ROUNDS = 20;

/** Undefined only if there is no such file. One that cannot be read must not be started afresh. */
async function readIfThere(path: string): Promise<Buffer | undefined> {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (stats && !stats.isFile()) throw new UsageError(`${path}: it is not a regular file`);
  return stats && Buffer.from(await readWhole(path));
}

function tryLock(lock: string): boolean {
  try {
    fs.closeSync(fs.openSync(lock, 'wx'));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
  const held = fs.lstatSync(lock, { throwIfNoEntry: false });
  if (held && Math.abs(Date.now() - held.mtimeMs) > ABANDONED_MS) fs.rmSync(lock, { force: true });
  return false;
}

async function replaceIfSame(
  path: string,
  old: Buffer | undefined,
  text: string,
): Promise<boolean> {
  const lock = dotfileBeside(finalTarget(path), 'lock');
  while (!tryLock(lock)) await new Promise((wake) => setTimeout(wake, POLL_MS));
  try {
    const current = await readIfThere(path);
    const isSame = current && old ? current.equals(old) : current === old;
    if (isSame) writeAtomically(path, text);
    return isSame;
  } finally {
    fs.rmSync(lock, { force: true });
  }
}

/**
 * Stores what `update` makes of a file that several runs may update at once. It is written only if it
 * is still as it was read, and otherwise `update` is called again. So the lock is held for a write, and
 * never across a wait for the network.
 */
export async function updateFile<T extends { state: string; changed: boolean }>(
  path: string,
  update: (old: Uint8Array | undefined) => Promise<T>,
): Promise<T> {
  if (path === '' || path === '-' || descriptorOf(path) !== undefined)
    throw new UsageError(`"${path}" is no file to keep a state in; give a path`);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const old = await withFile(path, () => readIfThere(path));
    const result = await update(old);
    if (!result.changed || (await withFile(path, () => replaceIfSame(path, old, result.state))))
      return result;
  }
  throw new UsageError(`${path}: another program keeps changing it`);
}
