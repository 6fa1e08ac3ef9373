import type { Question } from '../wire/message.js';
import { type InsecureCode, type Reason, reasonOf } from '../reason.js';

/** One proven step in a chain of trust. Following `parent` leads to an anchor. */
export interface Link extends Question {
  status: 'secure' | 'insecure';
  /** What was shown, in words. */
  detail: string;
  /** When this step or one above it stops holding, in seconds since 1970. */
  expires: number;
  /** The response that showed it. */
  response: Uint8Array | undefined;
  parent: Link | undefined;
}

export interface Finding {
  detail: string;
  expires: number;
  response?: Uint8Array;
}

export function extend(parent: Link | undefined, { name, type }: Question, finding: Finding): Link {
  const { detail, response } = finding;
  const expires = Math.min(finding.expires, parent?.expires ?? Infinity);
  return { name, type, status: parent?.status ?? 'secure', detail, expires, response, parent };
}

/** A proof that the chain of trust ends before it reaches the data. */
export interface Insecure {
  kind: 'insecure';
  reason: Reason;
  link: Link;
}

export function insecureAt(link: Link, code: InsecureCode, message: string): Insecure {
  const detail = link.detail ? `${message} (${link.detail})` : message;
  const reason = reasonOf(code, message);
  return { kind: 'insecure', reason, link: { ...link, status: 'insecure', detail } };
}

/** From the anchor down to `tip`. */
export function chainTo(tip: Link | undefined): Link[] {
  const chain: Link[] = [];
  for (let link = tip; link; link = link.parent) chain.push(link);
  return chain.reverse();
}

/** The responses that prove a link and those above it. */
export function responsesOf(tip: Link): Uint8Array[] {
  return chainTo(tip)
    .map(({ response }) => response)
    .filter((response) => response !== undefined);
}
