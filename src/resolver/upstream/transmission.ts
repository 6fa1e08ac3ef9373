// One attempt to get a reply from a recursive server: the query, its retransmission on each timeout,
// and the fallback to TCP or POST. It ends with a reply or a failure, and silence does not end it.
import { type Attempt, type AttemptFailure, TOO_LARGE } from '../../transport/channel.js';
import { charge } from '../../validator/limits.js';
import { isChainQuestion } from '../../validator/response.js';
import { Flag, type Message, Rcode, extendedErrors } from '../../wire/message.js';
import { whyUnusable } from '../../wire/reply.js';
import type { Clock } from '../clock.js';
import { TIMING, isTimeToRetransmit, withJitter } from '../timing.js';
import type { QueryRequest, Report } from './route.js';
import type { ChannelState, Path } from './server.js';

/** The exchange that a transmission is part of. */
export interface TransmissionOwner {
  clock: Clock;
  path: Path;
  request: QueryRequest;
  report: Report;
  onReply(message: Message): void;
  onFailure(failure: AttemptFailure): void;
  /** A prefetch would have to move to TCP. `start` does that, if the query comes to be needed. */
  onPutOff(): void;
  /** The query is no load on the server, so others need not wait for its slot in the window. */
  onNoLoad(): void;
}

interface OpenAttempt {
  via: ChannelState;
  sentAt: number;
  attempt: Attempt;
}

/** Whether the server has chosen not to answer: Blocked, Censored, Filtered or Prohibited (RFC 8914). */
export function isBlockedByPolicy(message: Message): boolean {
  return extendedErrors(message).some(({ code }) => code >= 15 && code <= 18);
}

/** How the attempt failed, if its reply is not one that can be validated. */
function failureIn(message: Message): AttemptFailure | undefined {
  const detail = whyUnusable(message);
  if (!detail) return undefined;
  // FORMERR may come from a middlebox that does not know EDNS, and that leaves TCP alone.
  if (message.flags & Flag.TC || message.rcode === Rcode.FORMERR)
    return { kind: 'final', detail, tryFallback: true };
  if (isBlockedByPolicy(message)) return { kind: 'final', detail };
  if (message.rcode === Rcode.REFUSED) return { kind: 'refused', detail };
  return { kind: message.rcode === Rcode.SERVFAIL ? 'failed' : 'final', detail };
}

/** Only a datagram can be sent again as it is. */
function isUdp({ attempt }: OpenAttempt): boolean {
  return attempt.retransmit !== undefined;
}

/** Gives a channel new connections, if a query's timeout shows its present ones to be slow or dead. */
function renewIfStalled(
  { window }: Path,
  { via, sentAt }: OpenAttempt,
  rtoMs: number,
  now: number,
): void {
  const answersOneByOne = via.lastReplyAt > sentAt && via.newestAnsweredSentAt < sentAt;
  const isBusy = window.inFlight() >= TIMING.queriesBeforeMoreConnections;
  const silentMs = now - Math.max(sentAt, via.lastReplyAt, via.renewedAt);
  const backOff = 2 ** Math.min(via.renewals, 2);
  if (answersOneByOne && isBusy && via.connections === 1) {
    via.connections = TIMING.maxConnections;
  } else if (silentMs >= rtoMs * TIMING.timeoutsBeforeNewConnection * backOff) {
    // A dead connection looks just like one whose answer is slow. So the old one stays open beside
    // the new one, and the first to answer wins.
    via.renewals++;
  } else {
    return;
  }
  via.channel.renew?.(via.connections);
  via.renewedAt = now;
}

export class Transmission {
  /** Oldest first. */
  private open: OpenAttempt[] = [];
  private startedAt = 0;
  private cancelTimer: (() => void) | undefined;
  /** Why the query has moved from the usual channel to the fallback, if it has. */
  private fellBack: 'failed' | 'truncated' | undefined;
  /** The error reply on the usual channel that led to the fallback. It stands if that fails too. */
  private usualFailure: AttemptFailure | undefined;
  private readonly owner: TransmissionOwner;

  constructor(owner: TransmissionOwner) {
    this.owner = owner;
  }

  start(): void {
    const { clock, path } = this.owner;
    const [usual, fallback] = path.channels;
    this.startedAt = clock.now();
    this.send(this.fellBack || this.startedAt < path.fallbackUntil ? fallback : usual);
    this.awaitTimeout(1);
  }

  stop(): void {
    this.cancelTimer?.();
    for (const { attempt } of this.open.splice(0)) attempt.cancel();
  }

  private isUsual(via: ChannelState): boolean {
    return via === this.owner.path.channels[0];
  }

  /** The TXT RRset at an apex is often too large for UDP, and is not worth a connection until it is needed. */
  private staysOnUdp(sent: OpenAttempt): boolean {
    const { isPrefetch, question } = this.owner.request;
    return isPrefetch && isUdp(sent) && !isChainQuestion(question);
  }

  private send(via: ChannelState): void {
    const { clock, request, report } = this.owner;
    const attempt = via.channel.send(request.question, {
      mayRead: (cost) => this.mayRead(cost),
      note(detail) {
        report.detail = detail;
      },
      reply: (message) => this.onReply(sent, message),
      fail: (failure) => this.onChannelFailure(sent, failure, 'failed'),
    });
    const sent = { via, sentAt: clock.now(), attempt };
    this.open.push(sent);
  }

  private mayRead(cost: number): boolean {
    const { request, report } = this.owner;
    report.limit = charge(request.budget, 'receivedBytes', request.question, cost)?.reason;
    if (!report.limit) return true;
    report.hasReplied = true;
    this.fail({ kind: 'final', detail: TOO_LARGE });
    return false;
  }

  private awaitTimeout(timeouts: number): void {
    const { clock, request } = this.owner;
    this.cancelTimer = clock.setTimer(withJitter(request.rtoMs), () => this.onTimeout(timeouts));
  }

  /** `timeouts` counts the RTOs that have passed with no reply, this one included. */
  private onTimeout(timeouts: number): void {
    this.awaitTimeout(timeouts + 1);
    const { clock, path, request } = this.owner;
    const { channels } = path;
    const now = clock.now();
    const answersLater = channels.some((via) => via.newestAnsweredSentAt > this.open[0].sentAt);
    const answersNothing = channels.every((via) => via.lastReplyAt < now - request.rtoMs);
    const wasHeard = channels.some((via) => via.lastReplyAt >= this.startedAt);
    if (!wasHeard && now - this.startedAt >= TIMING.deadAfterMs)
      path.deadUntil = now + TIMING.deadForMs;
    for (const via of channels) this.retransmit(via, timeouts);
    if (answersLater || (answersNothing && timeouts >= TIMING.timeoutsBeforeFreeingSlot))
      this.owner.onNoLoad();
  }

  private retransmit(via: ChannelState, timeouts: number): void {
    const { open } = this;
    const last = open.findLast((sent) => sent.via === via);
    if (!last) {
      // Silence on UDP brings in TCP, and silence on a fallback brings back the usual channel.
      // Silence on GET is no reason to try POST.
      const mayHelp =
        !this.fellBack && (this.isUsual(via) || isUdp(open[0])) && !this.staysOnUdp(open[0]);
      if (mayHelp && timeouts >= TIMING.timeoutsBeforeTcp && isTimeToRetransmit(timeouts))
        this.send(via);
    } else if (isUdp(last)) {
      if (isTimeToRetransmit(timeouts)) last.attempt.retransmit?.();
    } else if (via.channel.renew) {
      const { clock, path, request } = this.owner;
      const now = clock.now();
      renewIfStalled(path, last, request.rtoMs, now);
      const isOld = now - last.sentAt > TIMING.timeoutsBeforeResend * request.rtoMs * open.length;
      const isLost = isOld && via.newestAnsweredSentAt > last.sentAt;
      if (isLost || last.sentAt < via.renewedAt) this.send(via);
    }
  }

  private onReply(sent: OpenAttempt, message: Message): void {
    const { clock, path, report } = this.owner;
    const { via } = sent;
    const failure = failureIn(message);
    report.hasReplied = true;
    path.deadUntil = -Infinity;
    path.missedName = undefined;
    via.lastReplyAt = clock.now();
    via.newestAnsweredSentAt = Math.max(via.newestAnsweredSentAt, sent.sentAt);
    via.renewals = 0;
    if (failure?.kind !== 'refused') path.downSince = Infinity;
    if (failure?.tryFallback)
      return this.onChannelFailure(sent, failure, message.flags & Flag.TC ? 'truncated' : 'failed');
    // Some servers refuse over TCP what they are still working on over UDP.
    if (failure && !this.isUsual(via) && isUdp(this.open[0]))
      return this.onChannelFailure(sent, failure, 'failed');
    if (failure) return this.fail(failure);
    // If the other channel was tried and did not answer, later queries start on this one.
    if (this.fellBack === 'failed' || this.open.some((other) => other.via !== via))
      path.fallbackUntil = this.isUsual(via) ? -Infinity : via.lastReplyAt + TIMING.fallbackMs;
    this.owner.onReply(message);
  }

  /** The attempt on one channel has failed. The other channel may still give a reply. */
  private onChannelFailure(
    sent: OpenAttempt,
    failure: AttemptFailure,
    why: 'failed' | 'truncated',
  ): void {
    const { path, report } = this.owner;
    const [usual, fallback] = path.channels;
    const isUsual = sent.via === usual;
    this.open = this.open.filter((other) => other !== sent);
    if (this.open.length > 0) {
      // It has answered other queries over UDP, so this reply is probably too large for the path.
      if (!isUsual && isUdp(this.open[0]) && usual.lastReplyAt > -Infinity)
        this.reportAs(`did not answer over UDP, and over TCP ${failure.detail}`, true);
      return;
    }
    if (!isUsual && failure.kind !== 'interrupted') path.fallbackUntil = -Infinity;
    if (!failure.tryFallback || !isUsual || !fallback)
      return this.fail(this.usualFailure ?? failure);
    this.fellBack = why;
    this.usualFailure = report.hasReplied && why === 'failed' ? failure : undefined;
    if (this.usualFailure) this.reportAs(failure.detail, true);
    if (why === 'truncated')
      this.reportAs('truncated its reply, and did not answer over TCP', true);
    if (this.staysOnUdp(sent)) this.owner.onPutOff();
    else this.send(fallback);
  }

  private fail(failure: AttemptFailure): void {
    const { kind, detail, error } = failure;
    this.owner.report.error = error;
    if (this.fellBack === 'truncated')
      this.reportAs(`truncated its reply, and over TCP ${detail}`, true);
    else this.reportAs(detail, kind === 'final' || kind === 'refused');
    this.owner.onFailure(failure);
  }

  private reportAs(detail: string, isUnfit: boolean): void {
    Object.assign(this.owner.report, { detail, isUnfit });
  }
}
