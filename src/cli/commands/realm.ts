import { type Command, Exit, UsageError } from '../command.js';
import { LOOKUP_FLAGS, REALM_FLAGS } from '../flags.js';
import { complain, stdout } from '../output.js';
import { exitForRealm, findRealms, namesFrom, realmOptionsFrom } from '../realm-lookups.js';
import { saveRealmVector } from '../save-vector.js';
import { withSession } from '../session.js';
import { showRealm } from '../show.js';

export const realm: Command = {
  usage: 'NAME...',
  summary: 'find the Kerberos realm of hosts, URLs or user@domain; - reads a list',
  flags: [...REALM_FLAGS, 'srv', ...LOOKUP_FLAGS, 'save-vector'],
  async run({ flags, operands }) {
    const options = realmOptionsFrom(flags);
    const names = await namesFrom(operands, 'realm NAME...');
    if (flags['save-vector'] && names.length > 1)
      throw new UsageError('--save-vector takes one name, since a vector holds one question');

    return withSession(flags, async (session) => {
      let exit: number = Exit.ok;
      for await (const result of findRealms(session, names, options)) {
        if (result instanceof UsageError) {
          complain(result.message);
          exit = Math.max(exit, Exit.usage);
          continue;
        }
        if (flags.json) stdout.json(result);
        else showRealm(stdout, result);
        stdout.flush();
        saveRealmVector(flags, session, options, result);
        exit = Math.max(exit, exitForRealm(result));
        if (stdout.closed) break;
      }
      return exit;
    });
  },
};
