// RDATA of the common types as plain JSON. Field names are those of node:dns, where it has the type.
import { toLatin1, u16 } from './bytes.js';
import { splitRdata } from './rdata.js';
import { ipv4ToText, ipv6ToText } from './text/address.js';
import { toHex } from './text/encodings.js';
import { nameToHost } from './text/names.js';
import { keyToText } from './text/svc-params.js';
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

/** The `value` of a record of any type. */
export type RecordValue = RecordValues[keyof RecordValues];

const host = (name: string): string => name.slice(0, -1);
const hex = (bytes: Uint8Array): string => toHex(bytes).toLowerCase();

/** Returns nothing unless there is a string, and the last one is whole. It copies no bytes. */
function strings(bytes: Uint8Array): string[] | undefined {
  const text = toLatin1(bytes);
  const found: string[] = [];
  let at = 0;
  while (at < bytes.length) found.push(text.slice(at + 1, (at += 1 + bytes[at])));
  return at > 0 && at === bytes.length ? found : undefined;
}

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

/** By key number. Each gives nothing for bytes that do not fit. */
const PARAMS: ReadParam[] = [
  listOf(2, (bytes) => keyToText(u16(bytes, 0))),
  strings,
  flag,
  (bytes) => (bytes.length === 2 ? u16(bytes, 0) : undefined),
  listOf(4, ipv4ToText),
  hex,
  listOf(16, ipv6ToText),
  toLatin1,
  flag,
];

/** One parameter that is malformed or repeated spoils the record (RFC 9460 section 2.2). */
function serviceBinding(rdata: Uint8Array): RecordValue | undefined {
  const [priority, target, bytes] = splitRdata(Type.SVCB, rdata) ?? [];
  if (!bytes) return undefined;
  const params: Record<string, unknown> = {};
  for (let at = 0, lastKey = -1; at < bytes.length;) {
    const [key, end] = [u16(bytes, at), at + 4 + u16(bytes, at + 2)];
    const value = (PARAMS[key] ?? hex)(bytes.subarray(at + 4, end));
    if (key <= lastKey || end > bytes.length || value === undefined) return undefined;
    params[keyToText(key)] = value;
    [at, lastKey] = [end, key];
  }
  return { priority: u16(priority, 0), target: nameToHost(target), params: params as SvcParams };
}

/**
 * A new value for a record whose text is `data`. Names and addresses are cut from that text, since
 * spelling them again would double the cost of a large set.
 */
export function valueOf(type: number, rdata: Uint8Array, data: string): RecordValue | undefined {
  if (type === Type.SVCB || type === Type.HTTPS) return serviceBinding(rdata);
  // For the rest, the text is generic only where the bytes do not fit the type.
  if (data.startsWith('\\#')) return undefined;
  switch (type) {
    case Type.A:
    case Type.AAAA:
      return data;
    case Type.NS:
    case Type.CNAME:
    case Type.DNAME:
    case Type.PTR:
      return host(data);
    case Type.TXT:
      return strings(rdata);
    case Type.MX:
      return { priority: u16(rdata, 0), exchange: host(data.split(' ')[1]) };
    case Type.SRV: {
      const name = host(data.split(' ')[3]);
      return { priority: u16(rdata, 0), weight: u16(rdata, 2), port: u16(rdata, 4), name };
    }
    case Type.SOA: {
      const words = data.split(' ');
      const [nsname, hostmaster] = words.map(host);
      const [serial, refresh, retry, expire, minttl] = words.slice(2).map(Number);
      return { nsname, hostmaster, serial, refresh, retry, expire, minttl };
    }
    case Type.CAA: {
      const [text, end] = [toLatin1(rdata), 2 + rdata[1]];
      return { flags: rdata[0], tag: text.slice(2, end), value: text.slice(end) };
    }
    case Type.TLSA: {
      const [certUsage, selector, match] = rdata;
      return { certUsage, selector, match, data: hex(rdata.subarray(3)) };
    }
    case Type.SSHFP:
      return {
        algorithm: rdata[0],
        fingerprintType: rdata[1],
        fingerprint: hex(rdata.subarray(2)),
      };
    case Type.URI:
      return {
        priority: u16(rdata, 0),
        weight: u16(rdata, 2),
        target: toLatin1(rdata.subarray(4)),
      };
    default:
      return undefined;
  }
}
