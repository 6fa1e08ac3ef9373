// One address of a zone, while the zone is being asked one question: what has been tried there, and
// what is left.
import type { AttemptFailure } from '../../transport/channel.js';
import { Rcode, rcodeToText } from '../../wire/message.js';
import { ROOT, nameKey, sameName } from '../../wire/name.js';
import { TIMING } from '../timing.js';
import { type Reply, hasSignatures } from '../upstream/route.js';
import type { Delegation } from './delegations.js';
import type { Iteration, OutgoingQuery, SentQuery } from './iteration.js';
import type { UnusableReply } from './replies.js';
import type { AuthoritativeServer } from './servers.js';

const MAX_DATAGRAMS = 4;
/** A server that has been lame ranks after one that has lost a packet, and before one that is silent. */
const MISSES_FOR_A_FAULT = 2;

export class Candidate {
  sends = 0;
  firstSentAt = Infinity;
  lastSentAt = -Infinity;
  /** Whether it was known to be silent before this question. */
  readonly wasSilent: boolean;
  /** How many of its queries are still unanswered. */
  open = 0;
  hasReplied = false;
  /** Set once it has failed, or has sent a reply that will not do. It is phrased to follow the address. */
  fault: string | undefined;
  latest: SentQuery | undefined;
  /** `reserve` is for when UDP has been silent for long, and `next` takes the place of UDP. */
  tcp: 'reserve' | 'next' | 'spent';
  datagramsLeft: number;
  private nextDatagramAt = -Infinity;
  private isWithoutEdns: boolean;
  private wasTruncated = false;

  /** With `needsDnssec`, a reply without EDNS is of no use. `rejected` are the replies of this zone that did not validate. */
  constructor(
    private readonly iteration: Iteration,
    private readonly delegation: Delegation,
    readonly server: AuthoritativeServer,
    private readonly needsDnssec: boolean,
    rejected: readonly Reply[],
  ) {
    this.wasSilent = server.misses >= TIMING.timeoutsBeforeTcp;
    const own = rejected.filter(({ sender }) => sender.name === server.name);
    const hasAnswered = own.length > 0;
    // A middlebox on the UDP path may have stripped the signatures. One try over TCP shows that.
    const mayBeStripped =
      own.some((reply) => !hasSignatures(reply)) && !rejected.some(({ isOverTcp }) => isOverTcp);
    this.tcp = mayBeStripped ? 'next' : hasAnswered ? 'spent' : 'reserve';
    this.datagramsLeft = hasAnswered ? 0 : MAX_DATAGRAMS;
    this.isWithoutEdns = server.lacksEdns && !needsDnssec;
  }

  mayBeAsked(): boolean {
    const isDue = this.iteration.clock.now() >= this.nextDatagramAt;
    return this.usesTcp() || (this.datagramsLeft > 0 && isDue);
  }

  /** How much earlier queries have shown against it, in unanswered queries. */
  trouble(): number {
    const { server, delegation } = this;
    const isUnfit =
      server.lameFor.has(nameKey(delegation.zone)) ||
      (server.lacksEdns && this.needsDnssec) ||
      this.iteration.clock.now() < server.demotedUntil;
    return server.misses + (isUnfit ? MISSES_FOR_A_FAULT : 0);
  }

  nextQuery(question: OutgoingQuery['question']): OutgoingQuery {
    const { server, isWithoutEdns, sends: earlier } = this;
    const { zone } = this.delegation;
    return { server, zone, question, isOverTcp: this.usesTcp(), isWithoutEdns, earlier };
  }

  noteSent({ isOverTcp }: OutgoingQuery, sent: SentQuery): void {
    this.lastSentAt = this.iteration.clock.now();
    this.firstSentAt = Math.min(this.firstSentAt, this.lastSentAt);
    if (isOverTcp) {
      this.tcp = 'spent';
    } else {
      this.nextDatagramAt = this.lastSentAt + this.iteration.request.rtoMs * 2 ** this.sends;
      this.datagramsLeft--;
    }
    this.latest = sent;
    this.sends++;
    this.open++;
  }

  noteFailure({ isOverTcp }: OutgoingQuery, { kind, detail, tryFallback }: AttemptFailure): void {
    if (isOverTcp) {
      // A server may close an idle connection just as it is used again.
      if (kind === 'interrupted') this.tcp = 'next';
      else this.server.fallbackUntil = -Infinity;
      if (this.datagramsLeft > 0) return;
    } else if (tryFallback) {
      this.server.misses++;
      if (this.tcp === 'reserve') this.tcp = 'next';
    }
    this.fault ??= this.wasTruncated ? `truncated its reply, and over TCP ${detail}` : detail;
    this.datagramsLeft = 0;
  }

  /** Returns whether to ask it again at once, in another way. */
  noteUnusable(
    { isOverTcp }: OutgoingQuery,
    { kind, detail }: UnusableReply,
    rcode: number,
  ): boolean {
    const isRoot = sameName(this.delegation.zone, ROOT);
    const isFirstFault = this.fault === undefined;
    this.datagramsLeft = 0;
    if (kind === 'truncated' && !isOverTcp) this.wasTruncated = true;
    else
      this.fault =
        this.isWithoutEdns && kind === 'rejects-edns' ? `failed (${rcodeToText(rcode)})` : detail;
    // On the way to a root server or a signed zone, a middlebox is the likelier cause, and TCP may pass it.
    const suspectsPath = isRoot || (kind === 'rejects-edns' && this.needsDnssec);
    if ((kind === 'truncated' || suspectsPath) && this.tcp !== 'spent') {
      this.tcp = 'next';
      return true;
    }
    if (kind === 'rejects-edns' && !this.isWithoutEdns && !isRoot && !this.needsDnssec) {
      // RFC 6891 section 7.
      this.isWithoutEdns = true;
      this.allowDatagrams(MAX_DATAGRAMS);
      this.tcp = 'reserve';
      return true;
    }
    // SERVFAIL may pass, so it gets one more query, after the other servers.
    if (rcode === Rcode.SERVFAIL && isFirstFault) this.allowDatagrams(1);
    return false;
  }

  /** Remembers for the server what it took to get a usable reply. */
  noteSuccess({ isOverTcp, isWithoutEdns }: OutgoingQuery): void {
    const { server } = this;
    const { clock, servers } = this.iteration;
    servers.lastAnswerAt = clock.now();
    server.lacksEdns = isWithoutEdns;
    const hasOtherFailed = isOverTcp ? this.sends > 1 && !this.wasTruncated : this.tcp === 'spent';
    if (!hasOtherFailed) return;
    server.fallbackUntil = isOverTcp ? clock.now() + TIMING.fallbackMs : -Infinity;
    // What holds for a root server holds for the network.
    if (sameName(this.delegation.zone, ROOT)) servers.tcpUntil = server.fallbackUntil;
  }

  keepToTcp(): void {
    this.datagramsLeft = 0;
    this.tcp = 'next';
  }

  retire(): void {
    this.datagramsLeft = 0;
    this.tcp = 'spent';
  }

  private allowDatagrams(count: number): void {
    this.datagramsLeft = count;
    this.nextDatagramAt = -Infinity;
  }

  private usesTcp(): boolean {
    const { clock, servers } = this.iteration;
    const isPreferred = clock.now() < Math.max(this.server.fallbackUntil, servers.tcpUntil);
    return this.tcp === 'next' || (this.tcp === 'reserve' && isPreferred);
  }
}
