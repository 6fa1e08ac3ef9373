// Runs the built command, and gives tests a folder to work in.
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

export const CLI = resolve('dist/cli.cjs');

/** Resolves when the program has ended. `started` gets the child process. */
export function run(program, args, { input = '', env, started, ...options } = {}) {
  const child = spawn(program, args, {
    env: { ...process.env, NODE_V8_COVERAGE: '', FORCE_COLOR: undefined, ...env },
    ...options,
  });
  const result = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (result[name] += text));
  child.stdin.on('error', () => {}).end(input);
  started?.(child);
  return new Promise<typeof result & { status: number | null }>((done, fail) =>
    child.on('error', fail).on('close', (status) => done({ ...result, status })),
  );
}

export const realmproof = (args, options) => run(process.execPath, [CLI, ...args], options);
export const jsonLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));

const folders = [];
process.on('exit', () =>
  folders.forEach((folder) => rmSync(folder, { recursive: true, force: true, maxRetries: 5 })),
);

/** Returns a function from a name to its path. Given content, it also writes the file. */
export function scratch() {
  const folder = mkdtempSync(join(tmpdir(), 'realmproof-test-'));
  folders.push(folder);
  return (name = '', content?: string | Uint8Array) => {
    if (content !== undefined) writeFileSync(join(folder, name), content);
    return join(folder, name);
  };
}
