// The text of types that a resolver can leave opaque. Signatures cover them too, so a zone or a
// paste cannot be judged without their bytes. A few types of rdata.ts are here too, for forms that
// BIND prints and results do not.
import { badText, quote } from '../../errors.js';
import { NO_BYTES, concat, fromLatin1, u16, uintBytes } from '../bytes.js';
import * as f from '../fields.js';
import type { Name } from '../name.js';
import { fromBase64, fromHex } from './encodings.js';
import { ipv4FromText, ipv6FromText } from './names.js';
import { uintFromText } from './numbers.js';
import { LAYOUTS, checkedRdata } from '../rdata.js';
import { Type, typeFromText } from '../types.js';

/** Takes its tokens from the front of the list. */
type Reader = f.Field['fromText'];

function inTurn(...readers: (Reader | f.Field)[]): Reader {
  return (tokens, origin) =>
    concat(
      readers.map((one) =>
        'fromText' in one ? one.fromText(tokens, origin) : one(tokens, origin),
      ),
    );
}

/** Reads a field for as long as there are tokens. */
function repeated(reader: Reader | f.Field): Reader {
  const read = inTurn(reader);
  return (tokens, origin) => {
    const parts: Uint8Array[] = [];
    while (tokens.length > 0) parts.push(read(tokens, origin));
    return concat(parts);
  };
}

function takeMatch(tokens: string[], pattern: RegExp, what: string): RegExpExecArray {
  const token = tokens.shift() ?? '';
  const match = pattern.exec(token);
  if (!match) throw badText(`${quote(token)} is not ${what}`);
  return match;
}

/** Hexadecimal groups, as in EUI48 (RFC 7043) and NID (RFC 6742). */
function hexGroups(count: number, digits: number, separator: string): Reader {
  const group = `[\\da-f]{1,${digits}}`;
  const pattern = new RegExp(`^${group}(${separator}${group}){${count - 1}}$`, 'i');
  return (tokens) => {
    const [text] = takeMatch(tokens, pattern, `${count} groups of hexadecimal digits`);
    return fromHex(
      text
        .split(separator)
        .map((part) => part.padStart(digits, '0'))
        .join(''),
    );
  };
}

function numberOr(size: 1 | 2, mnemonics: Record<string, number>): Reader {
  return (tokens) => {
    const word = (tokens.shift() ?? '').toUpperCase();
    return uintBytes(
      size,
      Object.hasOwn(mnemonics, word) ? mnemonics[word] : uintFromText(word, size),
    );
  };
}

/** Degrees, perhaps minutes and seconds, and a hemisphere, in thousandths of a second of arc. */
function angle(positive: string, negative: string): Reader {
  return (tokens) => {
    const isHemisphere = (): boolean => [positive, negative].includes(tokens[0]?.toUpperCase());
    let total = 0;
    for (const unit of [3_600_000, 60_000, 1000]) {
      if (isHemisphere()) break;
      total += Math.round(unit * Number(takeMatch(tokens, /^\d{1,3}(\.\d*)?$/, 'an angle')[0]));
    }
    const either = new RegExp(`^[${positive}${negative}]$`, 'i');
    const [side] = takeMatch(tokens, either, `${positive} or ${negative}`);
    return uintBytes(4, 2 ** 31 + (side.toUpperCase() === positive ? total : -total));
  };
}

function centimetres(tokens: string[]): number {
  return Math.round(
    100 * Number(takeMatch(tokens, /^([+-]?\d{1,8}(?:\.\d*)?)m?$/i, 'a length')[1]),
  );
}

/** RFC 1876 sections 2 and 3. */
function location(tokens: string[]): Uint8Array {
  const position = inTurn(angle('N', 'S'), angle('E', 'W'))(tokens, null);
  const altitude = uintBytes(4, centimetres(tokens) + 10_000_000);
  // The size and the two precisions are each one digit and a power of ten.
  const sizes = [100, 1_000_000, 1000].map((byDefault) => {
    const digits = String(tokens.length > 0 ? Math.abs(centimetres(tokens)) : byDefault);
    return (Number(digits[0]) << 4) | (digits.length - 1);
  });
  return concat([Uint8Array.of(0, ...sizes), position, altitude]);
}

/** RFC 3123 sections 4 and 5. */
function addressPrefix(tokens: string[]): Uint8Array {
  const [, negated, family, text, length] = takeMatch(
    tokens,
    /^(!?)([12]):(.+)\/(\d+)$/,
    'a prefix',
  );
  const whole = family === '1' ? ipv4FromText(text) : ipv6FromText(text);
  const address = whole.slice(0, whole.findLastIndex((byte) => byte !== 0) + 1);
  const flagged = address.length | (negated ? 0x80 : 0);
  return concat([Uint8Array.of(0, Number(family), uintFromText(length, 1), flagged), address]);
}

/** The gateway of IPSECKEY, or the relay of AMTRELAY. Kind 0 is none, and is written as a dot. */
function gateway(kind: number, tokens: string[], origin: Name | null): Uint8Array {
  if (kind > 3) throw badText(`${kind} is not a kind of gateway`);
  if (kind > 0) return [f.ipv4, f.ipv6, f.exactName][kind - 1].fromText(tokens, origin);
  takeMatch(tokens, /^\.$/, 'a dot');
  return NO_BYTES;
}

/** RFC 4025 section 3.1. */
function ipsecKey(tokens: string[], origin: Name | null): Uint8Array {
  const head = inTurn(f.uint8, f.uint8, f.uint8)(tokens, origin);
  return concat([head, gateway(head[1], tokens, origin), repeated(f.base64)(tokens, origin)]);
}

/** RFC 8777 section 4.3. */
function amtRelay(tokens: string[], origin: Name | null): Uint8Array {
  const [precedence, optional, kind] = inTurn(f.uint8, f.uint8, f.uint8)(tokens, origin);
  return concat([Uint8Array.of(precedence, (optional << 7) | kind), gateway(kind, tokens, origin)]);
}

/** RFC 8005 sections 5 and 6. */
function hostIdentity(tokens: string[], origin: Name | null): Uint8Array {
  const algorithm = f.uint8.fromText(tokens, origin);
  const tag = fromHex(takeMatch(tokens, /.+/, 'a host identity tag')[0]);
  const key = fromBase64(takeMatch(tokens, /.+/, 'a public key')[0]);
  const servers = repeated(f.exactName)(tokens, origin);
  return concat([uintBytes(1, tag.length), algorithm, uintBytes(2, key.length), tag, key, servers]);
}

/** The first bit of the first byte stands for 0, and no zero byte comes last. */
function bitmap(numbers: readonly number[]): Uint8Array {
  const highest = numbers.reduce((most, number) => Math.max(most, number), -1);
  const bytes = new Uint8Array((highest >> 3) + 1);
  for (const number of numbers) bytes[number >> 3] |= 0x80 >> (number & 7);
  return bytes;
}

const PROTOCOLS = { TCP: 6, UDP: 17 };

/** RFC 1035 section 3.4.2. */
function ports(tokens: string[]): Uint8Array {
  return bitmap(tokens.splice(0).map((port) => uintFromText(port, 2)));
}

/** Whether WKS data has names that only its writer's /etc/protocols or /etc/services explains. */
export function hasLocalNames([, protocol = '', ...services]: readonly string[]): boolean {
  const words = Object.hasOwn(PROTOCOLS, protocol.toUpperCase())
    ? services
    : [protocol, ...services];
  return words.some((word) => /[a-z]/i.test(word));
}

/** RFC 1706 section 7. The dots are only for the eye. */
function nsapAddress(tokens: string[]): Uint8Array {
  const [, digits] = takeMatch(tokens, /^0x(\.*[\da-f][\da-f.]*)$/i, 'an NSAP address');
  return fromHex(digits.replaceAll('.', ''));
}

/** Format 0 is hexadecimal, and format 1 is an E.164 number (ATM Forum, af-dans-0152.000). */
function atmAddress(tokens: string[]): Uint8Array {
  const [text] = takeMatch(tokens, /^(\+\d[\d.]*|[\da-f][\da-f.]*)$/i, 'an ATM address');
  const digits = text.replace(/[+.]/g, '');
  return text.startsWith('+')
    ? concat([Uint8Array.of(1), fromLatin1(digits)])
    : concat([Uint8Array.of(0), fromHex(digits)]);
}

/** The data of DOA, which is a hyphen if there is none. */
function base64OrHyphen(tokens: string[]): Uint8Array {
  if (tokens[0] !== '-') return f.base64.fromText(tokens, null);
  tokens.shift();
  return NO_BYTES;
}

/** In SIG and NXT, BIND writes a type that it has no mnemonic for as a bare number. */
function typeOrNumber(text: string): number {
  return /^\d+$/.test(text) ? uintFromText(text, 2) : typeFromText(text);
}

/** RFC 2535 section 5.2. */
function nxtTypes(tokens: string[]): Uint8Array {
  // Results give the bit map in hexadecimal. It lists NXT itself, so it has at least four bytes.
  if (tokens.length === 1 && /^[\da-f]{8,}$/i.test(tokens[0])) return f.hex.fromText(tokens, null);
  const types = tokens.splice(0).map(typeOrNumber);
  if (types.some((type) => type < 1 || type > 127))
    throw badText('an NXT record can list only the types 1 to 127');
  return bitmap(types);
}

/** RFC 2535 section 7.2. Only the type that it covers is written otherwise than in an RRSIG. */
function signature(tokens: string[], origin: Name | null): Uint8Array {
  const covered = typeOrNumber(takeMatch(tokens, /.+/, 'a record type')[0]);
  const rest = inTurn(...(LAYOUTS.get(Type.SIG) as f.Field[]).slice(1));
  return concat([uintBytes(2, covered), rest(tokens, origin)]);
}

/** With both of these flags set, a KEY record has no key (RFC 2535 section 3.1.2). */
const NO_KEY = 0xc000;

function keyOrNone(tokens: string[], origin: Name | null): Uint8Array {
  const head = inTurn(f.uint16, f.uint8, f.algorithm)(tokens, origin);
  const hasNoKey = (u16(head, 0) & NO_KEY) === NO_KEY && tokens.length === 0;
  return hasNoKey ? head : concat([head, f.base64.fromText(tokens, origin)]);
}

/** RFC 2874 section 3.1. A prefix of 0 bits has no name, and one of 128 needs no address. */
function a6Address(tokens: string[], origin: Name | null): Uint8Array {
  const prefix = uintFromText(tokens[0] ?? '', 1);
  if (prefix > 128) throw badText(`a prefix of ${prefix} bits is longer than an address`);
  if (prefix === 128 && tokens.length === 2) return inTurn(f.uint8, f.name)(tokens, origin);
  const suffix = f.a6Suffix.fromText(tokens, origin);
  // The bits that belong to the prefix are zero.
  if (prefix < 128) suffix[1] &= 0xff >> (prefix & 7);
  return prefix === 0 ? suffix : concat([suffix, f.name.fromText(tokens, origin)]);
}

/** RFC 4398 section 2.1. */
// prettier-ignore
const CERTIFICATE_TYPES = {
  PKIX: 1, SPKI: 2, PGP: 3, IPKIX: 4, ISPKI: 5, IPGP: 6, ACPKIX: 7, IACPKIX: 8, URI: 253, OID: 254,
};

export const RARE_TYPES: ReadonlyMap<number, Reader> = new Map<number, Reader>([
  [Type.LOC, location],
  [Type.APL, repeated(addressPrefix)],
  [Type.IPSECKEY, ipsecKey],
  [Type.AMTRELAY, amtRelay],
  [Type.HIP, hostIdentity],
  [Type.CERT, inTurn(numberOr(2, CERTIFICATE_TYPES), f.uint16, f.algorithm, f.base64)],
  [Type.DSYNC, inTurn(f.type, numberOr(1, { NOTIFY: 1 }), f.uint16, f.exactName)],
  [Type.EUI48, hexGroups(6, 2, '-')],
  [Type.EUI64, hexGroups(8, 2, '-')],
  [Type.NID, inTurn(f.uint16, hexGroups(4, 4, ':'))],
  [Type.L64, inTurn(f.uint16, hexGroups(4, 4, ':'))],
  [Type.L32, inTurn(f.uint16, f.ipv4)],
  [Type.LP, inTurn(f.uint16, f.exactName)],
  [Type.TALINK, inTurn(f.exactName, f.exactName)],
  [Type.X25, inTurn(f.strings)],
  [Type.ISDN, inTurn(f.strings)],
  [Type.GPOS, inTurn(f.strings)],
  [Type.WKS, inTurn(f.ipv4, numberOr(1, PROTOCOLS), ports)],
  [Type.NSAP, nsapAddress],
  [Type['NSAP-PTR'], inTurn(f.exactName)],
  [Type.EID, inTurn(f.hex)],
  [Type.NIMLOC, inTurn(f.hex)],
  [Type.ATMA, atmAddress],
  [Type.SINK, inTurn(f.uint8, f.uint8, f.uint8, repeated(f.base64))],
  [Type.RKEY, inTurn(f.uint16, f.uint8, f.algorithm, f.base64)],
  [Type.DOA, inTurn(f.uint32, f.uint32, f.uint8, f.string, base64OrHyphen)],
  [Type.HHIT, inTurn(f.base64)],
  [Type.BRID, inTurn(f.base64)],
  [Type.NXT, inTurn(f.name, nxtTypes)],
  [Type.SIG, signature],
  [Type.KEY, keyOrNone],
  [Type.A6, a6Address],
  [Type.SSHFP, inTurn(f.uint8, f.uint8, repeated(f.hex))],
]);

/** `type` is one of `RARE_TYPES`. */
export function rareRdataFromText(
  type: number,
  tokens: readonly string[],
  origin: Name | null = null,
): Uint8Array {
  const unread = [...tokens];
  return checkedRdata((RARE_TYPES.get(type) as Reader)(unread, origin), unread);
}
