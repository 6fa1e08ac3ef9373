// Node leaves `--import` out of a worker that has an `execArgv` of its own or is a script in a string.
// Such a worker would go unvalidated, so it is told to load the entry.
import { syncBuiltinESMExports } from 'node:module';
import threads, { type WorkerOptions } from 'node:worker_threads';

type WorkerArguments = [source: string | URL, options?: WorkerOptions];

const COMMENTS_AND_SPACE = /^(?:\s|\/\/.*|\/\*[^]*?\*\/)*/;

/** Adds no line, so that stack traces keep their line numbers. */
function loadingFirst(entry: string, source: string): string {
  const script = source.replace(/^#!/, '//');
  // The directive counts only at the very start.
  const isStrict = /^(['"])use strict\1/.test(script.replace(COMMENTS_AND_SPACE, ''));
  const path = JSON.stringify(entry);
  const load = `globalThis.process.getBuiltinModule('node:module').createRequire(${path})(${path});`;
  return `${isStrict ? "'use strict';" : ''}${load}${script}`;
}

function withEntry(entry: string, [source, options]: WorkerArguments): WorkerArguments {
  if (Array.isArray(options?.execArgv))
    return [source, { ...options, execArgv: ['--require', entry, ...options.execArgv] }];
  // An `execArgv` would not do here: Node refuses one that repeats flags for the whole process.
  if (options?.eval && typeof source === 'string') return [loadingFirst(entry, source), options];
  return [source, options];
}

/** `entry` is the path of the module that such workers are to load before their own code. */
export function loadInWorkers(entry: string): void {
  const Worker = new Proxy(threads.Worker, {
    construct: (target, args: WorkerArguments, newTarget) =>
      Reflect.construct(target, withEntry(entry, args), newTarget) as object,
  });
  Object.assign(threads, { Worker });
  syncBuiltinESMExports();
}
