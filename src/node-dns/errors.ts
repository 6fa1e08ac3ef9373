// Errors with the classes, codes and fields that node:dns gives them.
import { inspect } from 'node:util';
import { printable } from '../errors.js';
import { type CallFields, type MakeError, dnsError } from './records.js';

/** For what an answer amounts to. As in Node, `errno` is there and has no value. */
export function failing(subject: CallFields): MakeError {
  return (code, reason) => Object.assign(dnsError(code, subject, reason), { errno: undefined });
}

/** For a call that got no verdict. */
export function callError(code: string, subject: CallFields, errno?: number, why?: string): Error {
  const message = `${subject.syscall} ${code} ${printable(subject.hostname)}${why ? `: ${why}` : ''}`;
  return Object.assign(new Error(message), { errno, code, ...subject });
}

export function codeOf(error: unknown): string | undefined {
  return (error as { code?: string }).code;
}

const CLASSES = {
  ERR_INVALID_ARG_TYPE: TypeError,
  ERR_INVALID_ARG_VALUE: TypeError,
  ERR_INVALID_IP_ADDRESS: TypeError,
  ERR_MISSING_ARGS: TypeError,
  ERR_OUT_OF_RANGE: RangeError,
  ERR_SOCKET_BAD_PORT: RangeError,
};

export function badArgument(code: keyof typeof CLASSES, demand: string, value: unknown): Error {
  return Object.assign(new CLASSES[code](`${demand}, not ${inspect(value)}`), { code });
}

export function checkType(
  value: unknown,
  type: 'string' | 'number' | 'boolean' | 'function' | 'object',
  what: string,
): void {
  if (typeof value !== type)
    throw badArgument('ERR_INVALID_ARG_TYPE', `${what} must be of type ${type}`, value);
}

export function checkOneOf(value: unknown, allowed: readonly unknown[], what: string): void {
  if (!allowed.includes(value))
    throw badArgument(
      'ERR_INVALID_ARG_VALUE',
      `${what} must be one of ${allowed.join(', ')}`,
      value,
    );
}
