import { formatRecord } from '../../index.js';
import { expectOperands, integerFlag } from '../arguments.js';
import { type Command, Exit, UsageError } from '../command.js';
import { stdout } from '../output.js';

export const record: Command = {
  usage: 'NAME',
  summary: 'print the zone-file line that publishes realms, or --none',
  flags: ['realm', 'service', 'none', 'ttl', 'json'],
  async run({ flags, operands }) {
    expectOperands(operands, 1, 1, 'record NAME --realm REALM [--realm REALM] [--service NAME]');
    if (!flags.realm === !flags.none) throw new UsageError('record needs either --realm or --none');
    const ttl = flags.ttl === undefined ? undefined : integerFlag('ttl', flags.ttl, 0, 2 ** 31 - 1);
    const line = formatRecord(operands[0], {
      realms: flags.realm ?? [],
      services: flags.service,
      ttl,
    });
    if (flags.json) stdout.json({ record: line });
    else stdout.line(line);
    return Exit.ok;
  },
};
