// Tells a record that was shortened or altered in pasting. It would not verify, and that would look
// like forgery.
import { RealmproofError, attempt, quote } from '../../errors.js';
import { u16 } from '../../wire/bytes.js';
import type { ResourceRecord } from '../../wire/message.js';
import { nameEnd } from '../../wire/name.js';
import { SIGNER_OFFSET } from '../../wire/rrsig.js';
import { recordFromText } from '../../wire/text/records.js';
import type { TextRecord } from '../../wire/text/zone-text.js';
import { Type } from '../../wire/types.js';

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

/** A record, or else what is wrong with its text. */
type RecordOrDamage =
  { record: ResourceRecord; damage?: undefined } | { record?: undefined; damage: string };

function whyAltered(
  type: number,
  data: readonly string[],
  isFromTool: boolean,
): string | undefined {
  if (data.some((token) => token.includes('\ufffd')))
    return 'it has bytes that are not UTF-8, such as the curly quotes of another code page';
  if (!isFromTool || data[0] === '\\#') return undefined;
  const odd = data.find((token) => /^".*[^\0-\x7f]/.test(token));
  if (odd)
    return `${quote(odd.slice(1, -1))} has a character that dig would have escaped, so an editor has changed it`;
  const hasLostQuotes = type === Type.TXT && data.some((token) => !token.startsWith('"'));
  return hasLostQuotes ? 'the quotes round its text are lost or changed' : undefined;
}

/** `isFromTool` is for a record in a response, which a tool has printed in ASCII. */
export function readRecordText(text: TextRecord, isFromTool: boolean): RecordOrDamage {
  const data = isFromTool ? text.data.map((token) => token.replaceAll('\u00a0', ' ')) : text.data;
  const record = attempt(() => recordFromText({ ...text, data }));
  if (record instanceof RealmproofError) {
    if (!data.some((token) => !/^"|\w\.$/.test(token) && hasEllipsis(token))) throw record;
    return { damage: 'its data is shortened, with a mark in place of the rest' };
  }
  const damage = whyAltered(text.type, data, isFromTool) ?? whyShortened(record);
  return damage ? { damage } : { record };
}
