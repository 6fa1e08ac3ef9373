// The kinds of field that RDATA is made of. rdata.ts lists the fields of each type.
import { badText, quote } from '../errors.js';
import { NO_BYTES, concat, splitStrings, u16, u32, uintBytes } from './bytes.js';
import { type Name, nameEnd } from './name.js';
import {
  escapeLabel,
  fromBase32Hex,
  fromBase64,
  fromHex,
  quoteString,
  quoteStrings,
  toBase32Hex,
  toBase64,
  toHex,
  unquoteString,
} from './text/encodings.js';
import {
  ipv4FromText,
  ipv4ToText,
  ipv6FromText,
  ipv6ToText,
  nameFromText,
  nameToText,
} from './text/names.js';
import {
  periodFromText,
  signatureTimeFromText,
  signatureTimeToText,
  uintFromText,
} from './text/numbers.js';
import { svcParamsFromText, svcParamsToText } from './text/svc-params.js';
import {
  isPlainBitmap,
  readTypeBitmap,
  typeFromText,
  typeToText,
  writeTypeBitmap,
} from './types.js';

export interface Field {
  /** The offset after the field at `start`. It is out of range if the field does not fit. */
  end(rdata: Uint8Array, start: number): number;
  toText(bytes: Uint8Array): string;
  /** Whether the text preserves these bytes. If absent, the text is parsed again to find out. */
  isExact?: (bytes: Uint8Array) => boolean;
  /** Takes the field's tokens from the front of the list. */
  fromText(tokens: string[], origin: Name | null): Uint8Array;
}

const always = (): boolean => true;

function take(tokens: string[]): string {
  const token = tokens.shift();
  if (token === undefined) throw badText('the record data is cut short');
  return token;
}

function fixed(size: number, toText: Field['toText'], parse: (text: string) => Uint8Array): Field {
  return {
    end: (_, start) => start + size,
    toText,
    isExact: always,
    fromText: (tokens) => parse(take(tokens)),
  };
}

function numeric(
  size: 1 | 2 | 4,
  parse: (text: string) => number,
  show: (n: number) => string = String,
): Field {
  const read = { 1: (bytes: Uint8Array, at: number) => bytes[at], 2: u16, 4: u32 }[size];
  return fixed(
    size,
    (bytes) => show(read(bytes, 0)),
    (text) => uintBytes(size, parse(text)),
  );
}

function withLength(bytes: Uint8Array): Uint8Array {
  if (bytes.length > 255) throw badText(`a string of ${bytes.length} bytes is longer than 255`);
  return concat([Uint8Array.of(bytes.length), bytes]);
}

/** A length byte, then that many bytes. */
function counted(toText: Field['toText'], parse: (text: string) => Uint8Array): Field {
  return {
    end: (rdata, start) => start + 1 + (rdata[start] ?? 0),
    toText: (bytes) => toText(bytes.slice(1)),
    fromText: (tokens) => withLength(parse(take(tokens))),
  };
}

/** All that is left of the RDATA, and of the tokens. */
function rest(toText: Field['toText'], parse: (tokens: string[]) => Uint8Array): Field {
  return { end: (rdata) => rdata.length, toText, fromText: (tokens) => parse(tokens.splice(0)) };
}

function domainName(): Field {
  return {
    end: nameEnd,
    toText: nameToText,
    isExact: always,
    fromText: (tokens, origin) => nameFromText(take(tokens), origin),
  };
}

function stringsFit(bytes: Uint8Array): boolean {
  let at = 0;
  while (at < bytes.length) at += 1 + bytes[at];
  return at === bytes.length;
}

/** The strings of a TXT record. Returns nothing if the last one is cut short. */
export function readStrings(rdata: Uint8Array): string[] | undefined {
  return stringsFit(rdata) ? splitStrings(rdata) : undefined;
}

/** Algorithm mnemonics, which text may use for the numbers (RFC 4034 section 2.2). */
// prettier-ignore
const ALGORITHMS = new Map(Object.entries({
  RSAMD5: 1, DH: 2, DSA: 3, RSASHA1: 5, NSEC3DSA: 6, NSEC3RSASHA1: 7, 'RSASHA1-NSEC3-SHA1': 7,
  RSASHA256: 8, RSASHA512: 10, ECCGOST: 12, ECDSAP256SHA256: 13, ECDSAP384SHA384: 14, ED25519: 15,
  ED448: 16, SM2SM3: 17, 'ECC-GOST12': 23, INDIRECT: 252, PRIVATEDNS: 253, PRIVATEOID: 254,
  DELETE: 0, 'DSA-NSEC3-SHA1': 6, 'ECC-GOST': 12,
}));

export const uint8 = numeric(1, (text) => uintFromText(text, 1));
export const uint16 = numeric(2, (text) => uintFromText(text, 2));
export const uint32 = numeric(4, (text) => uintFromText(text, 4));
export const algorithm = numeric(
  1,
  (text) => ALGORITHMS.get(text.toUpperCase()) ?? uintFromText(text, 1),
);
export const period = numeric(4, periodFromText);
export const time = numeric(4, signatureTimeFromText, signatureTimeToText);
export const type = numeric(2, typeFromText, typeToText);
export const ipv4 = fixed(4, ipv4ToText, ipv4FromText);
export const ipv6 = fixed(16, ipv6ToText, ipv6FromText);

/** A name that canonical form lower-cases (RFC 4034 section 6.2), and a sender may compress. */
export const name = domainName();
/** A name that keeps its case: in NSEC (RFC 6840 section 5.1) and newer types (RFC 3597 section 7). */
export const exactName = domainName();

export const string = counted(quoteString, unquoteString);
export const word = counted(escapeLabel, unquoteString);
export const salt = counted(
  (bytes) => toHex(bytes) || '-',
  (text) => (text === '-' ? NO_BYTES : fromHex(text)),
);
export const hash = counted(toBase32Hex, (text) => {
  const bytes = fromBase32Hex(text);
  if (!bytes) throw badText(`${quote(text)} is not base32hex`);
  return bytes;
});

export const strings: Field = {
  ...rest(quoteStrings, (tokens) =>
    concat([take(tokens), ...tokens].map((token) => withLength(unquoteString(token)))),
  ),
  isExact: (bytes) => bytes.length > 0 && stringsFit(bytes),
};
export const longString: Field = {
  end: (rdata) => rdata.length,
  toText: quoteString,
  fromText: (tokens) => unquoteString(take(tokens)),
};
export const hex = rest(toHex, (tokens) => fromHex(take(tokens) + tokens.join('')));
export const base64 = rest(toBase64, (tokens) => fromBase64(take(tokens) + tokens.join('')));
export const svcParams = rest(svcParamsToText, svcParamsFromText);
export const typeBitmap: Field = {
  ...rest(
    (bytes) => (readTypeBitmap(bytes) ?? []).map(typeToText).join(' '),
    (tokens) => writeTypeBitmap(tokens.map(typeFromText)),
  ),
  isExact: isPlainBitmap,
};

/** The prefix length and address suffix of an A6 record (RFC 2874 section 3.1). */
export const a6Suffix: Field = {
  end: (rdata, start) => (rdata[start] <= 128 ? start + 17 - (rdata[start] >> 3) : -1),
  toText: (bytes) =>
    `${bytes[0]} ${ipv6ToText(concat([new Uint8Array(17 - bytes.length), bytes.slice(1)]))}`,
  fromText(tokens) {
    const prefix = uint8.fromText(tokens, null);
    return concat([prefix, ipv6FromText(take(tokens)).slice(prefix[0] >> 3)]);
  },
};
