// BIND's KEYDATA record, in which managed-keys.bind keeps a key with its RFC 5011 timers.
import { badText } from '../errors.js';
import { concat, u32 } from '../wire/bytes.js';
import * as fields from '../wire/fields.js';
import { rdataFromText } from '../wire/rdata.js';
import { Type } from '../wire/types.js';

/** A number for private use, so the type is not in the registry's table. */
export const KEYDATA = 65_533;

/** The times of the next refresh, and of the ends of the add and remove hold-downs. */
const TIMER_BYTES = 12;
/** The flags, the protocol and the algorithm. */
const KEY_HEAD_BYTES = 4;

export interface KeyData {
  /** The data of the DNSKEY record. */
  rdata: Uint8Array;
  /** In seconds since 1970. It is 0 for an initial key, which BIND trusts at once. */
  trustedFrom: number;
  /** Whether the remove hold-down has started. BIND then takes the key as revoked. */
  isRemoved: boolean;
}

/** Writes the type's mnemonic as its number, which the zone-file reader knows (RFC 3597 section 5). */
export function withKeydataNumber(line: string): string {
  return line.replace(/(?<=\s)KEYDATA(?=\s+[\d\\(])/i, `TYPE${KEYDATA}`);
}

function keydataFromText(tokens: readonly string[]): Uint8Array {
  if (tokens[0] === '\\#') return rdataFromText(KEYDATA, tokens);
  const unread = [...tokens];
  const timers = Array.from({ length: 3 }, () => fields.time.fromText(unread, null));
  const isPlaceholder = unread.join(' ') === '0 0 0';
  const key = isPlaceholder ? new Uint8Array(KEY_HEAD_BYTES) : rdataFromText(Type.DNSKEY, unread);
  return concat([...timers, key]);
}

/** Returns nothing for a placeholder, which BIND writes for a zone whose keys it has yet to fetch. */
export function readKeydata(tokens: readonly string[]): KeyData | undefined {
  const bytes = keydataFromText(tokens);
  if (bytes.length < TIMER_BYTES) throw badText('the KEYDATA record is cut short');
  if (bytes.length <= TIMER_BYTES + KEY_HEAD_BYTES) return undefined;
  return {
    rdata: bytes.slice(TIMER_BYTES),
    trustedFrom: u32(bytes, 4),
    isRemoved: u32(bytes, 8) !== 0,
  };
}
