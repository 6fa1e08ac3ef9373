// Gets the responses for one lookup from the aggressive NSEC cache and from servers, and afterwards
// takes note of what the verdict shows about those servers.
import type { Context } from '../validator/context.js';
import { isOverBudget } from '../validator/errors.js';
import type { Received } from '../validator/evidence.js';
import { LIMITS } from '../validator/limits.js';
import type { Secure } from '../validator/link.js';
import {
  isChainQuestion,
  nameInZoneOf,
  readResponse,
  rrsetsOfType,
} from '../validator/response.js';
import type { Validated, Verdict } from '../validator/validate.js';
import { type Question, questionKey, sameQuestion } from '../wire/message.js';
import { type Name, lowerCase } from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Clock } from './clock.js';
import { type Fetched, type Fetcher, createFetcher, hasSignatures } from './fetcher.js';
import type { Backend, CallState, Source, Validation } from './lookup.js';
import type { NsecCache, SynthesizedResponse } from './nsec-cache.js';
import {
  type ZoneCutHints,
  createQueries,
  isInKnownZone,
  likelyZone,
  noteZone,
} from './prefetch.js';
import { noReplyReason, withSenders } from './server-reports.js';
import { TIMING } from './timing.js';
import type { StartExchange } from './upstream/exchange.js';
import { type Reply, type StartQuery, createQueryStarter } from './upstream/query.js';
import { type Server, type ServerList, demote } from './upstream/servers.js';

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
  /** Present if `root` is among the servers. */
  askRoot: StartExchange | undefined;
  /** Whether adding `root` to the servers is something that the user could do. */
  suggestsRoot: boolean;
}

/** A search for an unsigned delegation asks for this many DS RRsets at once, unless prefetch is off. */
const NEEDS_AT_ONCE = 6;

export function liveBackend(network: Network): Backend {
  const { serverList } = network;
  const startQuery = createQueryStarter(network.clock, network.askRoot);
  return {
    open: (context, question, call) => openLiveSource(network, startQuery, context, question, call),
    isBacklogged: () => serverList.current().some(({ window }) => window.isBacklogged()),
    close: () => serverList.close(),
  };
}

/** The reply to a question that the verdict rests on. */
function acceptedReply({ replies }: Fetched, responses: readonly Uint8Array[]): Reply | undefined {
  return replies.find(({ message }) => responses.includes(message.bytes));
}

/** A server is held to be at fault only when another's reply has validated in place of its own. */
function judgeServers(
  clock: Clock,
  fetched: readonly Fetched[],
  { verdict, responses }: Validated,
): void {
  const corrected = new Map<Server, Server>();
  for (const entry of fetched) {
    const accepted = acceptedReply(entry, responses);
    if (!accepted) continue;
    if ('outcome' in verdict && hasSignatures(accepted)) accepted.server.correctedBy = undefined;
    for (const { server } of entry.replies.slice(0, entry.replies.indexOf(accepted)))
      if (server !== accepted.server) corrected.set(server, accepted.server);
  }
  for (const [server, better] of corrected) {
    server.correctedBy = better;
    // If only its UDP path is at fault, the server keeps its place and is asked over TCP.
    if (better === server.overTcp) server.fallbackUntil = clock.now() + TIMING.fallbackMs;
    else demote(clock, server, better);
  }
}

function openLiveSource(
  network: Network,
  startQuery: StartQuery,
  context: Context,
  ownQuestion: Question,
  call: CallState,
): Source {
  const { clock, prefetches, zoneCutHints, nsecCache } = network;
  const { deadline } = call;
  const received = new Map<string, Received>();
  /** Opened at the first query, since an answer from the NSEC cache needs none. */
  let fetcher: Fetcher | undefined;
  let synthesized: { key: string; response: SynthesizedResponse } | undefined;
  let isNsecCacheUsable = true;

  function openFetcher(): Fetcher {
    fetcher ??= createFetcher(
      clock,
      network.timeoutMs,
      deadline,
      createQueries(network, startQuery, context, call),
    );
    return fetcher;
  }

  /** Whether it is the lookup's own question or a CNAME's target, and no link of a chain of trust. */
  function isForAnswer(question: Question): boolean {
    return sameQuestion(question, ownQuestion) || !isChainQuestion(question);
  }

  function receivedFor(entry: Fetched): Received {
    const { replies, responses, state } = entry;
    if (replies.length === 0) {
      const isTimeout = state !== 'failed' || deadline.isOver;
      return { unavailable: noReplyReason(entry, isTimeout, network) };
    }
    for (const { message } of replies.slice(responses.length))
      responses.push(readResponse(message));
    return { responses, isFinal: state !== 'waiting' && !openFetcher().canRetry(entry) };
  }

  /** News goes into the evidence only here, between two passes. */
  async function awaitNews(): Promise<void> {
    for (const entry of await openFetcher().awaitNews())
      received.set(questionKey(entry.question), receivedFor(entry));
  }

  async function answerFromNsecCache(question: Question): Promise<boolean> {
    if (!nsecCache || !isNsecCacheUsable) return false;
    const response = await deadline.wait(nsecCache.synthesize(context, question));
    if (!response) return false;
    synthesized = { key: questionKey(question), response };
    received.set(synthesized.key, { responses: [response], isFinal: true });
    return true;
  }

  /** The targets of the CNAME records in the reply to the lookup's own question. They are not proven yet. */
  function aliasTargets(): Name[] {
    const own = received.get(questionKey(ownQuestion));
    const answer = own && 'responses' in own ? own.responses[0].answer : [];
    return rrsetsOfType(answer, Type.CNAME)
      .slice(0, LIMITS.aliasLinks)
      .map(({ rdatas }) => lowerCase(rdatas[0]));
  }

  async function fetch(needs: readonly Question[], chainEnds: readonly Name[]): Promise<void> {
    const [first] = needs;
    const startsChain = isForAnswer(first) && !fetcher?.fetched.has(questionKey(first));
    if (startsChain && (await answerFromNsecCache(first))) return;
    const { need, queries } = openFetcher();
    // A question that was prefetched had the chain of trust to its zone prefetched with it.
    const needsChain = startsChain && !queries.wasLikely(first);
    needs.slice(0, prefetches ? NEEDS_AT_ONCE : 1).forEach((question) => need(question));
    if (prefetches) {
      if (needsChain) {
        const zone = likelyZone(zoneCutHints, nameInZoneOf(first), context.now);
        queries.prefetch(zone);
        if (call.likelyQuestions && !isInKnownZone(context, zone)) queries.prefetchLikely(zone);
      }
      for (const name of chainEnds) queries.prefetch(name);
      if (call.likelyQuestions)
        for (const target of aliasTargets())
          queries.prefetchLikely(likelyZone(zoneCutHints, target, context.now));
    }
    await awaitNews();
  }

  /**
   * Cached ranges never make a name Insecure. They deny no type either: load balancers get type bit
   * maps wrong, and a wrong denial of TXT would give a host its apex's realm.
   */
  function takeBackSynthesized(verdict: Verdict): boolean {
    const isSecure = 'outcome' in verdict && verdict.steps.at(-1)?.zone !== undefined;
    if (!synthesized || (isSecure && verdict.outcome.result !== 'nodata')) return false;
    received.delete(synthesized.key);
    synthesized = undefined;
    isNsecCacheUsable = false;
    return true;
  }

  /**
   * An unsigned answer cannot show itself to be false. So if its sender has been shown up by another
   * server, as a captive portal is, the answer is taken from that one. A name under `insecureZones`
   * needs no proof, and stays with the server that knows it.
   */
  async function takeBackUnsigned(
    { verdict, responses }: Validated,
    { fetched, askOnly, queries, strips }: Fetcher,
  ): Promise<boolean> {
    if (!verdict.steps.some(({ reason }) => reason && reason.code !== 'insecure-zone'))
      return false;
    for (const [key, entry] of fetched) {
      if (!isForAnswer(entry.question) || entry.servers !== queries.servers) continue;
      const reply = acceptedReply(entry, responses);
      const better = reply?.server.correctedBy;
      const isListed = queries.servers.some((one) => one === better || one.overTcp === better);
      if (!reply || !better || !isListed) continue;
      // The server may have been mended since, and the name must then not go out to the root.
      if (better.kind === 'root' && (await deadline.wait(strips(reply))) === false) {
        reply.server.correctedBy = undefined;
        continue;
      }
      received.delete(key);
      askOnly(entry.question, better);
      return true;
    }
    return false;
  }

  async function reviseEvidence(result: Validated): Promise<boolean> {
    const { verdict } = result;
    if (takeBackSynthesized(verdict)) return true;
    if (!fetcher) return false;
    const fetched = [...fetcher.fetched.values()];
    if ('failure' in verdict && !isOverBudget(verdict.reason)) {
      const isAwaited = ({ state }: Fetched): boolean =>
        state === 'overdue' || (state === 'optional' && verdict.status === 'indeterminate');
      if (fetcher.hasNews() || fetched.some(isAwaited)) return awaitNews().then(() => true);
    }
    judgeServers(clock, fetched, result);
    return verdict.status === 'insecure' && takeBackUnsigned(result, fetcher);
  }

  function conclude(validation: Validation, facts: readonly Secure[]): Validation {
    const { verdict, responses } = validation;
    if (prefetches) noteZone(zoneCutHints, ownQuestion.name, verdict, context.now);
    // A synthesized response is always the last step, and its records are in the cache already.
    for (const fact of synthesized ? facts.slice(0, -1) : facts)
      nsecCache?.add(fact, fact.link, context.now);
    for (const { kind, link } of context.cuts.values())
      if (kind === 'signed' || kind === 'insecure') nsecCache?.addExisting(link.name, context.now);
    if (synthesized) {
      const { bytes, cachedFrom, write } = synthesized.response;
      validation.responses = responses.filter((other) => other !== bytes);
      validation.synthesized = { cachedFrom, write };
    }
    if (!('failure' in verdict) || !fetcher) return validation;

    const { atFault } = verdict.failure;
    const entry = atFault && fetcher.fetched.get(questionKey(atFault));
    // A reply that spends the budget leaves none for another server, so that is asked first next time.
    if (entry && isOverBudget(verdict.reason))
      for (const { server } of entry.replies) demote(clock, server);
    if (!entry || verdict.status !== 'bogus') return validation;
    const fetched = [...fetcher.fetched.values()];
    const heard = fetched.flatMap(({ replies }) => replies);
    validation.verdict = { ...verdict, reason: withSenders(verdict.reason, entry, heard, network) };
    validation.hadOutage = fetched.some(({ state }) => state !== 'replied' && state !== 'waiting');
    return validation;
  }

  return {
    evidence: { received },
    fetch,
    reviseEvidence,
    conclude,
    async responsesTo(question) {
      const { need, servers } = openFetcher().queries;
      const query = need(question, servers);
      const reply = query && (await deadline.wait(query.reply));
      return reply ? [readResponse(reply.message)] : [];
    },
    close: () => fetcher?.close(),
  };
}
