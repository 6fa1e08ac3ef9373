// Bounds the work that a small zone file can cause. Each total spans all included files.
import { badText } from '../errors.js';

const MIB = 1 << 20;

const TOTALS = {
  generated: [2_000_000, '$GENERATE goes over the limit of 2,000,000 records in all'],
  generatedText: [128 * MIB, '$GENERATE goes over the limit of 128 MiB of text in all'],
  includes: [20_000, '$INCLUDE goes over the limit of 20,000 files in all'],
  includedAgain: [8 * MIB, '$INCLUDE goes over the limit of 8 MiB of files that are read again'],
  held: [10_000_000, 'the zone goes over the limit of 10,000,000 names and TXT records'],
  idle: [64 * MIB, 'text that holds no record goes over the limit of 2 million lines or 64 MiB'],
} as const;

/** What a line counts for beside its characters, since even an empty one takes time. */
export const LINE_COST = 32;
/** The comments and layout that each record may have round it for free. */
export const RECORD_ALLOWANCE = 2048;

/** Adds to a total, and refuses the zone once that is over its limit. No total goes below zero. */
export type Spend = (total: keyof typeof TOTALS, amount: number) => void;

export function createSpend(): Spend {
  const spent = { generated: 0, generatedText: 0, includes: 0, includedAgain: 0, held: 0, idle: 0 };
  return (total, amount) => {
    spent[total] = Math.max(0, spent[total] + amount);
    if (spent[total] > TOTALS[total][0]) throw badText(TOTALS[total][1]);
  };
}

/** Real zones shrink some 5 to 40 times, and only mere repetition nears gzip's 1,000. */
export function checkExpansion(packed: number, unpacked: number): void {
  if (unpacked > 4 * MIB && unpacked > 200 * packed)
    throw badText('the gzip data goes over the limit of 200 times its own size; unpack it first');
}
