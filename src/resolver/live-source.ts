// Gets the responses for one lookup from the aggressive NSEC cache and from servers.
//
// When the validator needs a question for the first time, it goes to all the servers in order. When
// the validator needs it again, the replies so far did not validate, and it goes to the other servers.
// A query that is slow and that the proof may be able to do without is reported as unanswered, so
// that the validator looks for another way. It stays open, and a late reply still counts.
import type { Context } from '../validator/context.js';
import { isOverBudget } from '../validator/errors.js';
import type { Received } from '../validator/evidence.js';
import type { Secure } from '../validator/link.js';
import {
  type Response,
  isChainQuestion,
  nameInZoneOf,
  readResponse,
} from '../validator/response.js';
import type { Validated } from '../validator/validate.js';
import { type Question, questionKey, sameQuestion } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Backend, CallState, Source, Validation } from './lookup.js';
import type { NsecCache, SynthesizedResponse } from './nsec-cache.js';
import {
  type Queries,
  type ZoneCutHints,
  createQueries,
  likelyZone,
  noteZone,
} from './prefetch.js';
import { type Fetched, hasSignatures, noReplyReason, withSenders } from './server-reports.js';
import type { Clock } from './clock.js';
import { retryWaitMs } from './timing.js';
import { type StartQuery, createQueryStarter } from './upstream/query.js';
import { type ServerList, demote } from './upstream/servers.js';

/** What the lookups of one resolver share. */
export interface Network {
  clock: Clock;
  serverList: ServerList;
  timeoutMs: number;
  /** The option `prefetch`. */
  prefetches: boolean;
  zoneCutHints: ZoneCutHints;
  /** Absent if the option `aggressiveNsec` is off. */
  nsecCache: NsecCache | undefined;
}

/** A search for an unsigned delegation asks for this many DS RRsets at once, unless prefetch is off. */
const NEEDS_AT_ONCE = 6;

interface Needed extends Fetched {
  /** The `replies`, as the validator reads them. */
  responses: Response[];
  /**
   * - `waiting`: a query is open.
   * - `overdue`: it is open, but has passed its RTO, so the validator is to look for a way round it.
   * - `optional`: it is open and overdue, and a Bogus verdict no longer waits for it.
   * - `replied`: it has brought a reply.
   * - `failed`: no further reply can be had.
   */
  state: 'waiting' | 'overdue' | 'optional' | 'replied' | 'failed';
  cancelTimer?: () => void;
}

export function liveBackend(network: Network): Backend {
  const { serverList } = network;
  const startQuery = createQueryStarter(network.clock);
  return {
    open: (context, question, call) => openLiveSource(network, startQuery, context, question, call),
    isBacklogged: () => serverList.current().some(({ window }) => window.isBacklogged()),
    close: () => serverList.close(),
  };
}

function isOpen({ state }: Needed): boolean {
  return state !== 'replied' && state !== 'failed';
}

function openLiveSource(
  network: Network,
  startQuery: StartQuery,
  context: Context,
  ownQuestion: Question,
  call: CallState,
): Source {
  const { clock, serverList, prefetches, zoneCutHints, nsecCache } = network;
  const { deadline } = call;
  const received = new Map<string, Received>();
  const needed = new Map<string, Needed>();
  /** Those of `needed` whose news is not yet in `received`, which must not change during a pass. */
  const changed = new Set<Needed>();
  let onChange: (() => void) | undefined;
  /** Opened at the first query, since an answer from the NSEC cache needs none. */
  let queries: Queries | undefined;
  let synthesized: { key: string; response: SynthesizedResponse } | undefined;
  let isNsecCacheUsable = true;

  function openQueries(): Queries {
    return (queries ??= createQueries(network, startQuery, context, call));
  }

  function setState(entry: Needed, state: Needed['state']): void {
    entry.cancelTimer?.();
    entry.state = state;
    changed.add(entry);
    onChange?.();
  }

  /** Makes the query overdue after an RTO. With `optionalAfterMs`, it then becomes optional. */
  function startOverdueTimer(entry: Needed, rtoMs: number, optionalAfterMs?: number): void {
    entry.cancelTimer = clock.setTimer(rtoMs, () => {
      // Time in our own queue is not the server's silence.
      if (entry.query?.exchanges[0]?.isWithinFirstRto())
        return startOverdueTimer(entry, rtoMs, optionalAfterMs);
      setState(entry, 'overdue');
      if (optionalAfterMs !== undefined)
        entry.cancelTimer = clock.setTimer(Math.max(optionalAfterMs - rtoMs, 0), () =>
          setState(entry, 'optional'),
        );
    });
  }

  /** Sends the question to the servers that have not yet replied to it. */
  function send(entry: Needed): void {
    const { question, replies } = entry;
    const { servers, rtoMs, need, prefetchAgain } = openQueries();
    const others = servers.filter((server) => !replies.some((reply) => reply.server === server));
    const query = need(question, others);
    entry.query = query;
    if (!query) return setState(entry, 'failed');
    entry.state = 'waiting';
    void query.reply.then((reply) => {
      if (!isOpen(entry)) return;
      if (!reply) return setState(entry, 'failed');
      entry.query = undefined;
      replies.push(reply);
      setState(entry, 'replied');
    });

    const isRetry = replies.length > 0;
    // The signatures may have been stripped. The whole chain of trust then has to come from elsewhere.
    const lacksSignedReply = isRetry && !replies.some(hasSignatures);
    if (lacksSignedReply) prefetchAgain(others);
    // A proof may do without a DS query, or without a second reply where the first was signed.
    // For any other query there is nothing to do but wait.
    if (question.type === Type.DS || (isRetry && !lacksSignedReply))
      startOverdueTimer(entry, rtoMs, isRetry ? retryWaitMs(network.timeoutMs, rtoMs) : undefined);
  }

  function receivedFor(entry: Needed): Received {
    const { replies, responses, state } = entry;
    if (replies.length === 0) {
      const isTimeout = state !== 'failed' || deadline.isOver;
      return { unavailable: noReplyReason(entry, isTimeout, serverList.excluded) };
    }
    for (const { message } of replies.slice(responses.length))
      responses.push(readResponse(message, message.isReplayed));
    return {
      responses,
      isFinal: state !== 'replied' || replies.length === openQueries().servers.length,
    };
  }

  /** Waits until some query has news or the time is up, and puts all news into the evidence. */
  async function awaitNews(): Promise<void> {
    if (changed.size === 0 && !deadline.isOver)
      await deadline.wait(new Promise<void>((resolve) => (onChange = resolve)));
    if (deadline.isOver)
      for (const entry of needed.values()) if (isOpen(entry)) setState(entry, 'failed');
    for (const entry of changed) received.set(questionKey(entry.question), receivedFor(entry));
    changed.clear();
  }

  async function answerFromNsecCache(question: Question): Promise<boolean> {
    if (!nsecCache || !isNsecCacheUsable) return false;
    const response = await deadline.wait(nsecCache.synthesize(context, question));
    if (!response) return false;
    synthesized = { key: questionKey(question), response };
    received.set(synthesized.key, { responses: [response], isFinal: true });
    return true;
  }

  async function fetch(needs: readonly Question[], chainEnds: readonly Name[]): Promise<void> {
    for (const question of needs.slice(0, prefetches ? NEEDS_AT_ONCE : 1)) {
      const key = questionKey(question);
      const known = needed.get(key);
      if (known) {
        if (known.state === 'replied' && !changed.has(known)) send(known);
        continue;
      }
      // This is the question itself or the target of a CNAME, and no link of a chain of trust.
      const isForAnswer = sameQuestion(question, ownQuestion) || !isChainQuestion(question);
      if (isForAnswer && (await answerFromNsecCache(question))) return;
      const entry: Needed = {
        question,
        replies: [],
        responses: [],
        query: undefined,
        state: 'waiting',
      };
      needed.set(key, entry);
      send(entry);
      if (isForAnswer && prefetches)
        openQueries().prefetch(likelyZone(zoneCutHints, nameInZoneOf(question), context.now));
    }
    if (prefetches) for (const name of chainEnds) openQueries().prefetch(name);
    await awaitNews();
  }

  async function reviseEvidence({ verdict }: Validated): Promise<boolean> {
    if (synthesized) {
      // Cached ranges never make a name Insecure. They deny no type either: load balancers get type
      // bit maps wrong, and a wrong denial of TXT would give a host its apex's realm.
      const isSecure = 'outcome' in verdict && verdict.steps.at(-1)?.zone !== undefined;
      if (isSecure && verdict.outcome.result !== 'nodata') return false;
      received.delete(synthesized.key);
      context.used.delete(synthesized.key);
      synthesized = undefined;
      isNsecCacheUsable = false;
      return true;
    }
    if (!('failure' in verdict) || isOverBudget(verdict.reason)) return false;
    const isAwaited = ({ state }: Needed): boolean =>
      state === 'overdue' || (state === 'optional' && verdict.status === 'indeterminate');
    if (changed.size === 0 && ![...needed.values()].some(isAwaited)) return false;
    await awaitNews();
    return true;
  }

  function conclude(validation: Validation, facts: readonly Secure[]): Validation {
    const { verdict, responses } = validation;
    const entries = [...needed.values()];
    for (const { replies } of entries) {
      // A server is demoted only when another's reply has validated in place of its own.
      const accepted = replies.findIndex(({ message }) => responses.includes(message.bytes));
      for (const { server } of replies.slice(0, Math.max(accepted, 0))) demote(clock, server);
    }
    if (prefetches) noteZone(zoneCutHints, ownQuestion.name, verdict, context.now);
    // A synthesized response is always the last step, and its records are in the cache already.
    for (const fact of synthesized ? facts.slice(0, -1) : facts)
      nsecCache?.add(fact, fact.link, context.now);

    if (synthesized) {
      const { bytes, cachedFrom, write } = synthesized.response;
      return {
        ...validation,
        responses: responses.filter((other) => other !== bytes),
        synthesized: { cachedFrom, write },
      };
    }
    if (!('failure' in verdict)) return validation;
    const entry = verdict.failure.atFault && needed.get(questionKey(verdict.failure.atFault));
    // A reply that spends the budget leaves none for another server, so that is asked first next time.
    if (entry && isOverBudget(verdict.reason))
      for (const { server } of entry.replies) demote(clock, server);
    if (!entry || verdict.status !== 'bogus') return validation;
    const heard = entries.flatMap(({ replies }) => replies);
    return {
      ...validation,
      verdict: {
        ...verdict,
        reason: withSenders(verdict.reason, entry, heard, serverList.excluded),
      },
      hadOutage: entries.some(({ state }) => state !== 'replied' && state !== 'waiting'),
    };
  }

  return {
    evidence: { received },
    fetch,
    reviseEvidence,
    conclude,
    async repliesTo(question) {
      const { need, servers } = openQueries();
      const query = need(question, servers);
      const reply = query && (await deadline.wait(query.reply));
      return reply ? [reply.message] : [];
    },
    close() {
      for (const entry of needed.values()) entry.cancelTimer?.();
      queries?.cancelAll();
    },
  };
}
