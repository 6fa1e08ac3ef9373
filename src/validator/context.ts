// What the validator is given beside the evidence, and what it remembers from one pass to the next.
// It has no I/O and no clock of its own.
import type { CryptoBackend, HashName, Verifier } from '../crypto/backend.js';
import { type Question, questionToText } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import type { Policy } from './algorithms.js';
import type { Anchor } from './dnskey.js';
import { ValidationFailure } from './errors.js';
import { type Budget, createBudget } from './limits.js';
import type { Cut, Link, Zone } from './link.js';
import type { Response } from './response.js';

/** What is trusted. It stays the same from one question to the next. */
export interface Configuration {
  crypto: CryptoBackend;
  policy: Policy;
  anchors: readonly Anchor[];
  /** Negative trust anchors (RFC 7646). */
  insecureZones: readonly Name[];
}

/** One signature check. It is pure arithmetic, so its result never changes. */
export interface SignatureCheck {
  /** The key, the signature, and each part of what it signs. */
  inputs: Uint8Array[];
  valid: ReturnType<Verifier>;
}

/** A table that may forget at any time, and gives back no link that has expired. */
export interface Memo<T> {
  get(key: string, now: number): T | undefined;
  set(key: string, value: T, now: number): void;
}

/** Results that one question leaves for the next. They only save work. */
export interface Memos {
  /** By the zone's name. */
  zones: Memo<Zone>;
  /** By the name for which DS was asked. */
  cuts: Memo<Cut>;
  /** By the signature's first bytes. */
  signatureChecks: Memo<SignatureCheck>;
}

/** The state of one question's validation. It spans all passes, so that none repeats any work. */
export interface Context extends Configuration {
  memos: Memos;
  /** The validation time, in seconds since 1970. */
  now: number;
  budget: Budget;
  /** The zones and cuts that this question has proven, or has taken from `memos`. */
  zones: Map<string, Zone>;
  cuts: Map<string, Cut>;
  nsec3Hashes: Map<string, Uint8Array>;
  /** See `oncePerResponse`. */
  results: Map<Response, Map<string, unknown>>;
  /** The questions that have been charged to the budget. */
  charged: Set<string>;
  /** For each question, the response that the verdict rests on. */
  used: Map<string, Uint8Array>;
  /** The links that came from `memos`. The verdict rests on their responses too. */
  reused: Link[];
}

export function createContext(
  { crypto, policy, anchors, insecureZones }: Configuration,
  memos: Memos,
  now: number,
  budget = createBudget(),
): Context {
  // prettier-ignore
  return {
    crypto, policy, anchors, insecureZones, memos, now, budget,
    zones: new Map(), cuts: new Map(), nsec3Hashes: new Map(), results: new Map(),
    charged: new Set(), used: new Map(), reused: [],
  };
}

/**
 * Does a piece of work on a response once, however many passes come to it. The work must depend on
 * nothing but the response and what `key` names. A promise that rejects is remembered too.
 */
export function oncePerResponse<T>(
  { results }: Context,
  response: Response,
  key: string,
  work: () => T,
): T {
  let known = results.get(response);
  if (!known) results.set(response, (known = new Map()));
  if (!known.has(key)) known.set(key, work());
  return known.get(key) as T;
}

/** A zone or a cut that an earlier pass has proven, or an earlier question. */
export function provenBefore<T extends { link: Link }>(
  context: Context,
  own: Map<string, T>,
  shared: Memo<T>,
  key: string,
): T | undefined {
  if (own.has(key)) return own.get(key);
  const known = shared.get(key, context.now);
  if (known) {
    own.set(key, known);
    context.reused.push(known.link);
  }
  return known;
}

/** Looks a cut up as `provenBefore` does, without making it part of the verdict's evidence. */
export function knownCut({ cuts, memos, now }: Context, key: string): Cut | undefined {
  return cuts.get(key) ?? memos.cuts.get(key, now);
}

export async function digestOf(
  { crypto }: Pick<Context, 'crypto'>,
  hash: HashName,
  data: Uint8Array,
  subject: Question,
): Promise<Uint8Array> {
  const digest = await crypto.digest(hash, data);
  if (digest) return digest;
  const detail = `${questionToText(subject)} cannot be checked: this runtime lacks ${hash}, and the code for it did not load`;
  throw new ValidationFailure('crypto-unavailable', detail, subject);
}
