// Messages on a byte stream, each after its length (RFC 1035 section 4.2.2).
import { concat, u16, uintBytes } from './bytes.js';

export function frame(message: Uint8Array): Uint8Array {
  return concat([uintBytes(2, message.length), message]);
}

export interface Unframer {
  /** The bytes held for a message that is not complete yet. */
  readonly held: number;
  /** Returns the messages that this chunk completes, each in memory of its own. */
  push(chunk: Uint8Array): Uint8Array[];
}

export function createUnframer(): Unframer {
  let parts: Uint8Array[] = [];
  let needed = 2;
  const unframer = {
    held: 0,
    push(chunk: Uint8Array): Uint8Array[] {
      parts.push(chunk);
      unframer.held += chunk.length;
      // Joining only when a message is whole keeps a stream of single bytes linear.
      if (unframer.held < needed) return [];
      const bytes = concat(parts);
      const messages: Uint8Array[] = [];
      let at = 0;
      for (;;) {
        needed = at + 2 > bytes.length ? 2 : 2 + u16(bytes, at);
        if (at + needed > bytes.length) break;
        messages.push(bytes.slice(at + 2, at + needed));
        at += needed;
      }
      parts = [bytes.slice(at)];
      unframer.held = bytes.length - at;
      return messages;
    },
  };
  return unframer;
}
