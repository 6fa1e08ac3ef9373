import { readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { Command } from '../command.js';
import { withFile } from '../files.js';
import { type Flags, LOOKUP_FLAGS, REALM_FLAGS } from '../flags.js';
import { complain, stdout, warn } from '../output.js';
import { namesFrom, realmOptionsFrom } from '../realm-lookups.js';
import { snippetFor } from '../snippet.js';
import { descriptorOf, writeAtomically } from '../write-file.js';

/** Kerberos stops for every user who cannot read a file that its configuration includes. */
const READABLE_BY_ALL = 0o644;
const READ_BY_INCLUDEDIR = /^([\w-]+|[^.].*\.conf)$/;

function keep(path: string, text: string, { canonicalize }: Flags): void {
  const old = statSync(path, { throwIfNoEntry: false });
  if (path !== '-' && descriptorOf(path) === undefined && (!old || old.isFile())) {
    const [firstLine] = text.split('\n', 1);
    if (old?.size && !readFileSync(path, 'latin1').startsWith(firstLine))
      warn(`replacing ${path}, which realmproof did not write`);
    if (!READ_BY_INCLUDEDIR.test(basename(path)))
      warn(
        `includedir skips the name ${basename(path)}; use only letters, digits, - and _, or end it in .conf`,
      );
  }
  if (!canonicalize)
    warn(
      'the snippet turns canonicalisation off for every host, which breaks services that are reached by an alias; --canonicalize leaves it alone',
    );
  writeAtomically(path, text, READABLE_BY_ALL);
}

export const krb5Conf: Command = {
  usage: 'HOST...',
  summary: 'print a krb5.conf snippet that maps the hosts to their realms',
  flags: ['output', 'canonicalize', 'strict', ...REALM_FLAGS, ...LOOKUP_FLAGS],
  async run({ flags, operands }) {
    const { output } = flags;
    const names = await namesFrom(operands, 'krb5-conf HOST...');
    const { text, exit } = await snippetFor(names, realmOptionsFrom(flags), flags, stdout);
    if (text === undefined)
      complain(
        `a lookup is untrusted, so ${output ? `${output} is left as it was` : 'there is no snippet'}`,
      );
    else if (output) await withFile(output, () => keep(output, text, flags));
    else if (!flags.json) for (const line of text.trimEnd().split('\n')) stdout.line(line);
    return exit;
  },
};
