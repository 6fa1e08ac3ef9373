// The library's error class, and the helpers that word its messages.
import type { Reason } from './reason.js';

/** Why a call was refused. The codes are stable; docs/codes.md explains each. */
export type ErrorCode =
  | 'bad-name'
  | 'bad-type'
  | 'bad-option'
  | 'bad-message'
  | 'bad-text'
  | 'bad-anchors'
  | 'bad-capture'
  | 'bad-vector'
  | 'closed'
  | 'untrusted'
  | 'no-realm'
  | 'unsupported'
  | 'ENOTFOUND'
  | 'ENODATA'
  | 'EINSECURE'
  | 'EBOGUS'
  | 'EINDETERMINATE'
  | 'EBADRESP';

/** The one error class of the library. Branch on `code`; `message` is for people. */
export class RealmproofError extends Error {
  override readonly name = 'RealmproofError';
  readonly code: ErrorCode;
  /** From a method in place of `node:dns`: the kind of query, such as `queryTxt`. */
  declare readonly syscall?: string;
  /** From a method in place of `node:dns`: the name that was asked for. */
  declare readonly hostname?: string;
  /** With `EINSECURE`, `EBOGUS` and `EINDETERMINATE`: why the answer is not Secure. */
  declare readonly reason?: Reason;
  /** With `bad-type`: the type, if it exists but DNSSEC cannot prove an answer for it. */
  declare readonly unprovableType?: string;
  /** The option that would put this input right, such as `origin` for a zone file. */
  declare readonly option?: string;

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function badOption(message: string): RealmproofError {
  return new RealmproofError('bad-option', message);
}

export function badText(message: string): RealmproofError {
  return new RealmproofError('bad-text', message);
}

/** Restates an input error with the place where it arose. Anything else is a bug, and passes. */
export function located(error: unknown, code: ErrorCode, place: string): unknown {
  if (!(error instanceof RealmproofError)) return error;
  const { option, message } = error;
  return Object.assign(new RealmproofError(code, `${place}: ${message}`), option && { option });
}

/** Gives the result of `read`, or the error with which it refuses its input. A bug still throws. */
export function attempt<T>(read: () => T): T | RealmproofError {
  try {
    return read();
  } catch (error) {
    if (error instanceof RealmproofError) return error;
    throw error;
  }
}

/** A string, since a RegExp literal with Unicode properties would slow the start of the program. */
const UNPRINTABLE = String.raw`[\p{C}\u2028\u2029]`;

/** Makes outside text safe for a terminal: no control, format or line-breaking characters. */
export function printable(text: string): string {
  return text.replace(
    new RegExp(UNPRINTABLE, 'gu'),
    (c) => `\\u{${c.codePointAt(0)?.toString(16)}}`,
  );
}

/** Outside text, cut short and made safe to show in a one-line message. */
export function quote(text: string): string {
  return `"${printable(text.length > 60 ? `${text.slice(0, 57)}...` : text)}"`;
}
