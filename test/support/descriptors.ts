// Runs a module in a process that can use up its file descriptors.
import * as assert from 'uvu/assert';
import { run } from './command.js';

const PRELUDE = `
  import { closeSync, openSync } from 'node:fs';
  const held = [];
  function useAllDescriptors() {
    // Opening the output takes a descriptor.
    process.stdout.write('');
    try {
      for (;;) held.push(openSync('/dev/null'));
    } catch (error) {
      if (error.code !== 'EMFILE') throw error;
    }
  }
  const free = (count) => held.splice(0, count).forEach((descriptor) => closeSync(descriptor));`;

/** The module may call `useAllDescriptors()` and `free(count)`. Gives what it has printed. */
export async function runWithoutDescriptors(source: string): Promise<string> {
  const script = 'ulimit -n 64 && exec "$0" --input-type=module';
  const { stdout, stderr, status } = await run('sh', ['-c', script, process.execPath], {
    input: PRELUDE + source,
  });
  assert.equal([status, stderr], [0, '']);
  return stdout;
}
