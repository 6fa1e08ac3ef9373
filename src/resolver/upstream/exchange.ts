// One question to one server, with all that it takes to get a reply: retransmission on a timeout,
// the fallback to TCP or POST, and new attempts after a failed one.
import type { ReasonFields } from '../../reason.js';
import type { Attempt, AttemptFailure } from '../../transport/channel.js';
import { type Budget, charge } from '../../validator/limits.js';
import { isChainQuestion } from '../../validator/response.js';
import { Flag, type Message, Rcode, extendedErrors } from '../../wire/message.js';
import type { Name } from '../../wire/name.js';
import { whyUnusable } from '../../wire/reply.js';
import type { OutgoingQuestion } from '../../wire/write-message.js';
import type { Clock } from '../clock.js';
import { TIMING, isTimeToRetransmit, withJitter } from '../timing.js';
import { whyLame } from './authoritative.js';
import type { ChannelState, Server } from './servers.js';
import type { Slot, SlotOutcome } from './window.js';

export interface QueryRequest {
  question: OutgoingQuestion;
  /** A prefetch gives way to needed queries. After a failed attempt it waits until it is needed. */
  isPrefetch: boolean;
  /** The retransmission timeout. */
  rtoMs: number;
  /** When the user made the call that this query is for. */
  calledAt: number;
  /** That of the lookup which started the query. Large replies are charged to it. */
  budget: Budget;
  /** For `root`: the authoritative servers whose replies to this question did not validate. */
  avoid?: readonly Server[];
  iteration?: IterationControl;
}

/** What a lookup allows `root` to send for it. */
export interface IterationControl {
  /** Whether the call may send another query to an authoritative server. */
  mayQuery(): boolean;
  countQuery(): void;
  /** Calls `start` if the lookup lacks the keys of `zone`, and cancels that query when the lookup ends. */
  prefetchKeys(zone: Name, start: () => { cancel: () => void }): void;
}

export type StartExchange = (
  server: Server,
  request: QueryRequest,
  listener: ExchangeListener,
) => Exchange;

export interface ExchangeListener {
  /** `sender` is the authoritative server, if the reply came by way of `root`. */
  reply(message: Message, sender?: Server): void;
  /** An attempt has failed. Unless that was the last, another will follow. */
  attemptFailed(isLast: boolean): void;
}

export interface Exchange {
  server: Server;
  /** What the server has done so far, phrased to follow its name: "did not answer". */
  detail: string;
  /** Whether what it has done is a reason to advise the user to list another server. */
  isUnfit: boolean;
  /** Whether it has sent any reply, usable or not. */
  hasReplied: boolean;
  /** What the option `transport` last rejected with. */
  error?: unknown;
  /** Set if a reply was left unread, since it would have passed a work limit. */
  limit?: ReasonFields;
  /** To be called when a prefetch has become a needed query. */
  promote(): void;
  /** Whether the query has yet to be out for one RTO. It may still be waiting for a slot in the window. */
  isWithinFirstRto(): boolean;
  cancel(): void;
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
function failureIn(message: Message, { zone }: Server): AttemptFailure | undefined {
  const detail = zone ? whyLame(message, zone) : whyUnusable(message);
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
  { window }: Server,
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

export function startExchange(
  clock: Clock,
  server: Server,
  request: QueryRequest,
  listener: ExchangeListener,
): Exchange {
  const { window, channels } = server;
  const [usual, fallback] = channels;
  const { question, rtoMs } = request;
  const failureCounts: Partial<Record<AttemptFailure['kind'], number>> = {};
  /** Oldest first. */
  let open: OpenAttempt[] = [];
  let slot: Slot;
  let cancelTimer: (() => void) | undefined;
  /** Set for a prefetch whose next attempt is put off until the query is needed. */
  let isSuspended = false;
  /** When the slot was granted. Infinite while it is waited for. */
  let startedAt = -Infinity;
  /** Why the query has moved from the usual channel to the fallback, if it has. */
  let fellBack: 'failed' | 'truncated' | undefined;
  /** The error reply on the usual channel that led to the fallback. It stands if that fails too. */
  let usualFailure: AttemptFailure | undefined;
  /** Set for a prefetch whose move to TCP is put off until the query is needed. */
  let isFallbackDue = false;

  /** The TXT RRset at an apex is often too large for UDP, and is not worth a connection until it is needed. */
  function staysOnUdp(sent: OpenAttempt): boolean {
    return request.isPrefetch && isUdp(sent) && !isChainQuestion(question);
  }

  function enqueue(priority: Slot['priority']): void {
    startedAt = Infinity;
    slot = {
      priority,
      start() {
        startedAt = clock.now();
        if (!isFallbackDue) {
          fellBack = undefined;
          usualFailure = undefined;
        }
        send(isFallbackDue || startedAt < server.fallbackUntil ? fallback : usual);
        isFallbackDue = false;
        awaitTimeout(1);
      },
    };
    window.enter(slot);
  }

  function send(via: ChannelState): void {
    const attempt = via.channel.send(question, {
      mayRead,
      note(detail) {
        exchange.detail = detail;
      },
      reply: (message) => onReply(sent, message),
      fail: (failure) => onChannelFailure(sent, failure, 'failed'),
    });
    const sent = { via, sentAt: clock.now(), attempt };
    open.push(sent);
  }

  function mayRead(cost: number): boolean {
    exchange.limit = charge(request.budget, 'receivedBytes', question, cost)?.reason;
    if (!exchange.limit) return true;
    exchange.hasReplied = true;
    retry({ kind: 'final', detail: 'sent a reply that the work limits left no room for' });
    return false;
  }

  function stop(outcome?: SlotOutcome): void {
    cancelTimer?.();
    startedAt = -Infinity;
    for (const { attempt } of open.splice(0)) attempt.cancel();
    window.leave(slot, outcome);
  }

  function awaitTimeout(timeouts: number): void {
    cancelTimer = clock.setTimer(withJitter(rtoMs), () => onTimeout(timeouts));
  }

  /** `timeouts` counts the RTOs that have passed with no reply, this one included. */
  function onTimeout(timeouts: number): void {
    awaitTimeout(timeouts + 1);
    const answersLaterQueries = channels.some((via) => via.newestAnsweredSentAt > open[0].sentAt);
    const answersNothing = channels.every((via) => via.lastReplyAt < clock.now() - rtoMs);
    const wasHeard = channels.some((via) => via.lastReplyAt >= startedAt);
    if (!wasHeard && clock.now() - startedAt >= TIMING.deadAfterMs)
      server.deadUntil = clock.now() + TIMING.deadForMs;
    for (const via of channels) retransmit(via, timeouts);
    // In neither case is this query a load on the server, so others need not wait for its slot.
    if (answersLaterQueries || (answersNothing && timeouts >= TIMING.timeoutsBeforeFreeingSlot))
      window.leave(slot);
  }

  function retransmit(via: ChannelState, timeouts: number): void {
    const last = open.findLast((sent) => sent.via === via);
    if (!last) {
      // Silence on UDP brings in TCP, and silence on a fallback brings back the usual channel.
      // Silence on GET is no reason to try POST.
      const mayHelp = !fellBack && (via === usual || isUdp(open[0])) && !staysOnUdp(open[0]);
      if (mayHelp && timeouts >= TIMING.timeoutsBeforeTcp && isTimeToRetransmit(timeouts))
        send(via);
    } else if (isUdp(last)) {
      if (isTimeToRetransmit(timeouts)) last.attempt.retransmit?.();
    } else if (via.channel.renew) {
      const now = clock.now();
      renewIfStalled(server, last, rtoMs, now);
      const isOld = now - last.sentAt > TIMING.timeoutsBeforeResend * rtoMs * open.length;
      const isLost = isOld && via.newestAnsweredSentAt > last.sentAt;
      if (isLost || last.sentAt < via.renewedAt) send(via);
    }
  }

  function onReply(sent: OpenAttempt, message: Message): void {
    const { via } = sent;
    const failure = failureIn(message, server);
    exchange.hasReplied = true;
    server.deadUntil = -Infinity;
    via.lastReplyAt = clock.now();
    via.newestAnsweredSentAt = Math.max(via.newestAnsweredSentAt, sent.sentAt);
    via.renewals = 0;
    if (failure?.kind !== 'refused') server.downSince = Infinity;
    if (failure?.tryFallback)
      return onChannelFailure(sent, failure, message.flags & Flag.TC ? 'truncated' : 'failed');
    // Some servers refuse over TCP what they are still working on over UDP.
    if (failure && via !== usual && isUdp(open[0]))
      return onChannelFailure(sent, failure, 'failed');
    if (failure) return retry(failure);
    // If the other channel was tried and did not answer, later queries start on this one.
    if (fellBack === 'failed' || open.some((other) => other.via !== via))
      server.fallbackUntil = via === usual ? -Infinity : via.lastReplyAt + TIMING.fallbackMs;
    stop('answered');
    listener.reply(message);
  }

  /** The attempt on one channel has failed. The other channel may still give a reply. */
  function onChannelFailure(
    sent: OpenAttempt,
    failure: AttemptFailure,
    why: typeof fellBack,
  ): void {
    open = open.filter((other) => other !== sent);
    const isUsual = sent.via === usual;
    if (open.length > 0) {
      // It has answered other queries over UDP, so this reply is probably too large for the path.
      if (!isUsual && isUdp(open[0]) && usual.lastReplyAt > -Infinity)
        report(`did not answer over UDP, and over TCP ${failure.detail}`, true);
      return;
    }
    if (!isUsual && failure.kind !== 'interrupted') server.fallbackUntil = -Infinity;
    if (!failure.tryFallback || !isUsual || !fallback) return retry(usualFailure ?? failure);
    fellBack = why;
    usualFailure = exchange.hasReplied && why === 'failed' ? failure : undefined;
    if (usualFailure) report(failure.detail, true);
    if (why === 'truncated') report('truncated its reply, and did not answer over TCP', true);
    if (!staysOnUdp(sent)) return send(fallback);
    stop();
    isSuspended = true;
    isFallbackDue = true;
  }

  function report(detail: string, isUnfit: boolean): void {
    exchange.detail = detail;
    exchange.isUnfit = isUnfit;
  }

  /** Ends a failed attempt, and starts another after a pause if there are any left. */
  function retry({ kind, detail, error }: AttemptFailure): void {
    stop(kind);
    exchange.error = error;
    if (fellBack === 'truncated') report(`truncated its reply, and over TCP ${detail}`, true);
    else report(detail, kind === 'final' || kind === 'refused');
    const now = clock.now();
    if (kind === 'unreachable' || kind === 'refused')
      server.downSince = Math.min(server.downSince, now);
    const isDown = now - Math.max(server.downSince, request.calledAt) > TIMING.serverDownAfterMs;
    const earlierFailures = failureCounts[kind] ?? 0;
    failureCounts[kind] = earlierFailures + 1;
    const pauseMs: number | undefined = TIMING.retryPausesMs[kind][earlierFailures];
    // Any other kind of server is only one of several ways to go on, and gets one attempt.
    const isLast = pauseMs === undefined || isDown || server.kind !== 'recursive';
    // The name failed at every rate, so the server is not overloaded: restore the window.
    if (isLast && (kind === 'refused' || kind === 'failed')) window.restore();
    isSuspended = !isLast && request.isPrefetch;
    if (!isLast && !isSuspended)
      cancelTimer = clock.setTimer(withJitter(pauseMs), () => enqueue('retry'));
    listener.attemptFailed(isLast);
  }

  const exchange: Exchange = {
    server,
    detail: 'did not answer',
    isUnfit: false,
    hasReplied: false,
    promote() {
      if (!isSuspended) return window.promote(slot);
      isSuspended = false;
      enqueue('retry');
    },
    isWithinFirstRto: () => startedAt > clock.now() - rtoMs,
    cancel() {
      isSuspended = false;
      stop();
    },
  };
  enqueue(request.isPrefetch ? 'prefetch' : 'needed');
  return exchange;
}
