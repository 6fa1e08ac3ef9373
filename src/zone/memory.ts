// Refuses a zone before it fills the heap, since a runtime that runs out aborts with no error to catch.
import { badText } from '../errors.js';

/** Gives the share of the heap that is in use, or 0 where the runtime does not tell. */
export type HeapGauge = () => number;

/** The rest is room for the table of names to double, and for sorting. */
const MAX_SHARE = 0.75;
const STEPS_PER_READING = 256;

/** Gives a function to call at each step of a loop that keeps something for each name or record. */
export function createHeapGuard(gauge: HeapGauge): () => void {
  let steps = 0;
  return () => {
    if (++steps % STEPS_PER_READING === 0 && gauge() > MAX_SHARE)
      throw badText(
        'the zone is too large for the heap; in Node, raise it with NODE_OPTIONS=--max-old-space-size=MEGABYTES',
      );
  };
}

/** Of the browsers, only Chromium tells. */
export function browserHeap(): number {
  const { memory } = performance as {
    memory?: { usedJSHeapSize: number; jsHeapSizeLimit: number };
  };
  return memory ? memory.usedJSHeapSize / memory.jsHeapSizeLimit : 0;
}
