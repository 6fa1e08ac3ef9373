// Bounds text that holds nothing. A small gzip file can unpack to gigabytes of it.
import { CAPTURE_LIMITS, badCapture } from '../parser.js';

/** A line takes time however short it is. */
const LINE_COST = 32;

export interface IdleMeter {
  spend(line: string): void;
  /** What a capture holds pays for the text round it, so a real one can be of any size. */
  earn(characters: number): void;
}

/** Several times the text that the wordiest tool prints for so many bytes. */
export function textFor(bytes: number): number {
  return 4096 + 16 * bytes;
}

export function createIdleMeter(): IdleMeter {
  let idle = 0;
  return {
    spend(line) {
      idle += line.length + LINE_COST;
      if (idle <= CAPTURE_LIMITS.idleCharacters) return;
      throw badCapture(
        `text that holds no response and no record is over the limit of ${CAPTURE_LIMITS.idleCharacters >> 20} MiB or ${CAPTURE_LIMITS.idleCharacters / LINE_COST} lines`,
      );
    },
    earn(characters) {
      idle = Math.max(0, idle - characters);
    },
  };
}
