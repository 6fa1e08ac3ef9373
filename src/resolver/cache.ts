// A cache of bounded size, and how a resolver's `cacheBytes` are shared out among its caches.
import type { Memo, Memos, SignatureCheck } from '../validator/context.js';
import { type Cut, type Link, type SignedCut, type Zone, responsesOf } from '../validator/link.js';

/** Times are seconds since 1970. */
export interface Cache<T> {
  get: (key: string, now: number) => T | undefined;
  /** `bytes` is what the value takes by itself. `views` are on buffers that it may share with others. */
  set: (
    key: string,
    value: T,
    now: number,
    expires: number,
    bytes: number,
    views?: readonly Uint8Array[],
  ) => void;
}

/** Keys have caches of their own, so that a flood of names cannot push them out. */
export const CACHE_SHARES = {
  answers: 3 / 8,
  zones: 5 / 32,
  nsec: 11 / 64,
  signedCuts: 1 / 16,
  otherCuts: 1 / 16,
  signatureChecks: 1 / 32,
  delegations: 1 / 16,
  nameServerAddresses: 1 / 64,
  authoritativeServers: 1 / 32,
  failures: 1 / 64,
  zoneCutHints: 1 / 64,
};

/** Nothing is kept for more than a day, whatever its TTL. */
export const MAX_LIFETIME = 86_400;

/** What a buffer costs beside its bytes: its views, and the link that it proves. */
const BUFFER_OVERHEAD = 768;

interface CacheEntry<T> {
  value: T;
  stored: number;
  expires: number;
  bytes: number;
  views: readonly Uint8Array[];
}

interface Generation<T> {
  entries: Map<string, CacheEntry<T>>;
  /** The buffers that its entries keep alive. Many entries share the responses that prove their keys. */
  buffers: Set<ArrayBufferLike>;
  bytes: number;
}

function newGeneration<T>(): Generation<T> {
  return { entries: new Map(), buffers: new Set(), bytes: 0 };
}

/** A view keeps the whole of its buffer alive, however little of it is seen. */
function costIn<T>({ buffers }: Generation<T>, { bytes, views }: CacheEntry<T>): number {
  let cost = bytes;
  for (const { buffer } of views)
    if (!buffers.has(buffer)) cost += buffer.byteLength + BUFFER_OVERHEAD;
  return cost;
}

/**
 * A cache of about `maxBytes`, counting `entryBytes` for each entry on top of what it declares. It
 * has two generations: when the young one is full the old one is dropped, and an entry that is used
 * moves to the young one. So what is in use stays, at a constant cost.
 */
export function createCache<T>(maxBytes: number, { entryBytes }: { entryBytes: number }): Cache<T> {
  let young = newGeneration<T>();
  let old = newGeneration<T>();

  function keep(key: string, entry: CacheEntry<T>): void {
    if (young.bytes + costIn(young, entry) > maxBytes / 2) {
      const fresh = newGeneration<T>();
      if (costIn(fresh, entry) > maxBytes / 2) return;
      old = young;
      young = fresh;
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
      keep(key, { value, stored: now, expires, bytes: size + key.length + entryBytes, views });
    },
  };
}

/** The memory of a key, which may come to be imported. */
const KEY_BYTES = 2048;
const DS_BYTES = 512;
/** The memory of a `Uint8Array`, beside its bytes. */
const ARRAY_BYTES = 192;

function memoOf<T extends { link: Link }>(maxBytes: number, sizeOf: (value: T) => number): Memo<T> {
  const { get, set } = createCache<T>(maxBytes, { entryBytes: 1024 });
  return {
    get,
    set: (key, value, now) =>
      set(key, value, now, value.link.expires, sizeOf(value), responsesOf(value.link)),
  };
}

/** A signed cut guards the names below it, so a flood of other DS responses must not push it out. */
function cutMemo(cacheBytes: number): Memo<Cut> {
  const signed = memoOf<SignedCut>(
    cacheBytes * CACHE_SHARES.signedCuts,
    ({ entryPoints }) => entryPoints.length * DS_BYTES,
  );
  const others = memoOf<Cut>(cacheBytes * CACHE_SHARES.otherCuts, () => 0);
  return {
    get: (key, now) => signed.get(key, now) ?? others.get(key, now),
    set: (key, cut, now) =>
      cut.kind === 'signed' ? signed.set(key, cut, now) : others.set(key, cut, now),
  };
}

/** The validator's memos, for a resolver with `cacheBytes` in all. */
export function createMemos(cacheBytes: number): Memos {
  const checks = createCache<SignatureCheck>(cacheBytes * CACHE_SHARES.signatureChecks, {
    entryBytes: 256,
  });
  return {
    zones: memoOf<Zone>(cacheBytes * CACHE_SHARES.zones, ({ keyCount }) => keyCount * KEY_BYTES),
    cuts: cutMemo(cacheBytes),
    signatureChecks: {
      get: checks.get,
      set(key, check, now) {
        const bytes = check.inputs.reduce((sum, { length }) => sum + length + ARRAY_BYTES, 0);
        checks.set(key, check, now, Infinity, bytes);
      },
    },
  };
}
