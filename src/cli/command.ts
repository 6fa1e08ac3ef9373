// What a command is, and how it ends.
import type { Status } from '../index.js';
import type { FlagName, Flags } from './flags.js';

export interface Invocation {
  flags: Flags;
  operands: string[];
  /** What follows `--`. Only `exec` has it apart from its operands. */
  rest: string[];
}

export interface Command {
  /** What follows the command's name in the usage line. */
  usage: string;
  summary: string;
  flags: readonly FlagName[];
  /** Resolves to the exit status. */
  run(invocation: Invocation): Promise<number>;
}

export const Exit = {
  ok: 0,
  internal: 1,
  usage: 2,
  absent: 3,
  insecure: 4,
  bogus: 5,
  indeterminate: 6,
  problems: 7,
} as const;

export function exitFor(status: Status, found: boolean): number {
  return status === 'secure' ? (found ? Exit.ok : Exit.absent) : Exit[status];
}

/** Bad usage or input. It is shown as one line, with exit status 2. */
export class UsageError extends Error {}
