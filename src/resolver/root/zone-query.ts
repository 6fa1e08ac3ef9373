// One question to the servers of one zone. It asks the best address, and takes another step whenever
// that fails or lets an RTO pass: the next address, a search for more of them, a repeat, or TCP.
// It gives up only when nothing is left to try and nothing is still awaited.
import type { Message, Question } from '../../wire/message.js';
import { type Name, ROOT, nameKey, sameName } from '../../wire/name.js';
import { Type } from '../../wire/types.js';
import { Holder } from '../in-flight.js';
import { TIMING } from '../timing.js';
import { type Reply, hasSignatures } from '../upstream/route.js';
import { Candidate } from './candidate.js';
import type { Delegation } from './delegations.js';
import { describeZone } from './describe.js';
import { type Iteration, type OutgoingQuery, type SentQuery, mayQuery, send } from './iteration.js';
import { classify } from './replies.js';
import { bestCandidate } from './selection.js';
import { noteLameness } from './servers.js';

/** A way to find more addresses for a zone. */
export type AddressSearch = (holder: Holder) => Promise<readonly string[]>;

export interface ZoneQuestion {
  delegation: Delegation;
  question: Question;
  /** Set if the name is cut short (RFC 9156), so that the whole name is left to try after an error. */
  isMinimised: boolean;
  /** The addresses that are known already. */
  addresses: readonly string[];
  /** In the order in which to start them. */
  searches: AddressSearch[];
  rejected: readonly Reply[];
  /** Set if the zone is signed, and the reply is to be validated. */
  needsDnssec: boolean;
}

export type ZoneQueryResult =
  | { kind: 'answer'; reply: Reply }
  | { kind: 'referral'; reply: Reply; cut: Name }
  /** `error` is for a minimised question only. */
  | { kind: 'error' | 'withdrawn' | 'failed' };

/** The most queries for one question to one zone, as in Unbound. */
const MAX_SENDS = 32;

export class ZoneQuery {
  private readonly holder = new Holder();
  private readonly candidates: Candidate[] = [];
  private sends = 0;
  private runningSearches = 0;
  private lastSearchAt = -Infinity;
  /** How long UDP may be silent before TCP is tried, and how long a server that has failed is then waited for. */
  private readonly patienceMs: number;
  private nextTcpAt: number;
  /** What stands if no server does better. */
  private lastResort: ZoneQueryResult | undefined;
  private hasFailed = false;
  private cancelTimer: (() => void) | undefined;
  private resolve!: (outcome: ZoneQueryResult) => void;
  private reject!: (error: unknown) => void;

  constructor(
    private readonly iteration: Iteration,
    private readonly asked: ZoneQuestion,
  ) {
    this.patienceMs = TIMING.timeoutsBeforeTcp * iteration.request.rtoMs;
    this.nextTcpAt = iteration.clock.now() + this.patienceMs;
  }

  /** If `owner` is released first, the outcome is `failed`. */
  run(owner: Holder): Promise<ZoneQueryResult> {
    return new Promise((resolve, reject) => {
      Object.assign(this, { resolve, reject });
      if (owner.isReleased) return resolve({ kind: 'failed' });
      owner.onRelease(() => this.end({ kind: 'failed' }));
      this.addCandidates(this.asked.addresses);
      this.step();
    });
  }

  describe(): ReturnType<Iteration['describe']> {
    return describeZone(this.iteration, this.asked.delegation, this.candidates, this.hasFailed);
  }

  private addCandidates(addresses: readonly string[]): void {
    const { iteration, candidates } = this;
    const { delegation, needsDnssec } = this.asked;
    const rejected = this.asked.rejected.filter(
      ({ zone }) => zone && sameName(zone, delegation.zone),
    );
    for (const address of addresses)
      if (!candidates.some(({ server }) => server.name === address))
        candidates.push(
          new Candidate(
            iteration,
            delegation,
            iteration.servers.at(address),
            needsDnssec,
            rejected,
          ),
        );
  }

  private end(outcome: ZoneQueryResult): void {
    this.cancelTimer?.();
    this.holder.release();
    this.resolve(outcome);
  }

  /** `again` is a server that is to be asked again in another way, before any other. */
  private step(again?: Candidate): void {
    const { iteration, asked } = this;
    if (this.holder.isReleased) return;
    if (asked.delegation.isWithdrawn) return this.end({ kind: 'withdrawn' });
    const maySend = this.sends < MAX_SENDS && mayQuery(iteration);
    const best = maySend
      ? (again ?? bestCandidate(iteration, this.candidates, asked.question))
      : undefined;
    const isUntried = best !== undefined && (best === again || best.sends === 0);
    // A server that is known to be in trouble is asked beside the search, and is not waited for.
    const isPromising = isUntried && (best === again || best.trouble() === 0);
    const search = maySend && !isPromising ? asked.searches.shift() : undefined;
    const mayDoBetter = (isUntried && !best.wasSilent) || search || this.expectsReply();
    if (this.lastResort && !mayDoBetter) return this.end(this.lastResort);
    this.hasFailed = !best && !search && !this.isWaiting(maySend);
    if (this.hasFailed) return this.end({ kind: 'failed' });

    if (best) this.ask(best);
    if (search) this.startSearch(search);
    const waitMs = Math.max(iteration.request.rtoMs, 2 * (best?.server.rttMs ?? 0));
    this.cancelTimer?.();
    this.cancelTimer = iteration.clock.setTimer(Math.min(waitMs, this.patienceMs), () =>
      this.onTimeout(),
    );
  }

  /** Whether a reply is worth waiting for, with a last resort at hand. A slow server is better than a lame one. */
  private expectsReply(): boolean {
    const since = this.iteration.clock.now() - 2 * this.patienceMs;
    const isExpected = ({ open, firstSentAt, wasSilent }: Candidate): boolean =>
      open > 0 && firstSentAt > since && !wasSilent;
    return (
      (this.runningSearches > 0 && this.lastSearchAt > since) || this.candidates.some(isExpected)
    );
  }

  /** Silence is waited out until the deadline, except that of a server which has failed already. */
  private isWaiting(maySend: boolean): boolean {
    const since = this.iteration.clock.now() - this.patienceMs;
    const isAwaited = ({ open, fault, lastSentAt, datagramsLeft }: Candidate): boolean =>
      (open > 0 && (!fault || lastSentAt > since)) || (maySend && datagramsLeft > 0);
    return this.runningSearches > 0 || this.candidates.some(isAwaited);
  }

  private onTimeout(): void {
    const now = this.iteration.clock.now();
    const silent = this.candidates.filter(({ open }) => open > 0);
    for (const { server, open } of silent) server.misses = Math.max(server.misses, open);
    const overTcp = now >= this.nextTcpAt ? silent.find(({ tcp }) => tcp === 'reserve') : undefined;
    if (overTcp) {
      overTcp.tcp = 'next';
      this.nextTcpAt = now + this.patienceMs;
    }
    this.step(overTcp);
  }

  private startSearch(search: AddressSearch): void {
    this.runningSearches++;
    this.lastSearchAt = this.iteration.clock.now();
    search(this.holder)
      .then((addresses) => {
        this.runningSearches--;
        this.addCandidates(addresses);
        this.step();
      })
      .catch(this.reject);
  }

  private ask(candidate: Candidate): void {
    const outgoing = candidate.nextQuery(this.asked.question);
    const sent = send(this.iteration, outgoing, this.holder);
    candidate.noteSent(outgoing, sent);
    if (this.sends++ === 0) this.prefetchKeys(outgoing);
    sent.reply
      .then((message) => {
        candidate.open--;
        if (this.holder.isReleased) return;
        if (message) this.onReply(candidate, outgoing, message);
        else this.onFailure(candidate, outgoing, sent);
      })
      .catch(this.reject);
  }

  /** Asks for a signed zone's keys along with the question, since the proof is about to need them. */
  private prefetchKeys(first: OutgoingQuery): void {
    const { iteration } = this;
    const { zone } = this.asked.delegation;
    const holder = this.asked.needsDnssec && iteration.request.holderForKeys(zone);
    if (holder && mayQuery(iteration))
      send(iteration, { ...first, question: { name: zone, type: Type.DNSKEY } }, holder, false);
  }

  private onFailure(candidate: Candidate, outgoing: OutgoingQuery, { failure }: SentQuery): void {
    this.iteration.limit ??= failure?.limit;
    if (failure) candidate.noteFailure(outgoing, failure);
    this.step();
  }

  private onReply(candidate: Candidate, outgoing: OutgoingQuery, message: Message): void {
    const { server, zone, isOverTcp } = outgoing;
    const type = classify(message, zone);
    const wasLame = server.lameFor.has(nameKey(zone));
    candidate.hasReplied = true;
    if (type.kind !== 'truncated' && type.kind !== 'rejects-edns')
      noteLameness(server, zone, type.kind !== 'answer' && type.kind !== 'referral');
    if ('detail' in type) {
      if (candidate.noteUnusable(outgoing, type, message.rcode)) return this.step(candidate);
      // No root server turns a query away, so the whole name would only go to whatever has done that.
      const mayTakeWholeName = this.asked.isMinimised && !sameName(zone, ROOT);
      if (type.kind !== 'lame' && mayTakeWholeName) this.lastResort ??= { kind: 'error' };
      return this.step();
    }

    const reply = { message, route: this.iteration.route, sender: server, isOverTcp, zone };
    if (type.kind === 'doubtful') {
      this.lastResort = { kind: 'answer', reply };
      candidate.retire();
      // The searches for a better server were made when it first answered so.
      if (wasLame) this.asked.searches.length = 0;
      return this.step();
    }
    // The root zone is signed, so its unsigned answer is probably that of an interceptor, which TCP may pass.
    if (type.kind === 'answer' && sameName(zone, ROOT) && !hasSignatures(reply)) {
      if (candidate.tcp === 'spent') return this.end({ kind: 'answer', reply });
      this.lastResort = { kind: 'answer', reply };
      candidate.keepToTcp();
      return this.step(candidate);
    }
    candidate.noteSuccess(outgoing);
    this.end(type.kind === 'referral' ? { ...type, reply } : { kind: 'answer', reply });
  }
}
