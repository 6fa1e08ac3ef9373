// Reads a client's command line as the client would, and asks the client what only it can know.
import { type Target, UnknownTarget } from './targets.js';

/** A client's command, as `exec` is about to run it. */
export interface ClientCommand {
  program: string;
  args: readonly string[];
  env: NodeJS.ProcessEnv;
  /** Whether the user lets the client follow unsigned DNS to another name. */
  canonicalize: boolean;
  /** Gets the reason for each part of the command whose hosts cannot be told. */
  onUnknown: (why: string) => void;
}

/** The hosts of each part. One that cannot be read does not hide those of the others. */
export function targetsOfEach<Part>(
  { onUnknown }: ClientCommand,
  parts: readonly Part[],
  targetsOf: (part: Part) => Target[],
): Target[] {
  return parts.flatMap((part) => {
    try {
      return targetsOf(part);
    } catch (error) {
      if (!(error instanceof UnknownTarget)) throw error;
      onUnknown(error.message);
      return [];
    }
  });
}

export interface Syntax {
  /** The letters of the short options that take a value. */
  short: string;
  /** The long options that take a value. */
  long?: readonly string[];
  /** Whether a long option may be cut short. */
  abbreviates?: boolean;
  /** Once it has so many operands, the client takes no more options. */
  stopsAfter?: number;
}

export interface Arguments {
  /** In order, and named without their dashes. */
  options: { name: string; value?: string; operandsBefore: number }[];
  operands: string[];
}

/** Follows getopt: short options cluster, a value may be attached, and `--` ends the options. */
export function readArguments(args: readonly string[], syntax: Syntax): Arguments {
  const { short, long = [], abbreviates, stopsAfter = Infinity } = syntax;
  const options: Arguments['options'] = [];
  const operands: string[] = [];
  const rest = [...args];
  while (operands.length < stopsAfter) {
    const word = rest.shift();
    if (word === undefined || word === '--') break;
    if (word.startsWith('--')) {
      const [, typed, attached] = /^--([^=]*)(?:=(.*))?$/s.exec(word) as RegExpExecArray;
      const isWhole = !abbreviates || long.includes(typed);
      const name = isWhole ? typed : (long.find((one) => one.startsWith(typed)) ?? typed);
      const value = attached ?? (long.includes(name) ? rest.shift() : undefined);
      options.push({ name, value, operandsBefore: operands.length });
    } else if (/^-./.test(word)) {
      for (let i = 1; i < word.length; i++) {
        const takesValue = short.includes(word[i]);
        const value = takesValue ? word.slice(i + 1) || rest.shift() : undefined;
        options.push({ name: word[i], value, operandsBefore: operands.length });
        if (takesValue) break;
      }
    } else {
      operands.push(word);
    }
  }
  return { options, operands: [...operands, ...rest] };
}

/** Splits a command line at each use of an option. */
export function splitAt({ options, operands }: Arguments, ...names: string[]): Arguments[] {
  const ends = options.flatMap(({ name }, i) => (names.includes(name) ? i : []));
  return [-1, ...ends].map((start, i) => ({
    options: options.slice(start + 1, ends[i]),
    operands: operands.slice(options[start]?.operandsBefore ?? 0, options[ends[i]]?.operandsBefore),
  }));
}

/** The values that were given for an option under any of its names, in order. */
export function valuesOf({ options }: Arguments, ...names: string[]): string[] {
  return options.flatMap(({ name, value }) =>
    names.includes(name) && value !== undefined ? [value] : [],
  );
}

export function hasOption({ options }: Arguments, ...names: string[]): boolean {
  return options.some(({ name }) => names.includes(name));
}

const REDIRECTION = /\s*(?:(?<=\s)\d|&)?[<>]+&?\s*[^\s;&|<>]+/g;

/** The words of a shell command, up to the first that needs a shell for more than quotes, `~/` and redirection. */
export function shellWords(command: string, env: NodeJS.ProcessEnv): string[] {
  const words = command.replace(REDIRECTION, '').match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const end = words.findIndex((word) => /[$`\\;&|<>()]/.test(word.replace(/'[^']*'/g, '')));
  return words
    .slice(0, end < 0 ? undefined : end)
    .map((word) =>
      word.replace(/^~(?=\/)/, () => env.HOME ?? '~').replace(/"([^"]*)"|'([^']*)'/g, '$1$2'),
    );
}

const ASK_TIMEOUT_MS = 30_000;

/**
 * Runs a client in a mode in which it only prints its settings, and gives what it printed.
 * `noneStatus` is the exit status with which it says that there is nothing to print.
 */
export function askClient({ program, args, env }: ClientCommand, noneStatus?: number): string {
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { error, status, stdout, stderr } = spawnSync(program, args, {
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: ASK_TIMEOUT_MS,
  });
  if (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new UnknownTarget(
      `${program} cannot be asked: ${isMissing ? 'command not found' : error.message}`,
    );
  }
  if (status === 0 || status === noneStatus) return stdout;
  const said = stderr.trim().split(/\r?\n/).slice(0, 3).join(' ');
  throw new UnknownTarget(`${program} failed when it was asked${said && `: ${said}`}`);
}
