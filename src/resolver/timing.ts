// The timeouts, retry counts and concurrency limits of live lookups.
// docs/limits.md says the same in words.
import type { AttemptFailure } from '../transport/channel.js';

export const TIMING = {
  /** The deadline of a call, unless the caller sets one. */
  timeoutMs: 10_000,
  /** How many calls may use the network at once. */
  concurrentCalls: 64,

  /** The retransmission timeout (RTO): how long a query may go unanswered before more is tried. */
  rtoMs: 500,
  /** After this many UDP timeouts, also send the query over TCP. */
  timeoutsBeforeTcp: 3,
  /** After this many timeouts with no reply on a connection, open a new one beside it. */
  timeoutsBeforeNewConnection: 3,
  /** After this many timeouts on a connection that has answered later queries, send the query again. */
  timeoutsBeforeResend: 6,
  /** After this many timeouts at a server that answers nothing, give up the query's slot in the window. */
  timeoutsBeforeFreeingSlot: 4,
  /** See `retryWaitMs`. */
  timeoutsForRetry: 5,

  /** The most queries in flight to one server. dnsmasq holds 150, and HTTP/2 servers mostly 100. */
  maxWindow: 64,
  /** The share of the congestion window that prefetches may take. */
  prefetchShare: 3 / 4,
  /** SERVFAIL halves the window, but not below this size. */
  minWindowAfterServfail: 8,
  /** After a refusal or SERVFAIL, the window grows by only one query a round trip for this long. */
  slowGrowthMs: 5000,

  /** dnsmasq and dnsdist answer a connection's queries one by one. With this many waiting, open more. */
  queriesBeforeMoreConnections: 16,
  /** How many connections such a server gets. dnsmasq allows 20 to all its clients together. */
  maxConnections: 8,

  /** The pause before each new attempt, by how the last one failed. After the last, the server has failed. */
  retryPausesMs: {
    unreachable: [100, 200, 400, 800],
    refused: [100, 200, 400, 800],
    failed: [100, 200, 400],
    interrupted: [0, 0, 0, 0, 0, 0, 0, 0, 100, 200, 400, 800],
    final: [],
  } satisfies Record<AttemptFailure['kind'], number[]>,
  /** A call stops retrying at a server that has turned every query away for this long. */
  serverDownAfterMs: 1500,
  /** A server that has answered nothing at all for this long is dead and not slow, so `root` may be asked. */
  deadAfterMs: 6000,
  /** For this long, such a server then gets only one RTO to show that it is back. */
  deadForMs: 300_000,

  /** How long a server is asked last, once another has answered where it did not. */
  demotionMs: 60_000,
  /** How long TCP is used in place of UDP, or POST in place of GET, once only that has worked. */
  fallbackMs: 300_000,
  /** How long the round-trip time and the faults of an authoritative server are kept, as in Unbound. */
  serverRecordSeconds: 900,
  /** How long a connection is kept with nothing to do. */
  idleMs: 10_000,
  /** Calls share an identical query that is younger than this. An older one may be stuck. */
  sharedQueryMs: 2000,
  /** How long a Bogus verdict is cached: enough to absorb a burst, yet soon over a forged packet. */
  bogusSeconds: 5,
  /** How long a query that got no reply is not sent again. RFC 9520 section 3.2 asks for at least 1. */
  failureSeconds: 2,
} as const;

/** The RTO shrinks to fit a short deadline, so that every server and TCP are still tried within it. */
export function rtoFor(timeoutMs: number, serverCount: number): number {
  return Math.min(TIMING.rtoMs, timeoutMs / (serverCount + TIMING.timeoutsBeforeTcp));
}

/** How long a Bogus verdict waits for another server to answer the question at fault. */
export function retryWaitMs(timeoutMs: number, rtoMs: number): number {
  return Math.min(TIMING.timeoutsForRetry * rtoMs, timeoutMs / 4);
}

/** Adds up to a fifth, so that queries which failed together are not all sent again together. */
export function withJitter(ms: number): number {
  return ms * (1 + Math.random() / 5);
}

/** A datagram is retransmitted at the 1st, 3rd and 7th timeout, and then at every 8th. */
export function isTimeToRetransmit(timeouts: number): boolean {
  return timeouts === 1 || timeouts === 3 || timeouts % 8 === 7;
}
