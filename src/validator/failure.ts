import type { Question } from '../wire/message.js';
import type { Link } from './link.js';
import { type FailureCode, REASONS, type Reason, reasonOf } from '../reason.js';

/**
 * A Bogus or Indeterminate verdict. These are thrown, while Secure and Insecure are returned, so
 * that a path which forgets to look at a result fails closed.
 */
export class ValidationFailure extends Error {
  readonly status: 'bogus' | 'indeterminate';
  readonly reason: Reason;
  /** The record set at fault. */
  readonly subject: Question;
  /** The last link that held. */
  readonly after: Link | undefined;

  constructor(code: FailureCode, message: string, subject: Question, after?: Link) {
    super(message);
    this.status = REASONS[code][0];
    this.reason = reasonOf(code, message);
    this.subject = subject;
    this.after = after;
  }
}

/** Hands back a failure that another path may make up for. A limit, an abort or a bug goes on up. */
export function recoverable(error: unknown): ValidationFailure {
  if (error instanceof ValidationFailure && !error.reason.code.startsWith('limit-')) return error;
  throw error;
}
