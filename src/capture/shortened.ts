// Tells a signature, key or digest that was shortened in pasting. It would not verify, and that
// would look like forgery.
import { u16 } from '../wire/bytes.js';
import type { ResourceRecord } from '../wire/message.js';
import { nameEnd } from '../wire/name.js';
import { SIGNER_OFFSET } from '../wire/rrsig.js';
import { Type } from '../wire/types.js';

/** By algorithm (RFC 6605 section 4, RFC 8080 sections 3 and 4), and by digest type. */
const SIGNATURE_BYTES: Record<number, number | undefined> = { 13: 64, 14: 96, 15: 64, 16: 114 };
const KEY_BYTES: Record<number, number | undefined> = { 13: 64, 14: 96, 15: 32, 16: 57 };
const DIGEST_BYTES: Record<number, number | undefined> = { 1: 20, 2: 32, 4: 48 };

const RSA_ALGORITHMS = new Set([5, 7, 8, 10]);
const USUAL_RSA_BYTES = [128, 256, 384, 512];
/** What one or two of dig's groups of base64 hold, in its default and its multiline output. */
const GROUP_BYTES = [42, 84, 33, 66];

/**
 * RSA has no one size, so this goes by the marks of a loss. Base64 that is cut after a group of four
 * digits still decodes, but has no padding. A lost group leaves a size that no key is made with.
 */
function isShortenedRsa(size: number, encodedBytes: number): boolean {
  if (encodedBytes % 3 === 0 && (size < 128 || (size % 64 !== 0 && size !== 144))) return true;
  return size < 64 || USUAL_RSA_BYTES.some((usual) => GROUP_BYTES.includes(usual - size));
}

function whyWrongSize(what: string, size: number, needed: number | undefined): string | undefined {
  if (needed === undefined || size === needed) return undefined;
  const damage = size < needed ? 'is shortened' : 'is too long';
  return `its ${what} ${damage}: it has ${size} bytes, and needs ${needed}`;
}

/** Reads like "its signature is shortened: ...". */
export function whyShortened({ type, rdata }: ResourceRecord): string | undefined {
  if (type === Type.DS) return whyWrongSize('digest', rdata.length - 4, DIGEST_BYTES[rdata[3]]);
  if (type === Type.RRSIG) {
    const size = rdata.length - nameEnd(rdata, SIGNER_OFFSET);
    return RSA_ALGORITHMS.has(rdata[2]) && isShortenedRsa(size, size)
      ? `its signature is shortened: it has only ${size} bytes`
      : whyWrongSize('signature', size, SIGNATURE_BYTES[rdata[2]]);
  }
  if (type !== Type.DNSKEY) return undefined;
  const size = rdata.length - 4;
  if (!RSA_ALGORITHMS.has(rdata[3])) return whyWrongSize('key', size, KEY_BYTES[rdata[3]]);
  // The exponent and its length stand before the modulus (RFC 3110 section 2).
  const modulus = size - (rdata[4] > 0 ? 1 + rdata[4] : 3 + u16(rdata, 5));
  return isShortenedRsa(modulus, size)
    ? `its key is shortened: it has only ${size} bytes`
    : undefined;
}

/** How people mark what they have left out. No name, number or base64 holds any of these. */
const ELLIPSIS = /\.\.\.|…|[[<(]\s*(?:\.\.|snip|cut|trunc|redact|remov|elid|short)|\*\*\*/i;

export function hasEllipsis(text: string): boolean {
  return ELLIPSIS.test(text);
}
