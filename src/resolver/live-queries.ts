// The queries of one live lookup: those that its proof asks for, and the guesses sent ahead of them.
import { LIMITS } from '../validator/limits.js';
import type { Question } from '../wire/message.js';
import { type Name, isAtOrBelow, labelCount, sameName } from '../wire/name.js';
import type { Deadline } from './deadline.js';
import { GUESS_DEPTH, type Neighbours, uncachedChain } from './prefetch.js';
import type { NsecCache } from './nsec-cache.js';
import { patienceFor } from './timing.js';
import type { ServerList } from './upstream/server-list.js';
import type { Server } from './upstream/server.js';
import { queryKey } from './upstream/shared-queries.js';
import { type Query, startQuery } from './upstream/query.js';
import type { Occasion } from './validation.js';

export interface Network {
  list: ServerList;
  start: typeof startQuery;
  /** Absent when guessing is turned off. */
  neighbours: Neighbours | undefined;
  /** Absent when answers from held proofs are turned off. */
  proofs: NsecCache | undefined;
  timeoutMs: number;
  /** What a user can do about a server that will not do. */
  advice: string;
}

export interface Queries {
  servers: readonly Server[];
  patienceMs: number;
  /** Asks the servers that are not in `skip`. Gives nothing once the time is up. */
  need(question: Question, skip?: readonly Server[]): Query | undefined;
  /** Sends guesses for the chain of trust down to `name`. */
  expect: (name: Name) => void;
  /** Sends the guesses so far to the servers that are not in `skip`. */
  guessAgain(skip: readonly Server[]): void;
  /** Stops those that are still open. */
  end(): void;
}

/** Whether the guesses for `known` have already reached `name`. */
function isCovered(name: Name, known: Name): boolean {
  return labelCount(name) <= GUESS_DEPTH ? isAtOrBelow(known, name) : sameName(known, name);
}

export function createQueries(
  network: Network,
  { setup, now, spentByCall }: Occasion,
  deadline: Deadline,
): Queries {
  const servers = network.list.current();
  const patienceMs = patienceFor(network.timeoutMs, servers.length);
  const sent = new Map<string, Query>();
  const expected: Name[] = [];
  let ended = false;

  function send(question: Question, to: readonly Server[], needed: boolean): Query | undefined {
    const key = queryKey(question, to);
    const known = sent.get(key);
    if (known || ended || deadline.over || to.length === 0) return known;
    if (!needed) spentByCall.guesses++;
    const query = network.start(to, { question, needed, patienceMs, since: deadline.arrived });
    sent.set(key, query);
    return query;
  }

  function guess(name: Name, to: readonly Server[]): void {
    for (const question of uncachedChain(setup, name, now))
      if (spentByCall.guesses < LIMITS.guesses) send(question, to, false);
  }
  const without = (skip: readonly Server[]): Server[] =>
    servers.filter((server) => !skip.includes(server));

  return {
    servers,
    patienceMs,
    need(question, skip) {
      const query = send(question, skip ? without(skip) : servers, true);
      if (!ended) query?.need();
      return query;
    },
    expect(name) {
      if (!network.neighbours || expected.some((known) => isCovered(name, known))) return;
      expected.push(name);
      guess(name, servers);
    },
    guessAgain: (skip) => expected.forEach((name) => guess(name, without(skip))),
    end() {
      ended = true;
      // Last first, or the place that one frees would go to another that is about to be cancelled.
      for (const query of [...sent.values()].reverse()) query.cancel();
    },
  };
}
