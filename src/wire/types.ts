import { RealmproofError, quote } from '../errors.js';

export const CLASS_IN = 1;

/** These are read by name and written as `TYPE67`, since the text of results must not change. */
// prettier-ignore
const WRITTEN_BY_NUMBER = {
  HHIT: 67, BRID: 68, UNECE: 69, ISO: 70, UINFO: 100, UID: 101, GID: 102, UNSPEC: 103,
  CLA: 263, IPN: 264,
} as const;

/** The record types of the IANA registry. */
// prettier-ignore
export const Type = {
  A: 1, NS: 2, MD: 3, MF: 4, CNAME: 5, SOA: 6, MB: 7, MG: 8, MR: 9, NULL: 10, WKS: 11, PTR: 12,
  HINFO: 13, MINFO: 14, MX: 15, TXT: 16, RP: 17, AFSDB: 18, X25: 19, ISDN: 20, RT: 21, NSAP: 22,
  'NSAP-PTR': 23, SIG: 24, KEY: 25, PX: 26, GPOS: 27, AAAA: 28, LOC: 29, NXT: 30, EID: 31,
  NIMLOC: 32, SRV: 33, ATMA: 34, NAPTR: 35, KX: 36, CERT: 37, A6: 38, DNAME: 39, SINK: 40, OPT: 41,
  APL: 42, DS: 43, SSHFP: 44, IPSECKEY: 45, RRSIG: 46, NSEC: 47, DNSKEY: 48, DHCID: 49, NSEC3: 50,
  NSEC3PARAM: 51, TLSA: 52, SMIMEA: 53, HIP: 55, NINFO: 56, RKEY: 57, TALINK: 58, CDS: 59,
  CDNSKEY: 60, OPENPGPKEY: 61, CSYNC: 62, ZONEMD: 63, SVCB: 64, HTTPS: 65, DSYNC: 66, SPF: 99,
  NID: 104, L32: 105, L64: 106, LP: 107, EUI48: 108, EUI64: 109, NXNAME: 128, TKEY: 249, TSIG: 250,
  IXFR: 251, AXFR: 252, MAILB: 253, MAILA: 254, ANY: 255, URI: 256, CAA: 257, AVC: 258, DOA: 259,
  AMTRELAY: 260, RESINFO: 261, WALLET: 262, TA: 32768, DLV: 32769, ...WRITTEN_BY_NUMBER,
} as const;

const NUMBERS = new Map<string, number>(Object.entries(Type));
const MNEMONICS = new Map(
  [...NUMBERS]
    .filter(([mnemonic]) => !(mnemonic in WRITTEN_BY_NUMBER))
    .map(([mnemonic, type]) => [type, mnemonic]),
);

export function typeToText(type: number): string {
  return MNEMONICS.get(type) ?? `TYPE${type}`;
}

/** Reads a mnemonic, or the `TYPE123` form of RFC 3597 section 5. */
export function typeFromText(text: string): number {
  const type = NUMBERS.get(text.toUpperCase()) ?? Number(/^TYPE(\d{1,5})$/i.exec(text)?.[1]);
  if (type <= 0xffff) return type;
  throw new RealmproofError('bad-type', `${quote(text)} is not a record type`);
}

/**
 * Whether an answer of this type is one signed RRset. Meta types are not (RFC 6895 section 3.1), and
 * nothing signs an RRSIG (RFC 4035 section 2.2).
 */
export function isProvableType(type: number): boolean {
  return type !== 0 && type !== Type.OPT && type !== Type.RRSIG && (type < 128 || type > 255);
}

/** Checks a type bit map's windows for order and length (RFC 4034 section 4.1.2). */
export function isTypeBitmap(bytes: Uint8Array): boolean {
  let previous = -1;
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
    const length = bytes[at + 1] ?? 0;
    if (bytes[at] <= previous || length < 1 || length > 32) return false;
    if (at + 2 + length > bytes.length) return false;
    previous = bytes[at];
  }
  return true;
}

/** Whether a list of types can stand for the bit map: no window ends in a zero byte. */
export function isPlainBitmap(bytes: Uint8Array): boolean {
  if (!isTypeBitmap(bytes)) return false;
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1])
    if (bytes[at + 1 + bytes[at + 1]] === 0) return false;
  return true;
}

export function readTypeBitmap(bytes: Uint8Array): number[] | undefined {
  if (!isTypeBitmap(bytes)) return undefined;
  const types: number[] = [];
  for (let at = 0; at < bytes.length; at += 2 + bytes[at + 1]) {
    for (let bit = 0; bit < bytes[at + 1] * 8; bit++) {
      if (bytes[at + 2 + (bit >> 3)] & (0x80 >> (bit & 7))) types.push((bytes[at] << 8) | bit);
    }
  }
  return types;
}

export function hasType(bitmap: Uint8Array, type: number): boolean {
  const index = (type & 0xff) >> 3;
  for (let at = 0; at < bitmap.length; at += 2 + bitmap[at + 1]) {
    if (bitmap[at] === type >> 8)
      return index < bitmap[at + 1] && (bitmap[at + 2 + index] & (0x80 >> (type & 7))) !== 0;
  }
  return false;
}

export function writeTypeBitmap(types: readonly number[]): Uint8Array {
  const windows = new Map<number, number[]>();
  for (const type of types.toSorted((a, b) => a - b)) {
    const bits = windows.get(type >> 8) ?? [];
    const index = (type & 0xff) >> 3;
    while (bits.length <= index) bits.push(0);
    bits[index] |= 0x80 >> (type & 7);
    windows.set(type >> 8, bits);
  }
  return Uint8Array.from([...windows].flatMap(([window, bits]) => [window, bits.length, ...bits]));
}
