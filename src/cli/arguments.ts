import { parseArgs } from 'node:util';
import { type Command, type Invocation, UsageError } from './command.js';
import { type FlagName, type Flags, flagOf } from './flags.js';

export function parseArguments(name: string, command: Command, args: string[]): Invocation {
  const known = new Set<FlagName>([...command.flags, 'help']);
  const options = Object.fromEntries(
    [...known].map((flag) => {
      const { value, short } = flagOf(flag);
      return [
        flag,
        { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
      ];
    }),
  );
  const flags: Record<string, string | string[] | boolean> = {};
  const operands: string[] = [];
  const rest: string[] = [];
  let into = operands;

  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') into.push(token.value);
    if (token.kind === 'option-terminator' && command.usage.includes(' -- ')) into = rest;
    if (token.kind !== 'option') continue;
    const { name: flag, rawName, value: given, inlineValue } = token;
    if (!known.has(flag as FlagName))
      throw new UsageError(`${name} has no flag ${rawName}; see realmproof ${name} --help`);
    const { value, repeatable } = flagOf(flag as FlagName);
    if (!value) {
      if (given !== undefined) throw new UsageError(`${rawName} takes no value`);
      flags[flag] = true;
    } else if (!given || (!inlineValue && given.startsWith('--'))) {
      throw new UsageError(`${rawName} needs a value: ${rawName} ${value}`);
    } else if (repeatable) {
      flags[flag] = [...((flags[flag] as string[] | undefined) ?? []), given];
    } else {
      if (flag in flags) throw new UsageError(`${rawName} may be given only once`);
      flags[flag] = given;
    }
  }
  return { flags: flags as Flags, operands, rest };
}

export function integerFlag(flag: FlagName, text: string, least: number, most: number): number {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`--${flag} needs a whole number from ${least} to ${most}, not "${text}"`);
}

export function expectOperands(
  operands: readonly string[],
  least: number,
  most: number,
  usage: string,
): void {
  if (operands.length < least || operands.length > most)
    throw new UsageError(`usage: realmproof ${usage}`);
}
