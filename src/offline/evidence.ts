// The responses that others may depend on, picked from a capture of any size in bounded memory.
import { u16 } from '../wire/bytes.js';
import { Type } from '../wire/types.js';
import { type ResponseIndex, createResponseIndex, questionOf } from './response-index.js';

/** What the index takes for a response, on top of its bytes. */
const OVERHEAD_BYTES = 500;

/**
 * Each kind has room of its own. Keys matter most, while a capture of a resolver that guesses can
 * hold any number of DS denials. Other responses only complete alias chains that stop halfway.
 */
const ROOM_MIB = { 'DS and DNSKEY sets': 64, 'DS and DNSKEY denials': 32, 'other responses': 4 };

export interface Evidence {
  index: ResponseIndex;
  offer(bytes: Uint8Array): void;
}

export function createEvidence(warn: (message: string) => void): Evidence {
  const index = createResponseIndex();
  const used = { 'DS and DNSKEY sets': 0, 'DS and DNSKEY denials': 0, 'other responses': 0 };
  return {
    index,
    offer(bytes) {
      const type = questionOf(bytes)?.type;
      const answered = u16(bytes, 6) > 0;
      const kind =
        type !== Type.DS && type !== Type.DNSKEY
          ? 'other responses'
          : answered
            ? 'DS and DNSKEY sets'
            : 'DS and DNSKEY denials';
      const room = ROOM_MIB[kind] << 20;
      if (used[kind] >= room || !index.add(bytes)) return;
      used[kind] += bytes.length + OVERHEAD_BYTES;
      if (used[kind] >= room && kind !== 'other responses') {
        warn(
          `the ${kind} are over the limit of ${ROOM_MIB[kind]} MiB, so answers that need later ones are Indeterminate`,
        );
      }
    },
  };
}
