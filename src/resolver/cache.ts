import type { Store } from '../validator/context.js';

/** A day, however long a TTL asks for. */
export const MAX_LIFETIME = 86_400;

/** What a buffer costs beside its bytes: its views, and the link that it proves. */
const BUFFER_OVERHEAD = 768;

interface Entry<T> {
  value: T;
  stored: number;
  expires: number;
  bytes: number;
  views: readonly Uint8Array[];
}

interface Generation<T> {
  entries: Map<string, Entry<T>>;
  /** Those that its entries keep alive. Many share the responses that prove their keys. */
  buffers: Set<ArrayBufferLike>;
  bytes: number;
}

function newGeneration<T>(): Generation<T> {
  return { entries: new Map(), buffers: new Set(), bytes: 0 };
}

/** A view keeps the whole of its buffer alive, however little of it is seen. */
function costIn<T>({ buffers }: Generation<T>, { bytes, views }: Entry<T>): number {
  let cost = bytes;
  for (const { buffer } of views)
    if (!buffers.has(buffer)) cost += buffer.byteLength + BUFFER_OVERHEAD;
  return cost;
}

/**
 * A store of about `maxBytes`, counting `overhead` for each entry on top of what it declares. It
 * has two generations: when the young one is full the old one is dropped, and an entry that is used
 * moves to the young one. So what is in use stays, at a constant cost.
 */
export function createStore<T>(maxBytes: number, overhead: number): Store<T> {
  let young = newGeneration<T>();
  let old = newGeneration<T>();

  function keep(key: string, entry: Entry<T>): void {
    if (young.bytes + costIn(young, entry) > maxBytes / 2) {
      const fresh = newGeneration<T>();
      if (costIn(fresh, entry) > maxBytes / 2) return;
      [old, young] = [young, fresh];
    }
    young.bytes += costIn(young, entry) - (young.entries.get(key)?.bytes ?? 0);
    young.entries.set(key, entry);
    for (const { buffer } of entry.views) young.buffers.add(buffer);
  }

  return {
    get(key, now) {
      const recent = young.entries.get(key);
      const entry = recent ?? old.entries.get(key);
      // If the clock has gone back, a signature may not have started yet.
      if (!entry || now >= entry.expires || now < entry.stored) return undefined;
      if (!recent) keep(key, entry);
      return entry.value;
    },
    set(key, value, now, until, size, views = []) {
      if (until <= now) return;
      const expires = Math.min(until, now + MAX_LIFETIME);
      keep(key, { value, stored: now, expires, bytes: size + key.length + overhead, views });
    },
  };
}
