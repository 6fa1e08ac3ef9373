// Groups the results of `verify` that are not Secure, by zone and cause.
import type { ReasonCode, Status, VerifyResult } from '../index.js';
import type { Output } from './output.js';
import { statusPart } from './show.js';

/** For each cause by itself, so that a flood of unsigned zones cannot crowd a Bogus one out. */
const MAX_ZONES_KEPT = 10_000;
const MAX_ZONES_SHOWN = 10;
const WORST_FIRST: readonly Status[] = ['bogus', 'indeterminate', 'insecure'];

export interface Group {
  status: Status;
  code: ReasonCode;
  zone?: string;
  /** Set on the group that counts all zones that found no room. */
  otherZones?: true;
  count: number;
  /** The group's first result. */
  example: Pick<VerifyResult, 'file' | 'place' | 'name' | 'type'> & { message: string };
}

export interface Summary {
  add(result: VerifyResult): void;
  /** The groups of each cause: the worst status first, and then the largest count. */
  causes(): Group[][];
}

/** No zone has this name, since a zone's ends in a dot. */
const OTHERS = 'others';

function total(groups: readonly Group[]): number {
  return groups.reduce((sum, { count }) => sum + count, 0);
}

export function createSummary(): Summary {
  const causes = new Map<ReasonCode, Map<string | undefined, Group>>();
  return {
    add({ status, reason, zone, file, place, name, type }) {
      if (!reason) return;
      const { code, message } = reason;
      const groups = causes.get(code) ?? new Map<string | undefined, Group>();
      causes.set(code, groups);
      const key = groups.has(zone) || groups.size < MAX_ZONES_KEPT ? zone : OTHERS;
      const group = groups.get(key);
      if (group) group.count++;
      else
        groups.set(key, {
          status,
          code,
          ...(key === OTHERS ? { otherZones: true } : { zone }),
          count: 1,
          example: { file, place, name, type, message },
        });
    },
    causes: () =>
      [...causes.values()]
        .map((groups) =>
          [...groups.values()].sort(
            (a, b) => Number(!!a.otherZones) - Number(!!b.otherZones) || b.count - a.count,
          ),
        )
        .sort(
          (a, b) =>
            WORST_FIRST.indexOf(a[0].status) - WORST_FIRST.indexOf(b[0].status) ||
            total(b) - total(a),
        ),
  };
}

export function showSummary(out: Output, causes: readonly Group[][], severalFiles: boolean): void {
  const width = Math.max(...causes.map((groups) => String(total(groups)).length));
  for (const groups of causes) {
    const { status, code } = groups[0];
    const row = (count: number, zone: string, detail = ''): void =>
      out.line(
        statusPart(status, status.padEnd(14)),
        `${String(count).padStart(width)}  ${zone} [${code}]${detail}`,
      );
    for (const { count, zone = '(no zone)', example } of groups.slice(0, MAX_ZONES_SHOWN))
      row(
        count,
        zone,
        ` first at ${severalFiles ? `${example.file} ` : ''}${example.place}: ${example.message}`,
      );
    const rest = groups.slice(MAX_ZONES_SHOWN);
    if (rest.length > 0)
      row(
        total(rest),
        `in ${rest.at(-1)?.otherZones ? 'at least ' : ''}${rest.length} more zone${rest.length === 1 ? '' : 's'}`,
      );
  }
}
