// What the validator is given for one question. It has no I/O and no clock of its own.
import type { CryptoBackend, HashName, Verifier } from '../crypto/backend.js';
import { type Question, questionToText } from '../wire/message.js';
import { type Name, nameKey, sameName } from '../wire/name.js';
import type { Anchor } from './dnskey.js';
import type { Response } from './response.js';
import type { Policy } from './algorithms.js';
import { ValidationFailure } from './failure.js';
import { type Budget, createBudget, spend } from './limits.js';
import { type Insecure, type Link, responsesOf } from './link.js';
import type { Cut, Step, Zone } from './steps.js';

/** One signature check. It is pure arithmetic, so its result never changes. */
export interface Check {
  key: Uint8Array;
  data: Uint8Array;
  valid: ReturnType<Verifier>;
}

/** A cache that may forget. Times are seconds since 1970. */
export interface Store<T> {
  get(key: string, now: number): T | undefined;
  /** `bytes` is what the value takes by itself, and `views` are on buffers that it may share. */
  set(
    key: string,
    value: T,
    now: number,
    expires: number,
    bytes: number,
    views?: readonly Uint8Array[],
  ): void;
}

/** What stays the same from one question to the next. */
export interface Setup {
  crypto: CryptoBackend;
  policy: Policy;
  anchors: readonly Anchor[];
  /** Negative trust anchors (RFC 7646). */
  insecureZones: readonly Name[];
  zones: Store<Zone>;
  cuts: Store<Cut>;
  /** The checks on denials, wildcards and keys, by their signature's bytes. */
  checks: Store<Check>;
}

/** Where responses come from, and in what order. Nothing that it gives is believed. */
export interface Source {
  /**
   * Hands a response to `authenticate`. If that throws a `ValidationFailure`, the source may try another.
   * Throws a `ValidationFailure` when none can be had.
   */
  ask<T extends Step>(
    question: Question,
    authenticate: (response: Response) => Promise<T>,
  ): Promise<T>;
  /** Probes each name. Gives the results that matter, in order: if one is Insecure, that alone. */
  search(
    names: readonly Name[],
    probe: (name: Name) => Promise<Cut | ValidationFailure>,
  ): Promise<(Cut | ValidationFailure)[]>;
  /** Gives what `own` does, or sooner what `above` finds. Either settles the matter. */
  either(
    own: Promise<Cut | ValidationFailure>,
    above: () => Promise<Insecure | undefined>,
  ): Promise<Cut | ValidationFailure>;
}

export interface Run extends Setup {
  source: Source;
  /** Seconds since 1970. */
  now: number;
  budget: Budget;
  /** Steps begun in this run, so that none is taken twice. */
  begun: Record<'zones' | 'cuts', Map<string, Promise<Step>>>;
  nsec3Hashes: Map<string, Uint8Array>;
  /** The links that came from a store. Their responses are evidence too. */
  reused: Set<Link>;
}

export function startRun(setup: Setup, source: Source, now: number, budget = createBudget()): Run {
  const { crypto, policy, anchors, insecureZones, zones, cuts, checks } = setup;
  const begun = { zones: new Map(), cuts: new Map() };
  // prettier-ignore
  return {
    crypto, policy, anchors, insecureZones, zones, cuts, checks,
    source, now, budget, begun, nsec3Hashes: new Map(), reused: new Set(),
  };
}

export function ask<T extends Step>(
  run: Run,
  question: Question,
  authenticate: (response: Response) => Promise<T>,
): Promise<T> {
  spend(run.budget, 'queries', question);
  return run.source.ask(question, (response) => {
    spend(run.budget, 'replyBytes', question, response.expandedBytes);
    return authenticate(response);
  });
}

type Kept = { zones: Zone | Insecure; cuts: Cut };

export function recall<K extends keyof Kept>(run: Run, store: K, name: Name): Kept[K] | undefined {
  const known = run[store].get(nameKey(name), run.now);
  if (known) run.reused.add(known.link);
  return known as Kept[K] | undefined;
}

/** What a store is charged for a key, which may come to be imported, and for a DS record. */
const [KEY_BYTES, DS_BYTES] = [2048, 512];

function remember({ zones, cuts, now }: Run, key: string, step: Zone | Cut): void {
  const [{ expires }, views] = [step.link, responsesOf(step.link)];
  if (step.kind === 'zone')
    return zones.set(key, step, now, expires, step.keyCount * KEY_BYTES, views);
  cuts.set(
    key,
    step,
    now,
    expires,
    'entryPoints' in step ? step.entryPoints.length * DS_BYTES : 0,
    views,
  );
}

/** Takes a step once, however many paths and questions need it. */
export function once<K extends keyof Kept>(
  run: Run,
  store: K,
  name: Name,
  take: () => Promise<Kept[K]>,
): Promise<Kept[K]> {
  const key = nameKey(name);
  async function recallOrTake(): Promise<Step> {
    const known = recall(run, store, name);
    const step = known ?? (await take());
    // What an anchor says needs no keeping, and what was proven higher up is kept there.
    if (!known && step.link.response && sameName(step.link.name, name)) remember(run, key, step);
    return step;
  }
  if (!run.begun[store].has(key)) run.begun[store].set(key, recallOrTake());
  return run.begun[store].get(key) as Promise<Kept[K]>;
}

export async function digestOf(
  { crypto }: Pick<Run, 'crypto'>,
  hash: HashName,
  data: Uint8Array,
  subject: Question,
): Promise<Uint8Array> {
  const digest = await crypto.digest(hash, data);
  if (digest) return digest;
  const message = `${questionToText(subject)} cannot be checked: this runtime lacks ${hash}, and the code for it did not load`;
  throw new ValidationFailure('crypto-unavailable', message, subject);
}
