// The queries in flight. Identical ones are sent once, and stop only when nobody holds them any more,
// so that one caller's abort fails no other.
import type { Clock } from './clock.js';
import { TIMING } from './timing.js';

/** A call, a lookup or an iteration, as the owner of queries and timers that must end with it. */
export class Holder {
  isReleased = false;
  private readonly cleanUps: (() => void)[] = [];

  onRelease(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp);
  }

  release(): void {
    this.isReleased = true;
    // The newest go first, or the slot that one frees would start another that is about to be cancelled.
    for (const cleanUp of this.cleanUps.splice(0).reverse()) cleanUp();
  }
}

interface Shareable {
  /** It gives nothing if the query has failed. */
  reply: Promise<unknown>;
  cancel(): void;
}

interface Entry<Query> {
  query: Query;
  /** For each holder, whether it needs the reply or has only prefetched it. */
  holders: Map<Holder, boolean>;
  hasEnded: boolean;
  /** Until then, others may join it. An older query may be stuck, and an older reply is too old for its TTL. */
  joinableUntil: number;
}

export class InFlight<Query extends Shareable> {
  private readonly entries = new Map<string, Entry<Query>>();
  private readonly clock: Clock;

  constructor(clock: Clock) {
    this.clock = clock;
  }

  isHeldBy(key: string, holder: Holder): boolean {
    return this.entries.get(key)?.holders.has(holder) ?? false;
  }

  isJoinable(key: string): boolean {
    return this.clock.now() < (this.entries.get(key)?.joinableUntil ?? -Infinity);
  }

  /** Gives the query that `holder` has under this key, or joins that of another, or starts one. */
  hold(key: string, holder: Holder, isNeeded: boolean, start: () => Query): Query {
    const mayUse = this.isHeldBy(key, holder) || this.isJoinable(key);
    const entry = (mayUse && this.entries.get(key)) || this.add(key, start());
    if (!entry.holders.has(holder)) holder.onRelease(() => this.release(key, entry, holder));
    entry.holders.set(holder, isNeeded || entry.holders.get(holder) === true);
    return entry.query;
  }

  private add(key: string, query: Query): Entry<Query> {
    const joinableUntil = this.clock.now() + TIMING.sharedQueryMs;
    const entry = { query, holders: new Map<Holder, boolean>(), hasEnded: false, joinableUntil };
    this.entries.set(key, entry);
    void query.reply.then((reply) => {
      entry.hasEnded = true;
      if (!reply) entry.joinableUntil = -Infinity;
    });
    return entry;
  }

  private release(key: string, entry: Entry<Query>, holder: Holder): void {
    // What a used reply has proven is in the caches by now, and those keep to its TTL.
    if (entry.hasEnded && entry.holders.get(holder)) entry.joinableUntil = -Infinity;
    entry.holders.delete(holder);
    if (entry.holders.size > 0) return;
    if (this.entries.get(key) === entry) this.entries.delete(key);
    entry.query.cancel();
  }
}
