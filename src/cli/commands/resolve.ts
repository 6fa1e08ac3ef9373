import { type ResolveResult, extractName } from '../../index.js';
import { expectOperands } from '../arguments.js';
import { type Command, exitFor } from '../command.js';
import { LOOKUP_FLAGS } from '../flags.js';
import { stdout, warn } from '../output.js';
import { saveResolveVector } from '../save-vector.js';
import { withSession } from '../session.js';
import { showDetails, statusPart } from '../show.js';

function show(answer: ResolveResult): void {
  const { name, type, status, result, ttl, records } = answer;
  stdout.line(`${name} ${type}: `, statusPart(status), result ? ` ${result} (ttl ${ttl})` : '');
  for (const record of records)
    stdout.line(`  ${record.name} ${record.ttl} IN ${record.type} ${record.data}`);
  showDetails(stdout, answer);
}

export const resolve: Command = {
  usage: 'NAME [TYPE]',
  summary: 'look up one name and validate the answer; the default type is A',
  flags: [...LOOKUP_FLAGS, 'save-vector'],
  async run({ flags, operands }) {
    expectOperands(operands, 1, 2, 'resolve NAME [TYPE]');
    const [name, type] = operands;
    return withSession(flags, async (session) => {
      const result = await session.look((resolver, options) =>
        resolver.resolve(extractName(name), type, options),
      );
      if (flags.json) stdout.json(result);
      else show(result);
      if (result.result === 'nxdomain' && /^[^.]+\.$/.test(result.name))
        warn('no search list is applied, so give the full name');
      saveResolveVector(flags, session, result);
      return exitFor(result.status, result.result === 'answer');
    });
  },
};
