// RDATA of the common types as plain JSON. Field names are those of node:dns, where it has the type.
import { splitStrings, toLatin1, u16 } from './bytes.js';
import { readStrings } from './fields.js';
import { rdataToText, splitRdata } from './rdata.js';
import { toHex } from './text/encodings.js';
import { ipv4ToText, ipv6ToText, nameToHost } from './text/names.js';
import { paramKeyToText } from './text/svc-params.js';
import { Type } from './types.js';

/** The parameters of a service binding, by the names of RFC 9460 section 14.3.2. */
export interface SvcParams {
  mandatory?: string[];
  alpn?: string[];
  'no-default-alpn'?: true;
  port?: number;
  ipv4hint?: string[];
  /** Hex. */
  ech?: string;
  ipv6hint?: string[];
  dohpath?: string;
  ohttp?: true;
  /** Any other parameter, as hex. */
  [key: `key${number}`]: string;
}

/**
 * The `value` of each type that has one. A name has no final dot, so the root is empty. Text has
 * one character for each byte, and binary fields are lower-case hex.
 */
export interface RecordValues {
  A: string;
  AAAA: string;
  NS: string;
  CNAME: string;
  DNAME: string;
  PTR: string;
  TXT: string[];
  MX: { priority: number; exchange: string };
  SRV: { priority: number; weight: number; port: number; name: string };
  SOA: {
    nsname: string;
    hostmaster: string;
    serial: number;
    refresh: number;
    retry: number;
    expire: number;
    minttl: number;
  };
  CAA: { flags: number; tag: string; value: string };
  TLSA: { certUsage: number; selector: number; match: number; data: string };
  SSHFP: { algorithm: number; fingerprintType: number; fingerprint: string };
  URI: { priority: number; weight: number; target: string };
  SVCB: { priority: number; target: string; params: SvcParams };
  HTTPS: RecordValues['SVCB'];
}

/** The `value` of a record whose type is not known at compile time. */
export type RecordValue = RecordValues[keyof RecordValues];

const hex = (bytes: Uint8Array): string => toHex(bytes).toLowerCase();

type ReadParam = (bytes: Uint8Array) => unknown;

function listOf(size: number, read: ReadParam): ReadParam {
  return (bytes) =>
    bytes.length > 0 && bytes.length % size === 0
      ? Array.from({ length: bytes.length / size }, (_, i) =>
          read(bytes.subarray(i * size, (i + 1) * size)),
        )
      : undefined;
}

const flag: ReadParam = (bytes) => bytes.length === 0 || undefined;

/** Indexed by SvcParamKey. Each reader returns nothing for a malformed value. */
const PARAMS: ReadParam[] = [
  listOf(2, (bytes) => paramKeyToText(u16(bytes, 0))),
  (bytes) => (bytes.length > 0 ? readStrings(bytes) : undefined),
  flag,
  (bytes) => (bytes.length === 2 ? u16(bytes, 0) : undefined),
  listOf(4, ipv4ToText),
  hex,
  listOf(16, ipv6ToText),
  toLatin1,
  flag,
];

/** A malformed or repeated parameter makes the whole record invalid (RFC 9460 section 2.2). */
function serviceBinding(rdata: Uint8Array): RecordValue | undefined {
  const [priority, target, bytes] = splitRdata(Type.SVCB, rdata) ?? [];
  if (!bytes) return undefined;
  const params: Record<string, unknown> = {};
  for (let at = 0, lastKey = -1; at < bytes.length;) {
    const key = u16(bytes, at);
    const end = at + 4 + u16(bytes, at + 2);
    const value = (PARAMS[key] ?? hex)(bytes.subarray(at + 4, end));
    if (key <= lastKey || end > bytes.length || value === undefined) return undefined;
    params[paramKeyToText(key)] = value;
    lastKey = key;
    at = end;
  }
  return { priority: u16(priority, 0), target: nameToHost(target), params: params as SvcParams };
}

/** The name that starts at `offset` and ends the RDATA, without its final dot. */
function lastName(rdata: Uint8Array, offset: number, text?: string): string {
  return text?.slice(text.lastIndexOf(' ') + 1, -1) ?? nameToHost(rdata.subarray(offset));
}

/**
 * Reads RDATA that fits its type's layout. If the caller has the record's presentation `text`, names
 * and addresses are cut from it, since formatting them again would double the cost of a large RRset.
 */
type ReadValue = (rdata: Uint8Array, text?: string) => unknown;

const onlyName: ReadValue = (rdata, text) => lastName(rdata, 0, text);

const READERS: Record<number, ReadValue | undefined> = {
  [Type.A]: (rdata, text) => text ?? ipv4ToText(rdata),
  [Type.AAAA]: (rdata, text) => text ?? ipv6ToText(rdata),
  [Type.NS]: onlyName,
  [Type.CNAME]: onlyName,
  [Type.DNAME]: onlyName,
  [Type.PTR]: onlyName,
  [Type.TXT]: readStrings,
  [Type.MX]: (rdata, text) => ({ priority: u16(rdata, 0), exchange: lastName(rdata, 2, text) }),
  [Type.SRV](rdata, text) {
    const name = lastName(rdata, 6, text);
    return { priority: u16(rdata, 0), weight: u16(rdata, 2), port: u16(rdata, 4), name };
  },
  [Type.SOA](rdata, text = rdataToText(Type.SOA, rdata)) {
    const words = text.split(' ');
    const [nsname, hostmaster] = words.map((name) => name.slice(0, -1));
    const [serial, refresh, retry, expire, minttl] = words.slice(2).map(Number);
    return { nsname, hostmaster, serial, refresh, retry, expire, minttl };
  },
  [Type.NAPTR](rdata) {
    const fields = splitRdata(Type.NAPTR, rdata) as Uint8Array[];
    const [flags, service, regexp] = fields.slice(2, 5).flatMap(splitStrings);
    const replacement = nameToHost(fields[5]);
    return { flags, service, regexp, replacement, order: u16(rdata, 0), preference: u16(rdata, 2) };
  },
  [Type.CAA](rdata) {
    const rest = toLatin1(rdata).slice(2);
    return { flags: rdata[0], tag: rest.slice(0, rdata[1]), value: rest.slice(rdata[1]) };
  },
  [Type.TLSA](rdata) {
    const [certUsage, selector, match] = rdata;
    return { certUsage, selector, match, data: hex(rdata.subarray(3)) };
  },
  [Type.SSHFP](rdata) {
    return { algorithm: rdata[0], fingerprintType: rdata[1], fingerprint: hex(rdata.subarray(2)) };
  },
  [Type.URI](rdata) {
    return { priority: u16(rdata, 0), weight: u16(rdata, 2), target: toLatin1(rdata.subarray(4)) };
  },
  [Type.SVCB]: serviceBinding,
  [Type.HTTPS]: serviceBinding,
};

/** Returns nothing if the type has no reader, or the RDATA does not fit it. */
export function readValue(type: number, rdata: Uint8Array): unknown {
  return splitRdata(type, rdata) && READERS[type]?.(rdata);
}

/** The `value` of a record whose text is `data`. NAPTR has none: only `resolveNaptr` reads it. */
export function recordValueOf(
  type: number,
  rdata: Uint8Array,
  data: string,
): RecordValue | undefined {
  const read = READERS[type];
  // Generic text means malformed RDATA, except that a huge service binding is written that way too.
  if (type === Type.NAPTR || (data.startsWith('\\#') && read !== serviceBinding)) return undefined;
  return read?.(rdata, data) as RecordValue | undefined;
}
