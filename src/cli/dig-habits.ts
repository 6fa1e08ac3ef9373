// The operands of `resolve`, which takes dig's habits: either order, a class, @server and -x.
import { type Invocation, UsageError } from './command.js';

export interface Asked {
  servers: string[];
  name: string;
  type: string | undefined;
}

/** RFC 1035 section 3.5, and RFC 3596 section 2.5. */
function reverseName(address: string): string {
  // Loaded here, since every command would otherwise wait for it.
  const { isIPv4, isIPv6 } = process.getBuiltinModule('node:net');
  if (isIPv4(address)) return `${address.split('.').reverse().join('.')}.in-addr.arpa`;
  if (!isIPv6(address) || address.includes('%'))
    throw new UsageError(`-x needs an IPv4 or IPv6 address, not "${address}"`);
  // A URL writes an IPv4 tail as two groups.
  const [head, tail = []] = new URL(`http://[${address}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((side) => side.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill(''), ...tail];
  const digits = groups.flatMap((group) => group.padStart(4, '0').split(''));
  return `${digits.reverse().join('.')}.ip6.arpa`;
}

export function readOperands({ flags: { reverse }, operands }: Invocation): Asked {
  const option = operands.find((operand) => /^\+\w+(=|$)/.test(operand));
  if (option && (operands.length > 1 || reverse))
    throw new UsageError(
      `dig's ${option} is not taken; every lookup is validated, and --json and --explain change the output`,
    );

  const plain = operands.filter((operand) => !operand.startsWith('@'));
  // With no other name, @example.com is a user@domain that lacks its user.
  const hasName = reverse || plain.length > 1 || plain.some((operand) => operand.includes('.'));
  const isServer = (operand: string): boolean =>
    operand.startsWith('@') &&
    (Boolean(hasName) || /^@([\d.]+(:\d+)?$|\[|.*:.*:|\w+:\/\/)/.test(operand));
  const servers = operands.filter(isServer).map((operand) => operand.slice(1));
  let words = operands.filter((operand) => !isServer(operand));
  if (reverse) words = [reverseName(reverse), ...(words.length > 0 ? words : ['PTR'])];
  const classAt = words.findLastIndex((word) => /^in$/i.test(word));
  if (classAt >= 0 && words.length > 2) words = words.toSpliced(classAt, 1);
  if (words.length < 1 || words.length > 2)
    throw new UsageError('usage: realmproof resolve [@SERVER] NAME [TYPE], or resolve -x ADDRESS');
  // No type has a dot.
  const [name, type] =
    words[1]?.includes('.') && !words[0].includes('.') ? words.toReversed() : words;
  return { servers, name, type };
}
