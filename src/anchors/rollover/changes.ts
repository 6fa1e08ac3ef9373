// A trust point's keys, and what an update did to them, as users see it.
import { sameKeyId } from '../../validator/dnskey.js';
import { equalBytes } from '../../wire/bytes.js';
import { isoTime } from '../../wire/text/numbers.js';
import { Type } from '../../wire/types.js';
import { type Step, holdDownEnd } from './rules.js';
import type { Standing, Tracked, TrustPoint } from './trust-point.js';

/** One key of an anchored zone. */
export interface TrackedKey {
  /** For a revoked key, the tag that it had before. */
  keyTag: number;
  algorithm: number;
  /** `trusted` and `missing` keys are anchors. An `unsupported` one is published, and not kept. */
  state: Standing | 'unsupported';
  /** For a pending key, the earliest time at which an update can trust it. */
  waitsUntil?: string;
}

/** What one update did to a key. */
export interface AnchorChange {
  keyTag: number;
  algorithm: number;
  /** Absent for a key that is new. From `pending` to `pending`, its wait has started again. */
  from?: Standing;
  /**
   * `dropped` is a pending key that went away or whose vouchers were revoked, or a first anchor that
   * has no SEP flag or is for a revoked key.
   */
  to: Standing | 'dropped';
}

function idOf({ anchor: { entryPoint } }: Tracked): { keyTag: number; algorithm: number } {
  return { keyTag: entryPoint.keyTag, algorithm: entryPoint.algorithm };
}

export function keysAfter({ point, unsupported }: Step): TrackedKey[] {
  return [
    ...point.keys.map((key) => ({
      ...idOf(key),
      state: key.standing,
      ...(key.standing === 'pending' && { waitsUntil: isoTime(holdDownEnd(key)) }),
    })),
    ...unsupported.map(({ keyTag, algorithm }) => ({
      keyTag,
      algorithm,
      state: 'unsupported' as const,
    })),
  ];
}

export function changesBetween(before: TrustPoint, after: TrustPoint): AnchorChange[] {
  const twinIn = ({ keys }: TrustPoint, { anchor }: Tracked): Tracked | undefined =>
    keys.find(
      (key) => key.anchor.type === anchor.type && equalBytes(key.anchor.rdata, anchor.rdata),
    );
  const gone = before.keys.filter((key) => !twinIn(after, key));
  const changes = after.keys.flatMap((key): AnchorChange | [] => {
    const old =
      twinIn(before, key) ??
      gone.find(({ anchor }) => anchor.type === Type.DS && sameKeyId(anchor.entryPoint, idOf(key)));
    const isSame =
      old?.standing === key.standing && (key.standing !== 'pending' || old.since === key.since);
    return isSame ? [] : { ...idOf(key), ...(old && { from: old.standing }), to: key.standing };
  });
  const dropped: AnchorChange[] = [];
  for (const key of gone) {
    const id = idOf(key);
    const gaveWayToKey =
      key.anchor.type === Type.DS && after.keys.some((other) => sameKeyId(idOf(other), id));
    if (!gaveWayToKey && !dropped.some((change) => sameKeyId(change, id)))
      dropped.push({ ...id, from: key.standing, to: 'dropped' });
  }
  return [...changes, ...dropped];
}
