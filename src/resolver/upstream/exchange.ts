// One question to one server, with all the attempts that this takes.
import type { Attempt, Fault } from '../../transport/channel.js';
import type { Message, Question } from '../../wire/message.js';
import { POLICY, faultIn, isTimeToRepeat, withJitter } from '../timing.js';
import type { Pacer, Turn } from './window.js';
import { type Route, type Server, preferredRoute, tendConnections } from './server.js';

export interface Errand {
  question: Question;
  /** A guess gives way to other queries, and is not asked again after a fault. */
  needed: boolean;
  patienceMs: number;
  /** When its call was made. */
  since: number;
}

export interface ExchangeListener {
  reply(message: Message): void;
  /** An attempt has failed. Unless that was the last, another will follow. */
  setback(isLast: boolean): void;
}

export interface Exchange {
  /** What the server has done so far, and whether that calls for another server. */
  problem: string;
  unfit: boolean;
  /** To be called when the errand has become needed. */
  hurry(): void;
  /** Whether it is waiting for its turn, or has been until a patience ago. */
  isQueued(): boolean;
  cancel(): void;
}

interface Sent {
  route: Route;
  at: number;
  attempt: Attempt;
}

export function startExchange(
  server: Server,
  errand: Errand,
  listener: ExchangeListener,
): Exchange {
  const { pacer, routes } = server;
  const faults: Partial<Record<Fault['kind'], number>> = {};
  let open: Sent[] = [];
  let turn: Turn;
  let timer: ReturnType<typeof setTimeout> | undefined;
  let parked = false;
  /** Infinite while it waits for its turn. */
  let startedAt = 0;
  /** The usual route has failed in a way that the detour may get round, or was just too small. */
  let detoured: 'faulty' | 'truncated' | undefined;

  function begin(rank: Turn['rank']): void {
    startedAt = Infinity;
    turn = {
      rank,
      start() {
        startedAt = performance.now();
        detoured = undefined;
        send(preferredRoute(server));
        awaitSilence(1);
      },
    };
    pacer.enter(turn);
  }

  function send(route: Route): void {
    const attempt = route.channel.send(errand.question, {
      note: (problem) => void (exchange.problem = problem),
      reply: (message) => onReply(sent, message),
      fail: (fault) => onFault(sent, fault),
    });
    const sent = { route, at: performance.now(), attempt };
    open.push(sent);
  }

  function stop(ending?: Parameters<Pacer['leave']>[1]): void {
    clearTimeout(timer);
    startedAt = 0;
    for (const { attempt } of open.splice(0)) attempt.cancel();
    pacer.leave(turn, ending);
  }

  function awaitSilence(count: number): void {
    timer = setTimeout(onSilence, withJitter(errand.patienceMs), count);
  }

  function onSilence(count: number): void {
    awaitSilence(count + 1);
    const isOvertaken = routes.some(({ answeredUpTo }) => answeredUpTo > open[0].at);
    const isAllSilent = routes.every(
      ({ heardAt }) => heardAt < performance.now() - errand.patienceMs,
    );
    for (const route of routes) nudge(route, count);
    // The name is slow and the server is not, so others need not wait for it.
    if (isOvertaken || (isAllSilent && count >= POLICY.yieldAfter)) pacer.leave(turn);
  }

  function nudge(route: Route, count: number): void {
    const last = open.findLast((sent) => sent.route === route);
    if (!last) {
      // Silence is no reason to leave GET for POST, but it is one to come back.
      const mayHelp = !detoured && (route === routes[0] || open[0].attempt.repeat);
      if (mayHelp && count >= POLICY.detourAfter && isTimeToRepeat(count)) send(route);
    } else if (last.attempt.repeat) {
      if (isTimeToRepeat(count)) last.attempt.repeat();
    } else if (route.channel.renew) {
      tendConnections(server, route, last.at, errand.patienceMs);
      const isLost =
        performance.now() - last.at > POLICY.resendAfter * errand.patienceMs * open.length;
      if ((isLost && route.answeredUpTo > last.at) || last.at < route.renewedAt) send(route);
    }
  }

  function onReply(sent: Sent, message: Message): void {
    const { route } = sent;
    const fault = faultIn(message);
    route.heardAt = performance.now();
    route.answeredUpTo = Math.max(route.answeredUpTo, sent.at);
    route.renewals = 0;
    if (fault?.kind !== 'refused') server.downSince = Infinity;
    if (fault?.detour) return onFault(sent, fault, 'truncated');
    // Some servers refuse over TCP what they are still working on over UDP.
    if (fault && route !== routes[0] && open[0].attempt.repeat) return onFault(sent, fault);
    if (fault) return retry(fault);
    // What worked where the other route did not is remembered.
    if (detoured === 'faulty' || open.some((other) => other.route !== route))
      server.detourUntil = route === routes[0] ? 0 : route.heardAt + POLICY.detourMs;
    stop('answered');
    listener.reply(message);
  }

  function onFault(sent: Sent, fault: Fault, why: typeof detoured = 'faulty'): void {
    open = open.filter((other) => other !== sent);
    const isUsual = sent.route === routes[0];
    // It answers other queries over UDP, so this reply is probably too large for the path.
    if (!isUsual && open[0]?.attempt.repeat && routes[0].heardAt > 0)
      report(`did not answer over UDP, and over TCP ${fault.problem}`, true);
    if (open.length > 0) return;
    if (!isUsual && fault.kind !== 'interrupted') server.detourUntil = 0;
    if (!fault.detour || !isUsual || routes.length === 1) return retry(fault);
    detoured = why;
    if (why === 'truncated') report('truncated its reply, and did not answer over TCP', true);
    send(routes[1]);
  }

  function report(problem: string, unfit: boolean): void {
    exchange.problem = problem;
    exchange.unfit = unfit;
  }

  function retry({ kind, problem }: Fault): void {
    stop(kind);
    if (detoured === 'truncated') report(`truncated its reply, and over TCP ${problem}`, true);
    else report(problem, kind === 'final' || kind === 'refused');
    const now = performance.now();
    if (kind === 'unreachable' || kind === 'refused')
      server.downSince = Math.min(server.downSince, now);
    const isDown = now - Math.max(server.downSince, errand.since) > POLICY.downAfterMs;
    const pause: number | undefined = POLICY.pausesMs[kind][faults[kind] ?? 0];
    faults[kind] = (faults[kind] ?? 0) + 1;
    const isLast = pause === undefined || isDown;
    // This name fares the same at any pace.
    if (isLast && (kind === 'refused' || kind === 'failed')) pacer.reset();
    parked = !isLast && !errand.needed;
    if (!isLast && !parked) timer = setTimeout(begin, withJitter(pause), 'again');
    listener.setback(isLast);
  }

  const exchange: Exchange = {
    problem: 'did not answer',
    unfit: false,
    cancel() {
      parked = false;
      stop();
    },
    isQueued: () => startedAt > performance.now() - errand.patienceMs,
    hurry() {
      if (!parked) return pacer.promote(turn);
      parked = false;
      begin('again');
    },
  };
  begin(errand.needed ? 'needed' : 'guess');
  return exchange;
}
