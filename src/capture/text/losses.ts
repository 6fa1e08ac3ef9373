// Signs in a record that the text has lost something which its verdict needs.
import type { ResourceRecord } from '../../wire/message.js';
import { labelCount, nameEnd } from '../../wire/name.js';
import { SIGNER_OFFSET } from '../../wire/rrsig.js';
import { Type } from '../../wire/types.js';

/** Whether this signs a set made from a wildcard, which needs a denial (RFC 4035 section 5.3.4). */
export function isExpansion({ name, type, rdata }: ResourceRecord): boolean {
  const isWildcard = name[0] === 1 && name[1] === 0x2a;
  return type === Type.RRSIG && rdata[3] < labelCount(name) - (isWildcard ? 1 : 0);
}

/** By algorithm: the sizes of a signature that base64 writes with no padding. */
const UNPADDED_SIGNATURES: Record<number, number[]> = {
  5: [384],
  7: [384],
  8: [384],
  10: [384],
  13: [],
  14: [96],
  15: [],
  16: [114],
};

/** Base64 that is cut after any fourth digit still reads, but then it has no padding. */
export function hasCutSignature({ type, rdata }: ResourceRecord): boolean {
  if (type !== Type.RRSIG) return false;
  const size = rdata.length - nameEnd(rdata, SIGNER_OFFSET);
  return size % 3 === 0 && UNPADDED_SIGNATURES[rdata[2]]?.includes(size) === false;
}
