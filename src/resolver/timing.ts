// Every timer and retry rule of a live lookup. docs/servers.md says the same in words.
import type { Fault } from '../transport/channel.js';
import { Flag, type Message, Rcode, extendedErrors } from '../wire/message.js';
import { whyUnusable } from '../wire/reply.js';

export const POLICY = {
  /** The deadline of a call, unless the caller sets one. */
  timeoutMs: 10_000,
  /** Calls that may use the network at once. One that is slow makes room, unless queries are queued. */
  runningCalls: 64,

  /** Queries in flight to one server. dnsmasq holds 150, and HTTP/2 servers mostly 100. */
  inFlight: 64,
  /** The share of those that guesses may take. */
  guessShare: 3 / 4,
  /** SERVFAIL halves that limit, down to this. */
  leastAfterFailure: 8,
  /** After a refusal the limit grows by one in a round trip for this long, and then by one for each reply. */
  cautionMs: 5000,

  /** The silence after which the next server is asked too. The rules on silence count in these. */
  patienceMs: 500,
  /** The patiences of silence after which UDP is joined by TCP. */
  detourAfter: 3,
  /** The same for giving a connection a successor. It doubles while there is no reply. */
  renewAfter: 3,
  /** The same for taking a query as lost on a connection that has answered later ones. */
  resendAfter: 6,
  /** The same for letting another query have its place, if the server answers nothing at all. */
  yieldAfter: 4,
  /** The same for waiting on a second opinion, or on a DS query below a name that is proven absent. */
  optionalWait: 5,

  /** dnsmasq and dnsdist take a connection's queries one by one. With this many waiting, they get… */
  queuedInLine: 16,
  /** …this many connections. dnsmasq allows 20 to all its clients together. */
  connections: 8,

  /** The pauses before each new attempt, by the kind of fault. After the last, the server has failed. */
  pausesMs: {
    unreachable: [100, 200, 400, 800],
    refused: [100, 200, 400, 800],
    failed: [100, 200, 400],
    interrupted: [0, 0, 0, 0, 0, 0, 0, 0, 100, 200, 400, 800],
    final: [],
  } satisfies Record<Fault['kind'], number[]>,
  /** A call that has seen a server do nothing but turn queries away for this long does not pause for it. */
  downAfterMs: 1500,

  /** How long a server that another has outdone stays at the back. */
  demotionMs: 60_000,
  /** How long TCP is used in place of UDP, or POST in place of GET, once only that has worked. */
  detourMs: 300_000,
  /** How long a connection is kept with nothing to do. */
  idleMs: 10_000,
  /** A query that has gone unanswered for this long may be stuck, so new callers do not join it. */
  joinableMs: 2000,
  /** Long enough to absorb a burst of retries, and short enough to get over a forged packet. */
  bogusSeconds: 5,
} as const;

/** Every server and every protocol gets its turn within the deadline, however short that is. */
export function patienceFor(timeoutMs: number, servers: number): number {
  return Math.min(POLICY.patienceMs, timeoutMs / (servers + POLICY.detourAfter));
}

/** Keeps a batch that failed together from coming back together. */
export function withJitter(ms: number): number {
  return ms * (1 + Math.random() / 5);
}

/** A datagram is sent again after 1, 3, 7 and 15 patiences, and then after every 8. */
export function isTimeToRepeat(silences: number): boolean {
  return silences === 1 || silences === 3 || silences % 8 === 7;
}

/** Blocked, Censored, Filtered and Prohibited (RFC 8914) are decisions, and no passing trouble. */
export function isDeliberate(message: Message): boolean {
  return extendedErrors(message).some(({ code }) => code >= 15 && code <= 18);
}

/** What a reply amounts to, if it is none that can be validated. */
export function faultIn(message: Message): Fault | undefined {
  const problem = whyUnusable(message);
  if (!problem) return undefined;
  if (message.flags & Flag.TC) return { kind: 'final', problem, detour: true };
  if (isDeliberate(message)) return { kind: 'final', problem };
  const { rcode } = message;
  return {
    kind: rcode === Rcode.REFUSED ? 'refused' : rcode === Rcode.SERVFAIL ? 'failed' : 'final',
    problem,
  };
}
