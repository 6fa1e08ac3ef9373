// Asks the system for the address of a server that is given by name. Node cannot exit while such a
// lookup hangs, so it is made in a child process, which can be ended.
import type { LookupAddress, LookupOptions } from 'node:dns';
import type { Socket } from 'node:net';

const PROGRAM = `require('node:dns').lookup(process.argv[1], { all: true }, (error, addresses) =>
  console.log(JSON.stringify({ code: error?.code, addresses })))`;

function inChild(hostname: string): Promise<LookupAddress[]> {
  const { spawn } = process.getBuiltinModule('node:child_process');
  const child = spawn(process.execPath, ['-e', PROGRAM, '--', hostname], {
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const end = (): void => void child.kill('SIGKILL');
  process.once('exit', end);
  child.unref();
  (child.stdout as Socket).unref();
  return new Promise((resolve, reject) => {
    let output = '';
    child.stdout.on('data', (text) => (output += text));
    child.on('error', reject).on('close', (status) => {
      process.off('exit', end);
      const { code = 'failed', addresses } =
        status === 0 ? JSON.parse(output.trimEnd().split('\n').at(-1) as string) : {};
      if (addresses) resolve(addresses);
      else reject(Object.assign(new Error(`getaddrinfo ${code} ${hostname}`), { code }));
    });
  });
}

const lookups = new Map<string, Promise<LookupAddress[]>>();

export function lookUpHost(
  hostname: string,
  { all }: LookupOptions,
  done: (error: unknown, address?: string | LookupAddress[], family?: number) => void,
): void {
  const lookup = lookups.get(hostname) ?? inChild(hostname);
  lookups.set(hostname, lookup);
  lookup.then(
    (addresses) =>
      all ? done(null, addresses) : done(null, addresses[0].address, addresses[0].family),
    (error: unknown) => {
      lookups.delete(hostname);
      done(error);
    },
  );
}
