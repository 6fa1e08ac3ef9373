// Node leaves `--import` out of a worker that has an `execArgv` or an `env` of its own, or is a script in
// a string. Such a worker would go unvalidated, so it is told to load the entry.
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

function flagFor(entry: string): string {
  return `--require ${JSON.stringify(entry)} `;
}

function withEntry(entry: string, [source, options]: WorkerArguments): WorkerArguments {
  if (Array.isArray(options?.execArgv))
    return [source, { ...options, execArgv: ['--require', entry, ...options.execArgv] }];
  // An `execArgv` would not do in the other cases: Node refuses one that repeats flags for the whole process.
  if (options?.eval && typeof source === 'string') return [loadingFirst(entry, source), options];
  const env = options?.env;
  if (typeof env !== 'object' || !env) return [source, options];
  return [
    source,
    { ...options, env: { ...env, NODE_OPTIONS: flagFor(entry) + (env.NODE_OPTIONS ?? '') } },
  ];
}

/** Gives a worker back the environment that the program gave it. */
function takeFlagOut(entry: string): void {
  const { env } = process;
  if (threads.isMainThread || !env.NODE_OPTIONS?.startsWith(flagFor(entry))) return;
  env.NODE_OPTIONS = env.NODE_OPTIONS.slice(flagFor(entry).length);
  if (!env.NODE_OPTIONS) delete env.NODE_OPTIONS;
}

function beforeEachWorker(change: (args: WorkerArguments) => WorkerArguments): void {
  const Worker = new Proxy(threads.Worker, {
    construct: (target, args: WorkerArguments, newTarget) =>
      Reflect.construct(target, change(args), newTarget) as object,
  });
  Object.assign(threads, { Worker });
  syncBuiltinESMExports();
}

/** `entry` is the path of the module that workers are to load before their own code. */
export function loadInWorkers(entry: string): void {
  takeFlagOut(entry);
  beforeEachWorker((args) => withEntry(entry, args));
}

/** In a bundle there is no file that a worker could be told to load. */
export function warnOfWorkers(): void {
  let hasWarned = false;
  beforeEachWorker((args) => {
    if (!hasWarned)
      process.emitWarning(
        'realmproof/register is bundled, so a worker validates only if its own code imports realmproof/register first',
        { code: 'REALMPROOF_WORKER' },
      );
    hasWarned = true;
    return args;
  });
}
