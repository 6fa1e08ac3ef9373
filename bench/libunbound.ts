// Builds and runs libunbound.c.
import { run } from '../test/support/command.js';
import { type Lab, tool } from '../test/support/lab.js';
import { check } from './measure.js';
import { type Workload, statusOf } from './workloads.js';

let driver: Promise<string> | undefined;

async function build(path: string): Promise<string> {
  const { status, stderr } = await run(tool('cc'), [
    '-O2',
    'bench/libunbound.c',
    '-o',
    path,
    '-lunbound',
  ]);
  if (status !== 0) throw new Error(`install the Debian package libunbound-dev: ${stderr}`);
  return path;
}

/**
 * The milliseconds of each repeat. It forwards to a port on loopback, or iterates from root hints.
 * `options` are those of unbound.conf, and override the driver's.
 */
export async function timeLibunbound(
  lab: Pick<Lab, 'anchors' | 'file'>,
  upstream: number | { hintsFile: string },
  work: Workload,
  options: Record<string, string> = {},
): Promise<number[]> {
  const { names, result, warm, bare, open, repeats } = work;
  const start = warm ? 'warm' : bare ? 'bare' : 'cold';
  const settings = Object.entries(options).flatMap(([name, value]) => [`${name}:`, value]);
  const server = typeof upstream === 'number' ? `127.0.0.1@${upstream}` : upstream.hintsFile;
  const { status, stdout, stderr } = await run(
    await (driver ??= build(lab.file('libunbound'))),
    [server, lab.anchors, result, start, `${open}`, `${repeats}`, ...settings],
    { input: names.map((name) => `${name} ${statusOf(work, name)}`).join('\n') },
  );
  check(status === 0, stderr);
  return stdout.trim().split('\n').map(Number);
}
