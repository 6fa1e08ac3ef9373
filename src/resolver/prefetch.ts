// Works out which DS and DNSKEY RRsets a proof is likely to need, so that they can be asked for along
// with the question, and with the call's likely next questions. A wrong prefetch costs a packet: the
// validator never sees a reply that it has not asked for.
import type { Context } from '../validator/context.js';
import { closestAnchor } from '../validator/trust-anchor.js';
import type { Verdict } from '../validator/validate.js';
import type { Question } from '../wire/message.js';
import {
  type Name,
  ROOT,
  isAtOrBelow,
  labelCount,
  nameKey,
  namesBetween,
  parentOf,
  sameName,
} from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Cache } from './cache.js';
import type { Clock } from './clock.js';
import type { CallState } from './lookup.js';
import { MAX_ROOT_QUERIES } from './root/iterate.js';
import { TIMING, rtoFor } from './timing.js';
import type { IterationControl } from './upstream/exchange.js';
import { type Query, type StartQuery, queryKey } from './upstream/query.js';
import type { Server, ServerList } from './upstream/servers.js';

/** Zones are rarely more labels than this below the last known one, except in the reverse trees. */
const PREFETCH_DEPTH = 6;
/** For a whole call. Past this, queries are sent only as they are needed. */
export const MAX_PREFETCHES = 48;
/** Past this many, the rest are kept for chains of trust, and the call's likely questions get none. */
const MAX_PREFETCHES_FOR_LIKELY = 18;

/** The DS and DNSKEY questions from the closest zone with known keys down toward `name`. */
function questionsToPrefetch(context: Context, name: Name): Question[] {
  const { insecureZones, memos, now } = context;
  const anchor = closestAnchor(context, name);
  if (!anchor || insecureZones.some((zone) => sameName(zone, anchor))) return [];

  const possibleCuts: Name[] = [];
  const questions: Question[] = [];
  for (let step = name; ; step = parentOf(step)) {
    const key = nameKey(step);
    if (memos.zones.get(key, now)) break;
    const cut = memos.cuts.get(key, now);
    if (cut?.kind === 'insecure') return [];
    if (cut?.kind === 'signed' || step.length === anchor.length) {
      questions.push({ name: step, type: Type.DNSKEY });
      break;
    }
    if (!cut) possibleCuts.unshift(step);
  }
  for (const step of possibleCuts.slice(0, PREFETCH_DEPTH))
    questions.push({ name: step, type: Type.DS }, { name: step, type: Type.DNSKEY });
  return questions;
}

/** Whether the prefetches for `earlier` have already reached `name`. */
function isPrefetched(name: Name, earlier: Name): boolean {
  return labelCount(name) <= PREFETCH_DEPTH ? isAtOrBelow(earlier, name) : sameName(earlier, name);
}

/** Whether the resolver has the keys of a zone that holds `name`, below a top-level domain. */
export function isInKnownZone({ memos, now }: Context, name: Name): boolean {
  return namesBetween(ROOT, name)
    .slice(1)
    .some((zone) => memos.zones.get(nameKey(zone), now));
}

/** For a name, the zone that was last seen to answer for its children. */
export type ZoneCutHints = Cache<Name>;

/** Where a name's siblings were no zone cuts, it probably is none either, and needs no prefetch. */
export function likelyZone(hints: ZoneCutHints, name: Name, now: number): Name {
  return hints.get(nameKey(parentOf(name)), now) ?? name;
}

export function noteZone(
  hints: ZoneCutHints,
  name: Name,
  { steps: [first] }: Verdict,
  now: number,
): void {
  // The children of the root and of a top-level domain are mostly zones.
  if (!first?.zone || labelCount(first.zone) < 2) return;
  const key = nameKey(sameName(name, first.zone) ? name : parentOf(name));
  if (!hints.get(key, now)) hints.set(key, first.zone, now, first.link.expires, first.zone.length);
}

/**
 * The queries of one live lookup: those that the validator needs, and the prefetches sent ahead of
 * them. A needed query takes over the prefetch for the same question, with its reply if it has one.
 */
export interface Queries {
  /** The servers as they were at the lookup's first query. */
  servers: readonly Server[];
  rtoMs: number;
  /** Gives nothing if there is no server to ask, or if the time is up. */
  need: (
    question: Question,
    servers: readonly Server[],
    avoid?: readonly Server[],
  ) => Query | undefined;
  /** Prefetches the chain of trust down to `name`. */
  prefetch: (name: Name) => void;
  /** Prefetches the call's likely next questions at `name` and above it, unless those are in a known zone. */
  prefetchLikely: (name: Name) => void;
  /** Whether an earlier lookup of the call has prefetched this question. */
  wasLikely: (question: Question) => boolean;
  /** Sends the prefetches so far to other servers. */
  prefetchAgain: (servers: readonly Server[]) => void;
  cancelAll: () => void;
}

export function createQueries(
  {
    clock,
    serverList,
    timeoutMs,
    prefetches,
  }: { clock: Clock; serverList: ServerList; timeoutMs: number; prefetches: boolean },
  startQuery: StartQuery,
  context: Context,
  call: CallState,
): Queries {
  const servers = serverList.current();
  const rtoMs = rtoFor(timeoutMs, servers.length);
  const { budget } = context;
  const sent = new Map<string, Query>();
  const prefetched: Name[] = [];

  const keyQueries = new Map<string, { cancel: () => void }>();
  let hasEnded = false;
  const iteration: IterationControl = {
    mayQuery: () => call.rootQueries < MAX_ROOT_QUERIES,
    countQuery() {
      call.rootQueries++;
    },
    prefetchKeys(zone, start) {
      const key = nameKey(zone);
      const isNeeded = closestAnchor(context, zone) && !context.memos.zones.get(key, context.now);
      if (prefetches && isNeeded && !hasEnded && !keyQueries.has(key)) keyQueries.set(key, start());
    },
  };

  /** TTLs count from the start of the lookup, so a reply that may have waited long is not used. */
  function takeOverLikely(key: string): Query | undefined {
    const likely = call.likelyQueries.get(key);
    if (!likely) return undefined;
    call.likelyQueries.delete(key);
    if (clock.now() - likely.sentAt < TIMING.sharedQueryMs) return likely.query;
    likely.query.cancel();
    return undefined;
  }

  function send(
    question: Question,
    to: readonly Server[],
    isPrefetch: boolean,
    avoid?: readonly Server[],
  ): Query | undefined {
    const key = queryKey(question, to, avoid);
    const known = sent.get(key);
    const { isOver, calledAt } = call.deadline;
    if (known || isOver || hasEnded || to.length === 0) return known;
    if (isPrefetch) call.prefetches++;
    const query =
      takeOverLikely(key) ??
      startQuery(to, { question, isPrefetch, rtoMs, calledAt, budget, avoid, iteration });
    sent.set(key, query);
    return query;
  }

  function prefetchFrom(to: readonly Server[], name: Name): void {
    for (const question of questionsToPrefetch(context, name))
      if (call.prefetches < MAX_PREFETCHES) send(question, to, true);
  }

  function prefetchForCall(question: Question): void {
    const key = queryKey(question, servers);
    const { isOver, calledAt } = call.deadline;
    if (isOver || hasEnded || call.prefetches >= MAX_PREFETCHES_FOR_LIKELY) return;
    if (sent.has(key) || call.likelyQueries.has(key)) return;
    call.prefetches++;
    const request = { question, isPrefetch: true, rtoMs, calledAt, budget, iteration };
    call.likelyQueries.set(key, { query: startQuery(servers, request), sentAt: clock.now() });
  }

  return {
    servers,
    rtoMs,
    wasLikely: (question) =>
      call.likelyQueries.size > 0 && call.likelyQueries.has(queryKey(question, servers)),
    prefetchLikely(name) {
      const { likelyQuestions } = call;
      if (!likelyQuestions) return;
      for (const { name: possibleApex, type } of questionsToPrefetch(context, name))
        if (type === Type.DNSKEY) likelyQuestions(possibleApex).forEach(prefetchForCall);
    },
    need(question, to, avoid) {
      const query = send(question, to, false, avoid);
      query?.promote();
      return query;
    },
    prefetch(name) {
      if (prefetched.some((earlier) => isPrefetched(name, earlier))) return;
      prefetched.push(name);
      prefetchFrom(servers, name);
    },
    prefetchAgain: (to) => prefetched.forEach((name) => prefetchFrom(to, name)),
    cancelAll() {
      hasEnded = true;
      // The newest go first, or the slot that one frees would start another that is about to be cancelled.
      for (const query of [...keyQueries.values(), ...sent.values()].reverse()) query.cancel();
    },
  };
}
