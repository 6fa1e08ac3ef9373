import type { Store } from '../validator/run.js';

/** A day, however long a TTL asks for. */
const MAX_LIFETIME = 86_400;

interface Entry<T> {
  value: T;
  stored: number;
  expires: number;
  bytes: number;
}

/**
 * A store of about `maxBytes`, counting `overhead` for each entry on top of what it declares. It
 * has two generations: when the young one is full the old one is dropped, and an entry that is used
 * moves to the young one. So what is in use stays, at a constant cost.
 */
export function createStore<T>(maxBytes: number, overhead: number): Store<T> {
  let young = new Map<string, Entry<T>>();
  let old = new Map<string, Entry<T>>();
  let youngBytes = 0;

  function keep(key: string, entry: Entry<T>): void {
    if (youngBytes + entry.bytes > maxBytes / 2) {
      old = young;
      young = new Map();
      youngBytes = 0;
    }
    youngBytes += entry.bytes - (young.get(key)?.bytes ?? 0);
    young.set(key, entry);
  }

  return {
    get(key, now) {
      const recent = young.get(key);
      const entry = recent ?? old.get(key);
      // If the clock has gone back, a signature may not have started yet.
      if (!entry || now >= entry.expires || now < entry.stored) return undefined;
      if (!recent) keep(key, entry);
      return entry.value;
    },
    set(key, value, now, expires, size) {
      const bytes = size + overhead;
      if (expires <= now || bytes > maxBytes / 2) return;
      keep(key, { value, stored: now, expires: Math.min(expires, now + MAX_LIFETIME), bytes });
    },
  };
}
