// Gets the responses for one lookup from the aggressive NSEC cache and from servers, and afterwards
// takes note of what the verdict shows.
import type { Context } from '../validator/context.js';
import { isOverBudget } from '../validator/errors.js';
import type { Received } from '../validator/evidence.js';
import { LIMITS } from '../validator/limits.js';
import type { Secure } from '../validator/link.js';
import {
  type Response,
  isChainQuestion,
  nameInZoneOf,
  readResponse,
  rrsetsOfType,
} from '../validator/response.js';
import type { Validated, Verdict } from '../validator/validate.js';
import { type Question, questionKey, sameQuestion } from '../wire/message.js';
import { type Name, lowerCase } from '../wire/name.js';
import { Type } from '../wire/types.js';
import type { Fetched } from './fetched.js';
import { Fetcher } from './fetcher.js';
import { acceptedReply, betterRouteThan, judgeServers } from './judge-servers.js';
import type { Backend, CallState, Source, Validation } from './lookup.js';
import { type Network, type NetworkOptions, createNetwork } from './network.js';
import type { SynthesizedResponse } from './nsec-cache.js';
import { isInKnownZone, likelyZone, noteZone } from './prefetch.js';
import { Queries } from './queries.js';
import { withSenders } from './server-reports.js';
import { demote, isToRoot } from './upstream/route.js';
import { recursiveServers } from './upstream/server-list.js';

/** A search for an unsigned delegation asks for this many DS RRsets at once. */
const NEEDS_AT_ONCE = 6;

export function liveBackend(options: NetworkOptions): Backend {
  const network = createNetwork(options);
  const { serverList } = network;
  return {
    open: (context, question, call) => new LiveSource(network, context, question, call),
    isBacklogged: () =>
      recursiveServers(serverList.current()).some(({ window }) => window.isBacklogged()),
    close() {
      serverList.close();
      network.chainServers?.close();
    },
  };
}

class LiveSource implements Source {
  readonly evidence = { received: new Map<string, Received>() };
  /** Opened at the first query, since an answer from the NSEC cache needs none. */
  private fetcher: Fetcher | undefined;
  private synthesized: { key: string; response: SynthesizedResponse } | undefined;
  private isNsecCacheUsable = true;

  constructor(
    private readonly network: Network,
    private readonly context: Context,
    private readonly question: Question,
    private readonly call: CallState,
  ) {}

  async fetch(needs: readonly Question[], chainEnds: readonly Name[]): Promise<void> {
    const [first] = needs;
    const startsChain = this.isForAnswer(first) && !this.fetcher?.fetched.has(questionKey(first));
    if (startsChain && (await this.answerFromNsecCache(first))) return;
    const fetcher = this.openFetcher();
    // A question that was prefetched had the chain of trust to its zone prefetched with it.
    const needsChain = startsChain && !fetcher.queries.wasLikely(first);
    const [entry] = this.toAskNow(needs, fetcher).map((question) => fetcher.need(question));
    if (this.network.prefetches && !entry.failure)
      this.prefetch(fetcher.queries, needsChain ? first : undefined, chainEnds);
    // News goes into the evidence only here and in `reviseEvidence`, between two passes.
    await fetcher.awaitNews(this.evidence.received);
  }

  async reviseEvidence(result: Validated): Promise<boolean> {
    const { verdict } = result;
    const { fetcher } = this;
    if (this.takeBackSynthesized(verdict)) return true;
    if (!fetcher) return false;
    const fetched = [...fetcher.fetched.values()];
    const isAwaited = ({ state }: Fetched): boolean =>
      state === 'overdue' || (state === 'optional' && verdict.status === 'indeterminate');
    const mayChange = 'failure' in verdict && !isOverBudget(verdict.reason);
    if (mayChange && (fetcher.hasNews() || fetched.some(isAwaited))) {
      await fetcher.awaitNews(this.evidence.received);
      return true;
    }
    judgeServers(this.network, fetched, result.responses, 'outcome' in verdict);
    return verdict.status === 'insecure' && this.takeBackUnsigned(result, fetcher);
  }

  noteProof(responses: readonly Uint8Array[]): void {
    judgeServers(this.network, [...(this.fetcher?.fetched.values() ?? [])], responses, true);
  }

  conclude(validation: Validation, facts: readonly Secure[]): Validation {
    const { context, synthesized } = this;
    const { prefetches, zoneCutHints, nsecCache } = this.network;
    if (prefetches) noteZone(zoneCutHints, this.question.name, validation.verdict, context.now);
    // A synthesized response is always the last step, and its records are in the cache already.
    for (const fact of synthesized ? facts.slice(0, -1) : facts)
      nsecCache?.add(fact, fact.link, context.now);
    for (const { kind, link } of context.cuts.values())
      if (kind === 'signed' || kind === 'insecure') nsecCache?.addExisting(link.name, context.now);
    if (synthesized) {
      const { bytes, cachedFrom, write } = synthesized.response;
      validation.responses = validation.responses.filter((other) => other !== bytes);
      validation.synthesized = { cachedFrom, write };
    }
    return this.fetcher ? this.withServersAtFault(validation, this.fetcher) : validation;
  }

  async responsesTo(question: Question): Promise<Response[]> {
    const { queries } = this.openFetcher();
    const query = queries.need(question, queries.routes);
    const reply = query && (await this.call.deadline.wait(query.reply));
    return reply ? [readResponse(reply.message)] : [];
  }

  close(): void {
    this.fetcher?.close();
  }

  private openFetcher(): Fetcher {
    const { network, context, call } = this;
    this.fetcher ??= new Fetcher(network, call.deadline, new Queries(network, context, call));
    return this.fetcher;
  }

  /** Whether it is the lookup's own question or a CNAME's target, and no link of a chain of trust. */
  private isForAnswer(question: Question): boolean {
    return sameQuestion(question, this.question) || !isChainQuestion(question);
  }

  /**
   * The needs after the first are asked ahead, unless their replies are probably on their way: in the
   * referrals under `root`, or to another lookup in the same domain.
   */
  private toAskNow(needs: readonly Question[], fetcher: Fetcher): readonly Question[] {
    const asksAhead =
      needs.length > 1 &&
      this.network.prefetches &&
      !fetcher.queries.sharesDomain() &&
      !fetcher.heard().some(({ route }) => isToRoot(route));
    return needs.slice(0, asksAhead ? NEEDS_AT_ONCE : 1);
  }

  /** `start` is a question whose chain of trust has not been prefetched yet. */
  private prefetch(
    queries: Queries,
    start: Question | undefined,
    chainEnds: readonly Name[],
  ): void {
    const { context } = this;
    const zoneOf = (name: Name): Name => likelyZone(this.network.zoneCutHints, name, context.now);
    const hasLikelyQuestions = this.call.likelyQuestions !== undefined;
    if (start) {
      const zone = zoneOf(nameInZoneOf(start));
      queries.prefetch(zone);
      if (hasLikelyQuestions && !isInKnownZone(context, zone)) queries.prefetchLikely(zone);
    }
    for (const name of chainEnds) queries.prefetch(name);
    if (hasLikelyQuestions)
      for (const target of this.aliasTargets()) queries.prefetchLikely(zoneOf(target));
  }

  /** The targets of the CNAME records in the reply to the lookup's own question. They are not proven yet. */
  private aliasTargets(): Name[] {
    const own = this.evidence.received.get(questionKey(this.question));
    const answer = own && 'responses' in own ? own.responses[0].answer : [];
    return rrsetsOfType(answer, Type.CNAME)
      .slice(0, LIMITS.aliasLinks)
      .map(({ rdatas }) => lowerCase(rdatas[0]));
  }

  private async answerFromNsecCache(question: Question): Promise<boolean> {
    const { nsecCache } = this.network;
    if (!nsecCache || !this.isNsecCacheUsable) return false;
    const response = await this.call.deadline.wait(nsecCache.synthesize(this.context, question));
    if (!response) return false;
    this.synthesized = { key: questionKey(question), response };
    this.evidence.received.set(this.synthesized.key, { responses: [response], isFinal: true });
    return true;
  }

  /**
   * Cached ranges never make a name Insecure. They deny no type either: load balancers get type bit
   * maps wrong, and a wrong denial of TXT would give a host its apex's realm.
   */
  private takeBackSynthesized(verdict: Verdict): boolean {
    const isSecure = 'outcome' in verdict && verdict.steps.at(-1)?.zone !== undefined;
    if (!this.synthesized || (isSecure && verdict.outcome.result !== 'nodata')) return false;
    this.evidence.received.delete(this.synthesized.key);
    this.synthesized = undefined;
    this.isNsecCacheUsable = false;
    return true;
  }

  /**
   * An unsigned answer cannot show itself to be false. So if another server's reply has validated where
   * its sender's did not, as with a captive portal, the answer is taken from that server. A name under
   * `insecureZones` needs no proof, and stays with the server that knows it.
   */
  private async takeBackUnsigned(
    { verdict, responses }: Validated,
    fetcher: Fetcher,
  ): Promise<boolean> {
    if (!verdict.steps.some(({ reason }) => reason && reason.code !== 'insecure-zone'))
      return false;
    const { routes } = fetcher.queries;
    for (const [key, entry] of fetcher.fetched) {
      if (!this.isForAnswer(entry.question) || entry.routes !== routes) continue;
      const reply = acceptedReply(entry, responses);
      const better = reply && betterRouteThan(this.network, reply, routes);
      if (!better) continue;
      // The server may have been mended since, and the name must then not go out to the root.
      if (isToRoot(better) && (await this.call.deadline.wait(fetcher.strips(reply))) === false) {
        this.network.corrections.delete(reply.route.upstream);
        continue;
      }
      this.evidence.received.delete(key);
      fetcher.askOnly(entry, better);
      return true;
    }
    return false;
  }

  private withServersAtFault(validation: Validation, fetcher: Fetcher): Validation {
    const { network } = this;
    const { verdict } = validation;
    if (!('failure' in verdict)) return validation;
    const { atFault } = verdict.failure;
    const entry = atFault && fetcher.fetched.get(questionKey(atFault));
    // A reply that spends the budget leaves none for another server, so that is asked first next time.
    if (entry && isOverBudget(verdict.reason))
      for (const { route } of entry.replies) demote(network.clock, route);
    if (!entry || verdict.status !== 'bogus') return validation;
    const reason = withSenders(verdict.reason, entry, fetcher.heard(), network);
    const hadOutage = [...fetcher.fetched.values()].some(
      ({ state }) => state !== 'replied' && state !== 'waiting',
    );
    return { ...validation, verdict: { ...verdict, reason }, hadOutage };
  }
}
