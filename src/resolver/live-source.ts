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
import type { Verdict } from '../validator/validate.js';
import { type Question, questionKey } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Backend, CallState, Source, Validation } from './lookup.js';
import type { NsecCache, SynthesizedResponse } from './nsec-cache.js';
import {
  PREFETCH_DEPTH,
  type Queries,
  type ZoneCutHints,
  createQueries,
  likelyZone,
  noteZone,
} from './prefetch.js';
import { type Fetched, hasSignatures, noReplyReason, withSenders } from './server-reports.js';
import { type Clock, TIMING } from './timing.js';
import { type StartQuery, createQueryStarter } from './upstream/query.js';
import { type ServerList, demote } from './upstream/servers.js';

/** What the lookups of one resolver share. */
export interface Network {
  clock: Clock;
  serverList: ServerList;
  timeoutMs: number;
  /** Absent if the option `prefetch` is off. */
  zoneCutHints: ZoneCutHints | undefined;
  /** Absent if the option `aggressiveNsec` is off. */
  nsecCache: NsecCache | undefined;
}

interface Needed extends Fetched {
  /** The `replies`, as the validator reads them. */
  responses: Response[];
  /**
   * - `waiting`: a query is open.
   * - `overdue`: it is open, but has passed its RTO, and the validator is to go on without it.
   * - `abandoned`: the same, and it no longer holds up a Bogus verdict.
   * - `replied`: it has brought a reply.
   * - `failed`: no further reply can be had.
   */
  state: 'waiting' | 'overdue' | 'abandoned' | 'replied' | 'failed';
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
  asked: Question,
  call: CallState,
): Source {
  const { clock, serverList, zoneCutHints, nsecCache } = network;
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

  /** Moves an open query to `state` after `ms`. Time in our own queue is not the server's silence. */
  function afterSilence(
    entry: Needed,
    ms: number,
    state: Needed['state'],
    then?: () => void,
  ): void {
    entry.cancelTimer = clock.setTimer(ms, () => {
      if (entry.query?.exchanges.some((exchange) => exchange.isQueued()))
        return afterSilence(entry, ms, state, then);
      setState(entry, state);
      then?.();
    });
  }

  /** Sends the question to the servers that have not yet replied to it. */
  function ask(entry: Needed): void {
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

    // Where signatures were stripped, the whole chain of trust has to come from another server.
    const wasStripped = replies.length > 0 && !replies.some(hasSignatures);
    if (wasStripped) prefetchAgain(others);
    // The proof cannot do without a first reply, nor without a signed one, except perhaps for DS.
    if (question.type !== Type.DS && (replies.length === 0 || wasStripped)) return;
    const bogusWaitMs = Math.min(TIMING.timeoutsBeforeBogus * rtoMs, network.timeoutMs / 4);
    afterSilence(entry, rtoMs, 'overdue', () =>
      afterSilence(entry, Math.max(bogusWaitMs - rtoMs, 0), 'abandoned'),
    );
  }

  function receivedFor(entry: Needed): Received {
    const { replies, responses, state } = entry;
    if (replies.length === 0) {
      const isTimeout = state !== 'failed' || deadline.isOver;
      return { unavailable: noReplyReason(entry, isTimeout, serverList.excluded) };
    }
    // The option `transport`, which is the one server with no name, may be replaying a capture.
    for (const { message, server } of replies.slice(responses.length))
      responses.push(readResponse(message, !server.name));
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

  async function fetch(needs: readonly Question[], chains: readonly Name[]): Promise<void> {
    for (const question of needs.slice(0, zoneCutHints ? PREFETCH_DEPTH : 1)) {
      const key = questionKey(question);
      const known = needed.get(key);
      if (known) {
        if (known.state === 'replied' && !changed.has(known)) ask(known);
        continue;
      }
      // This is the question itself or the target of a CNAME, and no link of a chain of trust.
      const isForAnswer = question === asked || !isChainQuestion(question);
      if (isForAnswer && (await answerFromNsecCache(question))) return;
      const entry: Needed = {
        question,
        replies: [],
        responses: [],
        query: undefined,
        state: 'waiting',
      };
      needed.set(key, entry);
      ask(entry);
      if (isForAnswer && zoneCutHints)
        openQueries().prefetch(likelyZone(zoneCutHints, nameInZoneOf(question), context.now));
    }
    if (zoneCutHints) for (const name of chains) openQueries().prefetch(name);
    await awaitNews();
  }

  async function reconsider(verdict: Verdict): Promise<boolean> {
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
      state === 'overdue' || (state === 'abandoned' && verdict.status === 'indeterminate');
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
    if (zoneCutHints) noteZone(zoneCutHints, asked.name, verdict, context.now);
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
    const atFault = verdict.status === 'bogus' && verdict.failure.atFault;
    const entry = atFault && needed.get(questionKey(atFault));
    if (!entry) return validation;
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
    reconsider,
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
