// Parses the arguments, prints help or runs a command, and sets the exit status.
import manifest from '../../package.json' with { type: 'json' };
import { existsSync } from 'node:fs';
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { RealmproofError } from '../index.js';
import {
  type Command,
  Exit,
  type FlagName,
  type Flags,
  type Invocation,
  PUT_DASHES,
  UsageError,
  flagOf,
  flagsOf,
} from './command.js';
import { reverseNameOf } from './dig-syntax.js';
import { commandHelp, mainHelp } from './help.js';
import { complain, stderr, stdout } from './output.js';
import { takeServers } from './servers.js';
import { nearest } from './typos.js';

function unknownFlag(
  name: string,
  command: Command,
  typed: string,
  lacksDashes: boolean,
): UsageError {
  const [written] = typed.split('=');
  const meant = nearest(written.replace(/^-+/, ''), [...flagsOf(command), 'help']);
  const advice = [
    ...(lacksDashes ? [PUT_DASHES] : []),
    meant ? `did you mean --${meant}?` : `see realmproof ${name} --help`,
  ].join('; ');
  return new UsageError(`${name} has no flag ${written}; ${advice}`);
}

/** The command line that was probably meant, if the first word is something to look up. */
function lookupFor(args: readonly string[]): string | undefined {
  const [first] = args;
  if (reverseNameOf(first)) return `resolve -x ${args.join(' ')}`;
  if (/^[^@]+@/.test(first)) return `realm ${args.join(' ')}`;
  const isLikeDig = /^(@|\+|-[xt]$|\w.*\.)/.test(first) && !existsSync(first);
  return isLikeDig ? `resolve ${args.join(' ')}` : undefined;
}

function unknownCommand(args: readonly string[], names: readonly string[]): UsageError {
  const [typed] = args;
  const isFlag = typed.startsWith('-');
  const meant = nearest(typed, isFlag ? ['--help', '--version'] : [...names, 'help']);
  if (meant) return new UsageError(`"${typed}" is not a command; did you mean ${meant}?`);
  const lookup = lookupFor(args);
  if (lookup) return new UsageError(`"${typed}" is not a command; try realmproof ${lookup}`);
  const order = isFlag ? ', which comes before the flags' : '';
  return new UsageError(`"${typed}" is not a command${order}; see realmproof --help`);
}

function parseArguments(name: string, command: Command, args: string[]): Invocation {
  const known = new Set<FlagName>([...flagsOf(command), 'help']);
  const options: ParseArgsConfig['options'] = {};
  for (const flag of known) {
    const { value, short } = flagOf(flag);
    options[flag] = { type: value ? 'string' : 'boolean', ...(short && { short }) };
  }
  const flags: Record<string, string | string[] | boolean> = {};
  const operands: string[] = [];
  const rest: string[] = [];
  let into = operands;
  const takesCommand = command.usage.includes(' -- ');

  for (const token of parseArgs({ args, options, strict: false, tokens: true }).tokens) {
    if (token.kind === 'positional') into.push(token.value);
    if (token.kind === 'option-terminator' && takesCommand) into = rest;
    if (token.kind !== 'option') continue;
    const { name: flag, rawName, value: given, inlineValue } = token;
    // Without the dashes, the flags of the command to be run end up here, as in `exec psql -h HOST`.
    const lacksDashes = takesCommand && operands.length > 0 && !args.includes('--');
    if (!known.has(flag as FlagName))
      throw unknownFlag(name, command, args[token.index], lacksDashes);
    if (lacksDashes && rawName === '-h' && token.index < args.length - 1)
      throw new UsageError(PUT_DASHES);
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

type Commands = Readonly<Record<string, Command>>;

function print(lines: readonly string[]): number {
  for (const line of lines) stdout.line(line);
  return Exit.ok;
}

async function dispatch(commands: Commands, [name, ...args]: string[]): Promise<number> {
  if (name === '--version' || name === '-V') return print([manifest.version]);
  if (name === 'help' && args[0]) return dispatch(commands, [args[0], '--help']);
  if (name === '--help' || name === '-h' || name === 'help') return print(mainHelp(commands));
  if (name === undefined) {
    for (const line of mainHelp(commands)) stderr.line(line);
    return Exit.usage;
  }
  if (!Object.hasOwn(commands, name)) throw unknownCommand([name, ...args], Object.keys(commands));
  const command = commands[name];
  const invocation = parseArguments(name, command, args);
  if (invocation.flags.help) return print(commandHelp(name, command));
  if (flagsOf(command).includes('server')) takeServers(command, invocation);
  return command.run(invocation);
}

export async function main(commands: Commands): Promise<void> {
  // A run that ends without a verdict must not look like a success.
  process.exitCode = Exit.internal;
  try {
    const exit = await dispatch(commands, process.argv.slice(2));
    stdout.flush();
    process.exitCode = exit;
  } catch (error) {
    const isUsage = error instanceof UsageError || error instanceof RealmproofError;
    complain(isUsage ? error.message : `internal error: ${String(error)}`);
    process.exitCode = isUsage ? Exit.usage : Exit.internal;
  }
}
