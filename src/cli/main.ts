// The entry of the command: arguments in, an exit status out.
import manifest from '../../package.json' with { type: 'json' };
import { RealmproofError } from '../index.js';
import { parseArguments } from './arguments.js';
import { type Command, Exit, UsageError } from './command.js';
import { anchors } from './commands/anchors.js';
import { check } from './commands/check.js';
import { exec } from './commands/exec.js';
import { kdc } from './commands/kdc.js';
import { krb5Conf } from './commands/krb5-conf.js';
import { realm } from './commands/realm.js';
import { record } from './commands/record.js';
import { resolve } from './commands/resolve.js';
import { vectors } from './commands/vectors.js';
import { verify } from './commands/verify.js';
import { commandHelp, mainHelp } from './help.js';
import { complain, stderr, stdout } from './output.js';

const COMMANDS: Record<string, Command> = {
  realm,
  resolve,
  exec,
  'krb5-conf': krb5Conf,
  kdc,
  verify,
  anchors,
  vectors,
  record,
  check,
};

function print(lines: readonly string[]): number {
  for (const line of lines) stdout.line(line);
  return Exit.ok;
}

async function dispatch([name, ...args]: string[]): Promise<number> {
  if (name === '--version' || name === '-V') return print([manifest.version]);
  if (name === 'help' && args[0]) return dispatch([args[0], '--help']);
  if (name === '--help' || name === '-h' || name === 'help') return print(mainHelp(COMMANDS));
  if (name === undefined) {
    for (const line of mainHelp(COMMANDS)) stderr.line(line);
    return Exit.usage;
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    throw new UsageError(
      `"${name}" is not a command${name.startsWith('-') ? ', which comes before the flags' : ''}; see realmproof --help`,
    );
  }
  const command = COMMANDS[name];
  const invocation = parseArguments(name, command, args);
  return invocation.flags.help ? print(commandHelp(name, command)) : command.run(invocation);
}

async function main(): Promise<number> {
  try {
    const exit = await dispatch(process.argv.slice(2));
    stdout.flush();
    return exit;
  } catch (error) {
    const isUsage = error instanceof UsageError || error instanceof RealmproofError;
    complain(isUsage ? error.message : `internal error: ${String(error)}`);
    return isUsage ? Exit.usage : Exit.internal;
  }
}

// A run that ends without a verdict must not look like a success.
process.exitCode = Exit.internal;
void main().then((exit) => (process.exitCode = exit));
