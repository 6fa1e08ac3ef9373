// A file that several runs may update at once. Each works from what it read, and writes only if the
// file is still the same. So the lock is held for a write, and never across a wait for the network.
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { UsageError } from './command.js';
import { readWhole, withFile } from './files.js';
import { descriptorOf, finalTarget, writeAtomically } from './write-file.js';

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
  const target = finalTarget(path);
  const lock = join(dirname(target), `.${basename(target).slice(0, 100)}.lock`);
  while (!tryLock(lock)) await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  try {
    const current = await readIfThere(path);
    const isSame = current && old ? current.equals(old) : current === old;
    if (isSame) writeAtomically(path, text);
    return isSame;
  } finally {
    fs.rmSync(lock, { force: true });
  }
}

/** Stores what `update` makes of the file. If another run got there first, it is called again. */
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
