// The command `resolve`, which also takes dig syntax.
import { RealmproofError, type ResolveResult, extractName, reverseName } from '../../index.js';
import { type Command, type Invocation, LOOKUP_FLAGS, UsageError, exitFor } from '../command.js';
import { stdout, warn } from '../output.js';
import { look, saveVector, withSession } from '../session.js';
import { showDetails, statusPart } from '../show.js';

function reverseOperand(address: string): string {
  try {
    return reverseName(address);
  } catch (error) {
    if (!(error instanceof RealmproofError)) throw error;
    throw new UsageError(`-x needs an IPv4 or IPv6 address, not "${address}"`);
  }
}

/** Reads dig syntax: the name and type in either order, a class, `@server` and `-x`. */
function readOperands({ flags, operands }: Invocation): { servers: string[]; words: string[] } {
  const { reverse } = flags;
  const option = operands.find((operand) => /^\+\w+(=|$)/.test(operand));
  if (option && (operands.length > 1 || reverse))
    throw new UsageError(
      `dig's ${option} is not taken; every lookup is validated, and --json and --explain change the output`,
    );

  const plain = operands.filter((operand) => !operand.startsWith('@'));
  // If no other operand is a name, @example.com is user@domain with no user, and not a server.
  const hasName = reverse || plain.length > 1 || plain.some((operand) => operand.includes('.'));
  const isServer = (operand: string): boolean =>
    operand.startsWith('@') &&
    (Boolean(hasName) || /^@([\d.]+(:\d+)?$|\[|.*:.*:|\w+:\/\/)/.test(operand));
  const servers = operands.filter(isServer).map((operand) => operand.slice(1));
  let words = operands.filter((operand) => !isServer(operand));
  if (reverse) words = [reverseOperand(reverse), ...(words.length > 0 ? words : ['PTR'])];
  const classAt = words.findLastIndex((word) => /^in$/i.test(word));
  if (classAt >= 0 && words.length > 2) words = words.toSpliced(classAt, 1);
  if (words.length < 1 || words.length > 2)
    throw new UsageError('usage: realmproof resolve [@SERVER] NAME [TYPE], or resolve -x ADDRESS');
  // A type has no dot, so the word with a dot is the name.
  const isTypeFirst = words[1]?.includes('.') && !words[0].includes('.');
  return { servers, words: isTypeFirst ? words.toReversed() : words };
}

function show(answer: ResolveResult): void {
  const { name, type, status, result, ttl, records, cnameChain = [] } = answer;
  stdout.line(`${name} ${type}: `, statusPart(status), result ? ` ${result} (ttl ${ttl})` : '');
  for (const alias of cnameChain) {
    const origin = alias.dname ? `, from the DNAME at ${alias.dname}` : '';
    stdout.line(`  ${alias.name} CNAME ${alias.target} (`, statusPart(alias.status), `${origin})`);
  }
  for (const record of records)
    stdout.line(`  ${record.name} ${record.ttl} IN ${record.type} ${record.data}`);
  showDetails(stdout, answer);
}

/** Swaps two words with no dot, as in `DS com`, if the second is not a record type. */
function inEitherOrder(
  [name, type]: readonly string[],
  ask: (name: string, type?: string) => Promise<ResolveResult>,
): Promise<ResolveResult> {
  return ask(name, type).catch((error: unknown) => {
    const isBadType = error instanceof RealmproofError && error.code === 'bad-type';
    if (!type || !isBadType || error.unprovableType) throw error;
    return ask(type, name).catch(() => Promise.reject(error));
  });
}

export const resolve: Command = {
  usage: '[@SERVER] NAME [TYPE]',
  example: 'example.com MX --explain',
  summary: 'look up one name and validate the answer; the default type is A',
  flags: [...LOOKUP_FLAGS, 'save-vector', 'reverse'],
  async run(invocation) {
    const { servers, words } = readOperands(invocation);
    const { flags } = invocation;
    if (servers.length > 0) flags.server = [...servers, ...(flags.server ?? [])];
    return withSession(flags, async (session) => {
      const result = await look(session, (resolver, options) =>
        inEitherOrder(words, (owner, kind) => resolver.resolve(extractName(owner), kind, options)),
      );
      if (flags.json) stdout.json(result);
      else show(result);
      if (result.result === 'nxdomain' && /^[^.]+\.$/.test(result.name))
        warn('no search list is applied, so give the full name');
      saveVector(session, `${result.name} ${result.type} is ${result.status}`, {
        // A vector's name is read as the command reads it, so a colon in a label must be no port.
        resolve: { name: result.name.replaceAll(':', '\\058'), type: result.type },
        expect: { status: result.status, result: result.result },
      });
      return exitFor(result.status, result.result === 'answer');
    });
  },
};
