// The one table of RDATA layouts. It drives decompression, canonical form and presentation text.
// A type that is not here is opaque, and is written in the generic form of RFC 3597 section 5.
import * as f from './fields.js';
import { Type } from './types.js';

// prettier-ignore
const TABLE: [types: number[], layout: f.Field[]][] = [
  [[Type.A], [f.ipv4]],
  [[Type.AAAA], [f.ipv6]],
  [[Type.NS, Type.CNAME, Type.DNAME, Type.PTR], [f.name]],
  [[Type.MD, Type.MF, Type.MB, Type.MG, Type.MR], [f.name]],
  [[Type.SOA], [f.name, f.name, f.uint32, f.period, f.period, f.period, f.period]],
  [[Type.MINFO, Type.RP], [f.name, f.name]],
  [[Type.MX, Type.AFSDB, Type.RT, Type.KX], [f.uint16, f.name]],
  [[Type.PX], [f.uint16, f.name, f.name]],
  [[Type.SRV], [f.uint16, f.uint16, f.uint16, f.name]],
  [[Type.NAPTR], [f.uint16, f.uint16, f.string, f.string, f.string, f.name]],
  [[Type.NXT], [f.name, f.hex]],
  [[Type.A6], [f.a6Suffix, f.name]],
  [[Type.HINFO], [f.string, f.string]],
  [[Type.TXT, Type.SPF, Type.AVC, Type.NINFO, Type.RESINFO, Type.WALLET], [f.strings]],
  [[Type.DS, Type.CDS, Type.DLV, Type.TA], [f.uint16, f.algorithm, f.uint8, f.hex]],
  [[Type.DNSKEY, Type.CDNSKEY, Type.KEY], [f.uint16, f.uint8, f.algorithm, f.base64]],
  [[Type.RRSIG, Type.SIG], [f.type, f.algorithm, f.uint8, f.period, f.time, f.time, f.uint16, f.name, f.base64]],
  [[Type.NSEC], [f.exactName, f.typeBitmap]],
  [[Type.NSEC3], [f.uint8, f.uint8, f.uint16, f.salt, f.hash, f.typeBitmap]],
  [[Type.NSEC3PARAM], [f.uint8, f.uint8, f.uint16, f.salt]],
  [[Type.CSYNC], [f.uint32, f.uint16, f.typeBitmap]],
  [[Type.ZONEMD], [f.uint32, f.uint8, f.uint8, f.hex]],
  [[Type.SSHFP], [f.uint8, f.uint8, f.hex]],
  [[Type.TLSA, Type.SMIMEA], [f.uint8, f.uint8, f.uint8, f.hex]],
  [[Type.DHCID, Type.OPENPGPKEY], [f.base64]],
  [[Type.SVCB, Type.HTTPS], [f.uint16, f.exactName, f.svcParams]],
  [[Type.URI], [f.uint16, f.uint16, f.longString]],
  [[Type.CAA], [f.uint8, f.word, f.longString]],
];

export const LAYOUTS: ReadonlyMap<number, readonly f.Field[]> = new Map(
  TABLE.flatMap(([types, layout]) => types.map((type) => [type, layout] as const)),
);
