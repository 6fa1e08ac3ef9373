// Reads the operands of `resolve` as dig would: a name and types in any order, a class, and +options.
import { RealmproofError, type Resolver, reverseName } from '../index.js';
import { type Invocation, UsageError } from './command.js';

/** Every query has the DO and CD bits, so these change nothing. */
const ALWAYS_ON = ['+dnssec', '+do', '+cd', '+cdflag'];

const USAGE = 'usage: realmproof resolve [@SERVER] NAME [TYPE...], or resolve -x ADDRESS';

function isOption(operand: string): boolean {
  return /^\+\w+(=|$)/.test(operand);
}

/** If no other operand can be the name, `@example.com` is user@domain with no user, and not a server. */
export function lacksName({ flags, operands }: Invocation): boolean {
  const words = operands.filter((operand) => !operand.startsWith('@') && !isOption(operand));
  const count = words.length + (flags.type ? 1 : 0);
  return !flags.reverse && count < 2 && !words.some((word) => word.includes('.'));
}

/** Turns +options into flags, and gives the other operands. One that stands alone is a name. */
export function takeOptions({ flags, operands }: Invocation): string[] {
  if (operands.length === 1 && !flags.reverse && operands[0] !== '+short') return operands;
  for (const option of operands.filter(isOption)) {
    if (option === '+short') flags.short = true;
    else if (!ALWAYS_ON.includes(option))
      throw new UsageError(
        `dig's ${option} is not taken; resolve takes +short, +dnssec and +cd, and a server such as @tcp://192.0.2.1`,
      );
  }
  return operands.filter((operand) => !isOption(operand));
}

/** The name of an IP address's PTR records, or nothing if the word is no address. */
export function reverseNameOf(word: string): string | undefined {
  try {
    return reverseName(word);
  } catch (error) {
    if (error instanceof RealmproofError) return undefined;
    throw error;
  }
}

/** The library alone knows the types. It checks its arguments first, and an aborted call sends nothing. */
async function typeErrorOf(resolver: Resolver, word: string): Promise<RealmproofError | undefined> {
  const signal = AbortSignal.abort();
  const error = await resolver.resolve('.', word, { signal }).catch((thrown: unknown) => thrown);
  return error instanceof RealmproofError ? error : undefined;
}

/** A type has no dot. Among words with none, as in `DS com`, the name is the first that is no type. */
async function indexOfName(resolver: Resolver, words: readonly string[]): Promise<number> {
  const dotted = words.findIndex((word) => word.includes('.') && !reverseNameOf(word));
  if (dotted >= 0) return dotted;
  for (const [i, word] of words.entries()) {
    const error = await typeErrorOf(resolver, word);
    if (error && !error.unprovableType) return i;
  }
  return 0;
}

async function checkType(resolver: Resolver, word: string): Promise<void> {
  if (reverseNameOf(word))
    throw new UsageError(`${word} is no record type; to ask that server, write @${word}`);
  if (word.includes('.')) throw new UsageError(`${word} is no record type; resolve takes one name`);
  const error = await typeErrorOf(resolver, word);
  if (error) throw error;
}

function reverseOperand(address: string): string {
  const name = reverseNameOf(address);
  if (name) return name;
  throw new UsageError(`-x needs an IPv4 or IPv6 address, not "${address}"`);
}

/** Gives the name and its types. A wrong type is refused here, before any query is sent. */
export async function readQuestions(
  resolver: Resolver,
  { reverse, type: flagged = [] }: Invocation['flags'],
  operands: readonly string[],
): Promise<{ name: string; types: string[] }> {
  const words = reverse ? [reverseOperand(reverse), ...operands] : [...operands];
  if (words.length === 0) throw new UsageError(USAGE);
  // In `in A`, the word is a top-level domain and not the class.
  const classAt = words.findLastIndex((word) => /^in$/i.test(word));
  const hasOtherName = words.some((word) => word.includes('.')) || words.length > 2;
  if (classAt >= 0 && hasOtherName) words.splice(classAt, 1);
  const [name] = words.splice(await indexOfName(resolver, words), 1);
  if (reverseNameOf(name))
    throw new UsageError(`${name} is an IP address; try realmproof resolve -x ${name}`);
  const types = [...flagged, ...words];
  for (const type of types) await checkType(resolver, type);
  return { name, types: types.length > 0 ? types : [reverse ? 'PTR' : 'A'] };
}
