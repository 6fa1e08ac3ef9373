// Arguments come from JavaScript and from JSON as well, so their types are checked at run time. An
// unknown option is refused: a misspelt `anchors` must not quietly mean the default ones.
import { badOption, quote } from '../errors.js';
import { isBytes } from '../wire/bytes.js';

export type Check = readonly [test: (value: unknown) => boolean, expected: string];

export const aBoolean: Check = [(value) => typeof value === 'boolean', 'true or false'];
export const aString: Check = [(value) => typeof value === 'string', 'a string'];
export const aNumber: Check = [(value) => typeof value === 'number', 'a number'];
export const aFunction: Check = [(value) => typeof value === 'function', 'a function'];
export const anObject: Check = [
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  'an object',
];
export const someBytes: Check = [isBytes, 'bytes'];
export const fileContent: Check = [
  (value) => typeof value === 'string' || isBytes(value),
  'text or bytes',
];
export const aSignal: Check = [
  (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function',
  'an AbortSignal',
];

export function anInteger(least: number, most: number): Check {
  return [
    (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
    `a whole number from ${least} to ${most}`,
  ];
}

export function oneOf(...words: readonly string[]): Check {
  return [(value) => words.includes(value as string), `one of ${words.join(', ')}`];
}

export function listOf([test, expected]: Check): Check {
  return [
    (value) => Array.isArray(value) && value.every((item) => test(item)),
    `a list, each item ${expected}`,
  ];
}

export function oneOrMore([test, expected]: Check): Check {
  return [
    (value) =>
      Array.isArray(value) ? value.length > 0 && value.every((item) => test(item)) : test(value),
    `${expected}, or a list of such`,
  ];
}

export function optional([test, expected]: Check): Check {
  return [(value) => value === undefined || test(value), `${expected}, if given`];
}

/** An object with these fields. It may have others. */
export function having(fields: Readonly<Record<string, Check>>): Check {
  const checks = Object.entries(fields);
  return [
    (value) =>
      anObject[0](value) &&
      checks.every(([name, [test]]) => test((value as Record<string, unknown>)[name])),
    `an object with ${checks.map(([name, [, expected]]) => `${name} (${expected})`).join(' and ')}`,
  ];
}

export function checkArgument(what: string, value: unknown, [test, expected]: Check): void {
  if (!test(value)) throw badOption(`${what} must be ${expected}`);
}

export function checkOptions(
  options: unknown,
  checks: Readonly<Record<string, Check>>,
  what = 'option',
): void {
  if (!anObject[0](options)) throw badOption(`the ${what}s must be an object`);
  for (const [name, value] of Object.entries(options as object)) {
    if (!Object.hasOwn(checks, name)) throw badOption(`${quote(name)} is not a known ${what}`);
    const [test, expected] = checks[name];
    if (value !== undefined && !test(value))
      throw badOption(`the ${what} ${name} must be ${expected}`);
  }
}
