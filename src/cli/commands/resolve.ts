import { RealmproofError, type ResolveResult, extractName } from '../../index.js';
import { type Command, exitFor } from '../command.js';
import { readOperands } from '../dig-habits.js';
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

/** Two words with no dot, as in `DS com`, are tried the other way round if the second is no type. */
function inEitherOrder(
  name: string,
  type: string | undefined,
  ask: (name: string, type?: string) => Promise<ResolveResult>,
): Promise<ResolveResult> {
  return ask(name, type).catch((error: unknown) => {
    const isBadType = error instanceof RealmproofError && error.code === 'bad-type';
    if (!type || !isBadType || error.message.includes('cannot prove')) throw error;
    return ask(type, name).catch(() => Promise.reject(error));
  });
}

export const resolve: Command = {
  usage: '[@SERVER] NAME [TYPE]',
  summary: 'look up one name and validate the answer; the default type is A',
  flags: [...LOOKUP_FLAGS, 'save-vector', 'reverse'],
  async run(invocation) {
    const { servers, name, type } = readOperands(invocation);
    const { flags } = invocation;
    if (servers.length > 0) flags.server = [...servers, ...(flags.server ?? [])];
    return withSession(flags, async (session) => {
      const result = await session.look((resolver, options) =>
        inEitherOrder(name, type, (owner, kind) =>
          resolver.resolve(extractName(owner), kind, options),
        ),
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
