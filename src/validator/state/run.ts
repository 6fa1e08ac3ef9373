// What the validator is given for one question. It has no I/O and no clock of its own.
import type { CryptoBackend } from '../../crypto/backend.js';
import type { Question } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import type { Reply } from '../../wire/reply.js';
import type { Anchor, Key, KeyId, KeyPointer } from '../records/keys.js';
import type { Policy } from '../signatures/algorithms.js';
import { type Budget, type Tally, createBudget, spend } from './limits.js';
import { type Insecure, type Link, responsesOf } from './link.js';

/** A zone with its proven keys. */
export interface Zone {
  kind: 'zone';
  name: Name;
  keyCount: number;
  keysWith: (id: KeyId) => readonly Key[];
  link: Link;
}

/** An anchor, or a proven DS set: a zone starts here, and it is signed. */
export interface SignedCut {
  kind: 'signed';
  name: Name;
  pointers: KeyPointer[];
  link: Link;
}

/** No zone starts at this name. If it is `absent`, no zone starts below it either. */
export interface NoCut {
  kind: 'none' | 'absent';
  link: Link;
}

/** What a DS query proves about a name. */
export type Cut = SignedCut | NoCut | Insecure;

/** One signature check. It is pure arithmetic, so its result never changes. */
export interface Check {
  key: Uint8Array;
  data: Uint8Array;
  valid: boolean | Promise<boolean>;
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
  /** The checks on denials and keys, by their signature's bytes. */
  checks: Store<Check>;
}

/** Where responses come from. Nothing that it gives is believed. */
export interface Source {
  /**
   * Gives `judge` a reply to the question. If `judge` throws a `Failure`, the source may try another.
   * Throws a `Failure` when no reply can be had.
   */
  ask<T>(question: Question, judge: (reply: Reply) => Promise<T>): Promise<T>;
  /** A hint that the chain of trust down to `name` is about to be needed. */
  expect(name: Name): void;
  /** How many DS queries to send at once in search of an unsigned delegation. */
  lookahead: number;
}

export interface Run extends Setup {
  source: Source;
  /** Seconds since 1970. */
  now: number;
  budget: Budget;
  /** Steps begun in this run, so that none is taken twice. */
  zonesBegun: Map<string, Promise<Zone | Insecure>>;
  cutsBegun: Map<string, Promise<Cut>>;
  nsec3Hashes: Map<string, Uint8Array>;
  /** The links that came from a store. Their responses are evidence too. */
  reused: Set<Link>;
}

export function startRun(setup: Setup, source: Source, now: number, spentByCall?: Tally): Run {
  return {
    crypto: setup.crypto,
    policy: setup.policy,
    anchors: setup.anchors,
    insecureZones: setup.insecureZones,
    zones: setup.zones,
    cuts: setup.cuts,
    checks: setup.checks,
    source,
    now,
    budget: createBudget(spentByCall),
    zonesBegun: new Map(),
    cutsBegun: new Map(),
    nsec3Hashes: new Map(),
    reused: new Set(),
  };
}

export function ask<T>(
  run: Run,
  question: Question,
  judge: (reply: Reply) => Promise<T>,
): Promise<T> {
  spend(run.budget, 'queries', question);
  return run.source.ask(question, (reply) => {
    spend(run.budget, 'replyBytes', question, reply.message.expandedBytes);
    return judge(reply);
  });
}

export function recall<T extends { link: Link }>(
  run: Run,
  store: Store<T>,
  key: string,
): T | undefined {
  const known = store.get(key, run.now);
  if (known) run.reused.add(known.link);
  return known;
}

export function remember<T extends { link: Link }>(
  run: Run,
  store: Store<T>,
  key: string,
  step: T,
  bytes: number,
): void {
  store.set(key, step, run.now, step.link.expires, bytes, responsesOf(step.link));
}
