// Reads the files that the user names. An error is one line with the file's name.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { RealmproofError } from '../index.js';
import { UsageError } from './command.js';

const ERRNO_DETAILS: Record<string, string> = {
  ENOENT: 'no such file or folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
  EROFS: 'the file system is read-only',
  ENOSPC: 'the disk is full',
};
/** For files that are read whole, other than captures and vectors. */
const MAX_SMALL_FILE_BYTES = 16 << 20;

export function displayName(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** Restates an error of the file system, or about the file's content. Anything else passes. */
export function aboutFile(path: string, error: unknown): unknown {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (error instanceof RealmproofError) return new UsageError(`${displayName(path)}: ${message}`);
  return syscall
    ? new UsageError(`${displayName(path)}: ${ERRNO_DETAILS[code ?? ''] ?? message}`)
    : error;
}

export async function withFile<T>(path: string, use: () => T | Promise<T>): Promise<T> {
  try {
    return await use();
  } catch (error) {
    throw aboutFile(path, error);
  }
}

/** Reads from `start`, or with null from where the descriptor stands, as a pipe needs. */
async function* chunksIn(fd: number, start: number | null): AsyncGenerator<Uint8Array> {
  for (let position = start; ;) {
    const chunk = Buffer.allocUnsafe(1 << 16);
    const length = fs.readSync(fd, chunk, 0, chunk.length, position);
    if (length === 0) return;
    if (position !== null) position += length;
    yield chunk.subarray(0, length);
  }
}

let stdinTaken = false;

/** A file in chunks. `-` is standard input. */
export async function* streamFile(path: string): AsyncGenerator<Uint8Array> {
  if (path === '-') {
    if (stdinTaken) throw new UsageError('standard input can be read only once');
    stdinTaken = true;
    yield* process.stdin;
    return;
  }
  let fd: number | undefined;
  try {
    fd = fs.openSync(path, 'r');
    yield* chunksIn(fd, null);
  } catch (error) {
    throw aboutFile(path, error);
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

export async function readWhole(path: string, limit = MAX_SMALL_FILE_BYTES): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of streamFile(path)) {
    size += chunk.length;
    if (size > limit)
      throw new UsageError(`${displayName(path)}: it is over the limit of ${limit >> 20} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function canAccess(path: string, mode: number): boolean {
  try {
    fs.accessSync(path, mode);
    return true;
  } catch {
    return false;
  }
}

/** Makes a folder that only this user can enter. */
export function privateFolder(): { path: string; remove: () => void } {
  const prefix = join(process.getBuiltinModule('node:os').tmpdir(), 'realmproof-');
  try {
    const path = fs.realpathSync(fs.mkdtempSync(prefix));
    return { path, remove: () => fs.rmSync(path, { recursive: true, force: true }) };
  } catch (error) {
    throw aboutFile(prefix, error);
  }
}

/** Makes a file readable more than once. A pipe is copied to a file that has no name. */
export async function rereadable(path: string): Promise<() => AsyncIterable<Uint8Array>> {
  if (path !== '-' && fs.statSync(path).isFile()) return () => streamFile(path);
  const folder = privateFolder();
  const fd = fs.openSync(join(folder.path, 'copy'), 'w+', 0o600);
  folder.remove();
  for await (const chunk of streamFile(path)) fs.writeFileSync(fd, chunk);
  return () => chunksIn(fd, 0);
}
