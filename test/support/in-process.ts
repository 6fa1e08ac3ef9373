// Runs the built command inside the test's own process, which saves the start of Node. Each run loads
// the command anew, with arguments, variables and standard streams of its own. Signals, terminals,
// descriptors and `exec` need the real process of command.ts.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { compileFunction } from 'node:vm';

const ENTRY = resolve('dist/cli/all.cjs');
const load = compileFunction(
  fs.readFileSync(ENTRY, 'utf8'),
  ['module', 'require', 'process', '__dirname'],
  { filename: ENTRY },
);
const realRequire = createRequire(ENTRY);

const PIPE = { isCharacterDevice: () => false, isFIFO: () => true };

/** `node:fs` with standard streams that are pipes, and whose output goes to `written`. */
function fsWithPipes(written) {
  return {
    ...fs,
    fstatSync: (fd) => (fd <= 2 ? PIPE : fs.fstatSync(fd)),
    writeSync(fd, bytes, at) {
      if (fd > 2) return fs.writeSync(fd, bytes, at);
      written[fd].push(Buffer.from(bytes.subarray(at)));
      return bytes.length - at;
    },
  };
}

/** Gives what `realmproof` of command.ts gives. Runs that overlap must have the same `cwd`. */
export async function inProcess(args, { input = '', env = {}, cwd = '.' } = {}) {
  const written = { 1: [], 2: [] };
  const ownFs = fsWithPipes(written);
  const ownProcess = Object.create(process, {
    argv: { value: [process.execPath, ENTRY, ...args] },
    env: { value: { ...process.env, ...env } },
    stdin: { value: [Buffer.from(input)] },
    exitCode: { writable: true },
  });
  const module = { exports: {} };
  const before = process.cwd();
  process.chdir(cwd);
  load(
    module,
    (name) => (name === 'node:fs' ? ownFs : realRequire(name)),
    ownProcess,
    dirname(ENTRY),
  );
  await module.exports.ended.finally(() => process.chdir(before));
  const [stdout, stderr] = [1, 2].map((fd) => Buffer.concat(written[fd]).toString());
  return { stdout, stderr, status: ownProcess.exitCode };
}
