// Bogus and Indeterminate. These are thrown, while Secure and Insecure are returned, so that code
// which forgets to look at a result fails closed.
import { type FailureCode, REASONS, type ReasonFields, reasonOf } from '../reason.js';
import type { Question } from '../wire/message.js';
import { lowerCase, sameName } from '../wire/name.js';
import { nameToText } from '../wire/text/names.js';
import { Type } from '../wire/types.js';
import type { ZoneKey } from './dnskey.js';
import type { Link } from './link.js';

/** It is no `Error`: it never leaves the validator, and a hostile reply can cause thousands of them. */
export class ValidationFailure {
  readonly status: 'bogus' | 'indeterminate';
  readonly reason: ReasonFields & { detail: string };
  /** The RRset at fault. */
  readonly subject: Question;
  /** The last link of the chain of trust that held. */
  readonly after: Link | undefined;
  /** The question whose responses were all rejected for this failure. The innermost one counts. */
  atFault: Question | undefined;
  /** If a DNSKEY RRset is at fault, its keys, which are unproven. */
  keys?: ZoneKey[];

  constructor(
    code: FailureCode,
    detail: string,
    subject: Question,
    after?: Link,
    more?: Partial<ReasonFields>,
  ) {
    const isOwnKeys =
      subject.type === Type.DNSKEY && (!after || sameName(after.name, subject.name));
    const zone = isOwnKeys ? subject.name : after?.zone;
    this.status = REASONS[code][0];
    this.reason = reasonOf(code, detail, {
      ...(zone && { zone: nameToText(lowerCase(zone)) }),
      ...more,
    });
    this.subject = subject;
    this.after = after;
  }
}

function isLimit({ code }: ReasonFields): boolean {
  return code.startsWith('limit-');
}

/** The two limits that make an RRset Bogus bind that RRset alone. The others end the lookup. */
export function isOverBudget(reason: ReasonFields): boolean {
  return isLimit(reason) && REASONS[reason.code][0] === 'indeterminate';
}

/**
 * For `catch`: returns a failure that another proof may make up for, and throws any other error
 * again. No other signer or DS query is tried past a limit.
 */
export function recoverable(error: unknown): ValidationFailure {
  if (error instanceof ValidationFailure && !isLimit(error.reason)) return error;
  throw error;
}
