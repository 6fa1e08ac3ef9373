import type { Command } from '../command.js';
import { writeAtomically } from '../files.js';
import { LOOKUP_FLAGS, REALM_FLAGS } from '../flags.js';
import { complain, stdout } from '../output.js';
import { namesFrom } from '../realm-lookups.js';
import { snippetFor } from '../snippet.js';

export const krb5Conf: Command = {
  usage: 'HOST...',
  summary: 'print a krb5.conf snippet that maps the hosts to their realms',
  flags: ['output', 'canonicalize', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands }) {
    const { text, exit } = await snippetFor(
      await namesFrom(operands, 'krb5-conf HOST...'),
      flags,
      stdout,
    );
    if (text === undefined)
      complain(
        `a lookup is untrusted, so ${flags.output ? `${flags.output} is left as it was` : 'there is no snippet'}`,
      );
    else if (flags.output) writeAtomically(flags.output, text);
    else if (!flags.json) for (const line of text.trimEnd().split('\n')) stdout.line(line);
    return exit;
  },
};
