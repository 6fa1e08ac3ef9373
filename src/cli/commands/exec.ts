import { type Command, Exit, UsageError } from '../command.js';
import { JAVA_PROPERTY } from '../exec/environment.js';
import { hostsInCommand } from '../exec/hosts.js';
import { runCommand, takeInheritance } from '../exec/run.js';
import { LOOKUP_FLAGS, REALM_FLAGS } from '../flags.js';
import { complain, stderr, warn } from '../output.js';
import { namesFrom, realmOptionsFrom } from '../realm-lookups.js';
import { snippetFor } from '../snippet.js';

const USAGE = '[HOST...] -- COMMAND';

export const exec: Command = {
  usage: USAGE,
  summary: "run a command with the hosts' proven realms; by default, of the hosts that it names",
  flags: ['canonicalize', 'strict', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands, rest }) {
    const inheritance = takeInheritance();
    if (!rest[0]) throw new UsageError(`usage: realmproof exec ${USAGE}`);
    const names =
      operands.length > 0 ? await namesFrom(operands, `exec ${USAGE}`) : hostsInCommand(rest);
    if (names.length === 0)
      throw new UsageError(
        'the command has no URL or user@host that names a host; put the hosts before --',
      );
    // As to ssh, user@host is a host.
    const options = {
      ...realmOptionsFrom(flags),
      procedure: flags.domain ? 'domain' : 'host',
    } as const;
    const { text, exit } = await snippetFor(names, options, flags, stderr);
    if (text === undefined || exit !== Exit.ok) {
      const hint = operands.length > 0 ? '' : '; to choose the hosts yourself, put them before --';
      complain(`not every host's realm was found, so ${rest[0]} was not run${hint}`);
      return exit;
    }
    if (rest.some((word) => word.startsWith(JAVA_PROPERTY)))
      warn(
        `${JAVA_PROPERTY} on the command line hides the proven realms; move it to JAVA_TOOL_OPTIONS`,
      );
    return runCommand(rest, text, inheritance);
  },
};
